use std::sync::Arc;

use fieldhand_device::{Memory, Point, Span, Value};
use fieldhand_wire::{Pdu, Reply};
use jiff::Timestamp;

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
    outcomes: Vec<(Span, Timestamp, Option<Failure>)>,
}

impl Snapshot {
    pub(crate) fn record(&mut self, span: Span, reply: Result<Pdu, Failure>) {
        match &reply {
            Ok(pdu) => self.memory.insert(span, words_in(pdu)),
            Err(_) => self.memory.remove(span),
        }
        self.outcomes.push((span, Timestamp::now(), reply.err()));
    }

    /// Starts another pass, keeping what has been read of `spans`.
    pub(crate) fn clear_except(&mut self, spans: &[Span]) {
        for (span, ..) in self.outcomes.drain(..).filter(|(span, ..)| !spans.contains(span)) {
            self.memory.remove(span);
        }
    }

    fn outcome(&self, wanted: Span) -> Option<&(Span, Timestamp, Option<Failure>)> {
        self.outcomes.iter().rev().find(|(span, ..)| span.contains(wanted))
    }

    /// Why `span` is not in memory.
    pub(crate) fn failure(&self, span: Span) -> Option<Failure> {
        self.memory.get(span).is_none().then(|| {
            let recorded = self.outcome(span).and_then(|(_, _, failure)| failure.clone());
            recorded.unwrap_or_else(|| {
                Failure::new(FailureKind::BadValue, format!("{span} was not read"))
            })
        })
    }

    pub(crate) fn sample(&self, point: &Arc<Point>) -> Sample {
        let own = point.request_span().or_else(|| point.value_spans().pop());
        let time = own
            .and_then(|span| self.outcome(span))
            .map_or_else(Timestamp::now, |outcome| outcome.1);
        let unit = point.unit(&self.memory);
        let value = match point.decode(&self.memory) {
            // Only the point that gives its unit can have failed and left it with a value.
            Ok(value) if unit.is_some() || point.dependencies().is_empty() => Ok(value),
            decoded => match self.first_failure(point) {
                Some(failure) => Err(failure),
                None => decoded.map_err(|error| Failure::new(FailureKind::BadValue, error)),
            },
        };
        Sample { time, point: point.clone(), value, unit }
    }

    fn first_failure(&self, point: &Point) -> Option<Failure> {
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
