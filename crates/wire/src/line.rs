use core::fmt;
use core::time::Duration;

/// The parity bit of a serial character.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[allow(missing_docs)]
pub enum Parity {
    #[default]
    None,
    Even,
    Odd,
}

impl Parity {
    /// All three, the likeliest first.
    pub const ALL: [Self; 3] = [Self::None, Self::Even, Self::Odd];

    /// The name used in flags and files.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Even => "even",
            Self::Odd => "odd",
        }
    }

    /// The parity with this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|parity| parity.name().eq_ignore_ascii_case(name))
    }
}

/// What is spoken on a serial line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Protocol {
    /// Modbus RTU.
    #[default]
    Rtu,
    /// Modbus ASCII.
    Ascii,
    /// The ASCII protocol of ADAM modules.
    Adam,
}

impl Protocol {
    /// All of them, the likeliest first.
    pub const ALL: &[Self] = &[Self::Rtu, Self::Ascii, Self::Adam];

    /// The name used in flags and files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rtu => "rtu",
            Self::Ascii => "ascii",
            Self::Adam => "adam",
        }
    }

    /// The protocol with this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|protocol| protocol.name().eq_ignore_ascii_case(name))
    }
}

/// The speed and character format of a serial line. The default is 9600 8N1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LineSettings {
    /// Bits a second.
    pub baud: u32,
    /// 7 or 8.
    pub data_bits: u8,
    /// The parity bit.
    pub parity: Parity,
    /// 1 or 2.
    pub stop_bits: u8,
}

impl Default for LineSettings {
    fn default() -> Self {
        Self { baud: 9600, data_bits: 8, parity: Parity::None, stop_bits: 1 }
    }
}

impl LineSettings {
    /// The speeds that are accepted anywhere.
    pub const BAUD_RANGE: core::ops::RangeInclusive<u32> = 50..=12_000_000;

    /// How long `bytes` characters take on the wire.
    pub fn wire_time(&self, bytes: usize) -> Duration {
        let parity = u64::from(self.parity != Parity::None);
        let bits = 1 + u64::from(self.data_bits) + parity + u64::from(self.stop_bits);
        let bit_nanos = (bytes as u64).saturating_mul(bits * 1_000_000_000);
        Duration::from_nanos(bit_nanos.div_ceil(u64::from(self.baud.max(1))))
    }

    /// The silence between frames: 3.5 characters, or 1.75 ms above 19200 baud
    /// (serial line guide V1.02, 2.5.1.1).
    ///
    /// A character counts as at least 11 bits, since that is what devices time the silence by.
    pub fn silence(&self) -> Duration {
        let standard = Self { data_bits: 8, parity: Parity::Even, stop_bits: 1, ..*self };
        match self.baud {
            19_201.. => Duration::from_micros(1750),
            _ => self.wire_time(7).max(standard.wire_time(7)) / 2,
        }
    }
}

impl fmt::Display for LineSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = char::from(self.parity.name().as_bytes()[0].to_ascii_uppercase());
        write!(f, "{} {}{parity}{}", self.baud, self.data_bits, self.stop_bits)
    }
}
