//! The alarms that a site file asks for.

use std::collections::HashSet;
use std::time::Duration;

use fieldhand_device::file::At;
use fieldhand_device::{Decimal, Form};

use super::index::PointIndex;
use crate::model::Level;
use crate::site::keys::AlarmKeys;
use crate::site::{Context, Result};

/// One alarm of one point.
#[derive(Debug, Clone)]
pub struct Rule {
    pub point: String,
    pub level: Level,
    /// None for a missing value.
    pub limit: Option<Decimal>,
    pub hysteresis: Decimal,
    pub delay: Duration,
}

/// Also gives the points that have `missing = false`.
pub(super) fn rules(
    context: &Context,
    all: &[At<AlarmKeys>],
    index: &PointIndex,
) -> Result<(Vec<Rule>, HashSet<String>)> {
    let mut may_be_missing = HashSet::new();
    let mut rules = Vec::new();
    let mut taken = HashSet::new();
    for keys in all {
        let levels = [
            (Level::LowLow, &keys.low_low),
            (Level::Low, &keys.low),
            (Level::High, &keys.high),
            (Level::HighHigh, &keys.high_high),
        ];
        let limits: Vec<_> =
            levels.into_iter().filter_map(|(level, key)| Some((level, key.as_ref()?))).collect();
        if let Some([(lower, _), (_, key)]) =
            limits.windows(2).find(|pair| pair[0].1.0 > pair[1].1.0)
        {
            return Err(context.error(
                key,
                format!("this is below `{lower}`"),
                "the limits rise from low_low to high_high",
            ));
        }
        if let Some(key) = keys.hysteresis.as_ref().filter(|key| key.0 < Decimal::ZERO) {
            return Err(context.error(
                key,
                "a hysteresis is not negative",
                "give the distance from the limit at which the alarm clears",
            ));
        }
        let hysteresis = keys.hysteresis.as_ref().map_or(Decimal::ZERO, |key| key.0);
        let delay = keys.delay.map_or(Duration::ZERO, |time| time.0);
        for (point, form) in index.points_but(context, &keys.point, &keys.except)? {
            let rule =
                |level, limit| Rule { point: point.clone(), level, limit, hysteresis, delay };
            for (level, key) in &limits {
                if matches!(form, Form::Text | Form::DateTime) {
                    return Err(context.error(
                        key,
                        format!("{point} is not a number"),
                        "only a number has limits",
                    ));
                }
                if !taken.insert((point.clone(), *level)) {
                    return Err(context.error(
                        key,
                        format!("{point} has this limit already"),
                        "keep one",
                    ));
                }
                rules.push(rule(*level, Some(key.0)));
            }
            if keys.missing == Some(false) {
                may_be_missing.insert(point);
            } else if taken.insert((point.clone(), Level::Missing)) {
                rules.push(rule(Level::Missing, None));
            }
        }
    }
    Ok((rules, may_be_missing))
}
