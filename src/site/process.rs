//! The processes of a site: what their batches are judged by, and when they start and stop.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::file::{At, Exact, Literal, Time};
use fieldhand_device::{Form, did_you_mean, duration};
use indexmap::IndexSet;
use serde::Deserialize;

use super::keys::Key;
use super::points::{Formula, PointIndex, Points, is_glob};
use super::{Context, Result};
use crate::model::process::{Criteria, Hold, Lethality, TimeUnit, Watched};
use crate::model::{Degrees, Number};

/// The points of a recorder that take the batch's number, and start and stop its recording.
pub const NUMBER_POINT: &str = "batch";
pub const RECORDING_POINT: &str = "recording";
const MAX_PROCESSES: usize = 100;
const MAX_POINTS: usize = 64;
/// A batch is held in memory while it is judged.
const MAX_SAMPLES: f64 = 10e6;
const LONGEST: Duration = Duration::from_hours(31 * 24);
const USUAL_GAP: Duration = Duration::from_secs(10);
/// The name, the reference, z, the cut-off and the unit.
const LETHALITIES: [(&str, f64, f64, Option<f64>, TimeUnit); 4] = [
    ("F0", 121.1, 10.0, Some(100.0), TimeUnit::Min),
    ("FH", 170.0, 20.0, None, TimeUnit::Min),
    ("A0", 80.0, 10.0, Some(65.0), TimeUnit::S),
    ("PU", 60.0, 7.0, Some(50.0), TimeUnit::Min),
];
/// For steam: the temperature, and the minutes. The band reaches 3 K above it.
const HOLDS: [(u8, u8); 3] = [(121, 15), (126, 10), (134, 3)];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProcessKeys {
    name: At<String>,
    points: At<Vec<At<String>>>,
    #[serde(default)]
    also: Vec<At<String>>,
    lethality: Key<LethalityKeys>,
    hold: Key<HoldKeys>,
    max_gap: Key<Time>,
    start: Key<String>,
    stop: Key<String>,
    recorder: Key<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LethalityKeys {
    preset: Key<String>,
    reference: Key<Exact>,
    z: Key<Exact>,
    cutoff: Key<Exact>,
    unit: Option<TimeUnit>,
    min: Key<Exact>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct HoldKeys {
    preset: Key<Literal>,
    band: Key<Vec<Exact>>,
    time: Key<Time>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Process {
    pub name: String,
    pub criteria: Criteria,
    pub start: Option<Formula>,
    pub stop: Option<Formula>,
    /// A device.
    pub recorder: Option<String>,
    /// A batch is stopped after so long.
    pub longest: Duration,
}

struct Reader<'a> {
    context: &'a Context,
    points: &'a Points,
    index: &'a PointIndex<'a>,
    /// Of each point that is recorded.
    periods: HashMap<String, Duration>,
}

fn float(number: &Exact) -> f64 {
    Number::from(number.0).to_f64()
}

pub(super) fn all(
    context: &Context,
    all: &[ProcessKeys],
    points: &Points,
) -> Result<Vec<Arc<Process>>> {
    if let Some(keys) = all.get(MAX_PROCESSES) {
        let message = format!("a site has at most {MAX_PROCESSES} processes");
        return Err(context.error(&keys.name, message, "split it in two"));
    }
    let periods = if all.is_empty() { HashMap::new() } else { points.periods() };
    let reader = Reader { context, points, index: &points.index(), periods };
    let mut taken = HashSet::new();
    all.iter().map(|keys| Ok(Arc::new(reader.process(keys, &mut taken)?))).collect()
}

impl Reader<'_> {
    fn process(&self, keys: &ProcessKeys, taken: &mut HashSet<String>) -> Result<Process> {
        let name = self.context.name(&keys.name, taken)?;
        let probes = self.watched(&keys.points, true)?;
        let mut also = self.watched(&keys.also, false)?;
        also.retain(|one| probes.iter().all(|probe| probe.point != one.point));
        if probes.is_empty() || probes.len() + also.len() > MAX_POINTS {
            let message =
                format!("a process has at least one probe, and at most {MAX_POINTS} points");
            return Err(self.context.error(&keys.points, message, ""));
        }
        let slowest = probes.iter().map(|one| self.periods[&one.point]).max().unwrap_or_default();
        let max_gap = match &keys.max_gap {
            Some(key) if key.0 <= slowest => {
                let message = format!("a probe is read only every {}", duration::format(slowest));
                return Err(self.context.error(
                    key,
                    message,
                    "lengthen `max_gap`, or shorten its `every`",
                ));
            }
            Some(key) => key.0,
            None => USUAL_GAP.max(slowest * 3),
        };
        let mut criteria = Criteria {
            probes,
            also,
            lethality: keys.lethality.as_ref().map(|keys| self.lethality(keys)).transpose()?,
            hold: keys.hold.as_ref().map(|keys| self.hold(keys)).transpose()?,
            max_gap_ms: max_gap.as_millis() as i64,
            start: keys.start.as_ref().map(|text| text.trim().to_owned()),
            stop: keys.stop.as_ref().map(|text| text.trim().to_owned()),
        };
        // A label that two points have would not tell which is meant.
        let labels = Vec::from_iter(
            criteria.probes.iter().chain(&criteria.also).map(|one| one.label.clone()),
        );
        for one in criteria.probes.iter_mut().chain(&mut criteria.also) {
            one.label
                .take_if(|own| labels.iter().flatten().filter(|label| *label == own).count() > 1);
        }
        let rate = |point: &&str| 1.0 / self.periods[*point].as_secs_f64().max(0.01);
        let seconds = MAX_SAMPLES / criteria.points().iter().map(rate).sum::<f64>();
        Ok(Process {
            name,
            start: self.condition(&keys.start)?,
            stop: self.condition(&keys.stop)?,
            recorder: keys.recorder.as_ref().map(|key| self.recorder(key)).transpose()?,
            longest: LONGEST.min(Duration::from_secs(seconds as u64)),
            criteria,
        })
    }

    fn watched(&self, patterns: &[At<String>], are_probes: bool) -> Result<Vec<Watched>> {
        let mut names = IndexSet::new();
        for pattern in patterns {
            let refuse = |message: String, help| self.context.error(pattern, message, help);
            let is_fit = |form| {
                form == Form::Number || !are_probes && !matches!(form, Form::Text | Form::DateTime)
            };
            let mut found = self.index.points_but(self.context, pattern, &[])?;
            found.retain(|(_, form)| is_fit(*form) || !is_glob(pattern));
            if found.is_empty() {
                return Err(refuse(
                    format!("{} matches no number that is turned on", **pattern),
                    "",
                ));
            }
            for (point, form) in found {
                let unit = self.points.channels.get(&point).and_then(|one| one.unit.as_deref());
                if !is_fit(form) {
                    return Err(refuse(format!("{point} is not a number"), ""));
                }
                if let Some(unit) = unit.filter(|unit| are_probes && Degrees::of(unit).is_none()) {
                    let help = "a probe is in °C, °F or K; put other points under `also`";
                    return Err(refuse(format!("{point} has the unit {unit}"), help));
                }
                names.insert(point);
            }
        }
        let watch = |point: String| {
            let own_f0 = point.strip_suffix("value").map(|channel| format!("{channel}f0"));
            let rules = self.points.rules.iter().filter(|rule| rule.point == point);
            let channel = self.points.channels.get(&point);
            Watched {
                label: channel.and_then(|one| one.label.as_deref()).map(str::to_owned),
                limits: rules.filter_map(|rule| Some(Number::from(rule.limit?).to_f64())).collect(),
                own_f0: own_f0.filter(|own| are_probes && self.periods.contains_key(own)),
                was_raw: false,
                point,
            }
        };
        Ok(names.into_iter().take(MAX_POINTS + 1).map(watch).collect())
    }

    fn lethality(&self, keys: &At<LethalityKeys>) -> Result<Lethality> {
        let find = |key: &At<String>| {
            // The zero of F0 and A0 is often typed as a letter.
            let name = key.trim().to_uppercase().replace(['O', '₀'], "0");
            let found = LETHALITIES.into_iter().find(|(own, ..)| *own == name);
            found.ok_or_else(|| {
                self.context.error(key, "there is no such preset", "it takes F0, FH, A0 or PU")
            })
        };
        let preset = keys.preset.as_ref().map(find).transpose()?;
        let constant = |key: &Key<Exact>, name, usual: Option<f64>| {
            let help = "give it in °C, or name a preset that has it";
            let lacking =
                || self.context.error(keys, format!("this lethality needs `{name}`"), help);
            key.as_deref().map(float).or(usual).ok_or_else(lacking)
        };
        let reference = constant(&keys.reference, "reference", preset.map(|one| one.1))?;
        let z = constant(&keys.z, "z", preset.map(|one| one.2))?;
        let cutoff = constant(&keys.cutoff, "cutoff", preset.and_then(|one| one.3))?;
        if let Some(key) = [&keys.z, &keys.min].into_iter().flatten().find(|key| float(key) <= 0.0)
        {
            return Err(self.context.error(key, "this must be more than 0", ""));
        }
        let unit = keys.unit.or(preset.map(|one| one.4)).unwrap_or(TimeUnit::Min);
        // With other constants, it is no longer what the preset's name says.
        let preset = preset.filter(|own| (own.1, own.2, own.4) == (reference, z, unit));
        let min = keys.min.as_deref().map(float);
        Ok(Lethality {
            preset: preset.map(|one| one.0.to_owned()),
            reference,
            z,
            cutoff,
            unit,
            min,
        })
    }

    fn hold(&self, keys: &At<HoldKeys>) -> Result<Hold> {
        let find = |key: &At<Literal>| {
            let found = HOLDS.into_iter().find(|(own, _)| own.to_string() == key.0.trim());
            found.ok_or_else(|| {
                self.context.error(key, "there is no such preset", "it takes 121, 126 or 134")
            })
        };
        let preset = keys.preset.as_ref().map(find).transpose()?;
        let band = match keys.band.as_ref().map(|key| (key, &key[..])) {
            Some((_, [low, high])) if low.0 < high.0 => Some([low, high].map(float)),
            Some((key, _)) => {
                let help = "give the lower and the upper end in °C, as in [121, 124]";
                return Err(self.context.error(key, "this is no band", help));
            }
            None => preset.map(|(low, _)| [low, low + 3].map(f64::from)),
        };
        if let Some(key) = keys.time.as_ref().filter(|key| key.0.as_millis() == 0) {
            return Err(self.context.error(key, "this must be more than 0", ""));
        }
        let time_ms = keys.time.as_ref().map(|time| time.0.as_millis() as i64);
        match band.zip(time_ms.or(preset.map(|(_, minutes)| i64::from(minutes) * 60_000))) {
            Some((band, time_ms)) => Ok(Hold { band, time_ms }),
            None => Err(self.context.error(
                keys,
                "holding needs a `band` and a `time`",
                "give both, or a preset",
            )),
        }
    }

    fn condition(&self, key: &Key<String>) -> Result<Option<Formula>> {
        let Some(text) = key else { return Ok(None) };
        let formula = Formula::parse(text, |pattern| self.index.inputs(pattern, |_| false, ""));
        let formula = formula.map_err(|why| self.context.error(text, why.message, why.help))?;
        let is_bit = |point: &Arc<str>| {
            self.index.points(point).is_ok_and(|all| all.iter().all(|one| one.1 == Form::Bool))
        };
        match formula.is_condition() || formula.inputs().iter().all(is_bit) {
            true => Ok(Some(formula)),
            false => Err(self.context.error(
                text,
                "this is no condition",
                "compare a value, as in {oven/ch0.value} > 90",
            )),
        }
    }

    fn recorder(&self, key: &At<String>) -> Result<String> {
        let mut all = self.points.buses.iter().flat_map(|bus| &bus.instruments);
        let names = all.clone().map(|one| one.name.as_str());
        let Some(device) = all.find(|one| one.name.to_lowercase() == key.trim().to_lowercase())
        else {
            return Err(self.context.error(
                key,
                format!("there is no device `{}`", **key),
                did_you_mean(key, names),
            ));
        };
        let takes =
            |name| device.device.profile.point(name).is_some_and(|point| point.is_writable());
        match takes(NUMBER_POINT) || takes(RECORDING_POINT) {
            true => Ok(device.name.clone()),
            false => Err(self.context.error(
                key,
                "this device has no point `batch` or `recording` to write",
                "leave the line out, since any device's probes can be judged without it",
            )),
        }
    }
}
