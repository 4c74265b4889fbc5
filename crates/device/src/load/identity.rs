//! The section `[identify]`.

use super::Layer;
use super::budget::Budget;
use super::schema::RefusalKeys;
use super::sections::matching;
use crate::file::{FileError, Source};
use crate::memory::runs;
use crate::{Profile, Trait};

/// A file's signs are added to those that it inherits, and its product names replace them.
pub(super) fn apply(
    profile: &mut Profile,
    layers: &[Layer],
    budget: &Budget,
) -> Result<(), FileError> {
    for (index, Layer { source, file }) in layers.iter().enumerate() {
        let Some(keys) = &file.identify else { continue };
        if let Some(products) = &keys.product {
            profile.products = products.clone();
        }
        for keys in keys.refuses.iter().flatten() {
            let refusal = refusal(source, keys, profile.quirks.wide_registers)?;
            profile.traits.push(refusal);
        }
        let mut points = Vec::new();
        for pattern in keys.valid.iter().flatten() {
            points.append(&mut matching(
                profile,
                source,
                pattern,
                index + 1 < layers.len(),
                budget,
            )?);
        }
        profile.traits.extend((!points.is_empty()).then_some(Trait::Valid(points)));
    }
    Ok(())
}

fn refusal(source: &Source, keys: &RefusalKeys, is_wide: bool) -> Result<Trait, FileError> {
    let refuse = |why: String| source.error(keys.read.span(), "this cannot be read", why);
    let points = Profile::default().matching(&keys.read).map_err(|_| {
        refuse("give an address or a range, such as holding:28 or input:0-8".to_owned())
    })?;
    match runs(points.iter().filter_map(|point| point.span()))[..] {
        [span] if span.count() <= span.table().max_read().into() => {
            let sign = if keys.assumed == Some(true) { Trait::MayRefuse } else { Trait::Refuses };
            Ok(sign(span.with_width(is_wide), keys.exception))
        }
        _ => Err(refuse("it is more than one request holds".to_owned())),
    }
}
