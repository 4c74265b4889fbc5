//! How a value is laid out in bits, and what those bits mean.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;

use super::Choice;
use super::datetime::DateLayout;
use super::order::Order;
use super::scaling::Scaling;
use super::text::TextLayout;

/// The type of a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Type {
    Bool,
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
    Bcd8,
    Bcd16,
    Bcd32,
    Bcd64,
    String,
    Bytes,
    DateTime,
}

impl Type {
    /// The bytes that a number of this type occupies, in whole registers.
    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::U32 | Self::I32 | Self::F32 | Self::Bcd32 => 4,
            Self::U64 | Self::I64 | Self::F64 | Self::Bcd64 => 8,
            _ => 2,
        }
    }

    pub(crate) fn is_byte(self) -> bool {
        matches!(self, Self::U8 | Self::I8 | Self::Bcd8)
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64)
    }

    /// The type that it stands for in a register of 32 bits, and the bytes that it takes there.
    pub(crate) fn widened(self) -> Result<(Self, usize), String> {
        let wide = match self {
            // Devices differ on what the other half then holds.
            Self::I16 | Self::F16 => {
                let name = self.name();
                return Err(format!(
                    "with wide_registers a register has 32 bits; use {}32 in place of {name}",
                    &name[..1]
                ));
            }
            Self::U16 => Self::U32,
            Self::Bcd16 => Self::Bcd32,
            other => other,
        };
        Ok((wide, wide.bytes().max(4)))
    }

    pub(crate) fn is_integer(self) -> bool {
        !self.is_float()
            && !matches!(self, Self::Bool | Self::String | Self::Bytes | Self::DateTime)
    }

    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    Integer(Field, Meaning),
    Float(Order, Scaling),
    Text(TextLayout),
    /// So many bytes, shown in hex.
    Bytes(usize),
    DateTime(DateLayout),
}

#[derive(Debug, Clone)]
pub(crate) enum Meaning {
    Number(Scaling),
    Bool,
    Enum(Arc<[Choice]>),
    Flags(Arc<[Choice]>),
}

impl Kind {
    /// How many words of 16 bits the value takes.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Integer(Field { order, .. }, _) | Self::Float(order, _) => order.bytes() / 2,
            Self::Text(layout) => layout.size(),
            Self::Bytes(length) => length.div_ceil(2),
            Self::DateTime(layout) => layout.size(),
        }
    }

    /// The bits of each of its words that belong to the value.
    pub(crate) fn masks(&self) -> Vec<u16> {
        match self {
            Self::Integer(field, _) => field.write(u64::MAX),
            _ => vec![u16::MAX; self.size()],
        }
    }

    pub(crate) fn order(&self) -> Option<&Order> {
        match self {
            Self::Integer(Field { order, .. }, _) | Self::Float(order, _) => Some(order),
            _ => None,
        }
    }

    pub(crate) fn scaling(&self) -> Option<&Scaling> {
        match self {
            Self::Integer(_, Meaning::Number(scaling)) | Self::Float(_, scaling) => Some(scaling),
            _ => None,
        }
    }

    pub(crate) fn scaling_mut(&mut self) -> Option<&mut Scaling> {
        match self {
            Self::Integer(_, Meaning::Number(scaling)) | Self::Float(_, scaling) => Some(scaling),
            _ => None,
        }
    }

    pub(crate) fn choices(&self) -> &[Choice] {
        match self {
            Self::Integer(_, Meaning::Enum(choices) | Meaning::Flags(choices)) => choices,
            _ => &[],
        }
    }
}

/// An integer that takes all or some of the bits of one, two or four registers.
#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub(crate) declared: Type,
    pub(crate) order: Order,
    pub(crate) shift: u32,
    pub(crate) width: u32,
}

impl Field {
    pub(crate) fn whole(declared: Type, order: Order) -> Self {
        Self { declared, width: 8 * order.bytes() as u32, order, shift: 0 }
    }

    pub(crate) fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.width)
    }

    fn is_signed(&self) -> bool {
        matches!(self.declared, Type::I8 | Type::I16 | Type::I32 | Type::I64)
    }

    fn is_bcd(&self) -> bool {
        matches!(self.declared, Type::Bcd8 | Type::Bcd16 | Type::Bcd32 | Type::Bcd64)
    }

    pub(crate) fn read(&self, words: &[u16]) -> u64 {
        self.order.read(words) >> self.shift & self.mask()
    }

    pub(crate) fn write(&self, bits: u64) -> Vec<u16> {
        self.order.write((bits & self.mask()) << self.shift)
    }

    /// The least and the greatest number that fit.
    pub(crate) fn limits(&self) -> (i128, i128) {
        if self.is_bcd() {
            (0, 10i128.pow(self.width / 4) - 1)
        } else if self.is_signed() {
            (-(1 << (self.width - 1)), (1 << (self.width - 1)) - 1)
        } else {
            (0, self.mask().into())
        }
    }

    /// The number that `bits` stand for, unless they are not valid BCD.
    pub(crate) fn number(&self, bits: u64) -> Option<i128> {
        if self.is_bcd() {
            return from_bcd(bits).map(i128::from);
        }
        let is_negative = self.is_signed() && bits >> (self.width - 1) == 1;
        Some(i128::from(bits) - if is_negative { 1 << self.width } else { 0 })
    }

    /// The bits of a number within [`limits`](Self::limits).
    pub(crate) fn bits(&self, number: i128) -> u64 {
        if self.is_bcd() { to_bcd(number as u64) } else { number as u64 & self.mask() }
    }
}

pub(crate) fn from_bcd(bits: u64) -> Option<u64> {
    format!("{bits:x}").parse().ok()
}

pub(crate) fn to_bcd(number: u64) -> u64 {
    (0..16).map(|digit| (number / 10u64.pow(digit) % 10) << (4 * digit)).sum()
}
