//! One simulated device: the registers of a profile, its rules, and an instrument's behaviour.

mod adam;
mod functions;
mod layout;
mod leniency;
mod power;
mod reach;
mod registers;
mod wiring;

use std::sync::Arc;

use fieldhand_device::{Memory, Point, Profile, Role, TakesEffect, Value};
use jiff::civil::DateTime;

use crate::model::{self, Board, Model, ROOM, parse_number, parse_switch, switch};
pub(crate) use layout::Layout;
pub use reach::Reach;
pub(crate) use registers::Registers;
pub use wiring::{Damage, Wiring};

/// A simulated device. [`Rack::add`](crate::Rack::add) makes one.
#[derive(Debug)]
pub struct Device {
    pub(crate) layout: Arc<Layout>,
    pub(crate) board: Board,
    model: Option<Box<dyn Model>>,
    ports: Vec<Reach>,
    /// Line settings that are in force whatever the registers say.
    forced: Vec<(Role, String)>,
    off_since: Option<f64>,
    is_busy: bool,
    is_locked: bool,
    leniency: leniency::Leniency,
    adam: adam::Settings,
}

impl Device {
    pub(crate) fn new(
        profile: Arc<Profile>,
        layout: Arc<Layout>,
        id: u8,
        (began, now): (DateTime, f64),
    ) -> Result<Self, String> {
        let link = profile.link().clone();
        if !link.ids.contains(&id) {
            let (name, first, last) = (profile.name(), link.ids.start(), link.ids.end());
            return Err(format!("{name} takes an id from {first} to {last}, not {id}"));
        }
        let model = model::of(&profile);
        let inputs = vec![None; model.as_ref().map_or(0, |model| model.channels().len())];
        let registers = Registers { memory: profile.default_memory(), profile, pins: Vec::new() };
        let mut device = Self {
            layout,
            board: Board {
                registers,
                damage: vec![None; inputs.len()],
                inputs,
                cold_junction: ROOM,
                now,
                began,
                printed: Vec::new(),
            },
            model,
            ports: Vec::new(),
            forced: Vec::new(),
            off_since: None,
            is_busy: false,
            is_locked: false,
            leniency: leniency::Leniency::default(),
            adam: adam::Settings::default(),
        };
        device.ports = vec![Reach::new(id, &link); device.points_with(Role::Id).count().max(1)];
        // Frames may carry ids that the register cannot hold, and id 0 may be a set-up mode.
        if device.configure(Role::Id, &id.to_string()).is_err()
            && (id != 0 || device.control("setup", "on") != Some(Ok(())))
        {
            device.force(Role::Id, &id.to_string());
        }
        device.power_up();
        Ok(device)
    }

    /// What kind of device it is.
    pub fn profile(&self) -> &Arc<Profile> {
        &self.board.registers.profile
    }

    /// What the point with this name holds.
    pub fn value(&self, name: &str) -> Option<Value> {
        self.board.registers.value(name)
    }

    /// Sets points, as a user would type their values or as `missing`, and then controls.
    ///
    /// A setting is as if a master had written it. A read-only point stays pinned at its value, and
    /// a pinned measurement drives all that follows from it. The controls are the switches that no
    /// register holds: `busy`, `locked`, and each instrument's own. If a point fails, nothing changes.
    pub fn set(&mut self, values: &[(impl AsRef<str>, impl AsRef<str>)]) -> Result<(), String> {
        let (mut parsed, mut controls) = (Vec::new(), Vec::new());
        for (pattern, text) in
            values.iter().map(|(pattern, text)| (pattern.as_ref(), text.as_ref()))
        {
            let points = self.profile().matching(pattern).unwrap_or_else(|error| {
                controls.push((pattern, text, error));
                Vec::new()
            });
            for point in points {
                let value = match point.parse(text) {
                    Err(_) if text.eq_ignore_ascii_case("missing") => None,
                    value => Some(value.map_err(|error| error.to_string())?),
                };
                parsed.push((point, value));
            }
        }
        self.set_points(parsed)?;
        for (name, text, error) in controls {
            let unknown =
                Err(format!("{error} (its controls are {})", self.control_names().join(", ")));
            self.control(&name.to_lowercase(), text)
                .map_or(unknown, |result| result.map_err(|why| format!("{name}: {why}")))?;
            self.changed(&[]);
        }
        Ok(())
    }

    fn set_points(&mut self, mut values: Vec<(Arc<Point>, Option<Value>)>) -> Result<(), String> {
        values.sort_by_key(|(point, _)| !point.dependencies().is_empty());
        let mut memory = self.board.registers.memory.clone();
        for (point, value) in &values {
            point.store(value.as_ref(), &mut memory).map_err(|error| error.to_string())?;
        }
        self.board.registers.memory = memory;
        let (mut settings, mut has_pins) = (Vec::new(), false);
        for (point, value) in values {
            match point
                .span()
                .filter(|span| self.layout.within(*span).all(|(_, cell)| cell.is_writable))
            {
                Some(span) if self.profile().point(point.name()).is_none() => {
                    settings.extend(self.points_within(span))
                }
                Some(_) if point.is_writable() => settings.push(point),
                _ => {
                    self.board.registers.pins.retain(|(pinned, _)| pinned.name() != point.name());
                    self.board.registers.pins.push((point, value));
                    has_pins = true;
                }
            }
        }
        self.written(&settings, has_pins);
        Ok(())
    }

    /// Lets the points that `pattern` matches follow their inputs again.
    pub fn unpin(&mut self, pattern: &str) -> Result<(), String> {
        let points = self.profile().matching(pattern).map_err(|error| error.to_string())?;
        self.board
            .registers
            .pins
            .retain(|(pinned, _)| points.iter().all(|point| point.name() != pinned.name()));
        self.written(&[], true);
        Ok(())
    }

    /// Whether the point with this name is pinned.
    pub fn is_pinned(&self, name: &str) -> bool {
        self.board.registers.pinned(name).is_some()
    }

    /// Its registers and bits.
    pub fn memory(&self) -> &Memory {
        &self.board.registers.memory
    }

    /// Its controls, each with its value as [`set`](Self::set) takes it. A switch is `on` or `off`.
    pub fn controls(&self) -> Vec<(String, String)> {
        let mut all = vec![switch("busy", self.is_busy), switch("locked", self.is_locked)];
        all.extend(self.profile().adam().map(|_| switch("checksum", self.adam.has_checksum)));
        if let Some(model) = &self.model {
            all.push(("cold_junction".to_owned(), self.board.cold_junction.to_string()));
            all.extend(model.positions());
        }
        all.extend(self.leniency.positions());
        all
    }

    /// The lines that it has printed since the last call.
    pub fn take_printed(&mut self) -> Vec<String> {
        std::mem::take(&mut self.board.printed)
    }

    fn control_names(&self) -> Vec<&'static str> {
        let own =
            self.model.iter().flat_map(|model| ["cold_junction"].iter().chain(model.controls()));
        ["busy", "locked"]
            .iter()
            .chain(self.profile().adam().map(|_| &"checksum"))
            .chain(own)
            .chain(&leniency::CONTROLS)
            .copied()
            .collect()
    }

    fn control(&mut self, name: &str, text: &str) -> Option<Result<(), String>> {
        Some(match name {
            "busy" => parse_switch(text).map(|is_on| self.is_busy = is_on),
            "locked" => parse_switch(text).map(|is_on| self.is_locked = is_on),
            "cold_junction" if self.model.is_some() => {
                parse_number(text, -50.0..=150.0).map(|celsius| self.board.cold_junction = celsius)
            }
            _ if let Some(result) = self.leniency.control(name, text) => result,
            _ if self.profile().adam().is_some()
                && let Some(result) = self.adam.control(name, text) =>
            {
                result
            }
            _ => self.model.as_mut()?.control(&mut self.board, name, text)?,
        })
    }

    pub(crate) fn catch_up(&mut self, now: f64) {
        if now > self.board.now {
            if let Some(model) = self.model.as_mut().filter(|_| self.off_since.is_none()) {
                model.run(&mut self.board, now);
                self.board.registers.apply_pins();
            }
            self.board.now = now;
        }
    }

    /// Acts on settings that have new contents, and with `has_pins` on changed pins.
    fn written(&mut self, points: &[Arc<Point>], has_pins: bool) {
        for point in points {
            self.forced.retain(|(role, _)| Some(*role) != point.role());
            if point.takes_effect() == TakesEffect::AfterReply {
                self.adopt(point);
            }
        }
        let names = points.iter().map(|point| point.name()).chain(has_pins.then_some(model::PINS));
        self.changed(&names.collect::<Vec<_>>());
    }

    fn changed(&mut self, points: &[&str]) {
        // A pinned value keeps its meaning when its decimal places change.
        self.board.registers.apply_pins();
        if let Some(model) = self.model.as_mut().filter(|_| self.off_since.is_none()) {
            model.changed(&mut self.board, points);
            self.board.registers.apply_pins();
        }
    }
}
