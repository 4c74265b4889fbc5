//! Finds how many addresses one read may hold, and tries the reads that a profile would make.

use std::collections::BTreeSet;

use fieldhand_device::Span;

use super::map::Map;

/// For the two tables of registers, or the two of bits, since a profile has one limit for each kind.
pub struct Fitting {
    runs: Vec<Span>,
    unit: usize,
    answered: BTreeSet<Span>,
    /// The largest count that was answered, and the least that was not.
    good: usize,
    bad: Option<usize>,
    /// The reads that are left to try, once the limit is known.
    untried: Option<Vec<Span>>,
    is_regular: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fit {
    pub largest_read: usize,
    /// A larger read of addresses that answer was not answered.
    pub is_limit: bool,
    /// Each run was read from its start in blocks of `largest_read`.
    pub is_regular: bool,
}

impl Fitting {
    pub fn new(maps: &[&Map]) -> Self {
        let unit = 1 + usize::from(maps.iter().any(|map| map.needs_pairs));
        let answered = BTreeSet::from_iter(maps.iter().flat_map(|map| map.reads.iter().copied()));
        let largest = answered.iter().map(|read| read.count()).max().unwrap_or(unit);
        let is_mixed =
            |map: &&Map| map.needs_pairs && map.reads.iter().any(|read| read.count() % 2 == 1);
        let is_regular = !maps.iter().any(is_mixed);
        Self {
            runs: maps.iter().flat_map(|map| map.in_use()).collect(),
            unit,
            answered,
            good: largest - largest % unit,
            bad: None,
            untried: (!is_regular).then(Vec::new),
            is_regular,
        }
    }

    pub fn next_read(&mut self) -> Option<Span> {
        if self.untried.is_none() {
            if let Some(read) = self.measure() {
                return Some(read);
            }
            let blocks = self.runs.iter().flat_map(|run| blocks(*run, self.good));
            self.untried = Some(blocks.filter(|block| !self.answered.contains(block)).collect());
        }
        self.untried.as_ref()?.last().copied()
    }

    fn measure(&self) -> Option<Span> {
        let run = self.runs.iter().max_by_key(|run| run.count())?;
        let whole = run.count().min(run.table().max_read().into());
        let count = self.bad.map_or(whole, |bad| bad.midpoint(self.good));
        let count = Some(count - count % self.unit).filter(|count| *count > self.good)?;
        Span::new(run.table(), run.first(), count)
    }

    pub fn hear(&mut self, span: Span, is_answered: bool) {
        match (&mut self.untried, is_answered) {
            (None, true) => {
                self.good = span.count();
                self.answered.insert(span);
            }
            (None, false) => self.bad = Some(span.count()),
            (Some(untried), true) => drop(untried.pop()),
            (Some(untried), false) => {
                untried.clear();
                self.is_regular = false;
            }
        }
    }

    /// `None` until it is done.
    pub fn fit(&self) -> Option<Fit> {
        let Self { good, bad, is_regular, .. } = *self;
        let is_done = self.untried.as_ref().is_some_and(Vec::is_empty);
        is_done.then_some(Fit { largest_read: good, is_limit: bad.is_some(), is_regular })
    }
}

/// `run` cut from its start into blocks of `size`.
pub fn blocks(run: Span, size: usize) -> impl Iterator<Item = Span> {
    (run.first()..=run.last()).step_by(size).filter_map(move |first| {
        Span::new(run.table(), first, size.min(usize::from(run.last() - first) + 1))
    })
}
