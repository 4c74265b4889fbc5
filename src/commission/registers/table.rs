//! The search of one table: probes find a run, and blocks that grow and halve find its ends.

use std::collections::{BTreeSet, VecDeque};

use fieldhand_device::Span;
use fieldhand_wire::Table;

use super::map::{Cell, Map};
use super::probes::{self, Probe, Rank};
use super::{Reply, Scope};

const ILLEGAL_FUNCTION: u8 = 1;

pub struct TableSearch {
    pub map: Map,
    is_thorough: bool,
    probes: VecDeque<Probe>,
    /// The last is under way.
    growths: Vec<Growth>,
    /// Where a pair has been asked in vain.
    paired: BTreeSet<u16>,
    /// The addresses that were put back once, and are not again.
    asked_again: BTreeSet<u16>,
    /// How many more times exception 1 must come to end the table. `None` once anything else has.
    until_lacking: Option<u8>,
    /// Each answered read has had an even address and an even count.
    is_even: bool,
    largest_read: usize,
}

/// One end of a run, which is being followed.
struct Growth {
    /// The first address that is not known to belong to the run.
    edge: i32,
    direction: i32,
    /// Every read is a multiple of it.
    unit: usize,
    size: usize,
    most: usize,
    /// A refused block has left so many addresses from the edge under suspicion.
    suspects: Option<usize>,
}

impl TableSearch {
    pub fn new(table: Table, scope: &Scope) -> Self {
        let ranges =
            Vec::from_iter(scope.ranges.iter().copied().filter(|one| one.table() == table));
        // Some devices give exception 1 for an address that they lack, or for half a value.
        let trusts_exception = !(scope.is_thorough && scope.is_named);
        Self {
            map: Map::new(table, &ranges),
            is_thorough: scope.is_thorough,
            probes: probes::spread(&ranges, scope.is_thorough).into(),
            growths: Vec::new(),
            paired: BTreeSet::new(),
            asked_again: BTreeSet::new(),
            until_lacking: trusts_exception.then_some(if table.holds_bits() { 1 } else { 2 }),
            is_even: true,
            largest_read: 0,
        }
    }

    /// The same until [`hear`](Self::hear) is told its reply.
    pub fn next_read(&mut self) -> Option<Span> {
        while let Some(growth) = self.growths.last() {
            match self.block(growth) {
                Some(block) => return Some(block),
                None => self.end_growth(),
            }
        }
        loop {
            match self.reads_for(*self.probes.front()?, self.map.is_thinned) {
                [None, None] => self.probes.pop_front(),
                [single, pair] => return single.or(pair),
            };
        }
    }

    /// How many reads the probes would take if none found anything.
    pub fn reads_left(&self, is_thinned: bool) -> usize {
        let reads = self.probes.iter().flat_map(|probe| self.reads_for(*probe, is_thinned));
        reads.flatten().count()
    }

    /// What a probe has yet to ask: the address alone, and a pair from it.
    fn reads_for(&self, (address, rank): Probe, is_thinned: bool) -> [Option<Span>; 2] {
        let map = &self.map;
        let is_left_out = is_thinned && rank == Rank::Cheap
            || map.needs_pairs && self.is_even && address % 2 == 1 && !self.is_thorough;
        if is_left_out || !map.is_open(address) {
            return [None, None];
        }
        let wants_pair =
            map.needs_pairs || rank == Rank::Edge || rank == Rank::Likely && map.reads.is_empty();
        let has_pair = !map.table.holds_bits()
            && map.is_open(i32::from(address) + 1)
            && !self.paired.contains(&address);
        [
            (map.at(address) == Cell::Unasked).then(|| Span::single(map.table, address)),
            Span::new(map.table, address, 2).filter(|_| wants_pair && has_pair),
        ]
    }

    fn block(&self, growth: &Growth) -> Option<Span> {
        let has_room = |distance: &i32| {
            let address = growth.edge + growth.direction * distance;
            self.map.at(address) == Cell::Unasked || growth.unit > 1 && self.map.is_open(address)
        };
        let room = (0..growth.size as i32).take_while(has_room).count();
        let count = room - room % growth.unit;
        let first = if growth.direction > 0 { growth.edge } else { growth.edge + 1 - count as i32 };
        Span::new(self.map.table, u16::try_from(first).ok()?, count)
    }

    fn end_growth(&mut self) {
        if let Some(Growth { edge, direction, .. }) = self.growths.pop() {
            for probe in probes::beyond(edge, direction).into_iter().rev() {
                self.probes.push_front(probe);
            }
        }
    }

    pub fn hear(&mut self, span: Span, reply: &Reply) {
        self.map.record(span, reply);
        let is_answered = matches!(reply, Reply::Values(_));
        if is_answered {
            self.largest_read = self.largest_read.max(span.count());
            self.is_even &= span.first().is_multiple_of(2) && span.count().is_multiple_of(2);
        } else if span.count() == 2 {
            self.paired.insert(span.first());
        }
        let lacks_function = *reply == Reply::Refused(ILLEGAL_FUNCTION);
        self.until_lacking =
            self.until_lacking.filter(|_| lacks_function).map(|left| left.saturating_sub(1));
        if self.until_lacking == Some(0) {
            self.map.is_lacking = true;
            self.probes.clear();
        }
        match self.growths.last_mut() {
            Some(growth) if is_answered => growth.advance(span.count(), self.largest_read),
            Some(growth) if span.count() > growth.unit => growth.suspect(span.count()),
            Some(_) => self.end_growth(),
            None if is_answered => self.begin_run(span),
            None => {}
        }
    }

    fn begin_run(&mut self, found: Span) {
        let unit = found.count();
        if unit > 1 && !std::mem::replace(&mut self.map.needs_pairs, true) {
            let missed = (0..=u16::MAX).zip(self.map.cells()).filter(|(_, cell)| cell.is_miss());
            self.probes.extend(missed.map(|(address, _)| (address, Rank::Cheap)));
        }
        let most = self.map.table.max_read().into();
        let growth =
            |edge, direction, size| Growth { edge, direction, unit, size, most, suspects: None };
        self.growths.push(growth(i32::from(found.last()) + 1, 1, 4));
        self.growths.push(growth(i32::from(found.first()) - 1, -1, unit));
    }

    /// Puts back a probe that may have met an outage.
    pub fn ask_again(&mut self, span: Span) {
        if span.count() <= 2 && self.asked_again.insert(span.first()) {
            let rank = if span.count() == 2 { Rank::Edge } else { Rank::Wanted };
            self.map.forget(span.first());
            self.paired.remove(&span.first());
            self.probes.push_front((span.first(), rank));
        }
    }
}

impl Growth {
    fn advance(&mut self, count: usize, largest_read: usize) {
        self.edge += self.direction * count as i32;
        match self.suspects.take().map(|suspects| suspects.saturating_sub(count)) {
            None => self.size = self.most.min(2 * count),
            // All of the refused block answers, so it was too large.
            Some(0) => {
                self.most = largest_read.max(4);
                self.size = self.most;
            }
            Some(left) => self.suspect(left),
        }
    }

    fn suspect(&mut self, count: usize) {
        (self.suspects, self.size) = (Some(count), self.unit.max(count / 2));
    }
}
