use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::{Memory, Point, Span, Value};
use fieldhand_wire::{Pdu, Reply};
use jiff::Timestamp;

use super::history::History;
use crate::{Failure, FailureKind};

/// One reading of one point.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sample {
    /// When the reply came.
    pub time: Timestamp,
    /// The point.
    pub point: Arc<Point>,
    /// The value; `None` where the device says that it has none.
    pub value: Result<Option<Value>, Failure>,
    /// The unit, if it has one and that is known.
    pub unit: Option<String>,
}

impl Sample {
    pub(crate) fn failed(point: &Arc<Point>, failure: Failure) -> Self {
        let unit = point.unit(&Memory::default());
        Self { time: Timestamp::now(), point: point.clone(), value: Err(failure), unit }
    }
}

/// The replies of one pass over a device, and the requests that failed.
#[derive(Debug, Clone, Default)]
pub(crate) struct Snapshot {
    pub(crate) memory: Memory,
    outcomes: History<(Timestamp, Option<Failure>)>,
}

impl Snapshot {
    /// `age` is how long ago the reply came.
    pub(crate) fn record(&mut self, span: Span, reply: Result<Pdu, Failure>, age: Duration) {
        match &reply {
            Ok(pdu) => self.memory.insert(span, words_in(pdu)),
            Err(_) => self.memory.remove(span),
        }
        let now = Timestamp::now();
        self.outcomes.push(span, (now.checked_sub(age).unwrap_or(now), reply.err()));
    }

    /// Starts another pass, keeping what has been read of `spans`.
    pub(crate) fn clear_except(&mut self, spans: &[Span]) {
        let old = std::mem::take(&mut self.memory);
        self.outcomes = History::default();
        for &span in spans {
            if let Some(words) = old.get(span) {
                self.memory.insert(span, words.to_vec());
            }
        }
    }

    fn outcome(&self, wanted: Span) -> Option<&(Timestamp, Option<Failure>)> {
        self.outcomes.latest(wanted).map(|(_, outcome)| outcome)
    }

    /// Why `span` is not in memory.
    pub(crate) fn failure(&self, span: Span) -> Option<Failure> {
        self.memory.get(span).is_none().then(|| {
            let recorded = self.outcome(span).and_then(|(_, failure)| failure.clone());
            recorded.unwrap_or_else(|| {
                Failure::new(FailureKind::BadValue, format!("{span} was not read"))
            })
        })
    }

    pub(crate) fn sample(&self, point: &Arc<Point>) -> Sample {
        let own = point.request_span().or_else(|| point.value_spans().pop());
        let time = own
            .and_then(|span| self.outcome(span))
            .map_or_else(Timestamp::now, |outcome| outcome.0);
        let unit = point.unit(&self.memory);
        // It can be decoded without its unit or its valid range, and is not good without them.
        let decoded = point.decode(&self.memory);
        let may_lack_something = decoded.is_err() || !point.dependencies().is_empty();
        let value = match may_lack_something.then(|| self.first_failure(point)).flatten() {
            Some(failure) => Err(failure),
            None => decoded.map_err(|error| Failure::new(FailureKind::BadValue, error)),
        };
        Sample { time, point: point.clone(), value, unit }
    }

    pub(super) fn first_failure(&self, point: &Point) -> Option<Failure> {
        let own = point.value_spans().into_iter().find_map(|span| self.failure(span));
        own.or_else(|| {
            point.dependencies().into_iter().find_map(|other| {
                let failure = self.failure(other.request_span()?)?;
                let message =
                    format!("it depends on {}, which could not be read: {failure}", other.name());
                Some(Failure::new(failure.kind(), message))
            })
        })
    }
}

/// The registers or bits of a reply to a read.
pub(crate) fn words_in(reply: &Pdu) -> Vec<u16> {
    match Reply::parse(reply) {
        Ok(Reply::Registers { registers, .. }) => registers.iter().collect(),
        Ok(Reply::Bits { bits, .. }) => bits.iter().map(u16::from).collect(),
        _ => Vec::new(),
    }
}
