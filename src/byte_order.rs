//! Tells from a device's settings whether an option of its profile, such as the byte order, is wrong.
//!
//! With a wrong order, settings of several registers are far out of their range, or none is at its default.

use std::sync::Arc;

use fieldhand_bus::{Device, Master, Sample, Write};
use fieldhand_device::{Form, Memory, Point, Profile, Value};

use crate::error::{Error, Result};

/// The settings that are read for a quick look: about one request's worth.
const EVIDENCE: usize = 8;

pub struct Misfit {
    sign: String,
    /// The option and its value that fit best, if only one does and the profile is built in.
    pub remedy: Option<(String, String)>,
}

/// No instrument's float is outside this, but for zero.
const LIKELY: std::ops::Range<f64> = 1e-9..1e12;

pub fn is_unlikely_size(number: f64) -> bool {
    number != 0.0 && !LIKELY.contains(&number.abs())
}

pub fn is_long_number(point: &Point) -> bool {
    point.form() == Form::Number && point.span().is_some_and(|span| span.count() > 1)
}

fn is_evidence(point: &Point) -> bool {
    point.is_setting() && is_long_number(point)
}

/// How the settings in a memory look to a profile.
struct Look {
    /// One that is out of its range.
    odd: Option<String>,
    /// Those that are at a default other than zero.
    defaults: Vec<String>,
}

impl Look {
    fn of(profile: &Profile, memory: &Memory) -> Self {
        let read = || {
            profile
                .points()
                .iter()
                .filter(|point| is_evidence(point) && point.decode(memory).is_ok())
        };
        let is_default = |point: &&Arc<Point>| {
            point.raw(memory) != Some(0)
                && point.default_value().is_some_and(|usual| {
                    point.decode(memory).ok().flatten().as_ref() == Some(usual)
                })
        };
        let name = |point: &Arc<Point>| point.name().to_owned();
        Self {
            odd: read().find(|point| !point.holds_valid_value(memory)).map(name),
            defaults: read().filter(is_default).map(name).collect(),
        }
    }
}

impl Misfit {
    /// Judges the settings that `memory` holds.
    pub fn of(profile: &Profile, memory: &Memory) -> Option<Self> {
        // Trying the other options loads the profile again for each.
        profile.points().iter().find(|point| is_evidence(point) && point.decode(memory).is_ok())?;
        let now = Look::of(profile, memory);
        if profile.options().is_empty() || now.odd.is_none() && !now.defaults.is_empty() {
            return None;
        }
        let choices = profile.options().iter().flat_map(|option| {
            option
                .values
                .iter()
                .filter(|value| **value != option.chosen)
                .map(|value| (option.name.clone(), value.clone()))
        });
        let look = |choice: (String, String)| {
            let kept = profile.options().iter().filter(|option| option.name != choice.0);
            let options = kept
                .map(|option| (option.name.clone(), option.chosen.clone()))
                .chain([choice.clone()]);
            let other = Profile::builtin(profile.name(), &Vec::from_iter(options)).ok()?;
            Some((Look::of(&other, memory), choice)).filter(|(look, _)| look.odd.is_none())
        };
        let mut fitting = Vec::from_iter(choices.filter_map(look));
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
        Some(Self { sign, remedy: best.map(|(_, choice)| choice) })
    }

    pub fn look(master: &mut Master, device: &Device) -> Option<Self> {
        let points = device
            .profile
            .points()
            .iter()
            .filter(|point| is_evidence(point) && !device.profile.options().is_empty());
        let points: Vec<Arc<Point>> = points.take(EVIDENCE).cloned().collect();
        Self::of(&device.profile, &device.read_with_registers(master, &points).1)
    }

    pub fn words(&self, device: &Device) -> String {
        let (sign, id) = (&self.sign, device.id);
        let way_out = match &self.remedy {
            Some((name, value)) => format!(
                r#"give --option {name}={value}, or options = {{ {name} = "{value}" }} in a site file"#
            ),
            None => {
                let chosen = device
                    .profile
                    .options()
                    .iter()
                    .map(|option| format!("{}={}", option.name, option.chosen));
                format!(
                    "check that the instrument is set to {}, or give --option",
                    Vec::from_iter(chosen).join(", ")
                )
            }
        };
        format!("id {id} seems to have another byte order: {sign}; {way_out}")
    }
}

/// A warning about floats that look as if their bytes were mixed. It costs no request.
pub fn doubt(samples: &[Sample]) -> Option<String> {
    let odd = samples.iter().find(|sample| {
        let value = sample.value.as_ref().ok().and_then(Option::as_ref);
        is_long_number(&sample.point)
            && value.and_then(Value::to_f64).is_some_and(is_unlikely_size)
            && sample.point.describe_type().starts_with('f')
    })?;
    Some(format!(
        "{} is of an unlikely size; check the byte order, the id and the profile, which `fieldhand scan` may tell",
        odd.point.name()
    ))
}

/// A value in a wrong order would be read back in that order too, and pass for verified.
pub fn check_before(
    master: &mut Master,
    device: &Device,
    write: &Write,
    is_forced: bool,
) -> Result {
    let is_needed = !is_forced && write.assignments().iter().any(|one| is_long_number(one.point()));
    match is_needed.then(|| Misfit::look(master, device)).flatten() {
        Some(misfit) => Err(Error::failed(format!(
            "{}; --force goes on regardless\nNothing was written.",
            misfit.words(device)
        ))),
        None => Ok(()),
    }
}
