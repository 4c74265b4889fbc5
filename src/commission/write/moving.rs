//! Changing a device's id, speed, parity or protocol without losing it.

use std::sync::Arc;

use fieldhand_bus::{Device, FailureKind, Master, Medium, Settings, Write, WriteReport};
use fieldhand_device::{Assignment, Point, Role, TakesEffect};
use fieldhand_wire::{Parity, Protocol};

use super::Care;
use crate::cli::error::{Error, Result};

const ROLES: [Role; 4] = [Role::Id, Role::Baud, Role::Parity, Role::Protocol];

#[derive(Clone, Copy, PartialEq)]
struct Place {
    id: u8,
    settings: Settings,
}

pub struct Move {
    from: Place,
    /// Where the device will be once all has taken effect.
    to: Place,
    /// The assignments that concern the port by which it is reached.
    indices: Vec<usize>,
}

impl Place {
    fn adopt(&mut self, point: &Point, text: &str) {
        let Settings { line, protocol, .. } = &mut self.settings;
        match point.role() {
            Some(Role::Id) => self.id = text.parse().unwrap_or(self.id),
            Some(Role::Baud) => line.baud = text.parse().unwrap_or(line.baud),
            Some(Role::Parity) => line.parity = Parity::named(text).unwrap_or(line.parity),
            Some(Role::Protocol) => *protocol = Protocol::named(text).unwrap_or(*protocol),
            _ => {}
        }
    }

    fn command(&self, care: &Care) -> String {
        let Settings { line, protocol, medium, .. } = self.settings;
        let mut words = vec![format!("fieldhand read {}", care.link)];
        words.extend(care.profile.map(|profile| format!("--profile {profile}")));
        words.push(format!("--id {}", self.id));
        if medium != Medium::Tcp {
            words.push(format!("--baud {}", line.baud));
            words.extend(
                (line.parity != Parity::None).then(|| format!("--parity {}", line.parity.name())),
            );
            words.extend(
                (protocol != Protocol::Rtu).then(|| format!("--protocol {}", protocol.name())),
            );
        }
        words.join(" ")
    }
}

fn with_role(device: &Device, role: Role) -> Vec<Arc<Point>> {
    device.profile.points().iter().filter(|point| point.role() == Some(role)).cloned().collect()
}

/// The text of each point's value, where it can be read.
fn held(master: &mut Master, device: &Device, points: &[Arc<Point>]) -> Vec<Option<String>> {
    let samples = device.read(master, points).into_iter();
    samples.map(|sample| Some(sample.value.ok()??.to_string())).collect()
}

/// The settings of the port that the master is on: the first that has this id, or else the first.
fn own_port(master: &mut Master, device: &Device) -> Vec<Arc<Point>> {
    let (ids, own) = (with_role(device, Role::Id), Some(device.id.to_string()));
    let port = match ids.len() {
        0 | 1 => None,
        _ => held(master, device, &ids).iter().position(|id| *id == own),
    };
    ROLES
        .iter()
        .filter_map(|role| with_role(device, *role).get(port.unwrap_or(0)).cloned())
        .collect()
}

impl Move {
    /// The move that `assignments` make, if any. It is refused if the new id is taken.
    pub fn plan(
        master: &mut Master,
        device: &Device,
        assignments: &[Assignment],
        care: &Care,
    ) -> Result<Option<Self>> {
        let is_moving = |one: &Assignment| one.point().role().is_some_and(Role::is_communication);
        if !assignments.iter().any(is_moving) {
            return Ok(None);
        }
        let (port, from) =
            (own_port(master, device), Place { id: device.id, settings: *master.settings() });
        let mut to = from;
        // In set-up mode, at id 0, the link tells nothing of what the registers hold.
        if device.id == 0 {
            for (point, text) in port.iter().zip(held(master, device, &port)) {
                text.iter().for_each(|text| to.adopt(point, text));
            }
        }
        let is_own =
            |index: &usize| port.iter().any(|own| Arc::ptr_eq(own, assignments[*index].point()));
        let indices: Vec<usize> = (0..assignments.len()).filter(is_own).collect();
        let mut is_new_id = false;
        for assignment in indices.iter().map(|index| &assignments[*index]) {
            to.adopt(assignment.point(), &assignment.value().to_string());
            is_new_id |= assignment.point().role() == Some(Role::Id) && to.id != from.id;
        }
        let planned = Self { from, to, indices };
        if !care.is_forced {
            planned.check_free(master, device, is_new_id)?;
        }
        Ok(Some(planned).filter(|planned| planned.from != planned.to))
    }

    fn check_free(&self, master: &mut Master, device: &Device, is_new_id: bool) -> Result {
        let Self { from, to, .. } = self;
        let here = is_new_id.then_some(from.settings);
        let is_other_line = from.settings.medium == Medium::Serial && to.settings != from.settings;
        // At another speed the device cannot answer for itself, unless it overlooks what changed.
        let is_itself = to.id == from.id;
        let there = (is_other_line && !is_itself).then_some(to.settings);
        for settings in here.into_iter().chain(there) {
            let is_taken = answers(master, device, Place { id: to.id, settings });
            master.set_settings(from.settings)?;
            if is_taken? {
                return Err(Error::failed(format!(
                    "id {} is taken: something answers at it; choose a free id (`fieldhand scan` lists those in use), or add --force\nNothing was written.",
                    to.id
                )));
            }
        }
        Ok(())
    }

    /// Where the device will be after a power cycle, if it took the write and is not there yet.
    pub fn awaited(&self, master: &Master, report: &WriteReport) -> Option<(u8, Settings)> {
        let (id, settings) = (
            self.to.id,
            if master.settings().medium == Medium::Serial {
                self.to.settings
            } else {
                *master.settings()
            },
        );
        let is_taken = self.indices.iter().all(|index| report.outcomes[*index].is_success());
        Some((id, settings))
            .filter(|place| is_taken && *place != (report.device.id, *master.settings()))
    }

    /// How the device is reached after the write.
    pub fn directions(
        &self,
        master: &Master,
        write: &Write,
        report: &WriteReport,
        care: &Care,
    ) -> Vec<String> {
        let now = Place { id: report.device.id, settings: *master.settings() };
        let points = || self.indices.iter().map(|index| write.assignments()[*index].point());
        let outcomes = || self.indices.iter().map(|index| &report.outcomes[*index]);
        let (command, is_tcp) = (self.to.command(care), now.settings.medium == Medium::Tcp);
        let mut notes = Vec::new();
        if !outcomes().all(|outcome| outcome.is_success()) {
            let is_unsure = outcomes().any(|outcome| {
                !matches!(
                    outcome,
                    fieldhand_bus::Outcome::Refused(_) | fieldhand_bus::Outcome::NotSent
                )
            });
            notes.extend(is_unsure.then(|| {
                format!("the device may have moved; try `{command}`, and then `fieldhand scan {} --baud all`", care.link)
            }));
        } else if points().any(|point| point.takes_effect() == TakesEffect::AtPowerUp)
            || now.id != self.to.id
            || now != self.to && !is_tcp
        {
            let remarks = points().filter(|point| !point.note().is_empty());
            notes.extend(remarks.map(|point| format!("{}: {}", point.name(), point.note())));
            let switch = if now.id == 0 { "leave set-up mode, and " } else { "" };
            notes.push(format!("the device needs a power cycle: {switch}switch it off and on, then reach it with: {command}"));
        } else {
            notes
                .push(format!("the device has moved, and answers there; reach it with: {command}"));
        }
        if now.settings.medium != Medium::Serial && self.to.settings != self.from.settings {
            notes.push(format!(
                "set the line of the gateway or serial server to {} {} as well",
                self.to.settings.line,
                self.to.settings.protocol.name()
            ));
        }
        notes
    }
}

fn answers(master: &mut Master, device: &Device, place: Place) -> Result<bool> {
    let mut settings = place.settings;
    settings.retries = settings.retries.min(1);
    master.set_settings(settings)?;
    let mut other = device.clone();
    other.id = place.id;
    let probe: Vec<_> = device.profile.measurements().iter().take(1).cloned().collect();
    let probe = match probe.is_empty() || !master.settings().is_adam() {
        true => device.profile.select(&["holding:0"])?,
        false => probe,
    };
    match other.read(master, &probe).pop().map(|sample| sample.value) {
        Some(Err(failure)) if failure.is_of_the_link() => {
            Err(Error::failed(format!("{failure}\nNothing was written.")))
        }
        Some(Err(failure)) => Ok(!matches!(
            failure.kind(),
            FailureKind::Silence
                | FailureKind::EchoOnly
                | FailureKind::OtherId
                | FailureKind::Exception(0x0A | 0x0B)
        )),
        _ => Ok(true),
    }
}
