//! What keeps data from being read, stored or sent.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Serialize;

use super::{Now, SiteState};
use crate::model::{Cause, Part, Problem};
use crate::outlets::{NotifierState, PublisherState};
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
    /// What makes the site fail.
    fn failures(
        &self,
        store: &StoreHealth,
        publishers: &[PublisherState],
        now: Now,
    ) -> Vec<Problem> {
        let mut problems = Vec::new();
        if let Some(cause) = &store.failure {
            problems.push(Problem::new(Part::Store, "", cause.clone()));
        }
        problems.extend(
            store.upkeep_failures.iter().map(|cause| Problem::new(Part::Upkeep, "", cause.clone())),
        );
        if let Some(time) = self.clock.as_ref().and_then(|clock| clock.behind_until()) {
            problems.push(Problem::new(Part::Clock, "", Cause::ClockBehind(time)));
        }
        problems.extend(self.deaf.iter().cloned());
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

    fn warnings(
        &self,
        store: &StoreHealth,
        publishers: &[PublisherState],
        notifiers: &[NotifierState],
    ) -> impl Iterator<Item = Problem> {
        let file = self.file_failure.clone().map(|cause| Problem::new(Part::SiteFile, "", cause));
        let upkeep =
            store.warnings.iter().map(|cause| Problem::new(Part::Upkeep, "", cause.clone()));
        let failure = |one: &NotifierState| {
            Some(Problem::new(Part::Notifier, &one.name, one.failure.clone()?))
        };
        let suspects = self.backups.suspects();
        let suspects =
            suspects.map(|device| Problem::new(Part::Device, device, Cause::OtherSettings));
        let reports = self.report_failures.iter();
        let reports = reports.map(|(name, cause)| Problem::new(Part::Report, name, cause.clone()));
        let others = upkeep.chain(file).chain(suspects).chain(notifiers.iter().filter_map(failure));
        let publishers = publishers.iter().flat_map(|one| {
            one.warnings().map(|cause| Problem::new(Part::Publisher, one.name, cause.clone()))
        });
        others.chain(self.batches.problems(&self.site)).chain(reports).chain(publishers)
    }

    /// Those that are not alarms too.
    pub fn problems(
        &self,
        store: &StoreHealth,
        publishers: &[PublisherState],
        notifiers: &[NotifierState],
        now: Now,
    ) -> Vec<Problem> {
        let failures = self.failures(store, publishers, now).into_iter();
        failures.chain(self.warnings(store, publishers, notifiers)).collect()
    }

    /// Devices that give no values are no fault of ours, unless every device is one.
    pub fn health(
        &self,
        store: &StoreHealth,
        publishers: &[PublisherState],
        notifiers: &[NotifierState],
        now: Now,
    ) -> (Health, Vec<Problem>) {
        let mut problems = self.failures(store, publishers, now);
        let names = || self.site.instruments().map(|(_, one)| &one.name);
        let mut offline = Vec::from_iter(names().filter(|name| self.alarms.is_offline(name)));
        offline.sort();
        let is_held_up = notifiers.iter().any(|one| one.failure.is_some() && one.waiting > 0);
        let is_failing = is_held_up
            || !problems.is_empty()
            || !offline.is_empty() && offline.len() == names().count();
        problems.extend(self.warnings(store, publishers, notifiers));
        problems
            .extend(offline.iter().map(|name| Problem::new(Part::Device, name, Cause::Offline)));
        for (device, count) in self.alarms.unread_points() {
            problems.push(Problem::new(Part::Device, device, Cause::UnreadPoints(count)));
        }
        let health = match problems.len() {
            _ if is_failing => Health::Failing,
            0 => Health::Ok,
            _ => Health::Degraded,
        };
        (health, problems)
    }
}
