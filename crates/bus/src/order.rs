//! Tells from a device's settings whether it has another byte order than its profile's option says.
//!
//! In a wrong order, settings of several registers are far out of their range, or none is at its default.

use std::fmt;
use std::sync::Arc;

use fieldhand_device::{Form, Memory, Point, Profile, ReadPlan};

use crate::doubt::in_doubt;
use crate::read::raw_number;
use crate::{Device, Master, Sample};

/// So many settings are read for a look at the order.
const WITNESSES: usize = 8;

/// A number with its bytes mixed is outside these sizes, or has more digits than this.
const USUAL_SIZES: std::ops::Range<f64> = 0.001..30_000.0;
const USUAL_DIGITS: usize = 5;

/// What shows that a device has another byte order than its profile's option says.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct WrongOrder {
    /// The option and its value that fit best, if only one does.
    pub remedy: Option<(String, String)>,
    message: String,
}

pub(crate) fn follows_order(point: &Point) -> bool {
    point.has_optional_order() || point.summands().iter().any(|part| part.has_optional_order())
}

/// Whether the number in a point's registers may be another one with its bytes mixed.
fn is_unusual(point: &Point, memory: &Memory) -> bool {
    let digits =
        |number: f64| (number as f32).to_string().replace(['-', '.'], "").trim_matches('0').len();
    raw_number(point, memory).is_none_or(|number| {
        number != 0.0 && !USUAL_SIZES.contains(&number.abs()) || digits(number) > USUAL_DIGITS
    })
}

/// The settings that show the order.
pub(crate) fn witnesses(profile: &Profile) -> impl Iterator<Item = &Arc<Point>> {
    let is_witness = |point: &&Arc<Point>| {
        point.is_setting() && point.form() == Form::Number && point.has_optional_order()
    };
    profile.points().iter().filter(is_witness)
}

/// Those of the first witnesses that one request reads.
pub(crate) fn nearest_witnesses(profile: &Profile) -> Vec<Arc<Point>> {
    let mut points = Vec::from_iter(witnesses(profile).take(WITNESSES).cloned());
    let plan = ReadPlan::for_spans(profile, points.iter().filter_map(|point| point.request_span()));
    let parts = plan.requests().first().map_or(&[][..], |request| request.parts());
    points.retain(|point| point.request_span().is_some_and(|span| parts.contains(&span)));
    points
}

/// Whether a witness that would show another order holds what it held `earlier`.
pub(crate) fn is_any_unchanged(profile: &Profile, earlier: &Memory, memory: &Memory) -> bool {
    let mut spans = witnesses(profile).filter_map(|point| point.span());
    spans.any(|span| {
        earlier.get(span).is_some_and(|words| {
            words.iter().any(|word| *word != 0) && Some(words) == memory.get(span)
        })
    })
}

/// How the settings in a memory look.
struct Look<'a> {
    /// One that is out of its range.
    odd: Option<&'a str>,
    /// Those that are at a default other than zero.
    defaults: Vec<&'a str>,
}

impl<'a> Look<'a> {
    fn of(profile: &'a Profile, memory: &Memory) -> Self {
        let read = || witnesses(profile).filter(|point| point.held(memory).is_ok());
        let is_default = |point: &&Arc<Point>| {
            let held = point.held(memory).ok().flatten();
            point.raw(memory) != Some(0) && held.is_some() && held.as_ref() == point.default_value()
        };
        Self {
            odd: read().find(|point| !point.holds_valid_value(memory)).map(|point| point.name()),
            defaults: read().filter(is_default).map(|point| point.name()).collect(),
        }
    }
}

impl WrongOrder {
    /// Judges the settings that `memory` holds.
    pub fn of(device: &Device, memory: &Memory) -> Option<Self> {
        let profile = &device.profile;
        witnesses(profile).find(|point| point.held(memory).is_ok())?;
        let now = Look::of(profile, memory);
        if now.odd.is_none() && !now.defaults.is_empty() {
            return None;
        }
        let others = profile.in_other_orders(memory).into_iter();
        let mut fitting = Vec::from_iter(
            others.map(|(name, value, other)| (Look::of(profile, &other), (name, value))),
        );
        fitting.retain(|(look, _)| look.odd.is_none());
        let most = fitting.iter().map(|(look, _)| look.defaults.len()).max();
        fitting.retain(|(look, _)| Some(look.defaults.len()) == most);
        let best = fitting.pop().filter(|_| fitting.is_empty());
        let sign = match (now.odd, &best) {
            (Some(point), _) => format!("{point} is out of its range"),
            (None, Some((look, _))) => {
                format!("{} is its default with the bytes mixed", look.defaults.first()?)
            }
            (None, None) => return None,
        };
        Some(Self::new(device, &sign, best.map(|(_, choice)| choice)))
    }

    /// Judges whether `memory` holds the settings of `earlier` in another order.
    pub(crate) fn since(device: &Device, earlier: &Memory, memory: &Memory) -> Option<Self> {
        let spans = || {
            let all = witnesses(&device.profile).filter_map(|point| Some((point, point.span()?)));
            all.filter(|(_, span)| earlier.get(*span).is_some() && memory.get(*span).is_some())
        };
        let (changed, _) = spans().find(|(_, span)| earlier.get(*span) != memory.get(*span))?;
        let mut others = device.profile.in_other_orders(memory).into_iter();
        let (name, value, _) = others
            .find(|(.., other)| spans().all(|(_, span)| earlier.get(span) == other.get(span)))?;
        let sign = format!("{} holds what it held before, with the bytes mixed", changed.name());
        Some(Self::new(device, &sign, Some((name, value))))
    }

    /// Reads a few settings, and judges them.
    pub fn look(master: &mut Master, device: &Device) -> Option<Self> {
        let points = Vec::from_iter(witnesses(&device.profile).take(WITNESSES).cloned());
        Self::of(device, &device.read_with_registers(master, &points).1)
    }

    /// Checks the `samples` of a single read, which were made from `memory`. Settings are read for
    /// this only if a value is unusual. If another order fits, the samples that follow it become errors.
    pub fn vet(
        master: &mut Master,
        device: &Device,
        samples: &mut [Sample],
        memory: &Memory,
    ) -> Option<Self> {
        let is_at_stake = |sample: &Sample| sample.value.is_ok() && follows_order(&sample.point);
        let has_witnesses =
            witnesses(&device.profile).take(WITNESSES).all(|point| point.held(memory).is_ok());
        let is_worth_a_look = !has_witnesses
            && samples.iter().any(|one| is_at_stake(one) && is_unusual(&one.point, memory));
        let order = Self::of(device, memory)
            .filter(|order| order.remedy.is_some() || !is_worth_a_look)
            .or_else(|| is_worth_a_look.then(|| Self::look(master, device))?)?;
        for sample in samples.iter_mut().filter(|one| order.remedy.is_some() && is_at_stake(one)) {
            *sample = Sample::failed(&sample.point, in_doubt(&order));
        }
        Some(order)
    }

    fn new(device: &Device, sign: &str, remedy: Option<(&str, &str)>) -> Self {
        let way_out = match remedy {
            Some((name, value)) => format!(
                r#"give --option {name}={value}, or options = {{ {name} = "{value}" }} in a site file"#
            ),
            None => {
                let chosen = device.profile.options().iter();
                let chosen = chosen.map(|option| format!("{}={}", option.name, option.chosen));
                format!(
                    "check that the instrument is set to {}, or give --option",
                    Vec::from_iter(chosen).join(", ")
                )
            }
        };
        Self {
            remedy: remedy.map(|(name, value)| (name.to_owned(), value.to_owned())),
            message: format!(
                "id {} seems to have another byte order: {sign}; {way_out}",
                device.id
            ),
        }
    }
}

impl fmt::Display for WrongOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
