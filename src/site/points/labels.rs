//! What people call the points of a site.

use std::collections::HashMap;

use fieldhand_device::Point;

use crate::site::{COMPUTED, Channel, Instrument, Site};
use crate::text::Language;

impl Site {
    pub fn channel(&self, point: &str) -> Option<&Channel> {
        self.channels.get(point)
    }

    /// The label that the site gives `point`, if it gives one.
    pub fn own_label(&self, point: &str) -> Option<&str> {
        self.channel(point)?.label.as_deref()
    }

    /// A name for `subject` that is clear on its own: the site's label, or else the device's name and
    /// the profile's label. What is no point keeps its name.
    pub fn label(&self, subject: &str, language: Language) -> String {
        if let Some(label) = self.own_label(subject) {
            return label.to_owned();
        }
        let Some((device, name)) = subject.split_once('/') else { return subject.to_owned() };
        match self.instruments().find(|(_, one)| one.name == device) {
            Some((_, one)) => match one.device.profile.point(name) {
                Some(point) => one.label_of(point, language),
                None => format!("{device} · {name}"),
            },
            None if device == COMPUTED => name.to_owned(),
            None => subject.to_owned(),
        }
    }

    /// Those that the site gives, by point.
    pub fn labels(&self) -> HashMap<String, String> {
        let label = |(point, one): (&String, &Channel)| {
            Some((point.clone(), one.label.as_deref()?.to_owned()))
        };
        self.channels.iter().filter_map(label).collect()
    }
}

impl Instrument {
    /// For a point that the site gives no label.
    pub fn label_of(&self, point: &Point, language: Language) -> String {
        let label = language.label(point.label());
        format!("{} · {}", self.name, if label.is_empty() { point.name() } else { label })
    }
}
