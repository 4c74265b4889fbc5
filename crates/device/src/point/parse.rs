//! From what a user types to a value.

use fieldhand_wire::Hex;

use super::choices::{flag_names, named, with_code};
use super::kind::{Field, Kind, Meaning};
use super::{Choice, Point, ValueError, datetime};
use crate::suggest::{listed, nearest};
use crate::{Value, parse_integer};

impl Point {
    /// Reads `text` as a value of this point's type. Its range is checked when it is encoded.
    pub fn parse(&self, text: &str) -> Result<Value, ValueError> {
        let trimmed = text.trim();
        let parsed = match self.stored().map(|stored| &stored.kind) {
            Some(Kind::Integer(field, _)) if let Some(radix) = self.radix => radix.parse(field, trimmed),
            None | Some(Kind::Float(..) | Kind::Integer(_, Meaning::Number(_))) => self.number(trimmed),
            Some(Kind::Integer(_, Meaning::Bool)) => boolean(trimmed),
            Some(Kind::Integer(_, Meaning::Enum(choices))) => choice(choices, trimmed),
            Some(Kind::Integer(field, Meaning::Flags(choices))) => flags(field, choices, trimmed),
            // Reading drops trailing spaces, so they could not be confirmed.
            Some(Kind::Text(_)) => Ok(Value::Text(text.trim_end().to_owned())),
            Some(Kind::Bytes(_)) => hex_bytes(trimmed)
                .map(|bytes| Value::Text(Hex(&bytes).to_string()))
                .ok_or_else(|| format!("`{text}` is not bytes in hex, such as 01A2FF")),
            Some(Kind::DateTime(_)) => datetime::parse(trimmed).map(Value::DateTime).ok_or_else(|| {
                format!("`{text}` is not a date and time; write 2025-05-15T23:00:00, with no zone, or `now`")
            }),
        };
        parsed.map_err(|reason| self.refuse(reason))
    }

    fn number(&self, text: &str) -> Result<Value, String> {
        let fixed_unit = self.unit.as_deref().filter(|_| self.unit_from.is_none());
        let digits = fixed_unit.and_then(|unit| text.strip_suffix(unit)).unwrap_or(text).trim();
        Value::from_digits(digits).ok_or_else(|| match fixed_unit {
            _ if text.contains(',') => {
                format!("`{text}` is not a number; use `.` as the decimal point, and no separators")
            }
            Some(unit) => format!("`{text}` is not a number; give the value in {unit}"),
            None if self.unit_from.is_some() => format!(
                "`{text}` is not a number; give it in the unit that the device is set to, as digits alone"
            ),
            None => format!("`{text}` is not a number; give the digits alone, such as 12.5"),
        })
    }
}

fn boolean(text: &str) -> Result<Value, String> {
    match text.to_lowercase().as_str() {
        "true" | "on" | "yes" | "1" => Ok(Value::Bool(true)),
        "false" | "off" | "no" | "0" => Ok(Value::Bool(false)),
        _ => Err(format!("`{text}` is not one of true, false, on, off, 1 and 0")),
    }
}

fn choice(choices: &[Choice], text: &str) -> Result<Value, String> {
    let choice = named(choices, text).or_else(|| with_code(choices, parse_integer(text)?));
    let choice = choice.ok_or_else(|| unknown(choices, text))?;
    Ok(Value::Choice { name: Some(choice.name.clone()), code: choice.code })
}

fn flags(field: &Field, choices: &[Choice], text: &str) -> Result<Value, String> {
    let bit = |name: &str| {
        let numbered =
            || name.strip_prefix("bit")?.parse().ok().filter(|bit| (0..64).contains(bit));
        let bit = named(choices, name).map(Choice::code).or_else(numbered);
        bit.map(|bit| 1u64 << bit).ok_or_else(|| unknown(choices, name))
    };
    let bits = match parse_integer(text) {
        _ if text.eq_ignore_ascii_case("none") => 0,
        Some(bits) if named(choices, text).is_none() => bits,
        _ => text
            .split([',', '+', '|'])
            .try_fold(0, |bits, name| bit(name.trim()).map(|b| bits | b))?,
    };
    if bits & !field.mask() != 0 {
        return Err(format!("`{text}` does not fit its {} bits", field.width));
    }
    Ok(Value::Flags { names: flag_names(choices, bits), bits })
}

fn unknown(choices: &[Choice], text: &str) -> String {
    let names: Vec<&str> = choices.iter().map(Choice::name).collect();
    let guess = nearest(text, &names).map(|name| format!(" (did you mean `{name}`?)"));
    format!(
        "`{text}` is not one of its values{}; it takes {}",
        guess.unwrap_or_default(),
        listed(&names, 64)
    )
}

pub(super) fn hex_bytes(text: &str) -> Option<Vec<u8>> {
    let digits = text.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_digit(16));
    let digits: Vec<u32> = digits.collect::<Option<_>>()?;
    digits.chunks(2).map(|pair| Some((pair[0] << 4 | pair.get(1)?) as u8)).collect()
}
