use core::fmt;

use crate::function;

/// One of the four address spaces of a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    /// Bits that can be written.
    Coil,
    /// Bits that can only be read.
    Discrete,
    /// Registers that can be written.
    Holding,
    /// Registers that can only be read.
    Input,
}

impl Table {
    /// All four, in the order of their read functions.
    pub const ALL: [Self; 4] = [Self::Coil, Self::Discrete, Self::Holding, Self::Input];

    /// The name used in addresses and profiles.
    pub fn name(self) -> &'static str {
        match self {
            Self::Coil => "coil",
            Self::Discrete => "discrete",
            Self::Holding => "holding",
            Self::Input => "input",
        }
    }

    /// Whether an address holds a bit rather than a register.
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    /// Whether Modbus has a function that writes it.
    pub fn is_writable(self) -> bool {
        matches!(self, Self::Coil | Self::Holding)
    }

    /// The function that reads it.
    pub fn read_function(self) -> u8 {
        match self {
            Self::Coil => function::READ_COILS,
            Self::Discrete => function::READ_DISCRETE_INPUTS,
            Self::Holding => function::READ_HOLDING_REGISTERS,
            Self::Input => function::READ_INPUT_REGISTERS,
        }
    }

    /// The table that `function` reads, for functions 1 to 4.
    pub fn read_by(function: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|table| table.read_function() == function)
    }

    /// The most addresses that one request can read.
    pub fn max_read(self) -> u16 {
        if self.holds_bits() { function::MAX_READ_BITS } else { function::MAX_READ_REGISTERS }
    }

    /// How many data bytes carry `count` addresses.
    pub fn byte_count(self, count: u16) -> usize {
        if self.holds_bits() { usize::from(count).div_ceil(8) } else { usize::from(count) * 2 }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
