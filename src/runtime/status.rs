//! A copy of all that the owner knows, as it was at one moment.

use std::sync::Arc;

use super::RunningSite;
use super::gateway::GatewayCounts;
use super::owner::Owner;
use super::state::{BusState, Health, Latest, Now};
use crate::model::{Alarm, Problem};
use crate::outlets::{NotifierState, PublisherState};
use crate::store::StoreHealth;

pub struct Status {
    pub now: Now,
    pub running: Arc<RunningSite>,
    /// In the order of the site file.
    pub readings: Vec<Arc<Latest>>,
    /// `None` if they are as the caller last saw them.
    pub alarms: Option<Vec<Alarm>>,
    pub alarm_revision: u64,
    pub problems: Vec<Problem>,
    pub buses: Vec<BusState>,
    pub store: StoreHealth,
    pub publishers: Vec<PublisherState>,
    pub notifiers: Vec<NotifierState>,
    pub gateways: Vec<GatewayCounts>,
}

impl Owner {
    fn publishers(&self) -> Vec<PublisherState> {
        self.parts.publishers.iter().map(|state| state.borrow().clone()).collect()
    }

    pub(super) fn status(&self, seen_alarms: Option<u64>, now: Now) -> Status {
        let Self { state, parts, .. } = self;
        let store = parts.running.writer.health();
        let publishers = self.publishers();
        let notifiers = self.notifiers.states();
        let has_new_alarms = seen_alarms != Some(state.alarms.revision);
        Status {
            now,
            running: parts.running.clone(),
            readings: state.live.all(&state.site),
            alarms: has_new_alarms.then(|| state.alarms.listed().cloned().collect()),
            alarm_revision: state.alarms.revision,
            problems: state.problems(&store, &publishers, &notifiers, now),
            buses: state.buses.0.clone(),
            store,
            publishers,
            notifiers,
            gateways: parts.gateways.iter().map(|counters| counters.read()).collect(),
        }
    }

    pub(super) fn health(&self, now: Now) -> (Health, Vec<Problem>) {
        let store = self.parts.running.writer.health();
        self.state.health(&store, &self.publishers(), &self.notifiers.states(), now)
    }
}
