//! What is known of one point over a stretch of time.

use fieldhand_device::Decimal;

use super::counter;
use super::item::{Item, Kept};
use crate::model::PointValue;

#[derive(Debug, Clone, PartialEq)]
pub struct Summary {
    pub good: i64,
    /// Samples that were missing or failed.
    pub bad: i64,
    pub(super) min: f64,
    pub(super) max: f64,
    /// NaN if the figures are not known.
    pub(super) sum: f64,
    /// `None` if there is no good sample, or they are not known.
    pub(super) ends: Option<Box<Ends>>,
}

/// The first and the last good sample.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Ends {
    pub first: End,
    pub last: End,
    /// What a counter's wraps and resets between them add to their difference, if that is known.
    pub carried: Option<Decimal>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct End {
    pub time: i64,
    pub value: Kept,
}

impl Default for Summary {
    fn default() -> Self {
        Self { good: 0, bad: 0, min: f64::INFINITY, max: f64::NEG_INFINITY, sum: 0.0, ends: None }
    }
}

/// `carried`, and what the step from `before` to `after` adds.
fn carry(carried: Option<Decimal>, before: &Kept, after: &Kept) -> Option<Decimal> {
    match (before, after) {
        (Kept::Fixed(before), Kept::Fixed(after))
            if before.decimals == after.decimals && after.digits >= before.digits =>
        {
            carried
        }
        _ => carried?.checked_add(counter::carry(before.decimal()?, after.decimal()?)?),
    }
}

impl Ends {
    fn merge(&mut self, other: &Self) {
        let own = self.carried.zip(other.carried).and_then(|(own, other)| own.checked_add(other));
        self.carried = if self.last.time <= other.first.time {
            carry(own, &self.last.value, &other.first.value)
        } else if other.last.time <= self.first.time {
            carry(own, &other.last.value, &self.first.value)
        } else {
            None
        };
        if other.first.time < self.first.time {
            self.first = other.first.clone();
        }
        if other.last.time >= self.last.time {
            self.last = other.last.clone();
        }
    }
}

impl Summary {
    pub(super) fn add(&mut self, time: i64, item: Item) {
        let Some(value) = item.keep() else {
            self.bad += 1;
            return;
        };
        if let Some(number) = item.number() {
            self.min = self.min.min(number);
            self.max = self.max.max(number);
            self.sum += number;
        }
        let end = End { time, value };
        let alone = |end: End| Ends { first: end.clone(), last: end, carried: Some(Decimal::ZERO) };
        match &mut self.ends {
            Some(ends) if time >= ends.last.time => {
                ends.carried = carry(ends.carried, &ends.last.value, &end.value);
                ends.last = end;
            }
            Some(ends) => ends.merge(&alone(end)),
            None if self.good == 0 => self.ends = Some(Box::new(alone(end))),
            None => {}
        }
        self.good += 1;
    }

    pub fn merge(&mut self, other: &Self) {
        match (&mut self.ends, &other.ends) {
            _ if other.good == 0 => {}
            (Some(own), Some(other)) => own.merge(other),
            (own, other) => *own = other.as_ref().filter(|_| self.good == 0).cloned(),
        }
        self.good = self.good.saturating_add(other.good);
        self.bad = self.bad.saturating_add(other.bad);
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.sum += other.sum;
    }

    pub fn count(&self) -> i64 {
        self.good.saturating_add(self.bad)
    }

    pub fn is_empty(&self) -> bool {
        self.count() == 0
    }

    /// The minimum, the mean and the maximum, if there was any number.
    pub fn figures(&self) -> Option<[f64; 3]> {
        let [min, mean, max] = self.unrounded_figures()?;
        // The last digits of a sum are only the float's noise.
        let mean = format!("{mean:.11e}").parse().unwrap_or(mean);
        Some([min, mean.max(min).min(max), max])
    }

    /// The same for calculating with.
    pub fn unrounded_figures(&self) -> Option<[f64; 3]> {
        let is_known = self.min <= self.max && !self.sum.is_nan();
        is_known.then(|| [self.min, self.sum / self.good as f64, self.max])
    }

    /// Whether its samples did not come in the order of their times.
    pub fn is_out_of_order(&self) -> bool {
        self.ends.as_ref().is_some_and(|ends| ends.carried.is_none())
    }

    pub(super) fn mark_out_of_order(&mut self) {
        if let Some(ends) = &mut self.ends {
            ends.carried = None;
        }
    }

    /// The last good value, if it is known.
    pub fn last(&self) -> Option<PointValue> {
        Some(self.ends.as_ref()?.last.value.item().value())
    }

    pub fn last_time(&self) -> Option<i64> {
        Some(self.ends.as_ref()?.last.time)
    }

    /// What a counter has counted, from the last good value of `before` if that has one.
    pub fn increase(&self, before: &Self) -> Option<Decimal> {
        let Ends { first, last, carried } = self.ends.as_deref()?;
        let start = if before.good == 0 { first } else { &before.ends.as_ref()?.last };
        let difference = last.value.decimal()?.checked_sub(start.value.decimal()?)?;
        difference.checked_add(carry(*carried, &start.value, &first.value)?)
    }
}
