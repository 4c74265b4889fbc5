//! The entities that Home Assistant has been told of, kept over restarts so that they can be removed.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::discovery::{Component, config_topic};
use crate::outlets::feed::Feed;
use crate::outlets::mqtt::topics::Topics;
use crate::store::{StateChange, Writer};

pub struct Announced {
    /// By the topic of its description, the topic of its state, if that is known.
    pub all: BTreeMap<String, Option<String>>,
    writer: Arc<Writer>,
}

impl Announced {
    pub fn load(feed: &Feed, topics: &Topics, is_on: bool) -> Self {
        let (writer, site) = (feed.source.writer.clone(), &feed.source.site);
        let saved = writer.announced();
        let mut all = BTreeMap::new();
        // Earlier versions kept no list, and made a sensor of every point.
        if is_on && saved.is_empty() && feed.opened.saved.cursors.contains_key(feed.reporter.name())
        {
            let points = feed.reader.series.values().map(|series| &series.point);
            all.extend(points.map(|point| (config_topic(Component::Sensor, site, point), None)));
        }
        // Under another name, this may be a copy of the database of a site that still runs.
        let root = format!("{}/", topics.root);
        let own = saved.into_iter().filter(|(_, state)| state.starts_with(&root));
        all.extend(own.map(|(config, state)| (config, Some(state))));
        Self { all, writer }
    }

    pub fn state_topic(&self, config: &str) -> Option<&String> {
        self.all.get(config)?.as_ref()
    }

    /// Gives the topic that its state had, if that was another.
    pub fn set(&mut self, config: &str, state: &str) -> Option<String> {
        if self.state_topic(config).is_some_and(|old| old == state) {
            return None;
        }
        self.writer
            .save(StateChange::Announced { config: config.into(), state: Some(state.into()) });
        self.all.insert(config.into(), Some(state.into())).flatten()
    }

    pub fn forget(&mut self, config: &str) {
        if self.all.remove(config).is_some() {
            self.writer.save(StateChange::Announced { config: config.into(), state: None });
        }
    }
}
