//! From registers to a value.

use fieldhand_wire::Hex;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use thiserror::Error;

use super::choices::{flag_names, with_code};
use super::kind::{Field, Kind, Meaning};
use super::order::{Order, bytes_of};
use super::scaling::Linear;
use super::{Body, Point, Stored, Valid};
use crate::{Memory, Span, Value};

/// Why a point has no value.
#[derive(Debug, Clone, PartialEq, Eq, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum DecodeError {
    #[error("{0} has not been read")]
    Unread(Span),
    #[error("its scale comes from {point}, which is {value} and cannot give one")]
    Scale { point: String, value: String },
    #[error("the bytes {} are not {expected}", Hex(.bytes))]
    Invalid { bytes: Vec<u8>, expected: &'static str },
}

impl Point {
    /// The value in `memory`, or `None` where the device has none or it is not a valid reading.
    pub fn decode(&self, memory: &Memory) -> Result<Option<Value>, DecodeError> {
        Ok(self.held(memory)?.filter(|value| self.is_valid_reading(value, memory)))
    }

    /// As [`decode`](Self::decode), but also where the value lies outside its `valid` range.
    pub fn held(&self, memory: &Memory) -> Result<Option<Value>, DecodeError> {
        let parts = match &self.body {
            Body::Stored(stored) => return stored.decode(memory),
            Body::Sum(parts) => parts,
        };
        let mut sum = Some(Decimal::ZERO);
        for part in parts {
            sum = match (sum, part.decode(memory)?) {
                (Some(a), Some(Value::Number(b))) => a.checked_add(b).map(|mut sum| {
                    sum.rescale(a.scale().max(b.scale()));
                    sum
                }),
                _ => None,
            };
        }
        Ok(sum.map(Value::Number))
    }

    fn is_valid_reading(&self, value: &Value, memory: &Memory) -> bool {
        let is_within = |valid: &Valid| match *value {
            Value::Number(number) => valid.contains(&number),
            Value::Float(tiny) if tiny.abs() < 1.0 => valid.contains(&Decimal::ZERO),
            _ => false,
        };
        self.valid.iter().chain(self.chosen_range(memory)).all(is_within)
    }

    /// The valid range that its enum gives, unless `memory` leaves that open.
    fn chosen_range(&self, memory: &Memory) -> Option<&Valid> {
        let source = self.valid_from.as_ref()?;
        let choice = with_code(source.choices(), source.raw(memory)?.try_into().ok()?)?;
        if choice.valid_in.is_empty() {
            return choice.valid.as_ref();
        }
        let unit = self.unit(memory)?;
        let own = choice.valid_in.iter().find(|(name, _)| *name == unit);
        own.map(|(_, valid)| valid).or(choice.valid.as_ref())
    }

    /// What one count of an integer's register is worth, given the scale in `memory`.
    pub fn step(&self, memory: &Memory) -> Option<Decimal> {
        let Kind::Integer(_, Meaning::Number(scaling)) = &self.stored()?.kind else { return None };
        Some(scaling.resolve(memory).ok()?.step.abs())
    }

    /// The unit, unless it comes from a point that `memory` lacks or that holds an unknown code.
    pub fn unit(&self, memory: &Memory) -> Option<String> {
        let Some(source) = &self.unit_from else { return self.unit.clone() };
        match source.decode(memory).ok()?? {
            Value::Choice { code, .. } => {
                let choice = with_code(source.choices(), code)?;
                Some(choice.unit.as_ref().or(self.unit.as_ref()).unwrap_or(&choice.name).clone())
            }
            other => Some(other.to_string()),
        }
        .filter(|unit| !unit.is_empty())
    }

    /// The integer in its registers, before any scaling.
    pub fn raw(&self, memory: &Memory) -> Option<i128> {
        let stored = self.stored()?;
        let Kind::Integer(field, _) = &stored.kind else { return None };
        field.number(field.read(memory.get(stored.span)?))
    }

    /// Whether `memory` holds what the device would accept for this point.
    pub fn holds_valid_value(&self, memory: &Memory) -> bool {
        let Some(stored) = self.stored() else { return true };
        let Ok(value) = stored.decode(memory) else { return false };
        let raw = || self.raw(memory);
        let is_within = |number: Option<Decimal>| {
            stored.range.zip(number).is_none_or(|(range, n)| (range.low..=range.high).contains(&n))
        };
        match value {
            None => stored.range.is_none() && !matches!(stored.kind, Kind::DateTime(_)),
            Some(Value::Bool(_)) => raw().is_some_and(|raw| raw <= 1),
            Some(Value::Choice { name: None, .. }) if stored.range.is_none() => false,
            Some(Value::Number(number)) if stored.range.is_some_and(|range| !range.is_raw) => {
                is_within(Some(number))
            }
            Some(_) => is_within(raw().map(Decimal::from)),
        }
    }
}

impl Stored {
    fn decode(&self, memory: &Memory) -> Result<Option<Value>, DecodeError> {
        let whole = memory.get(self.whole).ok_or(DecodeError::Unread(self.whole))?;
        let words = &whole[self.whole.range_of(self.span)];
        let is_zero = |words: &[u16]| words.iter().all(|word| *word == 0);
        let invalid = |expected| DecodeError::Invalid { bytes: bytes_of(words), expected };
        if self.empty_when_zero && is_zero(whole) || self.is_marked_missing(words) {
            return Ok(None);
        }
        Ok(Some(match &self.kind {
            Kind::Integer(field, meaning) => {
                let bits = field.read(words);
                let number = field.number(bits).ok_or_else(|| invalid("BCD digits"))?;
                match meaning {
                    Meaning::Number(scaling) => {
                        let value = scaling.resolve(memory)?.value(number.into());
                        Value::Number(value.ok_or_else(|| invalid("small enough to scale"))?)
                    }
                    Meaning::Bool => Value::Bool(number != 0),
                    Meaning::Enum(choices) => {
                        let code = i64::try_from(number).map_err(|_| invalid("a known code"))?;
                        Value::Choice {
                            name: with_code(choices, code).map(|c| c.name.clone()),
                            code,
                        }
                    }
                    Meaning::Flags(choices) => {
                        Value::Flags { names: flag_names(choices, bits), bits }
                    }
                }
            }
            Kind::Float(order, scaling) => {
                let Some(raw) = float_value(order, order.read(words)) else { return Ok(None) };
                scale_float(raw, scaling.resolve(memory)?)
                    .ok_or_else(|| invalid("small enough to scale"))?
            }
            Kind::Text(layout) => Value::Text(layout.read(words)),
            Kind::Bytes(length) => Value::Text(Hex(&bytes_of(words)[..*length]).to_string()),
            Kind::DateTime(_) if is_zero(words) => return Ok(None),
            Kind::DateTime(layout) => {
                Value::DateTime(layout.read(words).ok_or_else(|| invalid("a date and time"))?)
            }
        }))
    }

    /// Whether `words`, which are those of its span, hold one of its `missing` codes.
    pub(crate) fn is_marked_missing(&self, words: &[u16]) -> bool {
        match &self.kind {
            Kind::Integer(field, _) => {
                self.is_sentinel(field, field.read(words))
                    || self.missing_registers.contains(&field.order.read(words))
            }
            Kind::Float(order, _) => self.missing.iter().any(|mark| {
                let bits = order.read(words);
                *mark == bits.into() || float_value(order, bits) == Some(Value::Number(*mark))
            }),
            _ => false,
        }
    }

    /// Sentinels are bit patterns, so 0x8000 and −32768 are the same one.
    pub(super) fn is_sentinel(&self, field: &Field, bits: u64) -> bool {
        self.missing
            .iter()
            .any(|mark| mark.to_i128().is_some_and(|mark| mark as u64 & field.mask() == bits))
    }
}

/// The number in a float's bits, unless it is NaN or infinite.
pub(super) fn float_value(order: &Order, bits: u64) -> Option<Value> {
    Value::from_digits(&match order.bytes() {
        2 => half_digits(half::f16::from_bits(bits as u16)),
        4 => format!("{:e}", f32::from_bits(bits as u32)),
        _ => format!("{:e}", f64::from_bits(bits)),
    })
}

/// The fewest digits that identify it. A whole number keeps all of its own.
fn half_digits(float: half::f16) -> String {
    let exact = float.to_f64();
    let mut roundings = (0..5).map(|places| format!("{exact:.places$e}"));
    let is_same = |digits: &String| digits.parse().is_ok_and(|n| half::f16::from_f64(n) == float);
    roundings.find(is_same).filter(|_| exact.fract() != 0.0).unwrap_or_else(|| format!("{exact:e}"))
}

pub(super) fn scale_float(raw: Value, linear: Linear) -> Option<Value> {
    match raw {
        _ if linear.is_identity() => Some(raw),
        Value::Number(raw) if let Some(value) = linear.value(raw) => {
            Some(Value::Number(value.normalize()))
        }
        _ => {
            let value = raw.to_f64()? * linear.step.to_f64()? + linear.offset.to_f64()?;
            Value::from_digits(&format!("{value:e}"))
        }
    }
}
