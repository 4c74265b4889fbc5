use super::{byte, channel_and_type, line, number, parse_channel_and_type};
use crate::ascii::hex_digits;
use crate::{Buffer, Pdu};

/// A command to one module.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    /// The module's address.
    pub id: u8,
    /// What it is to do.
    pub command: Command,
}

/// What a module is asked. `AA` is its address.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's comment names its fields")]
pub enum Command {
    /// `#AA`: the values of all channels.
    ReadAll,
    /// `#AAN`: the value of one.
    ReadChannel(u8),
    /// `$AA2`.
    ReadConfiguration,
    /// `%AANNTTCCFF`: a new address and configuration.
    Configure { id: u8, configuration: Configuration },
    /// `$AAM`.
    ReadName,
    /// `$AAF`.
    ReadFirmware,
    /// `$AA5VV`: which channels are enabled.
    Enable(Mask),
    /// `$AA6`.
    ReadEnabled,
    /// `$AA7CiRrr`: a channel's type code.
    SetType { channel: u8, code: u8 },
    /// `$AA8Ci`.
    ReadType(u8),
    /// `$AAB`: which channels are open or out of range.
    Diagnose,
    /// `$AA` and any other text.
    Other(Buffer<32>),
}

/// `TTCCFF`: the settings of a module.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Configuration {
    /// The type of input.
    pub type_code: u8,
    /// 3 to 10 are 1200 to 115200 baud.
    pub baud_code: u8,
    /// Bit 6 is the checksum. Bits 1 and 0 are the data format, 0 being engineering units.
    pub format: u8,
}

/// One bit for each channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mask {
    /// Bit 0 is channel 0.
    pub bits: u16,
    /// It has four digits rather than two.
    pub is_wide: bool,
}

impl Configuration {
    const BAUDS: [u32; 8] = [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200];
    const CHECKSUM: u8 = 0x40;

    /// Settings for engineering units. A speed that has no code gets 0.
    pub fn new(type_code: u8, baud: u32, has_checksum: bool) -> Self {
        let baud_code =
            Self::BAUDS.iter().position(|known| *known == baud).map_or(0, |place| place as u8 + 3);
        Self { type_code, baud_code, format: if has_checksum { Self::CHECKSUM } else { 0 } }
    }

    /// The speed, if its code is a known one.
    pub fn baud(self) -> Option<u32> {
        Self::BAUDS.get(usize::from(self.baud_code).checked_sub(3)?).copied()
    }

    /// Whether lines carry a checksum.
    pub fn has_checksum(self) -> bool {
        self.format & Self::CHECKSUM != 0
    }

    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        let ([type_code, baud_code, format], []) = text.as_chunks::<2>() else { return None };
        Some(Self {
            type_code: byte(type_code)?,
            baud_code: byte(baud_code)?,
            format: byte(format)?,
        })
    }

    pub(super) fn digits(self) -> [[u8; 2]; 3] {
        [self.type_code, self.baud_code, self.format].map(hex_digits)
    }
}

impl Mask {
    pub(super) fn parse(text: &[u8]) -> Option<Self> {
        matches!(text.len(), 2 | 4)
            .then_some(Self { bits: number(text)?, is_wide: text.len() == 4 })
    }

    pub(super) fn digits(self) -> Buffer<4> {
        let mut digits = Buffer::new();
        digits.extend(
            &self.bits.to_be_bytes().map(hex_digits).as_flattened()
                [if self.is_wide { 0 } else { 2 }..],
        );
        digits
    }
}

impl Request {
    /// Reads the text of a command, without a checksum. Bad syntax gives `None`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (id, body) = text.get(1..)?.split_at_checked(2)?;
        let command = match (text[0], body) {
            (b'#', []) => Command::ReadAll,
            (b'#', [_]) => Command::ReadChannel(number(body)? as u8),
            (b'%', [high, low, rest @ ..]) => Command::Configure {
                id: byte(&[*high, *low])?,
                configuration: Configuration::parse(rest)?,
            },
            (b'$', b"2") => Command::ReadConfiguration,
            (b'$', b"M") => Command::ReadName,
            (b'$', b"F") => Command::ReadFirmware,
            (b'$', b"6") => Command::ReadEnabled,
            (b'$', b"B") => Command::Diagnose,
            (b'$', [b'5', mask @ ..]) => Command::Enable(Mask::parse(mask)?),
            (b'$', [b'7', rest @ ..]) => parse_channel_and_type(rest)
                .map(|(channel, code)| Command::SetType { channel, code })?,
            (b'$', [b'8', b'C', channel]) => Command::ReadType(number(&[*channel])? as u8),
            (b'$', [first, ..]) if !b"2MF6B8".contains(first) => {
                Command::Other(Buffer::from_slice(body).ok()?)
            }
            _ => return None,
        };
        Some(Self { id: byte(id)?, command })
    }

    /// The text of the command.
    pub fn encode(&self) -> Pdu {
        let dollar = |parts: &[&[u8]]| line(b'$', self.id, parts);
        match self.command {
            Command::ReadAll => line(b'#', self.id, &[]),
            Command::ReadChannel(channel) => line(b'#', self.id, &[&hex_digits(channel)[1..]]),
            Command::Configure { id, configuration } => {
                line(b'%', self.id, &[&hex_digits(id), configuration.digits().as_flattened()])
            }
            Command::ReadConfiguration => dollar(&[b"2"]),
            Command::ReadName => dollar(&[b"M"]),
            Command::ReadFirmware => dollar(&[b"F"]),
            Command::Enable(mask) => dollar(&[b"5", &mask.digits()]),
            Command::ReadEnabled => dollar(&[b"6"]),
            Command::SetType { channel, code } => dollar(&[b"7", &channel_and_type(channel, code)]),
            Command::ReadType(channel) => dollar(&[b"8", &channel_and_type(channel, 0)[..2]]),
            Command::Diagnose => dollar(&[b"B"]),
            Command::Other(ref body) => dollar(&[body]),
        }
    }
}

impl Command {
    /// Whether it is known to change nothing in the module.
    pub fn only_reads(&self) -> bool {
        !matches!(
            self,
            Self::Configure { .. } | Self::Enable(_) | Self::SetType { .. } | Self::Other(_)
        )
    }

    /// Whether its reply may lack an address, so that any module's would pass for it.
    pub fn has_anonymous_reply(&self) -> bool {
        matches!(self, Self::ReadAll | Self::ReadChannel(_) | Self::Other(_))
    }

    /// What it does, in a few words.
    pub fn name(&self) -> &'static str {
        match self {
            Self::ReadAll => "read all channels",
            Self::ReadChannel(_) => "read one channel",
            Self::ReadConfiguration => "read configuration",
            Self::Configure { .. } => "set configuration",
            Self::ReadName => "read name",
            Self::ReadFirmware => "read firmware version",
            Self::Enable(_) => "enable channels",
            Self::ReadEnabled => "read enabled channels",
            Self::SetType { .. } => "set channel type",
            Self::ReadType(_) => "read channel type",
            Self::Diagnose => "diagnose channels",
            Self::Other(_) => "unknown",
        }
    }
}
