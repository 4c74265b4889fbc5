//! What is known of each address of one table.

use fieldhand_device::Span;
use fieldhand_wire::Table;

use super::{Reply, between};

/// In a run of up to so many addresses, zeros are taken for registers that hold zero.
const LONGEST_PLAIN_RUN: usize = 1000;
const SHORTEST_BLANK: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cell {
    /// It is in no range of the search, and is never read.
    Outside,
    Unasked,
    Value(u16),
    /// This and the next two are what a read of the address alone got.
    Refused(u8),
    Silent,
    Unclear,
}

#[derive(Debug, Clone)]
pub struct Map {
    pub table: Table,
    cells: Vec<Cell>,
    /// The reads that were answered. They hold each answering address once.
    pub reads: Vec<Span>,
    /// A pair of registers was answered where one alone was not.
    pub needs_pairs: bool,
    /// The table was left after exception 1.
    pub is_lacking: bool,
    /// The table was searched less closely, since each miss cost a timeout.
    pub is_thinned: bool,
}

impl Cell {
    /// Whether it was asked alone, and not answered.
    pub fn is_miss(self) -> bool {
        matches!(self, Self::Refused(_) | Self::Silent | Self::Unclear)
    }

    pub fn value(self) -> Option<u16> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }
}

/// Whether devices give `value` for an address that they lack.
pub fn is_filler(value: u16) -> bool {
    value == 0 || value == u16::MAX
}

impl Map {
    pub fn new(table: Table, ranges: &[Span]) -> Self {
        let last = ranges.iter().map(|range| range.last()).max().unwrap_or_default();
        let mut cells = vec![Cell::Outside; usize::from(last) + 1];
        for range in ranges {
            cells[range.first().into()..=range.last().into()].fill(Cell::Unasked);
        }
        let reads = Vec::new();
        Self { table, cells, reads, needs_pairs: false, is_lacking: false, is_thinned: false }
    }

    pub fn at(&self, address: impl Into<i32>) -> Cell {
        let place = usize::try_from(address.into()).ok();
        place.and_then(|place| self.cells.get(place)).copied().unwrap_or(Cell::Outside)
    }

    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// Whether a read may yet find it to answer.
    pub fn is_open(&self, address: impl Into<i32>) -> bool {
        !matches!(self.at(address), Cell::Outside | Cell::Value(_))
    }

    pub fn record(&mut self, span: Span, reply: &Reply) {
        let first = usize::from(span.first());
        self.cells[first] = match *reply {
            Reply::Values(ref values) => {
                for (cell, value) in self.cells[first..][..span.count()].iter_mut().zip(values) {
                    *cell = Cell::Value(*value);
                }
                return self.reads.push(span);
            }
            _ if span.count() > 1 => return,
            Reply::Refused(code) => Cell::Refused(code),
            Reply::Silence => Cell::Silent,
            Reply::Unclear => Cell::Unclear,
        };
    }

    /// Takes back a miss that may have been the fault of the device or the line.
    pub fn forget(&mut self, address: u16) {
        if self.at(address).is_miss() {
            self.cells[usize::from(address)] = Cell::Unasked;
        }
    }

    /// The stretches of like cells, in order, each with its first cell and whether it is *blank*:
    /// a long row of 0 or 0xFFFF in a very long run, which is how devices pad what they lack.
    pub fn stretches(&self) -> Vec<(Span, Cell, bool)> {
        let is_like =
            |one: &Cell, other: &Cell| one == other || one.value().and(other.value()).is_some();
        let (mut stretches, mut start) = (Vec::new(), 0);
        for run in self.cells.chunk_by(is_like) {
            let mut add = |from: usize, to: usize, is_blank| {
                if from < to && run[from] != Cell::Outside {
                    let span = between(self.table, (start + from) as u16, (start + to - 1) as u16);
                    stretches.push((span, run[from], is_blank));
                }
            };
            let mut done = 0;
            for (from, to) in self.blanks_in(run) {
                add(done, from, false);
                add(from, to, true);
                done = to;
            }
            add(done, run.len(), false);
            start += run.len();
        }
        stretches
    }

    fn blanks_in(&self, run: &[Cell]) -> Vec<(usize, usize)> {
        let unit = 1 + usize::from(self.needs_pairs);
        let (mut blanks, mut from) = (Vec::new(), 0_usize);
        for same in run.chunk_by(Cell::eq).filter(|_| run.len() > LONGEST_PLAIN_RUN) {
            let to = from + same.len();
            let is_padding =
                |value| is_filler(value) || self.table.holds_bits() && same.len() == run.len();
            if same.len() >= SHORTEST_BLANK && same[0].value().is_some_and(is_padding) {
                blanks.push((from.next_multiple_of(unit), to - to % unit));
            }
            from = to;
        }
        blanks
    }

    /// The stretches that answer, and are not blank.
    pub fn in_use(&self) -> Vec<Span> {
        let stretches = self.stretches().into_iter();
        let used = stretches.filter(|(_, cell, is_blank)| cell.value().is_some() && !is_blank);
        used.map(|(span, ..)| span).collect()
    }
}
