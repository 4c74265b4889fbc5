//! The temperature transmitter: one input, a lag, an offset, display limits and a current output.

use super::{Board, Model, room};
use crate::{Reach, Sensor};

const STEP: f64 = 0.1;
/// The time constant in seconds for each value of `filter`. Assumed.
const LAGS: [f64; 4] = [0.0, 1.0, 2.0, 4.0];
/// The longest lag has forgotten all that lies further back.
const MEMORY: f64 = 100.0;

#[derive(Debug, Default)]
pub(super) struct Transmitter {
    /// In °C. Infinite beyond either end of the range.
    filtered: f64,
    sampled: f64,
}

/// The manual's table 10, in °C.
fn range(input_type: &str) -> (f64, f64) {
    match input_type {
        "K" => (-199.0, 1300.0),
        "E" => (-200.0, 900.0),
        "S" | "R" => (-50.0, 1600.0),
        "J" => (-200.0, 1200.0),
        "B" => (350.0, 1800.0),
        "N" => (-50.0, 1200.0),
        "T" => (-200.0, 400.0),
        "WRe3-25" | "WRe5-26" => (0.0, 2300.0),
        "Pt100" => (-199.9, 600.0),
        "Cu50" => (-50.0, 150.0),
        _ => (f64::MIN, f64::MAX),
    }
}

/// The input in °C. An open one goes upscale, as a transmitter's burn-out does.
fn sample(board: &Board, time: f64) -> f64 {
    let name = board.registers.text("input_type");
    let (sensor, (low, high)) = (name.parse::<Sensor>().ok(), range(&name));
    let Some(signal) = board.signal(0, time, room()) else { return f64::INFINITY };
    let is_below_curve =
        || Some(signal.to(sensor?.unit())? < sensor?.signal(low, board.cold_junction)?.value);
    match board.temperature(sensor, signal) {
        Some(celsius) if celsius < low - 0.05 => f64::NEG_INFINITY,
        Some(celsius) if celsius < high + 0.05 => celsius,
        None if is_below_curve() == Some(true) => f64::NEG_INFINITY,
        _ => f64::INFINITY,
    }
}

impl Transmitter {
    fn show(&self, board: &mut Board) {
        let registers = &mut board.registers;
        let number = |name| registers.number(name).unwrap_or(0.0);
        let measured = if registers.text("temperature_unit") == "°F" {
            self.filtered * 1.8 + 32.0
        } else {
            self.filtered
        };
        let (low, high, wanted) =
            (number("display_low"), number("display_high"), measured + number("offset"));
        let pinned = registers.pinned("value").flatten();
        let value = pinned.unwrap_or(wanted.max(low).min(high));
        let share = (value - number("output_low")) / (number("output_high") - number("output_low"));
        let status =
            if pinned.is_some() { 0 } else { u8::from(wanted > high) + 2 * u8::from(wanted < low) };
        registers.show("value", Some(value));
        registers.show("input_status", Some(status.into()));
        registers.show(
            "output",
            Some(4000.0 + 16_000.0 * if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }),
        );
    }

    fn restart(&mut self, board: &mut Board) {
        (self.filtered, self.sampled) = (sample(board, board.now), board.now);
        self.show(board);
    }
}

impl Model for Transmitter {
    fn channels(&self) -> Vec<String> {
        vec!["input".to_owned()]
    }

    fn run(&mut self, board: &mut Board, until: f64) {
        if self.sampled + STEP > until + 1e-9 {
            return;
        }
        let lag =
            LAGS[board.registers.number("filter").map_or(0, |code| code.clamp(0.0, 3.0) as usize)];
        self.sampled = self.sampled.max(until - MEMORY);
        while self.sampled + STEP <= until + 1e-9 {
            self.sampled += STEP;
            let new = sample(board, self.sampled);
            let lagging = new + (self.filtered - new) * (-STEP / lag).exp();
            self.filtered = if lagging.is_finite() { lagging } else { new };
        }
        self.show(board);
    }

    fn changed(&mut self, board: &mut Board, points: &[&str]) {
        if points.contains(&"input_type") { self.restart(board) } else { self.show(board) }
    }

    fn power_up(&mut self, board: &mut Board, _: &mut [Reach], _: Option<f64>) {
        self.restart(board);
    }
}
