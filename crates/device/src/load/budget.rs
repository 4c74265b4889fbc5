//! A bound on what a small file can grow to, by its repeats and its globs.

use std::cell::Cell;
use std::sync::Arc;

use super::schema::PointKeys;
use crate::file::{At, FileError, Source};
use crate::{Point, Profile};

const MAX_MEGABYTES: usize = 256;
/// About what an alias or another item takes beside its text, with its place in an index.
const ITEM: usize = 100;

/// The bytes that are used up.
#[derive(Default)]
pub(super) struct Budget(Cell<usize>);

/// What each repeat has a copy of, and a file can make large. Enums and flags are shared.
fn size(keys: &PointKeys) -> usize {
    let texts = [
        &keys.label,
        &keys.label_zh,
        &keys.note,
        &keys.unit,
        &keys.order,
        &keys.decimals_from,
        &keys.exponent_from,
        &keys.scale_from,
        &keys.unit_from,
        &keys.valid_from,
        &keys.leaves_out,
        &keys.corrected_in,
        &keys.alarm_of,
    ];
    let texts = texts.into_iter().flatten().chain([&keys.name]).map(|text| text.len());
    let default = keys.default.iter().map(|default| default.0.len());
    let names = keys.aliases.iter().chain(keys.sum.as_deref()).flatten();
    let marks = keys.missing.iter().map(|marks| marks.len() * size_of::<crate::Decimal>());
    texts.chain(default).chain(names.map(|name| ITEM + 2 * name.len())).chain(marks).sum()
}

impl Budget {
    fn spend(
        &self,
        bytes: usize,
        source: &Source,
        at: &At<String>,
        help: &str,
    ) -> Result<(), FileError> {
        self.0.set(self.0.get().saturating_add(bytes));
        if self.0.get() <= MAX_MEGABYTES * 1_000_000 {
            return Ok(());
        }
        let message = format!(
            "a profile may take {MAX_MEGABYTES} MB with its repeats and globs written out, and this goes over"
        );
        Err(source.error(at.span(), message, help))
    }

    /// Pays for `count` points, before any is made. `inherited` are the bytes that they get elsewhere.
    pub fn spend_on_points(
        &self,
        source: &Source,
        keys: &PointKeys,
        inherited: usize,
        count: usize,
    ) -> Result<(), FileError> {
        let help = "shorten the `repeat`, or the point's texts, `aliases` or `missing`";
        self.spend((size(keys) + inherited).saturating_mul(count), source, &keys.name, help)
    }

    /// The points that `pattern` matches, each paid for.
    pub fn globbed<'a>(
        &self,
        profile: &'a Profile,
        source: &Source,
        pattern: &At<String>,
    ) -> Result<Vec<&'a Arc<Point>>, FileError> {
        let points = Vec::from_iter(profile.globbed(pattern));
        self.spend(points.len() * ITEM, source, pattern, "give fewer globs, or narrower ones")?;
        Ok(points)
    }
}
