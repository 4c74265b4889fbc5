//! From a value to registers. A write is never rounded or clipped: what does not fit is refused.

use rust_decimal::prelude::ToPrimitive;
use rust_decimal::{Decimal, RoundingStrategy};
use thiserror::Error;

use super::decode::{float_value, scale_float};
use super::kind::{Field, Kind, Meaning};
use super::order::{Order, words_of};
use super::scaling::Linear;
use super::{Body, Point, Stored};
use crate::{Memory, Span, Value};

/// Why a point cannot take a value, with what it would take.
#[derive(Debug, Clone, PartialEq, Eq, Error)]
#[error("{point}: {reason}")]
pub struct ValueError {
    point: String,
    reason: String,
}

impl ValueError {
    /// The name of the point.
    pub fn point(&self) -> &str {
        &self.point
    }

    pub(crate) fn reason(&self) -> &str {
        &self.reason
    }
}

/// New contents for the masked bits of some words.
#[derive(Debug, Clone)]
pub(crate) struct Patch {
    pub(crate) span: Span,
    pub(crate) words: Vec<u16>,
    pub(crate) masks: Vec<u16>,
}

impl Patch {
    pub(crate) fn apply(&self, target: &mut [u16]) {
        for ((target, word), mask) in target.iter_mut().zip(&self.words).zip(&self.masks) {
            *target = *target & !mask | word & mask;
        }
    }
}

impl Point {
    pub(crate) fn refuse(&self, reason: impl ToString) -> ValueError {
        ValueError { point: self.name.clone(), reason: reason.to_string() }
    }

    /// Puts `value` into a simulated device's `memory`. `None` stores the mark for "no value".
    pub fn store(&self, value: Option<&Value>, memory: &mut Memory) -> Result<(), ValueError> {
        let (stored, patch) = match (&self.body, value) {
            (Body::Stored(stored), Some(value)) => (stored, self.encode(value, memory)?),
            (Body::Stored(stored), None) => (
                stored,
                stored
                    .encode_missing()
                    .ok_or_else(|| self.refuse("it has no mark for a missing value"))?,
            ),
            (Body::Sum(parts), Some(Value::Number(sum))) => {
                let (mut parts, mut rest) = (Vec::from_iter(parts), *sum);
                parts.sort_by_key(|part| std::cmp::Reverse(part.step(memory)));
                let finest = parts.pop().ok_or_else(|| self.refuse("it has no parts"))?;
                for part in parts {
                    let share = part
                        .truncate(rest, memory)
                        .ok_or_else(|| self.refuse("it is too large"))?;
                    part.store(Some(&Value::Number(share)), memory)?;
                    rest -= share;
                }
                return finest.store(Some(&Value::Number(rest)), memory);
            }
            (Body::Sum(_), _) => return Err(self.refuse("it takes a number")),
        };
        if self.is_unpadded_text() {
            memory.get_mut(stored.span).unwrap_or_default().fill(0);
        }
        patch.apply(memory.get_mut(patch.span).ok_or_else(|| self.refuse("it has no registers"))?);
        Ok(())
    }

    /// As [`store`](Self::store), for a measurement: a number is rounded and clipped to fit.
    pub fn store_nearest(&self, value: Option<&Value>, memory: &mut Memory) {
        let nearest = value.and_then(|value| self.stored()?.nearest(value, memory));
        // What is left to fail is a value of another type, or a mark that the point lacks.
        self.store(nearest.as_ref().or(value), memory).ok();
    }

    fn truncate(&self, number: Decimal, memory: &Memory) -> Option<Decimal> {
        let linear = self.stored()?.kind.scaling()?.resolve(memory).ok()?;
        linear.value(linear.raw(number)?.trunc())
    }

    /// The bits for `value`, given the points in `memory` that its scale comes from.
    pub(crate) fn encode(&self, value: &Value, memory: &Memory) -> Result<Patch, ValueError> {
        let stored = self.stored().ok_or_else(|| self.refuse("it is made of other points"))?;
        let words = stored.encode(value, memory).map_err(|reason| {
            let known = self.scale_sources().filter_map(|source| {
                Some(format!(" while {} is {}", source.name, source.decode(memory).ok()??))
            });
            self.refuse(reason + &known.collect::<String>())
        })?;
        Ok(stored.patch(words))
    }
}

impl Stored {
    fn patch(&self, mut words: Vec<u16>) -> Patch {
        let span = self.span.holding(words.len()).unwrap_or(self.span);
        words.resize(span.words(), 0);
        Patch { span, words, masks: self.masks() }
    }

    fn nearest(&self, value: &Value, memory: &Memory) -> Option<Value> {
        let linear = self.kind.scaling()?.resolve(memory).ok()?;
        let number = match *value {
            Value::Number(number) => number,
            Value::Float(huge) if huge.abs() > 1.0 => {
                if huge > 0.0 {
                    Decimal::MAX
                } else {
                    Decimal::MIN
                }
            }
            _ => Decimal::ZERO,
        };
        match &self.kind {
            Kind::Integer(field, _) => {
                let (low, high) = self.integer_range(field, linear)?;
                let raw = linear.raw(number.max(low).min(high))?;
                linear
                    .value(raw.round_dp_with_strategy(0, RoundingStrategy::MidpointAwayFromZero))
                    .map(Value::Number)
            }
            Kind::Float(order, _) => {
                let bits = float_bits(order, &linear.raw(number)?.to_string())?;
                scale_float(float_value(order, bits)?, linear)
            }
            _ => None,
        }
    }

    fn encode_missing(&self) -> Option<Patch> {
        let zeros = |span: Span| Patch {
            span,
            words: vec![0; span.words()],
            masks: vec![u16::MAX; span.words()],
        };
        Some(match &self.kind {
            _ if self.empty_when_zero => zeros(self.whole),
            Kind::Integer(field, _) if let Some(bits) = self.missing_registers.first() => {
                Patch { words: field.order.write(*bits), ..zeros(self.span) }
            }
            Kind::Integer(field, _) => {
                self.patch(field.write(self.missing.first()?.to_i128()? as u64))
            }
            Kind::Float(order, _) => self.patch(order.write(float_bits(order, "NaN")?)),
            Kind::DateTime(_) => zeros(self.span),
            Kind::Text(_) | Kind::Bytes(_) => return None,
        })
    }

    fn encode(&self, value: &Value, memory: &Memory) -> Result<Vec<u16>, String> {
        let linear = self.kind.scaling().map(|scaling| scaling.resolve(memory));
        let linear = linear.transpose().map_err(|error| error.to_string())?;
        match (&self.kind, value, linear) {
            (Kind::Integer(field, _), Value::Number(_) | Value::Float(_), Some(linear)) => {
                self.encode_integer(field, linear, value)
            }
            (Kind::Integer(field, Meaning::Bool), Value::Bool(on), _) => {
                Ok(field.write((*on).into()))
            }
            (Kind::Integer(field, Meaning::Enum(_)), Value::Choice { code, .. }, _) => {
                Ok(field.write(field.bits((*code).into())))
            }
            (Kind::Integer(field, Meaning::Flags(_)), Value::Flags { bits, .. }, _) => {
                Ok(field.write(*bits))
            }
            (Kind::Float(order, _), Value::Number(_) | Value::Float(_), Some(linear)) => {
                self.encode_float(order, linear, value)
            }
            (Kind::Text(layout), Value::Text(text), _) => layout.write(text),
            (Kind::Bytes(length), Value::Text(hex), _) => super::parse::hex_bytes(hex)
                .filter(|bytes| bytes.len() == *length)
                .map(|bytes| words_of(&bytes))
                .ok_or_else(|| format!("it takes {length} bytes in hex")),
            (Kind::DateTime(layout), Value::DateTime(time), _) => layout.write(*time),
            _ => Err(format!("{value} is not of its type")),
        }
    }

    /// The least and the greatest engineering value that an integer point takes.
    pub(super) fn integer_range(
        &self,
        field: &Field,
        linear: Linear,
    ) -> Option<(Decimal, Decimal)> {
        let (mut low, mut high) = field.limits();
        if let Some(range) = self.range.filter(|range| range.is_raw) {
            (low, high) = (low.max(range.low.to_i128()?), high.min(range.high.to_i128()?));
        }
        low += i128::from(self.is_sentinel(field, field.bits(low)));
        high -= i128::from(self.is_sentinel(field, field.bits(high)));
        let (a, b) = (linear.value(low.into())?, linear.value(high.into())?);
        let (low, high) = (a.min(b), a.max(b));
        Some(match self.range.filter(|range| !range.is_raw) {
            Some(range) => (low.max(range.low), high.min(range.high)),
            None => (low, high),
        })
    }

    fn encode_integer(
        &self,
        field: &Field,
        linear: Linear,
        value: &Value,
    ) -> Result<Vec<u16>, String> {
        let (low, high) = self.integer_range(field, linear).ok_or("its scale is too large")?;
        let too_fine = || format!("{value} has more decimals than the register holds");
        let number = match *value {
            Value::Number(number) if (low..=high).contains(&number) => number,
            Value::Float(tiny) if tiny.abs() < 1.0 => return Err(too_fine()),
            _ => return Err(format!("{value} is out of range; it takes {low} to {high}")),
        };
        let raw = linear.raw(number).map(|raw| raw.round()).ok_or_else(too_fine)?;
        let nearest = linear.value(raw).ok_or_else(too_fine)?;
        if nearest != number {
            let step = linear.step.abs();
            return Err(format!("{}; the nearest is {nearest}, in steps of {step}", too_fine()));
        }
        let bits = field.bits(raw.to_i128().ok_or_else(too_fine)?);
        if self.is_sentinel(field, bits) {
            return Err(format!("{value} is the device's mark for a missing value"));
        }
        Ok(field.write(bits))
    }

    fn encode_float(
        &self,
        order: &Order,
        linear: Linear,
        value: &Value,
    ) -> Result<Vec<u16>, String> {
        if let Some(range) = self.range
            && !matches!(value, Value::Number(number) if (range.low..=range.high).contains(number))
        {
            return Err(format!(
                "{value} is out of range; it takes {} to {}",
                range.low, range.high
            ));
        }
        let raw = match value {
            _ if linear.is_identity() => Some(value.to_string()),
            Value::Number(number) => linear.raw(*number).map(|raw| raw.to_string()),
            _ => None,
        };
        let type_name = format!("f{}", order.bytes() * 8);
        let bits = raw.and_then(|raw| float_bits(order, &raw));
        match bits.and_then(|bits| Some((bits, scale_float(float_value(order, bits)?, linear)?))) {
            Some((bits, nearest)) if nearest == *value => Ok(order.write(bits)),
            Some((_, nearest)) => Err(format!(
                "{value} has more digits than an {type_name} holds; the nearest is {nearest}"
            )),
            None => Err(format!("{value} is out of the range of an {type_name}")),
        }
    }
}

fn float_bits(order: &Order, digits: &str) -> Option<u64> {
    match order.bytes() {
        2 => digits.parse().ok().map(|float| half::f16::from_f64(float).to_bits().into()),
        4 => digits.parse::<f32>().ok().map(|float| float.to_bits().into()),
        _ => digits.parse::<f64>().ok().map(f64::to_bits),
    }
}
