//! Which samples of a point `on_change` lets through.

use crate::model::{PointValue, Sample, Time};
use crate::site::services::OnChange;

#[derive(Default)]
pub struct Changes {
    /// The last sample that was let through, and the time of the last that was looked at.
    last: Option<(Sample, Time)>,
}

/// From the value that subscribers have, so that a slow drift is sent too.
fn has_moved(rule: &OnChange, sent: &Sample, sample: &Sample) -> bool {
    let distance = || match (&sent.value, &sample.value) {
        // A number with a `raw` is a code.
        (PointValue::Number(old), PointValue::Number(new)) if sample.raw.is_none() => {
            Some(new.to_decimal()?.checked_sub(old.to_decimal()?)?.abs())
        }
        _ => None,
    };
    sent.value != sample.value && distance().is_none_or(|distance| distance > rule.deadband)
}

impl Changes {
    pub fn lets_through(&mut self, rule: &OnChange, sample: &Sample) -> bool {
        if let Some((sent, seen)) = &mut self.last {
            let since = |time: Time| sample.time.millis().abs_diff(time.millis());
            let silence_at_next = since(sent.time) + since(std::mem::replace(seen, sample.time));
            if u128::from(silence_at_next) <= rule.at_least_every.as_millis()
                && (sent.quality, &sent.unit) == (sample.quality, &sample.unit)
                && !has_moved(rule, sent, sample)
            {
                return false;
            }
        }
        self.last = Some((sample.clone(), sample.time));
        true
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::model::{Cause, Number, Quality, ValueKind};

    /// The places of those that pass. They are a second apart, and each is a value and maybe a unit.
    fn passing(deadband: &str, seconds: u64, texts: &[&str]) -> Vec<i64> {
        let at_least_every = Duration::from_secs(seconds);
        let rule = OnChange { deadband: deadband.parse().unwrap(), at_least_every };
        let mut changes = Changes::default();
        let passes = |(place, text): &(i64, &&str)| {
            let (value, unit) = text.split_once(' ').unwrap_or((text, ""));
            let number = Number::parse(value);
            let mut sample = Sample {
                time: Time::from_millis(place * 1000),
                id: 1,
                point: "a/b".into(),
                value: number.clone().map_or(PointValue::Text(value.into()), PointValue::Number),
                raw: number.filter(|_| unit == "code"),
                unit: Some(unit.into()),
                quality: Quality::Good,
                error: None,
                kind: ValueKind::Number,
                beyond: None,
            };
            if matches!(value, "missing" | "error") {
                sample.void((value == "error").then_some(Cause::Offline));
            }
            changes.lets_through(&rule, &sample)
        };
        (0..).zip(texts).filter(passes).map(|(place, _)| place).collect()
    }

    #[test]
    fn a_number_passes_once_it_has_drifted_past_the_deadband() {
        assert_eq!(passing("0.2", 99, &["0.1", "0.2", "0.3", "0.31", "0.2", "0.1"]), [0, 3, 5]);
        assert_eq!(passing("0", 99, &["1", "1.0", "1.001", "1e40", "1e40", "2e40"]), [0, 2, 3, 5]);
    }

    #[test]
    fn no_deadband_hides_another_quality_unit_code_or_text() {
        let texts = ["1 C", "missing C", "missing C", "error C", "1 C", "1 F", "1 F"];
        assert_eq!(passing("9", 99, &texts), [0, 1, 3, 4, 5]);
        assert_eq!(passing("9", 99, &["1 code", "2 code", "a", "a", "b"]), [0, 1, 2, 4]);
    }

    #[test]
    fn a_steady_value_passes_at_least_as_often_as_asked() {
        assert_eq!(passing("0", 3, &["1"; 8]), [0, 3, 6]);
        assert_eq!(passing("0", 1, &["1"; 3]), [0, 1, 2]);
    }
}
