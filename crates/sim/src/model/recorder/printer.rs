//! The recorder's small printer. The manual shows no print-out, so the layout is our own.

use super::channel::{Channel, Settings};
use crate::device::Registers;

const PAPER_WIDTH: usize = 50;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Job {
    pub(super) interval: f64,
    is_curve: bool,
    /// From 1, or 0 for all.
    channel: usize,
}

impl Job {
    pub(super) fn read(registers: &Registers) -> Option<Self> {
        let is_curve = registers.text("printer.mode") == "curve";
        let interval = match is_curve {
            true => registers.number("printer.curve_interval")?,
            false => registers.number("printer.data_interval")? * 60.0,
        };
        let channel = registers.number("printer.channel")? as usize;
        registers.is_on("printer.enabled").then_some(Self {
            interval: interval.max(1.0),
            is_curve,
            channel,
        })
    }

    pub(super) fn line(&self, channels: &[Channel], settings: &[Settings]) -> String {
        let chosen = (1..)
            .zip(channels.iter().zip(settings))
            .filter(|(n, _)| self.channel == 0 || self.channel == *n);
        if !self.is_curve {
            let texts =
                chosen.map(|(n, (channel, Settings { decimals, .. }))| match channel.value {
                    Some(value) => format!("ch{n}={value:.decimals$}"),
                    None => format!("ch{n}=missing"),
                });
            return texts.collect::<Vec<_>>().join("  ");
        }
        let mut paper = [b' '; PAPER_WIDTH + 1];
        for (n, (channel, Settings { range: (low, high), .. })) in chosen {
            if let Some(value) = channel.value {
                paper[(((value - low) / (high - low)).clamp(0.0, 1.0) * PAPER_WIDTH as f64).round()
                    as usize] = b'0' + n as u8;
            }
        }
        format!("|{}|", String::from_utf8_lossy(&paper))
    }
}
