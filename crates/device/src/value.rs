use std::fmt;

use jiff::civil::DateTime;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

/// What a point holds, in engineering terms.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An exact number.
    Number(Decimal),
    /// A finite number too large or too small for [`Decimal`].
    Float(f64),
    /// On or off.
    Bool(bool),
    /// Text, or bytes in hex.
    Text(String),
    /// A value of an enum. It has no name if the profile does not list its code.
    Choice {
        /// The name in the profile.
        name: Option<String>,
        /// The number in the register.
        code: i64,
    },
    /// The flags that are set.
    Flags {
        /// Their names, lowest bit first.
        names: Vec<String>,
        /// The number in the register.
        bits: u64,
    },
    /// A date and time on the device's clock, which has no zone.
    DateTime(DateTime),
}

impl Value {
    /// The number that the register holds, for an enum or for flags.
    pub fn raw(&self) -> Option<i128> {
        match *self {
            Self::Choice { code, .. } => Some(code.into()),
            Self::Flags { bits, .. } => Some(bits.into()),
            _ => None,
        }
    }

    /// The nearest `f64` to a number, a code or a truth value.
    pub fn to_f64(&self) -> Option<f64> {
        match self {
            Self::Number(number) => number.to_f64(),
            Self::Float(number) => Some(*number),
            Self::Bool(on) => Some(f64::from(u8::from(*on))),
            _ => self.raw().map(|raw| raw as f64),
        }
    }

    /// The number with these digits. Going by a float's shortest digits keeps 20.1 from
    /// showing as 20.100000381.
    pub(crate) fn from_digits(digits: &str) -> Option<Self> {
        match parse_decimal(digits) {
            Some(number) => Some(Self::Number(number)),
            None => digits.parse().ok().filter(|number: &f64| number.is_finite()).map(Self::Float),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Float(number) => write!(f, "{number:e}"),
            Self::Bool(on) => write!(f, "{on}"),
            Self::Text(text) | Self::Choice { name: Some(text), .. } => f.write_str(text),
            Self::Choice { name: None, code } => write!(f, "{code}"),
            Self::Flags { names, .. } if names.is_empty() => f.write_str("none"),
            Self::Flags { names, .. } => f.write_str(&names.join(",")),
            Self::DateTime(time) => write!(f, "{time}"),
        }
    }
}

/// Reads a whole number, in decimal or as `0xC0`.
pub fn parse_integer<T: TryFrom<i128>>(text: &str) -> Option<T> {
    let text = text.trim();
    let number = match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok()?.into(),
        None => text.parse::<i128>().ok()?,
    };
    T::try_from(number).ok()
}

/// Reads `-12.5`, `1e3` or `0x10` exactly, or not at all.
pub fn parse_decimal(text: &str) -> Option<Decimal> {
    let text = text.trim();
    if let Some(whole) = parse_integer(text) {
        return Decimal::try_from_i128_with_scale(whole, 0).ok();
    }
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    if digits.contains('_') {
        return None;
    }
    shifted(Decimal::from_str_exact(digits).ok()?, exponent.parse().ok()?)
}

/// `number` × 10^`exponent`, if that is exact.
pub(crate) fn shifted(number: Decimal, exponent: i32) -> Option<Decimal> {
    let scale = i64::from(number.scale()) - i64::from(exponent);
    let zeros = 10i128.checked_pow(u32::try_from((-scale).max(0)).ok()?)?;
    let mantissa = number.mantissa().checked_mul(zeros)?;
    Decimal::try_from_i128_with_scale(mantissa, u32::try_from(scale.max(0)).ok()?).ok()
}
