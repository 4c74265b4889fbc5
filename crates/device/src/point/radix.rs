//! Addresses whose values are shown and typed in hex or in binary.

use rust_decimal::prelude::ToPrimitive;

use super::Point;
use super::kind::{Field, Kind};
use crate::{Decimal, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Radix {
    Hex,
    Binary,
}

impl Radix {
    pub(crate) fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "hex" => Some(Self::Hex),
            "bin" => Some(Self::Binary),
            _ => None,
        }
    }

    /// Digits with no prefix could be meant in either radix, so they are refused.
    pub(super) fn parse(self, field: &Field, text: &str) -> Result<Value, String> {
        let lower = text.to_ascii_lowercase().replace('_', "");
        let prefixed = match (lower.split_at_checked(2), self) {
            _ if lower == "0" || lower == "1" => Some((&*lower, 2)),
            (Some(("0x", digits)), _) => Some((digits, 16)),
            // 0b11 is four hex digits too.
            (Some(("0b", digits)), Self::Binary) => Some((digits, 2)),
            _ => None,
        };
        let prefixed = prefixed.filter(|(digits, radix)| {
            !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(*radix))
        });
        let (digits, radix) = prefixed.ok_or_else(|| match self {
            Self::Hex => format!(
                "`{text}` is not hex with 0x before it, such as 0x00FF; for a decimal number, leave :hex out"
            ),
            Self::Binary => format!(
                "`{text}` is not binary with 0b before it, such as 0b0101; for a decimal number, leave :bin out"
            ),
        })?;
        let bits = u64::from_str_radix(digits, radix).ok().filter(|bits| *bits <= field.mask());
        bits.map(|bits| Value::Number(bits.into()))
            .ok_or_else(|| format!("`{text}` does not fit its {} bits", field.width))
    }
}

impl Point {
    /// `number` with all its digits, as in `0x00FF`, if this is an address with `:hex` or `:bin`.
    pub fn in_radix(&self, number: Decimal) -> Option<String> {
        let (radix, Kind::Integer(field, _)) = (self.radix?, &self.stored()?.kind) else {
            return None;
        };
        let (bits, width) =
            (number.to_u64().filter(|_| number.is_integer())?, field.width as usize);
        Some(match radix {
            Radix::Hex => format!("0x{bits:00$X}", width / 4),
            Radix::Binary => format!("0b{bits:0width$b}"),
        })
    }
}
