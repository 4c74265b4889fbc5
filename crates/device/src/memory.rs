use std::collections::BTreeMap;
use std::fmt;

use fieldhand_wire::Table;

/// A run of addresses in one table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    table: Table,
    first: u16,
    last: u16,
    is_wide: bool,
}

impl Span {
    /// `count` addresses from `first`, unless there are none or they run past 65535.
    pub fn new(table: Table, first: u16, count: usize) -> Option<Self> {
        let last = first.checked_add(u16::try_from(count.checked_sub(1)?).ok()?)?;
        Some(Self { table, first, last, is_wide: false })
    }

    /// One address.
    pub fn single(table: Table, address: u16) -> Self {
        Self { table, first: address, last: address, is_wide: false }
    }

    /// The table.
    pub fn table(self) -> Table {
        self.table
    }

    /// The first address, as it is on the wire.
    pub fn first(self) -> u16 {
        self.first
    }

    /// The last address.
    pub fn last(self) -> u16 {
        self.last
    }

    /// How many addresses there are.
    pub fn count(self) -> usize {
        usize::from(self.last - self.first) + 1
    }

    /// The same addresses, in a device that has 32 bits in each register if `is_wide`.
    pub fn with_width(self, is_wide: bool) -> Self {
        Self { is_wide: is_wide && !self.table.holds_bits(), ..self }
    }

    /// Whether each of its registers has 32 bits.
    pub fn is_wide(self) -> bool {
        self.is_wide
    }

    /// How many words of a [`Memory`] it takes.
    pub fn words(self) -> usize {
        self.count() << usize::from(self.is_wide)
    }

    /// As many addresses from its first as hold `words`.
    pub(crate) fn holding(self, words: usize) -> Option<Self> {
        let count = if self.is_wide { words.div_ceil(2) } else { words };
        Some(Self::new(self.table, self.first, count)?.with_width(self.is_wide))
    }

    /// Each address by itself.
    pub fn cells(self) -> impl Iterator<Item = Self> {
        (self.first..=self.last).map(move |address| Self { first: address, last: address, ..self })
    }

    /// Whether all of `other` lies within.
    pub fn contains(self, other: Self) -> bool {
        (self.table, self.is_wide) == (other.table, other.is_wide)
            && self.first <= other.first
            && other.last <= self.last
    }

    /// Whether the two share an address.
    pub fn overlaps(self, other: Self) -> bool {
        self.table == other.table && self.first <= other.last && other.first <= self.last
    }

    /// The same addresses in another table.
    pub fn in_table(self, table: Table) -> Self {
        Self { table, ..self }
    }

    /// The least span that holds both, which must be in one table.
    pub(crate) fn hull(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last), ..self }
    }

    /// Whether `next`, which starts no earlier, overlaps this span or follows it directly.
    pub(crate) fn touches(self, next: Self) -> bool {
        self.table == next.table && u32::from(next.first) <= u32::from(self.last) + 1
    }

    /// Where `inner` lies among this span's words.
    pub(crate) fn range_of(self, inner: Self) -> std::ops::Range<usize> {
        let start = usize::from(inner.first - self.first) << usize::from(self.is_wide);
        start..start + inner.words()
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.table, self.first)?;
        if self.last > self.first { write!(f, "-{}", self.last) } else { Ok(()) }
    }
}

/// Sorts spans, and joins those that touch.
pub(crate) fn runs(spans: impl IntoIterator<Item = Span>) -> Vec<Span> {
    let mut spans: Vec<Span> = spans.into_iter().collect();
    spans.sort_unstable();
    spans.dedup_by(|next, run| {
        let touches = run.touches(*next);
        if touches {
            *run = run.hull(*next);
        }
        touches
    });
    spans
}

/// Whether one of the sorted, separate `runs` holds all of `span`.
pub(crate) fn covers(runs: &[Span], span: Span) -> bool {
    let index = runs.partition_point(|run| (run.table, run.last) < (span.table, span.first));
    runs.get(index).is_some_and(|run| run.contains(span))
}

/// Contents of a device's tables, in blocks. A bit takes a word, as 0 or 1, and a register of
/// 32 bits takes two.
///
/// A look-up is answered from one block alone, so a value is never pieced together from replies
/// that came at different times.
#[derive(Debug, Clone, Default, Eq)]
pub struct Memory {
    blocks: BTreeMap<Span, Vec<u16>>,
    /// No block's last address is further than this past its first, which bounds each search.
    reach: u16,
}

impl PartialEq for Memory {
    fn eq(&self, other: &Self) -> bool {
        self.blocks == other.blocks
    }
}

impl Memory {
    /// Adds a block, or replaces the one with the same span. `words` is cut or zero-filled to fit.
    pub fn insert(&mut self, span: Span, mut words: Vec<u16>) {
        words.resize(span.words(), 0);
        self.reach = self.reach.max(span.last - span.first);
        self.blocks.insert(span, words);
    }

    /// The words of `span`, if a block holds them all.
    pub fn get(&self, span: Span) -> Option<&[u16]> {
        let (block, words) = self.block_of(span)?;
        words.get(block.range_of(span))
    }

    /// As [`get`](Self::get), for changing them.
    pub fn get_mut(&mut self, span: Span) -> Option<&mut [u16]> {
        let block = *self.block_of(span)?.0;
        self.blocks.get_mut(&block)?.get_mut(block.range_of(span))
    }

    /// Forgets every block that overlaps `span`.
    pub fn remove(&mut self, span: Span) {
        let near = self.lowest_reaching(span)..=Span { first: span.last, ..Self::highest(span) };
        self.blocks.extract_if(near, |block, _| block.overlaps(span)).for_each(drop);
    }

    fn block_of(&self, span: Span) -> Option<(&Span, &Vec<u16>)> {
        let near = self.lowest_reaching(span)..=Self::highest(span);
        self.blocks.range(near).rev().find(|(block, _)| block.contains(span))
    }

    /// No block that sorts before this reaches `span`.
    fn lowest_reaching(&self, span: Span) -> Span {
        Span::single(span.table, span.first.saturating_sub(self.reach))
    }

    /// The last in order of the blocks that could start where `span` does.
    fn highest(span: Span) -> Span {
        Span { last: u16::MAX, is_wide: true, ..span }
    }
}

#[test]
fn a_block_is_found_and_forgotten_from_any_of_its_addresses() {
    let span = |first, count| Span::new(Table::Holding, first, count).unwrap();
    let others = [span(9, 1), span(110, 1), span(10, 100).in_table(Table::Input)];
    let mut without = Memory::default();
    others.iter().for_each(|other| without.insert(*other, Vec::new()));
    for address in [10, 60, 109] {
        let mut memory = without.clone();
        memory.insert(span(10, 100), (10..110).collect());
        assert_eq!(memory.get(span(address, 1)), Some(&[address][..]));
        assert_eq!(memory.get(span(address, 101)), None);
        memory.remove(span(address, 1));
        assert_eq!(memory, without);
    }
}
