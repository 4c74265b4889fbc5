//! Keeps a site's publishers as its file says, and makes its notifiers ready.

mod live;

use std::sync::Arc;

use tokio::sync::watch;

use super::SiteHandle;
use crate::outlets::{
    Courier, OutletError, Publisher, PublisherState, ReadyPublisher, Source, Target,
};
use crate::site::Site;
use crate::store::Writer;

pub struct Outlets {
    handle: SiteHandle,
    /// What the publishers were started with.
    source: Option<Source>,
    publishers: Vec<Publisher>,
    pub couriers: Vec<Arc<Courier>>,
}

/// A change of the outlets, of which all that can fail has been done.
pub struct OutletChange {
    source: Source,
    /// All that are wanted.
    targets: Vec<Target>,
    /// Those that are new or have changed.
    ready: Vec<(&'static str, ReadyPublisher)>,
    couriers: Vec<Arc<Courier>>,
}

impl Outlets {
    pub fn new(handle: SiteHandle) -> Self {
        Self { handle, source: None, publishers: Vec::new(), couriers: Vec::new() }
    }

    pub fn prepare(&self, site: &Site, writer: &Arc<Writer>) -> Result<OutletChange, OutletError> {
        let source = Source {
            site: site.name.clone(),
            writer: writer.clone(),
            events: self.handle.owner.event_sink(),
            live: Arc::new(self.handle.clone()),
        };
        let is_same_source = self
            .source
            .as_ref()
            .is_some_and(|old| old.site == source.site && Arc::ptr_eq(&old.writer, writer));
        let targets = Target::all(&site.services);
        let mut ready = Vec::new();
        for target in &targets {
            if !(is_same_source && self.publishers.iter().any(|one| one.target == *target)) {
                ready.push((target.name(), ReadyPublisher::new(target.clone(), source.clone())?));
            }
        }
        let mut couriers = Vec::new();
        for notifier in site.all_notifiers() {
            couriers.push(match self.couriers.iter().find(|one| one.notifier == notifier) {
                Some(kept) => kept.clone(),
                None => Arc::new(Courier::new(notifier)?),
            });
        }
        Ok(OutletChange { source, targets, ready, couriers })
    }

    pub fn adopt(&mut self, change: OutletChange) {
        let OutletChange { source, targets, ready, couriers } = change;
        let has_ended = |one: &mut Publisher| {
            !targets.contains(&one.target)
                || ready.iter().any(|(name, _)| *name == one.target.name())
        };
        let ended: Vec<_> = self.publishers.extract_if(.., has_ended).collect();
        let names = Vec::from_iter(ended.iter().map(|one| one.target.name()));
        let states = Vec::from_iter(ended.iter().map(|one| one.state.clone()));
        Publisher::finish(ended);
        for name in names {
            if targets.iter().all(|target| target.name() != name) {
                source.writer.release(name);
            }
        }
        for (name, publisher) in ready {
            let old = states.iter().map(watch::Receiver::borrow).find(|old| old.name == name);
            let follows_failure = old.is_some_and(|old| old.is_logged_as_failing());
            self.publishers.push(publisher.start(follows_failure));
        }
        self.publishers.sort_by_key(|one| one.target.name());
        self.source = Some(source);
        self.couriers = couriers;
    }

    pub fn publisher_states(&self) -> Vec<watch::Receiver<PublisherState>> {
        self.publishers.iter().map(|one| one.state.clone()).collect()
    }

    /// The name of a publisher whose thread has died.
    pub fn dead_publisher(&self) -> Option<&'static str> {
        self.publishers.iter().find(|one| one.has_ended()).map(|one| one.target.name())
    }

    pub fn finish_publishers(&mut self) {
        Publisher::finish(std::mem::take(&mut self.publishers));
    }
}
