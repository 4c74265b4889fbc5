//! The ADAM commands, for a profile that says which of its points are channels.

use fieldhand_device::{AdamChannels, Decimal, Point, Role, Value, parse_integer};
use fieldhand_wire::adam::{Command, Configuration, Mask, Reply, Request, Values};
use fieldhand_wire::{Pdu, Request as Modbus};

use super::Device;
use crate::model::parse_switch;

const MISSING: &str = "+9999.9";

/// What only ADAM commands set.
#[derive(Debug)]
pub(super) struct Settings {
    /// In force from the next power-up.
    pub(super) has_checksum: bool,
    enabled: u16,
    type_code: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self { has_checksum: false, enabled: u16::MAX, type_code: 0 }
    }
}

impl Settings {
    pub(super) fn control(&mut self, name: &str, text: &str) -> Option<Result<(), String>> {
        let bad = || format!("`{text}` is not a whole number that fits");
        Some(match name {
            "checksum" => parse_switch(text).map(|is_on| self.has_checksum = is_on),
            "adam_enabled" => parse_integer(text).map(|bits| self.enabled = bits).ok_or_else(bad),
            "adam_type" => parse_integer(text).map(|code| self.type_code = code).ok_or_else(bad),
            _ => return None,
        })
    }

    pub(super) fn remembered(&self) -> [(String, String); 3] {
        let numbers = [
            ("checksum", self.has_checksum.into()),
            ("adam_enabled", self.enabled),
            ("adam_type", self.type_code.into()),
        ];
        numbers.map(|(name, number): (_, u16)| (name.to_owned(), number.to_string()))
    }
}

/// A sign, five digits and a point.
fn spelt(number: Decimal) -> Option<String> {
    let digits = format!("{}{}", number.abs(), if number.scale() == 0 { "." } else { "" });
    (digits.len() <= 6)
        .then(|| format!("{}{digits:0>6}", if number < Decimal::ZERO { '-' } else { '+' }))
}

impl Device {
    /// Carries out a command that came through `port`, and gives the text of the reply.
    pub(crate) fn answer_adam(&mut self, port: usize, request: &Request) -> Pdu {
        let channels = self.profile().adam().cloned().unwrap_or_default();
        let is_refused = self.is_busy || self.is_locked && !request.command.only_reads();
        let reply = if is_refused { None } else { self.obey(port, request, &channels) };
        reply.unwrap_or_else(|| Reply::Invalid.encode(request.id))
    }

    fn obey(
        &mut self,
        port: usize,
        &Request { id, ref command }: &Request,
        channels: &AdamChannels,
    ) -> Option<Pdu> {
        let count = channels.values.len();
        let mask =
            |bits: u16| Mask { bits: bits & ((1u32 << count) - 1) as u16, is_wide: count > 8 };
        let reading = |channel: usize| {
            self.reading(channels.values.get(channel)?)
                .filter(|_| self.adam.enabled >> channel & 1 == 1)
        };
        let values = |chosen: std::ops::Range<usize>| {
            let text: String = chosen
                .map(|channel| reading(channel).unwrap_or_else(|| MISSING.to_owned()))
                .collect();
            Some(Reply::Values(Values::new(text.as_bytes())?).encode(id))
        };
        let name =
            self.profile().name().to_uppercase().replace(|c: char| !c.is_ascii_alphanumeric(), "");
        let reply = match *command {
            Command::ReadAll => return values(0..count),
            Command::ReadChannel(channel) if usize::from(channel) < count => {
                return values(channel.into()..usize::from(channel) + 1);
            }
            Command::ReadName => Reply::Text(&name.as_bytes()[..name.len().min(32)]),
            Command::ReadFirmware => Reply::Text(env!("CARGO_PKG_VERSION").as_bytes()),
            Command::ReadEnabled => Reply::Channels(mask(self.adam.enabled)),
            Command::Diagnose => {
                let faulty = (0..count)
                    .filter(|channel| reading(*channel).is_none())
                    .map(|channel| 1 << channel);
                Reply::Channels(mask(faulty.sum::<u16>() & self.adam.enabled))
            }
            Command::ReadConfiguration => Reply::Configuration(self.configuration(port)),
            Command::Enable(wanted) if wanted == mask(wanted.bits) => {
                self.adam.enabled = wanted.bits;
                Reply::Done
            }
            Command::ReadType(channel) => {
                let code =
                    channels.types.get(usize::from(channel))?.raw(&self.board.registers.memory)?;
                Reply::Type { channel, code: code.try_into().ok()? }
            }
            Command::SetType { channel, code } => {
                let address = channels.types.get(usize::from(channel))?.span()?.first();
                self.execute(&Modbus::WriteRegister { address, value: code.into() }.encode().ok()?)
                    .ok()?;
                Reply::Done
            }
            Command::Configure { id, configuration } => {
                return self.reconfigure(port, id, configuration).map(|()| Reply::Done.encode(id));
            }
            _ => return None,
        };
        Some(reply.encode(id))
    }

    fn reading(&self, point: &Point) -> Option<String> {
        let Value::Number(number) = point.held(&self.board.registers.memory).ok()?? else {
            return None;
        };
        spelt(number)
    }

    /// What is stored, which in set-up mode is not what is in force.
    fn configuration(&self, port: usize) -> Configuration {
        let stored = self
            .points_with(Role::Baud)
            .nth(port)
            .and_then(|point| self.board.registers.text(point.name()).parse().ok());
        Configuration::new(
            self.adam.type_code,
            stored.unwrap_or(self.ports[port].line.baud),
            self.adam.has_checksum,
        )
    }

    fn reconfigure(&mut self, port: usize, id: u8, wanted: Configuration) -> Option<()> {
        let (reach, baud) = (self.ports[port], wanted.baud()?);
        let is_setting_up = reach.set_up_protocol.is_some();
        let changes_line =
            Configuration { type_code: self.adam.type_code, ..wanted } != self.configuration(port);
        let is_supported =
            wanted == Configuration::new(wanted.type_code, baud, wanted.has_checksum());
        if !is_supported || changes_line && !is_setting_up || reach.is_id_fixed && id != reach.id {
            return None;
        }
        let mut memory = self.board.registers.memory.clone();
        for (role, text) in [(Role::Id, id.to_string()), (Role::Baud, baud.to_string())] {
            if let Some(point) =
                self.points_with(role).nth(port).filter(|_| role != Role::Id || !reach.is_id_fixed)
            {
                point.store(Some(&point.parse(&text).ok()?), &mut memory).ok()?;
            }
        }
        self.board.registers.memory = memory;
        (self.adam.type_code, self.adam.has_checksum) = (wanted.type_code, wanted.has_checksum());
        self.ports[port].id = if is_setting_up { reach.id } else { id };
        Some(())
    }
}
