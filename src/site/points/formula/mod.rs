//! Formulas over points, as in `max({m1/power}, 0) + {m2/power}`.
//!
//! They calculate with decimals, so 0.1 + 0.2 is 0.3 and a long total keeps its digits.

mod parse;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use fieldhand_device::Decimal;

use super::channel::trimmed;
use crate::model::Cause;

/// The steps of a stack machine. It has no jumps, so its work is bounded by its length.
#[derive(Debug, Clone, PartialEq)]
pub struct Formula {
    steps: Vec<Step>,
    /// As `DEVICE/POINT`, each once.
    inputs: Vec<Arc<str>>,
    is_condition: bool,
}

#[derive(Debug)]
pub struct FormulaError {
    pub message: String,
    pub help: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    Number(Decimal),
    Input(usize),
    /// It takes this many values from the stack, and leaves one.
    Apply(Operation, usize),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Operation {
    Sum,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
    Not,
    If,
    Min,
    Max,
    Mean,
    Abs,
    Sqrt,
}

type Outcome = Result<Decimal, Cause>;

impl FormulaError {
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { message: message.into(), help: help.into() }
    }
}

impl Formula {
    pub fn inputs(&self) -> &[Arc<str>] {
        &self.inputs
    }

    /// Whether its result is true or false, as 1 or 0.
    pub fn is_condition(&self) -> bool {
        self.is_condition
    }

    pub fn subtracts(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Apply(Operation::Subtract, _)))
    }

    /// `values` are those of its [`inputs`](Self::inputs).
    pub fn calculate(&self, values: &[Decimal]) -> Outcome {
        let mut stack: Vec<Outcome> = Vec::new();
        for step in &self.steps {
            let outcome = match *step {
                Step::Number(number) => Ok(number),
                Step::Input(place) => Ok(values[place]),
                Step::Apply(operation, count) => {
                    operation.apply(&stack.split_off(stack.len() - count))
                }
            };
            stack.push(outcome);
        }
        stack.swap_remove(0).map(|value| trimmed(value, values))
    }
}

impl Operation {
    fn apply(self, operands: &[Outcome]) -> Outcome {
        // A side that does not count may fail, as the division in `if({a} > 0, 1 / {a}, 0)` does.
        match (self, operands) {
            (Self::If, [Ok(condition), then, otherwise]) => {
                return if condition.is_zero() { otherwise } else { then }.clone();
            }
            (Self::And, [Ok(first), _]) if first.is_zero() => return Ok(Decimal::ZERO),
            (Self::Or, [Ok(first), _]) if !first.is_zero() => return Ok(Decimal::ONE),
            _ => {}
        }
        let all = operands.iter().cloned().collect::<Result<Vec<_>, _>>()?;
        let first = all[0];
        let last = all[all.len() - 1];
        let truth = |is_true: bool| Some(Decimal::from(u8::from(is_true)));
        let sum = || all.iter().try_fold(Decimal::ZERO, |sum, one| sum.checked_add(*one));
        let result = match self {
            Self::Sum => sum(),
            Self::Subtract => first.checked_sub(last),
            Self::Multiply => first.checked_mul(last),
            Self::Divide if last.is_zero() => return Err(Cause::DivisionByZero),
            Self::Divide => first.checked_div(last),
            Self::Negate => Some(-first),
            Self::Less => truth(first < last),
            Self::AtMost => truth(first <= last),
            Self::Greater => truth(first > last),
            Self::AtLeast => truth(first >= last),
            Self::Equal => truth(first == last),
            Self::Unequal => truth(first != last),
            Self::And | Self::Or | Self::If => truth(!last.is_zero()),
            Self::Not => truth(first.is_zero()),
            Self::Min => all.iter().copied().min(),
            Self::Max => all.iter().copied().max(),
            Self::Mean => sum().and_then(|sum| sum.checked_div(all.len().into())),
            Self::Abs => Some(first.abs()),
            Self::Sqrt if first < Decimal::ZERO => return Err(Cause::NegativeRoot),
            Self::Sqrt => root(first),
        };
        result.ok_or(Cause::Overflow)
    }
}

/// A float gives 15 digits, and a step of Newton's method the rest.
fn root(square: Decimal) -> Option<Decimal> {
    if square.is_zero() {
        return Some(square);
    }
    let near = Decimal::try_from(f64::try_from(square).ok()?.sqrt()).ok()?;
    square.checked_div(near)?.checked_add(near)?.checked_div(Decimal::TWO)
}
