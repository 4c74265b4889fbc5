use std::sync::Arc;

use fieldhand_wire::{Pdu, PduError, Request};

use crate::memory::{covers, runs};
use crate::profile::Gaps;
use crate::{Point, Profile, Span};

/// The fewest reads that a profile allows for some points. No value or record is ever split.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ReadPlan {
    requests: Vec<ReadRequest>,
}

/// One read, and the values and records that it is made for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ReadRequest {
    span: Span,
    parts: Vec<Span>,
}

impl ReadPlan {
    /// Plans the reading of `points` and of all that they depend on.
    pub fn new(profile: &Profile, points: &[Arc<Point>]) -> Self {
        let dependencies = points.iter().flat_map(|point| point.dependencies());
        Self::for_spans(profile, points.iter().chain(dependencies).flat_map(|p| p.value_spans()))
    }

    /// Plans the reading of `wanted`, each within one request.
    pub fn for_spans(profile: &Profile, wanted: impl IntoIterator<Item = Span>) -> Self {
        let mut wanted: Vec<Span> = wanted.into_iter().collect();
        wanted.sort_unstable();
        wanted.dedup();
        let crossable =
            if profile.rules.gaps == Gaps::Never { &[] } else { &profile.crossable[..] };
        let readable = runs(wanted.iter().chain(crossable).copied());
        let fits = |request: &ReadRequest, part: Span| {
            let joined = request.span.hull(part);
            request.span.contains(part)
                || request.span.table() == part.table()
                    && !profile.rules.one_point
                    && joined.count() <= profile.rules.max_read(part.table())
                    && !profile.rules.crosses_boundary(joined)
                    && covers(&readable, joined)
        };
        // Starting each request at the lowest address left and filling it is optimal.
        let mut requests: Vec<ReadRequest> = Vec::new();
        for part in wanted {
            // Where values overlap, the request before the last can still have room.
            let recent = requests.len().saturating_sub(2);
            match requests[recent..].iter_mut().find(|request| fits(request, part)) {
                Some(request) => {
                    request.span = request.span.hull(part);
                    request.parts.push(part);
                }
                None => requests.push(ReadRequest { span: part, parts: vec![part] }),
            }
        }
        Self { requests }
    }

    /// The requests, in address order.
    pub fn requests(&self) -> &[ReadRequest] {
        &self.requests
    }
}

impl ReadRequest {
    /// The addresses to read.
    pub fn span(&self) -> Span {
        self.span
    }

    /// The values and records that it is made for.
    pub fn parts(&self) -> &[Span] {
        &self.parts
    }

    /// The request's bytes.
    pub fn pdu(&self) -> Result<Pdu, PduError> {
        let (table, address) = (self.span.table(), self.span.first());
        Request::Read { table, address, count: self.span.count() as u16 }.encode()
    }

    /// Two smaller requests for the same values, unless this one holds only one.
    pub fn halves(&self) -> Option<[Self; 2]> {
        let (low, high) = self.parts.split_at(self.parts.len() / 2);
        let request = |parts: &[Span]| {
            Some(Self { span: parts.iter().copied().reduce(Span::hull)?, parts: parts.to_vec() })
        };
        Some([request(low)?, request(high)?])
    }
}
