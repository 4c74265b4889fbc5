//! The section `[writes]`, and which registers give back what is written to them.

use std::collections::HashSet;
use std::time::Duration;

use super::Layer;
use super::expand::Draft;
use super::schema::ValueTable;
use super::sections::set;
use crate::file::{FileError, Source};
use crate::point::Body;
use crate::{Assignment, Memory, Profile, Span, WritePlan, WriteRules, did_you_mean};

const LONGEST_SETTLE: Duration = Duration::from_secs(60);

/// Each key replaces the inherited one.
pub(super) fn rules(profile: &Profile, layers: &[Layer]) -> Result<WriteRules, FileError> {
    let mut rules = WriteRules::default();
    let (mut before, mut after) = (None, None);
    for Layer { source, file } in layers {
        let Some(keys) = &file.writes else { continue };
        set(&mut rules.settle, source, &keys.settle, Duration::ZERO..=LONGEST_SETTLE)?;
        before = keys.before.as_ref().map(|table| (source, table)).or(before);
        after = keys.after.as_ref().map(|table| (source, table)).or(after);
    }
    for (list, stated) in [(&mut rules.before, before), (&mut rules.after, after)] {
        if let Some((source, table)) = stated {
            *list = assignments(profile, source, table)?;
        }
    }
    Ok(rules)
}

fn assignments(
    profile: &Profile,
    source: &Source,
    table: &ValueTable,
) -> Result<Vec<Assignment>, FileError> {
    let mut pairs = Vec::from_iter(table);
    pairs.sort_by_key(|(name, _)| name.span().start);
    let mut assignments = Vec::new();
    for (name, value) in pairs {
        let point = profile.point(name).ok_or_else(|| {
            let help = did_you_mean(name, profile.points.iter().map(|point| point.name()));
            source.error(name.span(), format!("there is no point `{}`", **name), help)
        })?;
        let unwritable = |why: &str| source.error(value.span(), "this cannot be written", why);
        let one =
            [Assignment::new(point.clone(), &value.0)
                .map_err(|error| unwritable(error.reason()))?];
        if !WritePlan::needs(&one).is_empty() {
            return Err(unwritable(
                r#"it depends on what the device holds; name a point with a fixed scale that fills its register, or that has access = "w""#,
            ));
        }
        WritePlan::new(profile, &one, &Memory::default())
            .map_err(|error| unwritable(error.reason()))?;
        assignments.extend(one);
    }
    Ok(assignments)
}

/// A register gives back what was written only if it holds a point that can be written and read.
pub(super) fn mark_write_only_registers(drafts: &mut [Draft<'_>]) {
    let points = drafts.iter().filter_map(|draft| draft.point.as_ref());
    let settings = points.filter(|point| point.is_readable() && point.is_writable());
    let readable: HashSet<Span> =
        settings.filter_map(|point| point.span()).flat_map(Span::cells).collect();
    for point in drafts.iter_mut().filter_map(|draft| draft.point.as_mut()) {
        if let Body::Stored(stored) = &mut point.body {
            stored.is_whole_readable = stored.whole.cells().any(|cell| readable.contains(&cell));
        }
    }
}
