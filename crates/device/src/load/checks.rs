//! Rules that concern more than one point, or a point and the device's limits.

use std::collections::HashMap;

use super::expand::Draft;
use crate::file::FileError;
use crate::{Point, Profile, RequestRules, Span};

pub(super) fn check_all(drafts: &[Draft<'_>], rules: &RequestRules) -> Result<(), FileError> {
    let stored = || drafts.iter().filter_map(|draft| Some((draft, draft.point.as_ref()?)));
    stored().try_for_each(|(draft, point)| fits_one_request(draft, point, rules))?;
    stored().try_for_each(|(draft, point)| has_its_functions(draft, point, rules))
}

fn error(draft: &Draft<'_>, message: String, help: &str) -> FileError {
    draft.entry.error(&draft.entry.keys.name, message, help)
}

fn fits_one_request(
    draft: &Draft<'_>,
    point: &Point,
    rules: &RequestRules,
) -> Result<(), FileError> {
    match point.request_span().map(|span| (span.count(), rules.max_read(span.table()))) {
        Some((count, limit)) if point.is_readable() && count > limit => {
            let message = format!(
                "`{}` needs {count} addresses in one read, and the limit is {limit}",
                draft.name
            );
            Err(error(draft, message, "raise `max_read`, or make it smaller"))
        }
        _ if point.request_span().is_some_and(|span| rules.crosses_boundary(span)) => {
            let message =
                format!("`{}` lies across a boundary that no request may cross", draft.name);
            Err(error(draft, message, "check its address, and `boundary` under [requests]"))
        }
        _ => Ok(()),
    }
}

fn has_its_functions(
    draft: &Draft<'_>,
    point: &Point,
    rules: &RequestRules,
) -> Result<(), FileError> {
    let Some(table) = point.span().map(Span::table) else { return Ok(()) };
    let writers =
        point.write_function().map_or(RequestRules::write_functions(table), |only| [only; 2]);
    let lacking = if point.is_readable() && !rules.allows(table.read_function()) {
        table.read_function()
    } else if point.is_writable() && !writers.iter().any(|function| rules.allows(*function)) {
        writers[0]
    } else {
        return Ok(());
    };
    let message =
        format!("`{}` needs function {lacking}, which the device is said to lack", draft.name);
    Err(error(
        draft,
        message,
        "add it to `functions` under [requests], or correct the point's `table` or `access`",
    ))
}

/// Checks names, aliases and addresses for clashes, and returns where each name leads.
pub(super) fn index(drafts: &[Draft<'_>]) -> Result<HashMap<String, usize>, FileError> {
    let mut index = HashMap::new();
    for (position, Draft { entry, .. }) in drafts.iter().enumerate() {
        for key in [&entry.keys.name].into_iter().chain(entry.keys.aliases.iter().flatten()) {
            let name = entry.fill(key);
            if !is_valid_name(&name) {
                let help = match name.contains("{n}") {
                    true => "{n} needs repeat = [first, last]",
                    false => {
                        "start with a letter; go on with at most 100 letters, digits, `_`, `.` and `-`"
                    }
                };
                return Err(entry.error(key, format!("`{name}` cannot be a point's name"), help));
            }
            if index.insert(name.to_lowercase(), position).is_some() {
                let help = if entry.n.is_some() && !key.contains("{n}") {
                    "put {n} in the name of a repeated point"
                } else {
                    "names must differ by more than letter case"
                };
                return Err(entry.error(key, format!("the name `{name}` is used twice"), help));
            }
        }
    }
    no_bit_is_shared(drafts).map(|()| index)
}

fn is_valid_name(name: &str) -> bool {
    name.starts_with(char::is_alphabetic)
        && name.chars().count() <= 100
        && name.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c))
}

fn no_bit_is_shared(drafts: &[Draft<'_>]) -> Result<(), FileError> {
    let mut owners: HashMap<Span, Vec<(u32, &str)>> = HashMap::new();
    for draft in drafts.iter().filter(|draft| draft.entry.keys.overlaps != Some(true)) {
        let Some(stored) = draft.point.as_ref().and_then(Point::stored) else { continue };
        let masks = stored.masks();
        for cell in stored.span.cells() {
            let words = masks[stored.span.range_of(cell)].iter();
            let mask = words.fold(0, |mask, word| mask << 16 | u32::from(*word));
            let owners = owners.entry(cell).or_default();
            if let Some((_, other)) = owners.iter().find(|(taken, _)| taken & mask != 0) {
                let help = "check the address, type and stride; for another view of the same bits, add overlaps = true";
                return Err(error(
                    draft,
                    format!("`{}` overlaps `{other}` at {cell}", draft.name),
                    help,
                ));
            }
            owners.push((mask, &draft.name));
        }
    }
    Ok(())
}

pub(super) fn check_defaults(drafts: &[Draft<'_>], profile: &Profile) -> Result<(), FileError> {
    let Err((position, error)) = profile.try_default_memory() else { return Ok(()) };
    let entry = &drafts[position].entry;
    let span = entry.keys.default.as_ref().map_or(entry.keys.name.span(), |default| default.span());
    Err(entry.source.error(span, "the point cannot hold this", error.reason()))
}

/// A sum adds its parts' numbers, whatever their units.
pub(super) fn sums_of_unlike_units(profile: &Profile) -> Vec<String> {
    let warning = |point: &std::sync::Arc<crate::Point>| {
        let parts = point.summands().iter().chain([point]);
        let mut units =
            parts.filter(|part| part.unit_from.is_none()).filter_map(|part| part.unit.as_deref());
        let first = units.next()?;
        let other = units.find(|unit| *unit != first)?;
        Some(format!(
            "`{}` adds up {first} and {other} as if they were one unit; give its parts one unit, and the coarse part a `scale`",
            point.name()
        ))
    };
    profile.points().iter().filter_map(warning).collect()
}
