//! Joins points to the points that they depend on.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use super::expand::Draft;
use crate::file::{At, FileError};
use crate::point::Body;
use crate::point::kind::{Kind, Meaning};
use crate::point::scaling::Effect;
use crate::{Access, AlarmPoint, Choice, Correction, Form, Point, Profile, did_you_mean};

/// Chains stop at one link, so there are no circles: independent points come first, then those
/// that depend on them, then sums. It takes the points out of the drafts.
pub(super) fn resolve(
    drafts: &mut [Draft<'_>],
    index: &HashMap<String, usize>,
) -> Result<Vec<Arc<Point>>, FileError> {
    let mut points = Vec::from_iter(drafts.iter_mut().map(|draft| draft.point.take()));
    let done = vec![None; drafts.len()];
    let mut resolver = Resolver { drafts, index, done, with_ranges: RefCell::default() };
    for wanted in 0..3 {
        for (position, draft) in
            drafts.iter().enumerate().filter(|(_, draft)| depth(draft) == wanted)
        {
            resolver.done[position] =
                Some(Arc::new(resolver.complete(draft, points[position].take())?));
        }
    }
    Ok(resolver.done.into_iter().flatten().collect())
}

/// The measurements that leave out an offset. A file that extends theirs may have removed that.
pub(super) fn corrections(
    drafts: &[Draft<'_>],
    profile: &Profile,
) -> Result<Vec<Correction>, FileError> {
    let mut corrections = Vec::new();
    for (Draft { entry, .. }, point) in drafts.iter().zip(&profile.points) {
        let find = |key: &At<String>| {
            let found = profile.point(&entry.fill(key));
            let found = found.filter(|other| other.reads_back() && other.form() == Form::Number);
            found.cloned().ok_or_else(|| key.span())
        };
        match (&entry.keys.leaves_out, &entry.keys.corrected_in) {
            (None, None) => {}
            (Some(offset), Some(corrected)) => match (find(offset), find(corrected)) {
                (Ok(offset), Ok(corrected)) => {
                    corrections.push(Correction { point: point.clone(), offset, corrected })
                }
                _ if entry.is_inherited => {}
                (Err(span), _) | (_, Err(span)) => {
                    let help = "name a number that can be read";
                    return Err(entry.source.error(span, "there is no such point", help));
                }
            },
            (Some(key), None) | (None, Some(key)) => {
                return Err(entry.error(
                    key,
                    "`leaves_out` and `corrected_in` go together",
                    "give both",
                ));
            }
        }
    }
    Ok(corrections)
}

/// The points that hold the instrument's own alarms.
pub(super) fn alarm_points(
    drafts: &[Draft<'_>],
    profile: &Profile,
) -> Result<Vec<AlarmPoint>, FileError> {
    let mut found = Vec::new();
    for (Draft { entry, .. }, point) in drafts.iter().zip(&profile.points) {
        let key = match (&entry.keys.alarm, &entry.keys.alarm_of) {
            (Some(key), _) if **key => key,
            (None, Some(key)) => {
                return Err(entry.error(key, "this point holds no alarms", "add `alarm = true`"));
            }
            _ => continue,
        };
        if !point.reads_back() || matches!(point.form(), Form::Text | Form::DateTime) {
            let help = "it must be readable, and flags, an enum, a bit or a number";
            return Err(entry.error(key, "this point cannot hold alarms", help));
        }
        let of = entry.keys.alarm_of.as_ref().and_then(|name| profile.point(&entry.fill(name)));
        if let (Some(name), None, false) = (&entry.keys.alarm_of, of, entry.is_inherited) {
            return Err(entry.error(name, "there is no such point", "name a measurement"));
        }
        found.push(AlarmPoint { point: point.clone(), of: of.cloned() });
    }
    Ok(found)
}

fn depth(draft: &Draft<'_>) -> u8 {
    let keys = &draft.entry.keys;
    let references = [
        &keys.decimals_from,
        &keys.exponent_from,
        &keys.scale_from,
        &keys.unit_from,
        &keys.valid_from,
    ];
    if keys.sum.is_some() { 2 } else { references.iter().any(|key| key.is_some()).into() }
}

/// Why a name leads to no point that will do.
enum Unfit {
    Unknown,
    Dependent,
    Unsuited,
}

struct Resolver<'a> {
    drafts: &'a [Draft<'a>],
    index: &'a HashMap<String, usize>,
    done: Vec<Option<Arc<Point>>>,
    /// Whether an enum has `valid` ranges, so that it is searched once.
    with_ranges: RefCell<HashMap<*const Choice, bool>>,
}

impl Resolver<'_> {
    fn complete(&self, draft: &Draft<'_>, stored: Option<Point>) -> Result<Point, FileError> {
        let keys = &draft.entry.keys;
        let mut point = match (stored, keys.sum.as_deref()) {
            (Some(point), _) => point,
            (None, parts) => {
                let parts =
                    parts.filter(|parts| (2..=4).contains(&parts.len())).ok_or_else(|| {
                        let span = keys.sum.as_ref().map_or(keys.name.span(), At::span);
                        let help = r#"name them, as in sum = ["high", "low"]"#;
                        draft.entry.source.error(span, "a sum has two to four parts", help)
                    })?;
                let part = |name| {
                    self.find(draft, name, 1, "an integer", |kind| {
                        matches!(kind, Kind::Integer(_, Meaning::Number(_)))
                    })
                };
                super::point::describe(
                    &draft.entry,
                    Access::Read,
                    Body::Sum(parts.iter().map(part).collect::<Result<_, _>>()?),
                )?
            }
        };
        if let Some(name) = &keys.unit_from {
            let names_units =
                |kind: &Kind| matches!(kind, Kind::Text(_) | Kind::Integer(_, Meaning::Enum(_)));
            point.unit_from =
                Some(self.find(draft, name, 0, "an enum or a string", names_units)?);
        }
        if let Some(name) = &keys.valid_from {
            let gives_ranges = |kind: &Kind| {
                let has_range =
                    |choice: &Choice| choice.valid.is_some() || !choice.valid_in.is_empty();
                let Kind::Integer(_, Meaning::Enum(choices)) = kind else { return false };
                let mut known = self.with_ranges.borrow_mut();
                *known.entry(choices.as_ptr()).or_insert_with(|| choices.iter().any(has_range))
            };
            // An error takes long to word, so none is made only to be dropped.
            point.valid_from = match draft.entry.is_inherited {
                true => self.look_up(&draft.entry.fill(name), 0, gives_ranges).ok(),
                false => {
                    Some(self.find(draft, name, 0, "an enum with `valid` ranges", gives_ranges)?)
                }
            };
        }
        let sources = [
            (Effect::Decimals, &keys.decimals_from),
            (Effect::Exponent, &keys.exponent_from),
            (Effect::Factor, &keys.scale_from),
        ];
        for (effect, name) in sources {
            if let (Some(name), Body::Stored(stored)) = (name, &mut point.body) {
                let source =
                    self.find(draft, name, 0, "a number", |kind| kind.scaling().is_some())?;
                stored
                    .kind
                    .scaling_mut()
                    .into_iter()
                    .for_each(|scaling| scaling.sources.push((effect, source.clone())));
            }
        }
        Ok(point)
    }

    fn find(
        &self,
        from: &Draft<'_>,
        key: &At<String>,
        max_depth: u8,
        needed: &str,
        suits: impl Fn(&Kind) -> bool,
    ) -> Result<Arc<Point>, FileError> {
        let name = from.entry.fill(key);
        let error = |message: String, help: &str| from.entry.error(key, message, help);
        self.look_up(&name, max_depth, suits).map_err(|unfit| match unfit {
            Unfit::Unknown => {
                let help = did_you_mean(&name, self.drafts.iter().map(|draft| draft.name.as_str()));
                error(format!("there is no point `{name}`"), &help)
            }
            Unfit::Dependent => error(
                format!("`{name}` itself depends on another point"),
                "refer to a point that stands alone",
            ),
            Unfit::Unsuited => error(
                format!("`{name}` cannot serve here"),
                &format!("it must be readable, and {needed}"),
            ),
        })
    }

    fn look_up(
        &self,
        name: &str,
        max_depth: u8,
        suits: impl Fn(&Kind) -> bool,
    ) -> Result<Arc<Point>, Unfit> {
        let position = *self.index.get(&name.to_lowercase()).ok_or(Unfit::Unknown)?;
        let point =
            self.done[position].as_ref().filter(|_| depth(&self.drafts[position]) <= max_depth);
        let point = point.ok_or(Unfit::Dependent)?;
        if !point.is_readable() || !point.stored().is_some_and(|stored| suits(&stored.kind)) {
            return Err(Unfit::Unsuited);
        }
        Ok(point.clone())
    }
}
