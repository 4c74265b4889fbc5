//! A device's memory, by the names of its points.

use std::sync::Arc;

use fieldhand_device::{Decimal, Memory, Point, Profile, Value};

#[derive(Debug)]
pub(crate) struct Registers {
    pub(crate) profile: Arc<Profile>,
    pub(crate) memory: Memory,
    /// Read-only points that the user has fixed. `None` is "missing".
    pub(super) pins: Vec<(Arc<Point>, Option<Value>)>,
}

/// A profile that extends an instrument's may lack points, so nothing here insists on one.
impl Registers {
    pub(crate) fn value(&self, name: &str) -> Option<Value> {
        self.profile.point(name)?.held(&self.memory).ok()?
    }

    pub(crate) fn number(&self, name: &str) -> Option<f64> {
        self.value(name)?.to_f64()
    }

    pub(crate) fn text(&self, name: &str) -> String {
        self.value(name).map(|value| value.to_string()).unwrap_or_default()
    }

    pub(crate) fn is_on(&self, name: &str) -> bool {
        self.value(name) == Some(Value::Bool(true))
    }

    /// What the user has pinned a point at, which then stands in for the measurement.
    pub(crate) fn pinned(&self, name: &str) -> Option<Option<f64>> {
        let (_, value) = self.pins.iter().find(|(point, _)| point.name() == name)?;
        Some(value.as_ref().and_then(Value::to_f64))
    }

    /// Shows a measurement, rounded and clipped to fit.
    pub(crate) fn show(&mut self, name: &str, number: Option<f64>) {
        // A register has fewer digits than this, and a float's last ones would tip the rounding.
        let number = number
            .and_then(|number| Decimal::try_from(number).ok())
            .map(|number| number.round_dp(9));
        self.put(name, number.map(Value::Number));
    }

    pub(crate) fn put(&mut self, name: &str, value: Option<Value>) {
        if let Some(point) = self.profile.point(name) {
            point.store_nearest(value.as_ref(), &mut self.memory);
        }
    }

    /// Stores a value as a user would type it.
    pub(crate) fn put_text(&mut self, name: &str, text: &str) {
        if let Some(Ok(value)) = self.profile.point(name).map(|point| point.parse(text)) {
            self.put(name, Some(value));
        }
    }

    pub(crate) fn apply_pins(&mut self) {
        for (point, value) in &self.pins {
            point.store_nearest(value.as_ref(), &mut self.memory);
        }
    }
}
