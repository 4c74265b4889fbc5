//! What is wired to a device's channels, and wires that break.

use fieldhand_device::did_you_mean;

use super::Device;
use crate::{Input, Quantity};

/// What has happened to a channel's wires.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// One is broken.
    Open,
    /// They touch.
    Short,
}

/// The state of one channel.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Wiring {
    /// Its name.
    pub channel: String,
    /// What has been wired to it.
    pub input: Option<Input>,
    /// What that gives at this moment, before any damage.
    pub signal: Option<Quantity>,
    /// What keeps the signal from the terminals.
    pub damage: Option<Damage>,
}

impl Device {
    /// The names of its inputs. A device that is only a profile has none.
    pub fn channels(&self) -> Vec<String> {
        self.model.as_ref().map(|model| model.channels()).unwrap_or_default()
    }

    /// The state of each channel.
    pub fn wiring(&self) -> Vec<Wiring> {
        let board = &self.board;
        let wiring = |(index, channel): (usize, String)| {
            let wired = board.inputs[index].as_ref();
            Wiring {
                channel,
                input: wired.map(|(input, _)| input.clone()),
                signal: wired
                    .and_then(|(input, since)| input.at(board.now - since, board.cold_junction)),
                damage: board.damage[index],
            }
        };
        self.channels().into_iter().enumerate().map(wiring).collect()
    }

    /// Wires `input` to a channel, or with a final `*` to several. Its motion starts now.
    pub fn wire(&mut self, channel: &str, input: &Input) -> Result<(), String> {
        for index in self.channels_named(channel)? {
            self.board.inputs[index] = Some((input.clone(), self.board.now));
            self.board.damage[index] = None;
            if let Some(model) = &mut self.model {
                model.rewired(index);
            }
        }
        Ok(())
    }

    /// Damages a channel's wires, or with `None` mends them. Its input moves on meanwhile.
    pub fn damage(&mut self, channel: &str, damage: Option<Damage>) -> Result<(), String> {
        for index in self.channels_named(channel)? {
            self.board.damage[index] = damage;
        }
        Ok(())
    }

    fn channels_named(&self, channel: &str) -> Result<Vec<usize>, String> {
        let (channels, wanted) = (self.channels(), channel.trim().to_lowercase());
        let is_meant = |name: &str| {
            wanted.strip_suffix('*').map_or(name == wanted, |start| name.starts_with(start))
        };
        let chosen: Vec<usize> =
            (0..channels.len()).filter(|index| is_meant(&channels[*index])).collect();
        let name = self.profile().name();
        if self.model.is_none() {
            return Err(format!(
                "{name} is simulated as plain registers, and has no inputs; set its points"
            ));
        }
        if chosen.is_empty() {
            return Err(format!(
                "{name} has no input `{channel}`; {}",
                did_you_mean(channel, channels.iter().map(String::as_str))
            ));
        }
        Ok(chosen)
    }
}
