//! A sum whose parts take several requests.
//!
//! If the coarse part flips and flips back while the fine part is read, it seems to have stood still,
//! and the sum is off by a whole coarse step. So a sum that is not where the last ones lead must come
//! out the same several times.

use std::sync::Arc;

use fieldhand_device::{Memory, Point, Span, Value};

use super::{Sample, Snapshot};

/// So many readings in a row must agree on an unexpected sum: in a single read, while polling, and
/// once the coarse part has been seen to move both ways.
const AGREEING_ONCE: u8 = 2;
const AGREEING_POLLED: u8 = 3;
const AGREEING_HOVERING: u8 = 6;

#[derive(Debug)]
pub(super) struct Carry {
    agreeing: u8,
    /// The last sum that counted, and how far it had moved.
    last: Option<(f64, f64)>,
    /// An unexpected sum, and how often in a row it has come.
    candidate: Option<(f64, u8)>,
    /// Whether the coarse part rose during the round before, if it moved.
    rose: Option<bool>,
    has_risen: bool,
    has_fallen: bool,
}

impl Carry {
    pub(super) fn new(is_polled: bool) -> Self {
        let agreeing = if is_polled { AGREEING_POLLED } else { AGREEING_ONCE };
        Self {
            agreeing,
            last: None,
            candidate: None,
            rose: None,
            has_risen: false,
            has_fallen: false,
        }
    }

    /// The parts that a finer one can carry into. Parts of one step, such as tariffs, have none.
    pub(super) fn coarse_parts(point: &Point) -> impl Iterator<Item = &Arc<Point>> {
        let parts = point.summands();
        let steps: Option<Vec<_>> =
            parts.iter().map(|part| part.step(&Memory::default())).collect();
        parts.iter().enumerate().filter_map(move |(place, part)| {
            let is_coarse = match &steps {
                Some(steps) => steps.iter().any(|step| *step < steps[place]),
                // With a scale that the device holds, the last part is taken for the fine one.
                None => place + 1 < parts.len(),
            };
            is_coarse.then_some(part)
        })
    }

    pub(super) fn start(&mut self) {
        (self.candidate, self.rose) = (None, None);
    }

    pub(super) fn note_unsteady(&mut self) {
        self.candidate = None;
    }

    /// Whether the sum in `memory`, whose coarse parts were the same before and after, counts.
    pub(super) fn vouches_for(&mut self, point: &Point, memory: &Memory) -> bool {
        self.rose = None;
        let step = Self::coarse_parts(point).filter_map(|part| part.step(memory)).min();
        let (Some(sum), Some(step)) =
            (sum_in(point, memory), step.and_then(|step| Value::Number(step).to_f64()))
        else {
            return true;
        };
        let is_expected = self.last.is_some_and(|(last, moved)| {
            let ahead = last + 2.0 * moved;
            (last.min(ahead) - step / 2.0..last.max(ahead) + step / 2.0).contains(&sum)
        });
        let agreeing = match self.candidate {
            Some((other, count)) if (sum - other).abs() < step / 2.0 => count + 1,
            _ => 1,
        };
        self.candidate = Some((sum, agreeing));
        let needed =
            if self.has_risen && self.has_fallen { AGREEING_HOVERING } else { self.agreeing };
        let counts = is_expected || agreeing >= needed;
        if counts {
            self.accept(sum);
        }
        counts
    }

    /// A sample for a sum whose coarse part at `span` has moved from `before`, if it moved the same
    /// way in the round before. The sum has then passed through every value with that coarse part.
    pub(super) fn passed_value(
        &mut self,
        point: &Arc<Point>,
        snapshot: &Snapshot,
        span: Span,
        before: &[u16],
    ) -> Option<Sample> {
        let mut passed = snapshot.clone();
        passed.memory.get_mut(span)?.copy_from_slice(before);
        let (then, now) = (sum_in(point, &passed.memory)?, sum_in(point, &snapshot.memory)?);
        let rises = now > then;
        *(if rises { &mut self.has_risen } else { &mut self.has_fallen }) = true;
        (self.rose.replace(rises) == Some(rises)).then(|| {
            self.accept(then);
            passed.sample(point)
        })
    }

    fn accept(&mut self, sum: f64) {
        // Only a counter is expected to go on as it went.
        let moved = self.last.filter(|_| !self.has_fallen).map_or(0.0, |(last, _)| sum - last);
        self.has_fallen |= moved < 0.0;
        self.last = Some((sum, moved.max(0.0)));
    }
}

fn sum_in(point: &Point, memory: &Memory) -> Option<f64> {
    point.held(memory).ok()??.to_f64()
}
