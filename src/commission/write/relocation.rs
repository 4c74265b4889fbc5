//! Changing a device's id, speed, parity or protocol without losing it.

use std::sync::Arc;

use fieldhand_bus::{Device, FailureKind, Master, Medium, Outcome, Settings};
use fieldhand_device::{Assignment, Point, Role, TakesEffect};
use fieldhand_wire::{Parity, Protocol};
use thiserror::Error;

use super::{WriteOptions, Written, is_of_comms};
use crate::commission::{Note, Reach, Refusal};

type Result<T = ()> = std::result::Result<T, Refusal>;

const ROLES: [Role; 4] = [Role::Id, Role::Baud, Role::Parity, Role::Protocol];

pub struct Relocation {
    from: Reach,
    /// Where the device will be once all has taken effect.
    to: Reach,
    /// The assignments that concern the port by which it is reached.
    indices: Vec<usize>,
}

impl Reach {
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
    let ids = with_role(device, Role::Id);
    let own = Some(device.id.to_string());
    let port = match ids.len() {
        0 | 1 => None,
        _ => held(master, device, &ids).iter().position(|id| *id == own),
    };
    ROLES
        .iter()
        .filter_map(|role| with_role(device, *role).get(port.unwrap_or(0)).cloned())
        .collect()
}

/// Why a device cannot be brought to another place by writing to it.
#[derive(Debug, Error)]
pub enum Immovable {
    #[error("the module cannot be set to {0} over the line; set it by hand, or let it keep its id")]
    NoSetting(Reach),
    #[error(
        "the module answers at id {id}, but its register says {held}; if its switches set the id, change them or let it keep its id, and otherwise switch it off and on"
    )]
    IdElsewhere { id: u8, held: String },
}

/// What to write to bring the device from where the master reaches it to `to`.
pub fn way_to(
    master: &mut Master,
    device: &Device,
    to: Reach,
) -> std::result::Result<Vec<Assignment>, Immovable> {
    let texts = |Reach { id, settings: Settings { line, protocol, .. } }| {
        [id.to_string(), line.baud.to_string(), line.parity.name().into(), protocol.name().into()]
    };
    let from = Reach { id: device.id, settings: *master.settings() };
    let port = own_port(master, device);
    let mut assignments = Vec::new();
    let moves = ROLES.into_iter().zip(texts(from).into_iter().zip(texts(to)));
    for (role, (now, then)) in moves.filter(|(_, (now, then))| now != then) {
        let point = port.iter().find(|point| point.role() == Some(role) && point.is_writable());
        let point = point.ok_or(Immovable::NoSetting(to))?;
        if role == Role::Id
            && let [Some(held)] = &held(master, device, std::slice::from_ref(point))[..]
            && *held != now
        {
            return Err(Immovable::IdElsewhere { id: device.id, held: held.clone() });
        }
        assignments.push(Assignment::new(point.clone(), &then).or(Err(Immovable::NoSetting(to)))?);
    }
    Ok(assignments)
}

impl Relocation {
    /// The move that `assignments` make, if any. It is refused if the new id is taken.
    pub fn plan(
        master: &mut Master,
        device: &Device,
        assignments: &[Assignment],
        options: WriteOptions,
    ) -> Result<Option<Self>> {
        if !assignments.iter().any(is_of_comms) {
            return Ok(None);
        }
        let port = own_port(master, device);
        let from = Reach { id: device.id, settings: *master.settings() };
        let mut to = from;
        // In set-up mode, at id 0, the link tells nothing of what the registers hold.
        if device.id == 0 {
            for (point, text) in port.iter().zip(held(master, device, &port)) {
                if let Some(text) = text {
                    to.adopt(point, &text);
                }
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
        if !options.is_forced {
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
            let is_taken = answers(master, device, Reach { id: to.id, settings });
            master.set_settings(from.settings)?;
            if is_taken? {
                return Err(Refusal::IdTaken(to.id));
            }
        }
        Ok(())
    }

    /// Adds to `written` how the device is reached from now on.
    pub fn complete(&self, written: &mut Written) {
        let now = written.reach;
        let points =
            || self.indices.iter().map(|index| written.write.assignments()[*index].point());
        let outcomes = || self.indices.iter().map(|index| &written.report.outcomes[*index]);
        let is_taken = outcomes().all(Outcome::is_success);
        let mut notes = Vec::new();
        if !is_taken {
            if outcomes().any(|outcome| !matches!(outcome, Outcome::Refused(_) | Outcome::NotSent))
            {
                notes.push(Note::MayHaveMoved(self.to));
            }
        } else if points().any(|point| point.takes_effect() == TakesEffect::AtPowerUp)
            || now.id != self.to.id
            || now != self.to && now.settings.medium != Medium::Tcp
        {
            for point in points().filter(|point| !point.note().is_empty()) {
                notes.push(Note::OfPoint { point: point.name().into(), text: point.note().into() });
            }
            notes.push(Note::NeedsPowerCycle { then: self.to, is_in_set_up_mode: now.id == 0 });
        } else {
            notes.push(Note::Moved(self.to));
        }
        let is_local = now.settings.medium == Medium::Serial;
        if !is_local && self.to.settings != self.from.settings {
            notes.push(Note::SetRemoteLine(self.to.settings));
        }
        let later = if is_local { self.to } else { Reach { id: self.to.id, ..now } };
        written.reach_after_power_up = Some(later).filter(|later| is_taken && *later != now);
        written.directions = notes;
    }
}

fn answers(master: &mut Master, device: &Device, place: Reach) -> Result<bool> {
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
        Some(Err(failure)) if failure.is_of_the_link() => Err(Refusal::Line(failure)),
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
