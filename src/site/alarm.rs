//! The alarms that a site file asks for.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::file::At;
use fieldhand_device::{Decimal, Form, did_you_mean};

use wildmatch::WildMatch;

use super::keys::AlarmKeys;
use super::{Bus, Context, Result};

use crate::model::Level;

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

pub(super) fn rules(
    context: &Context,
    all: &[At<AlarmKeys>],
    buses: &[Arc<Bus>],
) -> Result<Vec<Rule>> {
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
        for (point, form) in points(context, &keys.point, buses)? {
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
            if keys.missing != Some(false) && taken.insert((point.clone(), Level::Missing)) {
                rules.push(rule(Level::Missing, None));
            }
        }
    }
    Ok(rules)
}

fn points(
    context: &Context,
    pattern: &At<String>,
    buses: &[Arc<Bus>],
) -> Result<Vec<(String, Form)>> {
    let instruments = || buses.iter().flat_map(|bus| &bus.instruments);
    let Some((device, point)) = pattern.trim().split_once('/') else {
        return Err(context.error(
            pattern,
            "this names no device",
            "write DEVICE/POINT, as in oven/ch0.value",
        ));
    };
    let glob = WildMatch::new_case_insensitive(device);
    let mut found = Vec::new();
    let mut refusal = None;
    for instrument in instruments().filter(|instrument| glob.matches(&instrument.name)) {
        let named = instrument.device.profile.matching(point);
        let is_named = |own: &&Arc<fieldhand_device::Point>| {
            named.iter().flatten().any(|one| one.name() == own.name())
        };
        found.extend(
            instrument
                .points()
                .filter(is_named)
                .map(|point| (instrument.name_of(point), point.form())),
        );
        refusal = Some(match named {
            Ok(_) => {
                ("this point is not read".to_owned(), "add it to the device's `points`".to_owned())
            }
            Err(why) => (why.to_string(), String::new()),
        });
    }
    if !found.is_empty() {
        return Ok(found);
    }
    let unknown = || {
        (
            format!("there is no device `{device}`"),
            did_you_mean(device, instruments().map(|one| &*one.name)),
        )
    };
    let (message, help) = refusal.unwrap_or_else(unknown);
    Err(context.error(pattern, message, help))
}
