//! The alarms that instruments raise themselves, and show in flags.

use std::collections::HashMap;
use std::time::Duration;

use super::{Alarms, Now, key};
use crate::model::event::{AlarmChange, AlarmEvent};
use crate::model::{Alarm, Cause, Level, PointValue, Quality, Sample};
use crate::site::{Instrument, Site};

/// The points that hold such alarms, each with the measurement that these are about.
pub(super) fn points(site: &Site) -> HashMap<String, Option<String>> {
    let mut points = HashMap::new();
    for (_, one) in site.instruments() {
        for alarm in &one.alarm_points {
            points.insert(one.name_of(&alarm.point), alarm.of.as_ref().map(|of| one.name_of(of)));
        }
    }
    points
}

/// The names of what is set.
fn flags(sample: &Sample) -> Vec<String> {
    match &sample.value {
        PointValue::Flags(names) => names.clone(),
        _ if sample.number().is_none_or(|number| number.to_f64() == 0.0) => Vec::new(),
        PointValue::Bool(_) => vec![sample.point.split_once('/').unwrap_or_default().1.to_owned()],
        value => vec![value.to_string()],
    }
}

impl Alarms {
    /// Flags that cannot be read are an alarm too, or they would pass for all being well.
    pub fn judge_unrecorded(
        &mut self,
        device: &Instrument,
        samples: &[Sample],
        now: Now,
    ) -> Vec<AlarmEvent> {
        let mut changes = self.judge_own(samples, now);
        changes.extend(self.judge_presences(Some(device), samples, now));
        changes
    }

    /// While the flags cannot be read, their alarms stay as they are.
    pub(super) fn judge_own(&mut self, samples: &[Sample], now: Now) -> Vec<AlarmEvent> {
        let mut changes = Vec::new();
        for sample in samples {
            if sample.quality != Quality::Good || !self.own.contains_key(&*sample.point) {
                continue;
            }
            let own = |level| Alarm { own: true, ..Alarm::new(&sample.point, level, now.wall) };
            let mut flags = flags(sample);
            for level in Level::LIMITS {
                let is_set = flags.extract_if(.., |name| name.parse() == Ok(level)).count() > 0;
                // The site's own limit on this point has the same subject and level.
                let mut rules = self.rules.get(&*sample.point).into_iter().flatten();
                if rules.all(|rule| rule.level != level) {
                    changes.extend(self.update(Some(is_set), own(level), Duration::ZERO, now));
                }
            }
            let cause = (!flags.is_empty()).then(|| Cause::text(flags.join(", ")));
            changes.extend(self.judge_fault(Alarm { cause, ..own(Level::Fault) }, &flags, now));
        }
        changes
    }

    /// A further flag raises the fault anew, even if the first has been acknowledged.
    fn judge_fault(&mut self, fault: Alarm, flags: &[String], now: Now) -> Option<AlarmEvent> {
        match self.listed.get_mut(&key(&fault)) {
            Some(earlier)
                if earlier.active && !flags.is_empty() && earlier.cause != fault.cause =>
            {
                let known = std::mem::replace(&mut earlier.cause, fault.cause.clone());
                let known = known.map(|cause| cause.to_string()).unwrap_or_default();
                let is_new = |flag: &String| known.split(", ").all(|other| other != flag);
                self.revision += 1;
                flags.iter().any(is_new).then(|| self.record(fault, AlarmChange::Raised, None))
            }
            _ => self.update(Some(!flags.is_empty()), fault, Duration::ZERO, now),
        }
    }
}
