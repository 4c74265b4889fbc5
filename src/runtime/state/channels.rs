//! Notices a change of scale, also one that was made while fieldhand did not run.

use super::SiteState;
use crate::model::Event;
use crate::model::event::{DeviceChange, Rescaled};
use crate::store::{SavedChannel, SavedState, StateChange};

impl SiteState {
    /// Brings a database that has been opened up to date.
    pub(super) fn resume_channels(&mut self, saved: &SavedState) {
        for (point, channel) in self.channels.clone() {
            if saved.channels.get(&point) != Some(&channel) {
                self.save(StateChange::Channel { point, channel });
            }
        }
    }

    pub(super) fn note_channels(&mut self) {
        let site = self.site.clone();
        for point in site.point_names() {
            let channel = site.channel(&point);
            let old = self.channels.get(&point).cloned().unwrap_or_default();
            let scale = channel.and_then(|one| one.scale).map(|scale| scale.to_string());
            let has_unit = channel.is_some_and(|one| one.unit.is_some());
            let is_rescaled = scale != old.scale;
            let is_raw = has_unit != old.has_unit || has_unit && old.scale.is_none();
            let was_raw = old.was_raw || is_rescaled && is_raw;
            let new = SavedChannel { scale, has_unit, was_raw };
            if is_rescaled {
                let change = DeviceChange::Rescaled {
                    change: Rescaled::Rescaled,
                    old: old.scale.clone(),
                    new: new.scale.clone(),
                };
                self.log(Event::Site { device: point.clone(), change });
            }
            if new != old {
                self.channels.insert(point.clone(), new.clone());
                self.save(StateChange::Channel { point, channel: new });
            }
        }
    }
}
