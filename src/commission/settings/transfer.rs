//! What does not go with the settings from one unit to another.

use std::collections::HashSet;

use fieldhand_device::{Assignment, Profile, Role};

use super::WantedSettings;

impl WantedSettings {
    /// Leaves the calibration alone, and gives it. An offset that a value leaves out is calibration too.
    pub fn take_calibration(&mut self, profile: &Profile) -> Vec<Assignment> {
        let offsets: HashSet<&str> =
            profile.corrections().iter().map(|one| one.offset.name()).collect();
        let is_calibration = |one: &mut Assignment| {
            one.point().role() == Some(Role::Calibration) || offsets.contains(one.point().name())
        };
        self.assignments.extract_if(.., is_calibration).collect()
    }

    /// Leaves alone what the device changes by itself, such as a counter that can be preset.
    pub fn drop_volatile(&mut self) {
        self.assignments.retain(|one| !one.point().is_volatile());
    }
}
