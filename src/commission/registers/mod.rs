//! Finds which addresses a device answers, by reads alone.
//!
//! A device refuses a whole block if it lacks one address of it. So an answered block is evidence
//! for each of its addresses, and a refused one for none: only a read of one address shows that
//! this address is refused. [`Search`] chooses the reads and does no I/O; [`run`] makes them.

mod findings;
mod fitting;
mod map;
mod probes;
mod profile;
mod search;
mod table;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use fieldhand_bus::{Device, Failure, FailureKind, Settings};
use fieldhand_device::{Profile, SelectError, Span};
use fieldhand_wire::Table;
use thiserror::Error;

use super::trial::Line;
pub use findings::{Ending, Findings, Stretch};
pub use search::Search;

const MAX_RANGES: usize = 32;
/// Counting the requests that are left takes a while, so progress is told only this often.
const PROGRESS_EVERY: Duration = Duration::from_millis(200);
/// The time that is left goes by about so many of the latest requests.
const RECENT: u32 = 16;

#[derive(Debug, Error)]
pub enum RegistersError {
    #[error(transparent)]
    Range(#[from] SelectError),
    #[error("`{0}` is not a range of addresses; write it as holding:0-9999, 40001-40100 or input")]
    NoRange(String),
    #[error("a search takes at most {MAX_RANGES} ranges; join some of them")]
    TooManyRanges,
    #[error(
        "an ADAM module has no registers to search; switch it to Modbus, or read it with its profile"
    )]
    Adam,
    #[error(
        "a search cannot use the quirk wide_registers; read the addresses that the manual gives"
    )]
    Wide,
    #[error("no profile was made, since no address was found that seems to be in use")]
    NoPoints,
    #[error(
        "no profile was made, since it would have more than {0} points; search a narrower range"
    )]
    TooManyPoints(usize),
}

/// What is to be searched, and how.
#[derive(Debug, Clone)]
pub struct Scope {
    ranges: Vec<Span>,
    /// The user chose the ranges.
    is_named: bool,
    is_thorough: bool,
    /// How often a read is made again after no sound reply.
    retries: u8,
}

/// What came of one read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reply {
    Values(Vec<u16>),
    /// The device's own exception.
    Refused(u8),
    Silence,
    /// It tells nothing of the addresses: a garbled reply, a busy device, a broken link.
    Unclear,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    pub requests: usize,
    /// An estimate, which grows as registers are found.
    pub requests_left: usize,
    /// `None` until there are enough requests to go by.
    pub time_left: Option<Duration>,
    /// The device is silent where others refuse.
    pub meets_silence: bool,
}

impl Scope {
    /// `ranges` are addresses as `read` takes them, or names of tables. None means every address.
    pub fn new(
        ranges: &[impl AsRef<str>],
        is_thorough: bool,
        device: &Device,
        settings: &Settings,
    ) -> Result<Self, RegistersError> {
        if settings.is_adam() {
            return Err(RegistersError::Adam);
        } else if device.quirks.wide_registers {
            return Err(RegistersError::Wide);
        } else if ranges.len() > MAX_RANGES {
            return Err(RegistersError::TooManyRanges);
        }
        let is_named = !ranges.is_empty();
        let ranges = match is_named {
            true => {
                ranges.iter().map(|text| range(text.as_ref().trim())).collect::<Result<_, _>>()?
            }
            false => Vec::from(search::TABLES.map(|table| between(table, 0, u16::MAX))),
        };
        Ok(Self { ranges, is_named, is_thorough, retries: settings.retries })
    }
}

fn range(text: &str) -> Result<Span, RegistersError> {
    if let Some(table) = Table::ALL.into_iter().find(|one| one.name().eq_ignore_ascii_case(text)) {
        return Ok(between(table, 0, u16::MAX));
    }
    let is_address = text.contains(':') || text.starts_with(|c: char| c.is_ascii_digit());
    let points = if is_address { Profile::default().select(&[text])? } else { Vec::new() };
    match [points.first(), points.last()].map(|point| point?.span()) {
        [Some(first), Some(last)] => Ok(between(first.table(), first.first(), last.last())),
        _ => Err(RegistersError::NoRange(text.to_owned())),
    }
}

/// `first` is not above `last`.
fn between(table: Table, first: u16, last: u16) -> Span {
    let count = usize::from(last.saturating_sub(first)) + 1;
    Span::new(table, first, count).unwrap_or(Span::single(table, first))
}

impl From<&Failure> for Reply {
    fn from(failure: &Failure) -> Self {
        match failure.kind() {
            // A gateway gives 0x0B for a device that is silent.
            FailureKind::Silence | FailureKind::EchoOnly | FailureKind::Exception(0x0B) => {
                Self::Silence
            }
            FailureKind::Exception(5 | 6 | 0x0A) => Self::Unclear,
            FailureKind::Exception(code) => Self::Refused(code),
            _ => Self::Unclear,
        }
    }
}

/// Searches until all is done, the device is lost, or `is_stopped`. The line must not retry.
pub fn run(
    line: &mut impl Line,
    device: &Device,
    scope: Scope,
    is_stopped: impl Fn() -> bool,
    mut tell: impl FnMut(Progress, &Search),
) -> Findings {
    let mut search = Search::new(scope);
    let (mut told, mut pace, mut why) = (None::<Instant>, Duration::ZERO, None::<Failure>);
    while let Some(span) = search.next_read() {
        let began = Instant::now();
        if told.is_none_or(|told| began - told >= PROGRESS_EVERY) {
            let mut progress = search.progress();
            let is_known = progress.requests >= RECENT as usize || progress.meets_silence;
            progress.time_left = is_known.then(|| pace * progress.requests_left as u32);
            tell(progress, &search);
            told = Some(began);
        }
        let Some(result) = (!is_stopped()).then(|| line.read_span(device, span)).flatten() else {
            break;
        };
        let reply = match result {
            Ok(values) => {
                why = None;
                Reply::Values(values)
            }
            Err(failure) => {
                let reply = Reply::from(&failure);
                // What was garbled says more of the cause than the silence after it.
                let says_more = |known: &Failure| Reply::from(known) == Reply::Unclear;
                why = why.filter(|known| reply == Reply::Silence && says_more(known));
                why.get_or_insert(failure);
                reply
            }
        };
        search.hear(reply);
        let weight = RECENT.min(search.requests() as u32);
        pace = (pace * (weight - 1) + began.elapsed()) / weight;
    }
    Findings { failure: why, ..search.findings() }
}
