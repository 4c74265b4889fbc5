//! What the readings of one point have been like, so that one that turns absurd is noticed.

use fieldhand_device::{Form, Memory, Point, Reorder};

use crate::Sample;
use crate::read::raw_number;

/// A size so many times beyond all that have been seen is a leap.
const LEAP: f64 = 2.0;
/// Integers up to this size count as zero, or noise round zero would leap.
const SMALL: f64 = 16.0;
/// A reading so many times larger or smaller than the last is absurd.
const ABSURD: f64 = 1000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Reading {
    Number(f64),
    Missing,
    Refused,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Habits {
    /// The least and the greatest size that has been seen below zero, and above it.
    sizes: [Option<(f64, f64)>; 2],
    has_zero: bool,
    has_missing: bool,
    has_refusal: bool,
    last: Option<f64>,
    /// The readings are the earlier ones with their bytes in another order.
    pub(super) is_mixed: bool,
}

/// How many times larger the one is than the other.
fn factor(a: f64, b: f64) -> f64 {
    (a / b).abs().max((b / a).abs())
}

/// What the registers of a number would stand for in each other byte order.
fn in_other_orders(point: &Point, memory: &Memory) -> Vec<f64> {
    let Some(span) = point.span().filter(|span| span.words() > 1) else { return Vec::new() };
    let reordered = |reorder: Reorder| {
        let mut memory = memory.clone();
        reorder.apply(memory.get_mut(span)?);
        raw_number(point, &memory)
    };
    Reorder::ALL.into_iter().filter_map(reordered).collect()
}

impl Reading {
    fn of(sample: &Sample, memory: &Memory) -> Option<Self> {
        match &sample.value {
            Err(failure) => failure.is_an_answer().then_some(Self::Refused),
            Ok(None) => Some(Self::Missing),
            Ok(Some(_)) if sample.point.form() != Form::Number => None,
            Ok(Some(value)) => {
                let raw = sample.point.raw(memory).map(|raw| raw as f64);
                raw.or_else(|| value.to_f64()).map(Self::Number)
            }
        }
    }
}

impl Habits {
    /// Judges a sample made from `memory`, and tells whether it calls for a look at the device.
    pub(super) fn is_broken_by(&mut self, sample: &Sample, memory: &Memory) -> bool {
        let is_new = self.last.is_none() && !self.has_missing && !self.has_refusal;
        let (point, number) = match Reading::of(sample, memory) {
            _ if is_new => return false,
            None => return false,
            Some(Reading::Missing) => return !self.has_missing,
            Some(Reading::Refused) => return !self.has_refusal,
            Some(Reading::Number(number)) => (&sample.point, number),
        };
        let is_integer = point.raw(memory).is_some();
        let is_leap = match self.sizes[usize::from(number > 0.0)] {
            _ if number == 0.0 || is_integer && number.abs() <= SMALL => !self.has_zero,
            Some((least, greatest)) => !(least / LEAP..=greatest * LEAP).contains(&number.abs()),
            None => true,
        };
        let has_moved = |last: &f64| {
            *last != 0.0 && number != 0.0 && (self.is_mixed || (number / last - 1.0).abs() > 0.02)
        };
        let Some(last) = self.last.filter(has_moved) else { return is_leap };
        let others = in_other_orders(point, memory).into_iter();
        let Some(nearest) = others.min_by(|a, b| (a - last).abs().total_cmp(&(b - last).abs()))
        else {
            return is_leap;
        };
        let (apart, is_absurd) = ((nearest / last - 1.0).abs(), factor(number, last) > ABSURD);
        self.is_mixed = match (self.is_mixed, is_integer) {
            (true, _) => factor(nearest, last) < factor(number, last),
            // A register of flags or codes goes from one bit to another by itself.
            (false, true) => {
                is_leap && is_absurd && apart < 0.25 && (number.abs() as u64).count_ones() > 1
            }
            (false, false) => is_leap && apart < if is_absurd { 0.25 } else { 0.02 },
        };
        if self.is_mixed && apart < 0.25 {
            self.last = Some(nearest);
        }
        is_leap || 4.0 * (nearest - last).abs() < (number - last).abs()
    }

    /// Takes a sample that the device is trusted for as usual.
    pub(super) fn learn(&mut self, sample: &Sample, memory: &Memory) {
        match Reading::of(sample, memory) {
            None => {}
            Some(Reading::Missing) => self.has_missing = true,
            Some(Reading::Refused) => self.has_refusal = true,
            Some(Reading::Number(number)) => {
                let (size, sizes) = (number.abs(), &mut self.sizes[usize::from(number > 0.0)]);
                self.last = Some(number);
                self.has_zero |= size == 0.0 || size <= SMALL && sample.point.raw(memory).is_some();
                if size > 0.0 {
                    *sizes = Some(sizes.map_or((size, size), |(least, greatest)| {
                        (least.min(size), greatest.max(size))
                    }));
                }
            }
        }
    }
}
