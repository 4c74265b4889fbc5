//! Gives a computed point a sample whenever one of its inputs has one, or goes stale.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Instant;

use fieldhand_device::Decimal;

use super::{Latest, Now};
use crate::model::{Cause, PointValue, Quality, Sample, Time, ValueKind};
use crate::site::{Computed, Site};

/// A computed point's rank, and its place in the site.
type Turn = (usize, usize);
/// With no value, why. A missing value has no cause.
type Operand = Result<Decimal, Option<Cause>>;

#[derive(Default)]
pub struct Calculator {
    inputs: HashMap<Arc<str>, Input>,
    due: BTreeSet<Turn>,
}

#[derive(Default)]
struct Input {
    users: Vec<Turn>,
    /// With the time at which it is stale. `None` before its first sample.
    latest: Option<(Operand, Instant)>,
    is_known_stale: bool,
}

pub struct Calculated {
    pub sample: Sample,
    pub stale_at: Instant,
}

impl Calculator {
    pub fn new(site: &Site) -> Self {
        let mut inputs: HashMap<_, Input> = HashMap::new();
        for (place, one) in site.computed.iter().enumerate() {
            for input in one.formula.inputs() {
                inputs.entry(input.clone()).or_default().users.push((one.rank, place));
            }
        }
        Self { inputs, due: BTreeSet::new() }
    }

    /// Gives the time of the last sample that is an input, if any is.
    pub fn take(&mut self, latest: &Latest) -> Option<Time> {
        let mut time = None;
        for sample in &latest.samples {
            if self.set(sample, latest.stale_at) {
                time = time.max(Some(sample.time));
            }
        }
        time
    }

    fn set(&mut self, sample: &Sample, stale_at: Instant) -> bool {
        let Some(input) = self.inputs.get_mut(&sample.point) else { return false };
        let operand = match sample.number() {
            Some(number) => number.to_decimal().ok_or(Some(Cause::Overflow)),
            None => Err(sample.error.as_ref().map(|_| Cause::NoInput(sample.point.clone()))),
        };
        input.latest = Some((operand, stale_at));
        input.is_known_stale = false;
        self.due.extend(&input.users);
        true
    }

    pub fn notice_stale(&mut self, now: Now) {
        for input in self.inputs.values_mut() {
            // One that has no value takes none away by going stale.
            if let Some((Ok(_), stale_at)) = input.latest
                && now.monotonic > stale_at
                && !std::mem::replace(&mut input.is_known_stale, true)
            {
                self.due.extend(&input.users);
            }
        }
    }

    /// The points that are due, each after its inputs. One that waits for a first sample is left out.
    pub fn calculate(&mut self, site: &Site, time: Time, now: Now) -> Vec<Calculated> {
        let mut all = Vec::new();
        while let Some((_, place)) = self.due.pop_first() {
            let computed = &site.computed[place];
            let Some((result, stale_at)) = self.result(computed, now) else { continue };
            let mut sample = sample(computed, result, time);
            if let Some(channel) = site.channel(&computed.point) {
                channel.apply(&mut sample);
            }
            self.set(&sample, stale_at);
            all.push(Calculated { sample, stale_at });
        }
        all
    }

    fn result(&self, computed: &Computed, now: Now) -> Option<(Operand, Instant)> {
        let mut values = Vec::new();
        let mut lack: Option<Option<Cause>> = None;
        let mut times = Vec::new();
        for name in computed.formula.inputs() {
            let (operand, stale_at) = self.inputs.get(name)?.latest.as_ref()?;
            times.push(*stale_at);
            // An error says more than a missing value.
            match operand {
                _ if matches!(lack, Some(Some(_))) => {}
                _ if now.monotonic > *stale_at => {
                    lack = Some(Some(Cause::StaleInput(name.clone())))
                }
                Ok(value) => values.push(*value),
                Err(cause) => lack = Some(cause.clone()),
            }
        }
        let result = lack.map_or_else(|| computed.formula.calculate(&values).map_err(Some), Err);
        Some((result, times.into_iter().min()?))
    }
}

fn sample(computed: &Computed, result: Operand, time: Time) -> Sample {
    let is_condition = computed.formula.is_condition();
    let mut sample = Sample {
        time,
        id: 0,
        point: computed.point.clone(),
        value: PointValue::Null,
        raw: None,
        unit: None,
        quality: Quality::Good,
        error: None,
        kind: if is_condition { ValueKind::Code } else { ValueKind::Number },
        beyond: None,
    };
    match result {
        Ok(value) if is_condition => sample.value = PointValue::Bool(!value.is_zero()),
        Ok(value) => sample.value = PointValue::Number(value.into()),
        Err(cause) => sample.void(cause),
    }
    sample
}
