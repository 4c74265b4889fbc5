//! How a simulated device is reached, and how its registers change that.

use std::sync::Arc;

use fieldhand_device::{LinkDefaults, Point, Role};
use fieldhand_wire::{LineSettings, Parity, Protocol};

use super::Device;

/// The id and line settings in force on one port of a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reach {
    /// The id that it answers to.
    pub id: u8,
    /// Its speed and character format.
    pub line: LineSettings,
    /// What it speaks.
    pub protocol: Protocol,
    /// Its ADAM lines carry a checksum.
    pub has_checksum: bool,
    /// In set-up mode, the protocol in its register, which it also understands.
    pub(crate) set_up_protocol: Option<Protocol>,
    /// Switches set its id.
    pub(crate) is_id_fixed: bool,
}

impl Reach {
    pub(super) fn new(id: u8, link: &LinkDefaults) -> Self {
        Self {
            id,
            line: link.line,
            protocol: link.protocol,
            has_checksum: false,
            set_up_protocol: None,
            is_id_fixed: false,
        }
    }

    pub(super) fn leave_switches(&mut self, has_checksum: bool) {
        (self.has_checksum, self.set_up_protocol, self.is_id_fixed) = (has_checksum, None, false);
    }

    pub(crate) fn speaks(&self, protocol: Protocol) -> bool {
        self.protocol == protocol || self.set_up_protocol == Some(protocol)
    }

    /// Takes on `text` as the value of a point with `role`.
    pub(super) fn adopt(&mut self, role: Role, text: &str) {
        match role {
            Role::Id => self.id = text.parse().unwrap_or(self.id),
            Role::Baud => self.line.baud = text.parse().unwrap_or(self.line.baud),
            Role::Parity => self.line.parity = Parity::named(text).unwrap_or(self.line.parity),
            Role::Protocol => self.protocol = Protocol::named(text).unwrap_or(self.protocol),
            _ => {}
        }
    }
}

impl Device {
    /// The settings in force on each of its ports.
    pub fn ports(&self) -> &[Reach] {
        &self.ports
    }

    /// The id of its first port.
    pub fn id(&self) -> u8 {
        self.ports[0].id
    }

    /// A profile's first point with a role belongs to port 0, its second to port 1.
    pub(super) fn points_with(&self, role: Role) -> impl Iterator<Item = &Arc<Point>> {
        self.profile().points().iter().filter(move |point| point.role() == Some(role))
    }

    /// Puts the device at an id, speed, parity or protocol, on every port and in its registers.
    ///
    /// It fails if the device has a register for the setting, and that cannot hold the value.
    pub fn configure(&mut self, role: Role, text: &str) -> Result<(), String> {
        for point in self.points_with(role).cloned().collect::<Vec<_>>() {
            let value = point.parse(text).map_err(|error| error.to_string())?;
            point
                .store(Some(&value), &mut self.board.registers.memory)
                .map_err(|error| error.to_string())?;
        }
        self.ports.iter_mut().for_each(|port| port.adopt(role, text));
        Ok(())
    }

    /// As [`configure`](Self::configure), but leaves the registers alone.
    pub fn force(&mut self, role: Role, text: &str) {
        self.forced.push((role, text.to_owned()));
        self.ports.iter_mut().for_each(|port| port.adopt(role, text));
    }

    /// Starts to use what `point` holds, if it is a setting of a port.
    pub(super) fn adopt(&mut self, point: &Arc<Point>) {
        let Some(role) = point.role().filter(|role| role.is_communication()) else { return };
        let port = self.points_with(role).position(|other| Arc::ptr_eq(other, point));
        if let (Some(port), Ok(Some(value))) = (
            port.and_then(|port| self.ports.get_mut(port)),
            point.held(&self.board.registers.memory),
        ) {
            port.adopt(role, &value.to_string());
        }
    }
}
