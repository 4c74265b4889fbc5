use std::sync::Arc;

use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;

use super::{DecodeError, Point};
use crate::value::shifted;
use crate::{Memory, Value};

/// value = raw × scale + offset, where other points may add to the scale.
#[derive(Debug, Clone)]
pub(crate) struct Scaling {
    pub(crate) scale: Decimal,
    pub(crate) offset: Decimal,
    pub(crate) sources: Vec<(Effect, Arc<Point>)>,
}

/// What another point's value N does to the scale.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    /// × 10^−N
    Decimals,
    /// × 10^N
    Exponent,
    /// × N
    Factor,
}

/// A [`Scaling`] with all its sources known.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Linear {
    pub(crate) step: Decimal,
    pub(crate) offset: Decimal,
}

impl Default for Scaling {
    fn default() -> Self {
        Self { scale: Decimal::ONE, offset: Decimal::ZERO, sources: Vec::new() }
    }
}

impl Scaling {
    pub(crate) fn sources(&self) -> impl Iterator<Item = &Arc<Point>> {
        self.sources.iter().map(|(_, point)| point)
    }

    pub(crate) fn resolve(&self, memory: &Memory) -> Result<Linear, DecodeError> {
        let mut step = self.scale;
        for (effect, source) in &self.sources {
            let value = source.decode(memory)?;
            let scaled = match value {
                // A setting outside its own range is no ground to move a decimal point on.
                Some(_) if !source.holds_valid_value(memory) => None,
                Some(Value::Number(number)) => effect.apply(step, number),
                _ => None,
            };
            step = scaled.filter(|step| !step.is_zero()).ok_or_else(|| DecodeError::Scale {
                point: source.name.clone(),
                value: value.map_or_else(|| "missing".to_owned(), |value| value.to_string()),
            })?;
        }
        Ok(Linear { step, offset: self.offset })
    }
}

impl Effect {
    fn apply(self, step: Decimal, number: Decimal) -> Option<Decimal> {
        let power = || number.to_i32().filter(|n| number.is_integer() && (-18..=18).contains(n));
        match self {
            Self::Decimals => shifted(step, -power().filter(|places| *places >= 0)?),
            Self::Exponent => shifted(step, power()?),
            Self::Factor => step.checked_mul(number),
        }
    }
}

impl Linear {
    pub(crate) fn is_identity(self) -> bool {
        self.step == Decimal::ONE && self.offset.is_zero()
    }

    pub(crate) fn value(self, raw: Decimal) -> Option<Decimal> {
        let mut value = raw.checked_mul(self.step)?.checked_add(self.offset)?;
        // Arithmetic drops the places of a zero, and 0.0 should look like its neighbours.
        value.rescale(value.scale().max(self.step.scale()));
        Some(value)
    }

    pub(crate) fn raw(self, value: Decimal) -> Option<Decimal> {
        value.checked_sub(self.offset)?.checked_div(self.step)
    }
}
