//! What a search has found, as rows and as remarks for people.

use fieldhand_bus::Failure;
use fieldhand_device::Span;
use fieldhand_wire::Table;
use schemars::JsonSchema;
use serde::Serialize;

use super::fitting::Fit;
use super::map::{Cell, Map, is_filler};

/// A row shows so many values.
const GLIMPSE: usize = 8;

#[derive(Debug, Clone)]
pub struct Findings {
    pub(super) maps: Vec<Map>,
    /// For registers, and for bits.
    pub(super) fits: [Option<Fit>; 2],
    /// Of the last read, if it failed.
    pub(super) failure: Option<Failure>,
    pub ending: Ending,
    pub requests: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Finished,
    Stopped,
    /// The device has stopped answering what it answered before.
    Lost,
    /// Nothing sound ever came.
    NoReply,
}

/// Neighbouring addresses of which the same is known.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[schemars(rename = "RegisterStretch")]
pub struct Stretch {
    pub table: &'static str,
    /// As on the wire.
    pub first: u16,
    pub last: u16,
    pub count: usize,
    /// As `read` takes it: `holding:0-15`.
    pub address: String,
    /// The same as PLC numbers: `40001-40016`.
    pub plc: String,
    pub state: State,
    /// The code with which each address was refused.
    pub exception: Option<u8>,
    /// Of the first 8 addresses.
    pub values: Vec<u16>,
    /// The search did not reach its end.
    pub partial: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
#[schemars(rename = "RegisterState")]
pub enum State {
    Answers,
    /// It answers with nothing but 0 or 0xFFFF, within a very long run.
    Blank,
    Refused,
    Silent,
    Unclear,
    NotAsked,
}

/// As in `40001`, or with `is_long` as in `400001`.
pub fn plc_number(table: Table, address: u16, is_long: bool) -> String {
    let digit = match table {
        Table::Coil => 0,
        Table::Discrete => 1,
        Table::Input => 3,
        Table::Holding => 4,
    };
    let width = if is_long || address >= 9999 { 5 } else { 4 };
    format!("{digit}{:0width$}", u32::from(address) + 1)
}

impl Stretch {
    pub fn answers(&self) -> bool {
        matches!(self.state, State::Answers | State::Blank)
    }

    fn new(map: &Map, (span, cell, is_blank): (Span, Cell, bool), partial: bool) -> Self {
        let (table, first, last) = (span.table(), span.first(), span.last());
        let range = |name: &dyn Fn(u16) -> String| match first == last {
            true => name(first),
            false => format!("{}-{}", name(first), name(last)),
        };
        Self {
            table: table.name(),
            first,
            last,
            count: span.count(),
            address: format!("{table}:{}", range(&|address| address.to_string())),
            plc: range(&|address| plc_number(table, address, last >= 9999)),
            state: match cell {
                Cell::Value(_) if is_blank => State::Blank,
                Cell::Value(_) => State::Answers,
                Cell::Refused(_) => State::Refused,
                Cell::Silent => State::Silent,
                Cell::Unclear => State::Unclear,
                Cell::Unasked | Cell::Outside => State::NotAsked,
            },
            exception: if let Cell::Refused(code) = cell { Some(code) } else { None },
            values: (first..=last).take(GLIMPSE).filter_map(|one| map.at(one).value()).collect(),
            partial,
        }
    }
}

impl Findings {
    /// Every address of the search is in one of them.
    pub fn stretches(&self) -> Vec<Stretch> {
        let partial = self.ending != Ending::Finished;
        let of_map =
            |map| Map::stretches(map).into_iter().map(move |one| Stretch::new(map, one, partial));
        self.maps.iter().flat_map(of_map).collect()
    }

    /// Why the search has failed, if it has.
    pub fn fault(&self) -> Option<String> {
        let cause = self.failure.as_ref().map(|failure| format!("\n{failure}")).unwrap_or_default();
        let fault = match self.ending {
            Ending::Finished | Ending::Stopped => return None,
            Ending::Lost => {
                "the device stopped answering, so the result is partial; nothing is known of the addresses that were left"
            }
            Ending::NoReply => {
                "no valid reply came, so nothing is known of the registers; check the id and the line settings; if the device ignores addresses that it lacks, start a range at one that it has"
            }
        };
        Some([fault, &cause].concat())
    }

    /// Whether addresses were left out that a thorough search would ask.
    pub fn may_have_missed(&self) -> bool {
        let has_gaps = |map: &Map| !map.is_lacking && map.cells().contains(&Cell::Unasked);
        self.ending == Ending::Finished && self.maps.iter().any(has_gaps)
    }

    /// What was and was not asked in each table, and what was learned of the device.
    pub fn remarks(&self) -> Vec<String> {
        if self.ending == Ending::NoReply {
            return Vec::new();
        }
        let mut remarks = Vec::from_iter(self.maps.iter().map(coverage));
        for map in &self.maps {
            remarks.extend(habits(map));
        }
        if let Some(Fit { largest_read, is_limit: true, .. }) = self.fits[0] {
            remarks.push(format!("the device gave at most {largest_read} registers in one read"));
        }
        if let Some(Fit { largest_read, is_limit: true, .. }) = self.fits[1] {
            remarks.push(format!("the device gave at most {largest_read} bits in one read"));
        }
        if self.has_mirror() {
            remarks.push("input and holding gave the same values at the same addresses, so they may be the same registers".to_owned());
        }
        if self.ending == Ending::Stopped {
            remarks.push("the search was stopped, so the result is partial".to_owned());
        }
        remarks
    }

    /// Live values differ from one read to the next, so most will do.
    fn has_mirror(&self) -> bool {
        let [holding, input, ..] = &self.maps[..] else { return false };
        let both = holding.cells().iter().zip(input.cells());
        let both = both.filter_map(|(one, other)| one.value().zip(other.value()));
        let telling =
            Vec::from_iter(both.filter(|(one, other)| !is_filler(*one) || !is_filler(*other)));
        let same = telling.iter().filter(|(one, other)| one == other).count();
        input.table == Table::Input && same >= 2 && 4 * same >= 3 * telling.len()
    }
}

fn count(map: &Map, is_counted: impl Fn(Cell) -> bool) -> usize {
    map.cells().iter().filter(|cell| is_counted(**cell)).count()
}

fn coverage(map: &Map) -> String {
    let table = map.table;
    if map.is_lacking {
        return format!(
            "{table}: exception 1 says that the device lacks this table, so no more was asked"
        );
    }
    let answering = count(map, |cell| cell.value().is_some());
    let refused = count(map, |cell| matches!(cell, Cell::Refused(_)));
    let silent = count(map, |cell| cell == Cell::Silent);
    let unasked = count(map, |cell| cell == Cell::Unasked);
    let counts = format!(
        "{table}: {answering} answered, {refused} refused, {silent} silent, {unasked} not asked"
    );
    let gaps = map.cells().chunk_by(Cell::eq).filter(|same| same[0] == Cell::Unasked);
    match gaps.map(<[Cell]>::len).max() {
        Some(longest) => {
            format!("{counts}; a block of up to {longest} addresses may have been missed")
        }
        None => counts,
    }
}

fn habits(map: &Map) -> Vec<String> {
    let (table, mut remarks) = (map.table, Vec::new());
    let unclear = count(map, |cell| cell == Cell::Unclear);
    if unclear > 0 {
        remarks.push(format!(
            "{table}: {unclear} got only garbled or busy replies, so nothing is known of them"
        ));
    }
    if map.is_thinned {
        remarks.push(format!("{table}: the device is silent where it could refuse, so only the likeliest addresses were asked"));
    }
    if map.needs_pairs {
        remarks.push(format!("{table}: some registers answer only in pairs, as 32-bit values do"));
    }
    let fillers = count(map, |cell| cell.value().is_some_and(is_filler));
    let is_padded = fillers >= 100 && count(map, Cell::is_miss) == 0
        || map.stretches().iter().any(|(.., is_blank)| *is_blank);
    if is_padded {
        remarks.push(format!("{table}: long stretches hold only 0 or 0xFFFF, so an answer does not show that an address is in use"));
    }
    remarks
}
