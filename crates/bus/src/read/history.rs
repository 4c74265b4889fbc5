//! What came of each request of a cycle, found by address rather than by walking them all.

use std::collections::BTreeMap;

use fieldhand_device::Span;

#[derive(Debug, Clone)]
pub(super) struct History<T> {
    /// By the span that was asked for, and the place in the order of arrival.
    entries: BTreeMap<(Span, usize), T>,
    /// The most by which a span's last address is past its first.
    reach: u16,
}

impl<T> Default for History<T> {
    fn default() -> Self {
        Self { entries: BTreeMap::new(), reach: 0 }
    }
}

impl<T> History<T> {
    pub(super) fn push(&mut self, span: Span, entry: T) {
        self.reach = self.reach.max(span.last() - span.first());
        self.entries.insert((span, self.entries.len()), entry);
    }

    /// Those that hold all of `wanted`, in any order, each with its place in the order of arrival.
    pub(super) fn holding(&self, wanted: Span) -> impl Iterator<Item = (usize, &T)> {
        let lowest = Span::single(wanted.table(), wanted.last().saturating_sub(self.reach));
        (self.entries.range((lowest, 0)..))
            .take_while(move |((span, _), _)| {
                span.table() == wanted.table() && span.first() <= wanted.first()
            })
            .filter(move |((span, _), _)| span.contains(wanted))
            .map(|((_, place), entry)| (*place, entry))
    }

    pub(super) fn latest(&self, wanted: Span) -> Option<(usize, &T)> {
        self.holding(wanted).max_by_key(|(place, _)| *place)
    }
}
