//! What keeps data from being read, stored or sent.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Serialize;

use super::{Now, SiteState};
use crate::model::{Cause, Part, Problem};
use crate::outlets::PublisherState;
use crate::store::StoreHealth;

/// A publisher that is further behind than this is not keeping up.
const MAX_LAG: Duration = Duration::from_mins(5);

#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Health {
    Ok,
    Degraded,
    Failing,
}

impl SiteState {
    pub fn problems(
        &self,
        store: &StoreHealth,
        publishers: &[PublisherState],
        now: Now,
    ) -> Vec<Problem> {
        let mut problems = Vec::new();
        if let Some(cause) = &store.failure {
            problems.push(Problem::new(Part::Store, "", cause.clone()));
        }
        for state in &self.buses.0 {
            if let Some(cause) = &state.failure {
                problems.push(Problem::new(Part::Bus, &state.bus.name, cause.clone()));
            }
        }
        for (device, cause) in self.buses.0.iter().flat_map(|state| &state.doubts) {
            problems.push(Problem::new(Part::Device, device, cause.clone()));
        }
        for publisher in publishers {
            let behind = (publisher.lag(now.wall) > MAX_LAG).then_some(Cause::Behind);
            if let Some(cause) = publisher.failure.clone().or(behind) {
                problems.push(Problem::new(Part::Publisher, publisher.name, cause));
            }
        }
        problems
    }

    /// Adds the silent devices to `problems`. They are no fault of ours, unless every device is silent.
    pub fn health(&self, problems: &mut Vec<Problem>) -> Health {
        let names = || self.site.instruments().map(|(_, one)| &one.name);
        let mut offline = Vec::from_iter(names().filter(|name| self.alarms.is_offline(name)));
        offline.sort();
        let health = match offline.len() {
            _ if !problems.is_empty() => Health::Failing,
            0 => Health::Ok,
            count if count == names().count() => Health::Failing,
            _ => Health::Degraded,
        };
        problems
            .extend(offline.iter().map(|name| Problem::new(Part::Device, name, Cause::Offline)));
        health
    }
}
