//! One simulated device: the registers of a profile, and its rules.

mod functions;
mod layout;
mod reach;

use std::sync::Arc;

use fieldhand_device::{Memory, Point, Profile, Role, TakesEffect, Value};

pub(crate) use layout::Layout;
pub use reach::Reach;

/// A simulated device. [`Rack::add`](crate::Rack::add) makes one.
#[derive(Debug)]
pub struct Device {
    pub(crate) profile: Arc<Profile>,
    pub(crate) layout: Arc<Layout>,
    memory: Memory,
    ports: Vec<Reach>,
    /// Read-only points that the user has fixed. `None` is "missing".
    pins: Vec<(Arc<Point>, Option<Value>)>,
}

impl Device {
    pub(crate) fn new(profile: Arc<Profile>, layout: Arc<Layout>, id: u8) -> Result<Self, String> {
        let link = profile.link().clone();
        if !link.ids.contains(&id) {
            let (name, first, last) = (profile.name(), link.ids.start(), link.ids.end());
            return Err(format!("{name} takes an id from {first} to {last}, not {id}"));
        }
        let mut device = Self {
            memory: profile.default_memory(),
            profile,
            layout,
            ports: Vec::new(),
            pins: Vec::new(),
        };
        let ports = device.points_with(Role::Id).count().max(1);
        device.ports = vec![Reach { id, line: link.line, protocol: link.protocol }; ports];
        // Frames may carry ids that the register cannot hold.
        device.configure(Role::Id, &id.to_string()).ok();
        Ok(device)
    }

    /// What kind of device it is.
    pub fn profile(&self) -> &Arc<Profile> {
        &self.profile
    }

    /// What the point with this name holds.
    pub fn value(&self, name: &str) -> Option<Value> {
        self.profile.point(name)?.decode(&self.memory).ok()?
    }

    /// Gives points values, as a user would type them or `missing`. Nothing changes if one fails.
    ///
    /// A setting can be written again by a master. A read-only point stays pinned at its value.
    pub fn set(&mut self, values: &[(impl AsRef<str>, impl AsRef<str>)]) -> Result<(), String> {
        let mut parsed = Vec::new();
        for (pattern, text) in values {
            for point in
                self.profile.matching(pattern.as_ref()).map_err(|error| error.to_string())?
            {
                let value = match point.parse(text.as_ref()) {
                    Err(_) if text.as_ref().eq_ignore_ascii_case("missing") => None,
                    value => Some(value.map_err(|error| error.to_string())?),
                };
                parsed.push((point, value));
            }
        }
        parsed.sort_by_key(|(point, _)| !point.dependencies().is_empty());
        let mut memory = self.memory.clone();
        for (point, value) in &parsed {
            point.store(value.as_ref(), &mut memory).map_err(|error| error.to_string())?;
        }
        self.memory = memory;
        for (point, value) in parsed {
            self.adopt(&point);
            if !point.is_writable()
                || self.profile.point(point.name()).is_none() && !self.is_writable_at(&point)
            {
                self.pins.retain(|(pinned, _)| pinned.name() != point.name());
                self.pins.push((point, value));
            }
        }
        self.apply_pins();
        Ok(())
    }

    fn is_writable_at(&self, point: &Point) -> bool {
        point.span().is_some_and(|span| self.layout.within(span).all(|(_, cell)| cell.is_writable))
    }

    fn apply_pins(&mut self) {
        for (point, value) in &self.pins {
            point.store_nearest(value.as_ref(), &mut self.memory);
        }
    }

    fn after_write(&mut self, points: &[&Arc<Point>]) {
        for point in points.iter().filter(|point| point.takes_effect() == TakesEffect::AfterReply) {
            self.adopt(point);
        }
        // A pinned value keeps its meaning when its decimal places change.
        self.apply_pins();
    }
}
