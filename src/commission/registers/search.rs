//! The whole search, as a state machine. It makes sure that a miss is no fault of the device or
//! the line: it asks again, and now and then repeats a read whose reply it knows.

use std::collections::VecDeque;

use fieldhand_device::Span;
use fieldhand_wire::Table;

use super::findings::{Ending, Findings};
use super::fitting::Fitting;
use super::table::TableSearch;
use super::{Progress, Reply, Scope};

/// The likeliest first.
pub const TABLES: [Table; 4] = [Table::Holding, Table::Input, Table::Coil, Table::Discrete];
/// The witness is asked once the misses since the last values weigh so much.
const MOST_DOUBT: u32 = 64;
/// After so many reads with no sound reply from a live device, that is taken as its way to refuse.
const HABIT: u8 = 3;
/// The witness gets so many more tries than other reads.
const WITNESS_TRIES: u8 = 2;

pub struct Search {
    scope: Scope,
    /// The reads that may show that a device is there, until one has.
    greetings: VecDeque<Span>,
    tables: Vec<TableSearch>,
    /// Of the table that is being searched. The fittings follow the last.
    place: usize,
    /// For registers, and for bits.
    fittings: Vec<Fitting>,
    /// A read, and the exception that it gets if it gets no values.
    witness: Option<(Span, Option<u8>)>,
    /// The misses since the device was last seen to be well, each with whether it was a refusal.
    unconfirmed: Vec<(Span, bool)>,
    doubt: u32,
    /// The reads of this table that had no sound reply, since it last gave an exception.
    mute_reads: u8,
    out: Option<(Span, Purpose)>,
    /// Of the read that is out.
    failed_tries: u16,
    requests: usize,
    ending: Option<Ending>,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Greeting,
    Table,
    Fitting(usize),
    Witness,
}

impl Search {
    pub fn new(scope: Scope) -> Self {
        let is_wanted = |table: &Table| scope.ranges.iter().any(|range| range.table() == *table);
        let tables = TABLES.into_iter().filter(is_wanted);
        let mut greetings = VecDeque::new();
        for (offset, count) in [(0, 1), (0, 2), (1, 1)] {
            for range in
                scope.ranges.iter().filter(|one| offset + count == 1 || !one.table().holds_bits())
            {
                let read =
                    Span::new(range.table(), range.first().saturating_add(offset), count.into());
                greetings.extend(read.filter(|read| range.contains(*read)));
            }
        }
        Self {
            tables: tables.map(|table| TableSearch::new(table, &scope)).collect(),
            scope,
            greetings,
            place: 0,
            fittings: Vec::new(),
            witness: None,
            unconfirmed: Vec::new(),
            doubt: 0,
            mute_reads: 0,
            out: None,
            failed_tries: 0,
            requests: 0,
            ending: None,
        }
    }

    /// The read to make now, or `None` at the end.
    pub fn next_read(&mut self) -> Option<Span> {
        if self.out.is_none() && self.ending.is_none() {
            self.out = self.choose();
            let ending = if self.witness.is_some() { Ending::Finished } else { Ending::NoReply };
            self.ending = self.out.is_none().then_some(ending);
        }
        self.out.map(|(span, _)| span)
    }

    fn choose(&mut self) -> Option<(Span, Purpose)> {
        if self.witness.is_none() {
            match self.greetings.pop_front() {
                Some(span) => return Some((span, Purpose::Greeting)),
                None if self.scope.is_thorough => {}
                None => return None,
            }
        }
        let check = self.witness.map(|(span, _)| (span, Purpose::Witness));
        let check = check.filter(|_| self.doubt > 0);
        if check.is_some() && self.doubt >= MOST_DOUBT {
            return check;
        }
        while let Some(table) = self.tables.get_mut(self.place) {
            if let Some(read) = table.next_read().map(|span| (span, Purpose::Table)).or(check) {
                return Some(read);
            }
            (self.place, self.mute_reads) = (self.place + 1, 0);
        }
        if self.fittings.is_empty() {
            let maps = self.tables.iter().map(|table| &table.map);
            let (bits, registers): (Vec<_>, _) = maps.partition(|map| map.table.holds_bits());
            self.fittings = vec![Fitting::new(&registers), Fitting::new(&bits)];
        }
        let mut fittings = self.fittings.iter_mut().enumerate();
        fittings
            .find_map(|(place, one)| Some((one.next_read()?, Purpose::Fitting(place))))
            .or(check)
    }

    /// Takes what came of the read that [`next_read`](Self::next_read) gave.
    pub fn hear(&mut self, mut reply: Reply) {
        let Some((span, purpose)) = self.out else { return };
        self.requests += 1;
        if matches!(&reply, Reply::Values(values) if values.len() != span.count()) {
            reply = Reply::Unclear;
        }
        let is_sound = match (&reply, purpose) {
            (Reply::Refused(code), Purpose::Witness) => self.witness == Some((span, Some(*code))),
            _ => matches!(reply, Reply::Values(_) | Reply::Refused(_)),
        };
        if !is_sound && self.failed_tries < self.retries(purpose) {
            self.failed_tries += 1;
            return;
        }
        self.out = None;
        let was_retried = std::mem::take(&mut self.failed_tries) > 0;
        match purpose {
            Purpose::Witness if is_sound => return self.confirm(was_retried),
            Purpose::Witness => return self.ending = Some(Ending::Lost),
            Purpose::Greeting => return self.adopt_witness(span, &reply),
            Purpose::Table => self.tables[self.place].hear(span, &reply),
            Purpose::Fitting(place) => {
                self.fittings[place].hear(span, matches!(reply, Reply::Values(_)));
            }
        }
        self.adopt_witness(span, &reply);
        self.weigh(span, &reply);
    }

    fn retries(&self, purpose: Purpose) -> u16 {
        let retries = u16::from(self.scope.retries);
        match purpose {
            Purpose::Witness => retries + u16::from(WITNESS_TRIES),
            Purpose::Greeting if self.requests > retries.into() => 0,
            _ if self.mute_reads >= HABIT => retries.min(self.scope.is_thorough.into()),
            _ => retries,
        }
    }

    fn adopt_witness(&mut self, span: Span, reply: &Reply) {
        match (reply, self.witness) {
            (Reply::Values(_), None | Some((_, Some(_)))) => self.witness = Some((span, None)),
            (Reply::Refused(code), None) => self.witness = Some((span, Some(*code))),
            _ => {}
        }
    }

    fn weigh(&mut self, span: Span, reply: &Reply) {
        self.doubt += match reply {
            Reply::Values(_) => {
                self.doubt = 0;
                return self.unconfirmed.clear();
            }
            Reply::Refused(1..=3) => 1,
            // It may also mean that the device has failed.
            Reply::Refused(_) => 4,
            _ if self.mute_reads >= HABIT => 8,
            _ => MOST_DOUBT,
        };
        let is_refusal = matches!(reply, Reply::Refused(_));
        self.unconfirmed.push((span, is_refusal));
        self.mute_reads = if is_refusal { 0 } else { self.mute_reads.saturating_add(1) };
        if let Some(table) = self.tables.get_mut(self.place) {
            let is_dear = *reply == Reply::Silence && self.mute_reads > HABIT;
            table.map.is_thinned |= is_dear && !self.scope.is_thorough;
        }
    }

    /// The witness has answered. If it faltered, or silence is new, the device may have been away.
    fn confirm(&mut self, has_faltered: bool) {
        self.doubt = 0;
        for (span, is_refusal) in std::mem::take(&mut self.unconfirmed) {
            let is_suspect = has_faltered || !is_refusal && self.mute_reads < HABIT;
            if let Some(table) = self.tables.get_mut(self.place).filter(|_| is_suspect) {
                table.ask_again(span);
            }
        }
    }

    pub fn requests(&self) -> usize {
        self.requests
    }

    pub fn progress(&self) -> Progress {
        let is_thinned = self.tables.get(self.place).is_some_and(|table| table.map.is_thinned);
        let left = self.tables.iter().skip(self.place).map(|table| table.reads_left(is_thinned));
        Progress {
            requests: self.requests,
            requests_left: left.sum(),
            time_left: None,
            meets_silence: is_thinned || self.mute_reads > HABIT,
        }
    }

    /// What there is evidence for by now.
    pub fn findings(&self) -> Findings {
        let ending = self.ending.unwrap_or(Ending::Stopped);
        let mut maps = Vec::from_iter(self.tables.iter().map(|table| table.map.clone()));
        for (span, is_refusal) in &self.unconfirmed {
            let is_void = span.count() == 1 && (!is_refusal || ending == Ending::Lost);
            for map in maps.iter_mut().filter(|map| is_void && map.table == span.table()) {
                map.forget(span.first());
                map.is_lacking = false;
            }
        }
        let fit =
            |place: usize| self.fittings.get(place)?.fit().filter(|_| ending == Ending::Finished);
        Findings { maps, fits: [fit(0), fit(1)], ending, requests: self.requests, failure: None }
    }
}
