//! The FLEX4025: one converter that goes round sixteen resistance inputs.

use fieldhand_wire::{LineSettings, Protocol};

use super::{Board, Model, PINS, parse_switch, parse_whole, room, switch};
use crate::{Quantity, Reach, Sensor, Unit};

const CHANNELS: usize = 16;
/// The manual's 16 channels a second, at 3 conversions each.
const CONVERSION: f64 = 1.0 / 48.0;
/// A round takes no longer than this, with every filter at 16.
const LONGEST_ROUND: f64 = 256.0 * CONVERSION;

#[derive(Debug, Default)]
pub(super) struct Flex4025 {
    /// Switches 1 to 8, the first being the top bit.
    dip: u8,
    is_setting_up: bool,
    /// The channel being measured, and since when.
    channel: usize,
    since: f64,
}

/// The manual's table 2, where it is narrower than the sensor's curve.
fn highest(sensor: &str) -> f64 {
    match sensor {
        "Pt500-3920" => 845.0,
        _ if sensor.starts_with("Pt1000") => 700.0,
        _ if sensor.starts_with("Pt") => 850.0,
        _ if sensor.starts_with("Ni") => 250.0,
        _ => 150.0,
    }
}

fn lowest(sensor: &str) -> f64 {
    match sensor.get(..2) {
        Some("Pt") => -200.0,
        Some("Ni") => -60.0,
        _ => -50.0,
    }
}

fn filter(board: &Board, channel: usize) -> u32 {
    board
        .registers
        .number(&format!("ch{channel}.filter"))
        .map_or(3, |count| count.clamp(1.0, 16.0) as u32)
}

/// Averages the conversions that end at `end`, and shows the result.
fn measure(board: &mut Board, channel: usize, end: f64) {
    let name = board.registers.text(&format!("ch{channel}.sensor"));
    let sensor = name.parse::<Sensor>().ok();
    let is_ohmmeter = sensor.is_some_and(|sensor| sensor.is_ohmmeter());
    let is_untouched = board.inputs.iter().all(Option::is_none)
        && (0..CHANNELS).all(|n| board.registers.pinned(&format!("ch{n}.value")).is_none());
    let unwired = if is_ohmmeter { Some(Quantity::new(100.0, Unit::Ohms)) } else { room() }
        .filter(|_| is_untouched);
    let convert = |back: u32| {
        let signal = board.signal(channel, end - f64::from(back) * CONVERSION, unwired)?;
        let value = board.temperature(sensor, signal)?;
        let is_in_range = if is_ohmmeter {
            signal.unit == Unit::Ohms
        } else {
            (lowest(&name) - 0.05..highest(&name) + 0.05).contains(&value)
        };
        is_in_range.then_some(value)
    };
    let count = filter(board, channel);
    let mean = (0..count).map(convert).sum::<Option<f64>>().map(|sum| sum / f64::from(count));
    let point = format!("ch{channel}.value");
    board.registers.show(&point, board.registers.pinned(&point).unwrap_or(mean));
    calibrate(board, channel);
}

fn calibrate(board: &mut Board, channel: usize) {
    let number = |point| board.registers.number(&format!("ch{channel}.{point}"));
    let sum = number("value").map(|value| value + number("offset").unwrap_or(0.0));
    board.registers.show(&format!("ch{channel}.calibrated"), sum);
}

impl Model for Flex4025 {
    fn channels(&self) -> Vec<String> {
        (0..CHANNELS).map(|n| format!("ch{n}")).collect()
    }

    fn run(&mut self, board: &mut Board, until: f64) {
        let duration = |board: &Board, channel| f64::from(filter(board, channel)) * CONVERSION;
        if until - self.since > 2.0 * LONGEST_ROUND {
            // Nothing is left of rounds before the last.
            let round: f64 = (0..CHANNELS).map(|channel| duration(board, channel)).sum();
            self.since += (((until - self.since) / round).floor() - 1.0) * round;
        }
        while self.since + duration(board, self.channel) <= until + 1e-9 {
            self.since += duration(board, self.channel);
            measure(board, self.channel, self.since);
            self.channel = (self.channel + 1) % CHANNELS;
        }
    }

    fn changed(&mut self, board: &mut Board, points: &[&str]) {
        for channel in 0..CHANNELS {
            // The old number would be in the old sensor's unit.
            if points.contains(&format!("ch{channel}.sensor").as_str()) || points.contains(&PINS) {
                measure(board, channel, board.now);
            }
            calibrate(board, channel);
        }
    }

    fn power_up(&mut self, board: &mut Board, ports: &mut [Reach], _: Option<f64>) {
        (self.channel, self.since) = (0, board.now);
        (0..CHANNELS).for_each(|channel| measure(board, channel, board.now));
        for port in ports {
            if self.is_setting_up {
                let also = Some(port.protocol);
                *port = Reach {
                    id: 0,
                    line: LineSettings::default(),
                    protocol: Protocol::Rtu,
                    has_checksum: false,
                    set_up_protocol: also,
                    ..*port
                };
            } else if self.dip > 0 {
                (port.id, port.is_id_fixed) = (self.dip, true);
            }
        }
    }

    fn controls(&self) -> &'static [&'static str] {
        &["dip", "dip1", "dip9", "setup"]
    }

    fn positions(&self) -> Vec<(String, String)> {
        let of_id = (1..=8).map(|n| switch(&format!("dip{n}"), self.dip & 0x80 >> (n - 1) != 0));
        of_id.chain([switch("dip9", self.is_setting_up)]).collect()
    }

    fn control(&mut self, _: &mut Board, name: &str, text: &str) -> Option<Result<(), String>> {
        Some(match name {
            "dip" => parse_whole(text, 255).map(|id| self.dip = id),
            "setup" | "dip9" => parse_switch(text).map(|is_on| self.is_setting_up = is_on),
            _ => {
                let switch = name
                    .strip_prefix("dip")?
                    .parse::<u8>()
                    .ok()
                    .filter(|switch| (1..=8).contains(switch))?;
                let bit = 0x80 >> (switch - 1);
                parse_switch(text)
                    .map(|is_on| self.dip = if is_on { self.dip | bit } else { self.dip & !bit })
            }
        })
    }
}
