//! Follows a device whose id or line settings a write changes.

use std::sync::Arc;

use fieldhand_device::{Assignment, Point, Role, TakesEffect};
use fieldhand_wire::{LineSettings, Parity, Protocol};

use crate::{Device, Master, Medium, Settings};

/// How a device is reached.
#[derive(PartialEq)]
pub(super) struct Reach {
    pub(super) id: u8,
    line: LineSettings,
    protocol: Protocol,
}

impl Reach {
    /// Once it has acknowledged these assignments.
    pub(super) fn after<'a>(
        written: impl Iterator<Item = &'a Assignment>,
        master: &Master,
        device: &Device,
    ) -> Self {
        let Settings { line, protocol, medium, .. } = *master.settings();
        let mut reach = Self { id: device.id, line, protocol };
        for assignment in written
            .filter(|assignment| assignment.point().takes_effect() == TakesEffect::AfterReply)
        {
            let text = assignment.value().to_string();
            match assignment.point().role() {
                Some(Role::Id) => reach.id = text.parse().unwrap_or(reach.id),
                _ if medium == Medium::Tcp => {}
                Some(Role::Baud) => reach.line.baud = text.parse().unwrap_or(reach.line.baud),
                Some(Role::Parity) => {
                    reach.line.parity = Parity::named(&text).unwrap_or(reach.line.parity)
                }
                Some(Role::Protocol) => {
                    reach.protocol = Protocol::named(&text).unwrap_or(reach.protocol)
                }
                _ => {}
            }
        }
        reach
    }

    /// Looks for the device at each of `places` by reading `witness`, and leaves the master where
    /// it answered, or else at the first place.
    pub(super) fn find<'a>(
        places: [&'a Self; 2],
        witness: &[Arc<Point>],
        master: &mut Master,
        device: &mut Device,
    ) -> Option<&'a Self> {
        let found = places.into_iter().find(|place| {
            place.follow(master, device);
            device.read(master, witness).iter().any(|sample| sample.value.is_ok())
        });
        found.unwrap_or(places[0]).follow(master, device);
        found
    }

    fn follow(&self, master: &mut Master, device: &mut Device) {
        device.id = self.id;
        // A port that refuses is closed, and the next request will report that.
        let Self { line, protocol, .. } = *self;
        master.set_settings(Settings { line, protocol, ..*master.settings() }).ok();
    }
}
