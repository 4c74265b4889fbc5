//! From registers to a value.

use fieldhand_wire::Hex;
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use thiserror::Error;

use super::choices::{flag_names, with_code};
use super::kind::{Field, Kind, Meaning};
use super::order::{Order, bytes_of};
use super::scaling::Linear;
use super::{Body, Point, Stored};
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
    /// The value in `memory`, or `None` where the device says that it has none.
    pub fn decode(&self, memory: &Memory) -> Result<Option<Value>, DecodeError> {
        match &self.body {
            Body::Stored(stored) => stored.decode(memory),
            Body::Sum([coarse, fine]) => Ok(match (coarse.decode(memory)?, fine.decode(memory)?) {
                (Some(Value::Number(a)), Some(Value::Number(b))) => {
                    a.checked_add(b).map(|mut sum| {
                        sum.rescale(a.scale().max(b.scale()));
                        Value::Number(sum)
                    })
                }
                _ => None,
            }),
        }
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
        if self.empty_when_zero && is_zero(whole) {
            return Ok(None);
        }
        Ok(Some(match &self.kind {
            Kind::Integer(field, meaning) => {
                let bits = field.read(words);
                if self.is_sentinel(field, bits) {
                    return Ok(None);
                }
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
                let bits = order.read(words);
                let Some(raw) = float_value(order, bits) else { return Ok(None) };
                let is_sentinel =
                    |mark: &Decimal| *mark == bits.into() || raw == Value::Number(*mark);
                if self.missing.iter().any(is_sentinel) {
                    return Ok(None);
                }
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
        4 => format!("{:e}", f32::from_bits(bits as u32)),
        _ => format!("{:e}", f64::from_bits(bits)),
    })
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
