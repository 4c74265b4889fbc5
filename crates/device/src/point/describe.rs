//! A point in words, for register tables.

use rust_decimal::Decimal;

use super::kind::{Kind, Meaning};
use super::order::Order;
use super::scaling::{Effect, Scaling};
use super::{Body, Point};
use crate::Memory;

/// What kind of value a point holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// A number.
    Number,
    /// On or off.
    Bool,
    /// One value of an enum.
    Choice,
    /// Any of some flags.
    Flags,
    /// Text, or bytes in hex.
    Text,
    /// A date and time.
    DateTime,
}

impl Point {
    /// What kind of value it holds.
    pub fn form(&self) -> Form {
        match self.stored().map(|stored| &stored.kind) {
            None | Some(Kind::Float(..) | Kind::Integer(_, Meaning::Number(_))) => Form::Number,
            Some(Kind::Integer(_, Meaning::Bool)) => Form::Bool,
            Some(Kind::Integer(_, Meaning::Enum(_))) => Form::Choice,
            Some(Kind::Integer(_, Meaning::Flags(_))) => Form::Flags,
            Some(Kind::Text(_) | Kind::Bytes(_)) => Form::Text,
            Some(Kind::DateTime(_)) => Form::DateTime,
        }
    }

    /// Whether it is a floating-point number, whose count of decimal places is not fixed.
    pub fn is_float(&self) -> bool {
        self.stored().is_some_and(|stored| matches!(stored.kind, Kind::Float(..)))
    }

    /// The least and the greatest number that it takes, given the scale in `memory`.
    pub fn limits(&self, memory: &Memory) -> Option<(Decimal, Decimal)> {
        let stored = self.stored()?;
        match &stored.kind {
            Kind::Integer(field, Meaning::Number(scaling)) => {
                stored.integer_range(field, scaling.resolve(memory).ok()?)
            }
            Kind::Float(..) => stored.range.map(|range| (range.low, range.high)),
            _ => None,
        }
    }

    /// Its layout in short: `i16`, `f32 cdab`, `u16 bits 4-7`, `string[20]`.
    pub fn describe_type(&self) -> String {
        let ordered =
            |name: String, order: &Order| match order.bytes() == 2 && order.is_big_endian() {
                true => name,
                false => format!("{name} {order}"),
            };
        let stored = match &self.body {
            Body::Stored(stored) => stored,
            Body::Sum(parts) => {
                return Vec::from_iter(parts.iter().map(|part| part.name())).join(" + ");
            }
        };
        match &stored.kind {
            Kind::Integer(field, _) => {
                let name = ordered(field.declared.name(), &field.order);
                match (field.shift, field.width) {
                    (_, width) if width as usize == 8 * field.order.bytes() => name,
                    (bit, 1) => format!("{name} bit {bit}"),
                    (low, width) => format!("{name} bits {low}-{}", low + width - 1),
                }
            }
            Kind::Float(order, _) => ordered(format!("f{}", 8 * order.bytes()), order),
            Kind::Text(layout) => format!("string[{}]", layout.length),
            Kind::Bytes(length) => format!("bytes[{length}]"),
            Kind::DateTime(layout) => format!("datetime {}", layout.letters),
        }
    }

    /// Its scale, range, sentinels and default, a phrase each.
    pub fn describe_values(&self) -> Vec<String> {
        let fixed =
            self.valid.iter().map(|valid| format!("valid {} to {}", valid.start(), valid.end()));
        let valid =
            fixed.chain(self.valid_from.iter().map(|source| format!("valid by {}", source.name)));
        let Some(stored) = self.stored() else { return valid.collect() };
        let mut phrases = stored.kind.scaling().map(scaling_phrases).unwrap_or_default();
        match &stored.kind {
            Kind::Integer(_, Meaning::Enum(_)) => phrases.push("enum".to_owned()),
            Kind::Integer(_, Meaning::Flags(_)) => phrases.push("flags".to_owned()),
            _ => phrases.extend(stored.range.map(|range| {
                format!("{}{} to {}", if range.is_raw { "raw " } else { "" }, range.low, range.high)
            })),
        }
        phrases.extend(stored.missing.iter().map(|mark| match u64::try_from(*mark) {
            Ok(bits @ 0x7FFF..) if mark.is_integer() => format!("0x{bits:X} is missing"),
            _ => format!("{mark} is missing"),
        }));
        phrases.extend(
            stored
                .missing_registers
                .iter()
                .map(|bits| format!("0x{bits:X} in its register is missing")),
        );
        phrases.extend(valid);
        phrases.extend(self.default.iter().map(|value| format!("default {value}")));
        phrases
    }

    /// Its unit, or where the unit comes from.
    pub fn describe_unit(&self) -> String {
        match (&self.unit, &self.unit_from) {
            (Some(unit), Some(source)) => format!("{unit} or by {}", source.name),
            (None, Some(source)) => format!("by {}", source.name),
            (unit, None) => unit.clone().unwrap_or_default(),
        }
    }
}

impl Point {
    /// All that decides which number its registers stand for, or which kind of value.
    pub(crate) fn describe_meaning(&self) -> String {
        let scaling = self.stored().and_then(|stored| stored.kind.scaling());
        let scaling = scaling.map(|own| Scaling { scale: own.scale.normalize(), ..own.clone() });
        let phrases = scaling.iter().flat_map(scaling_phrases);
        Vec::from_iter([self.describe_type()].into_iter().chain(phrases)).join(" ")
    }
}

fn scaling_phrases(scaling: &Scaling) -> Vec<String> {
    let scale = (scaling.scale != Decimal::ONE).then(|| format!("× {}", scaling.scale));
    let sources = scaling.sources.iter().map(|(effect, source)| match effect {
        Effect::Decimals => format!("places by {}", source.name),
        Effect::Exponent => format!("× 10^{}", source.name),
        Effect::Factor => format!("× {}", source.name),
    });
    let offset = (!scaling.offset.is_zero()).then(|| format!("{:+}", scaling.offset));
    scale.into_iter().chain(sources).chain(offset).collect()
}
