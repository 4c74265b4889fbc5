//! Which requests a reader makes, and what each is for.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fieldhand_device::{Point, ReadPlan, ReadRequest, Span};

use super::Purpose;
use super::guards::{Guard, Guarded, Kind};
use crate::Device;
use crate::order::{self, follows_order};

/// What a cycle asks for a request.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Usage {
    pub(crate) span: Span,
    /// It holds a point that was asked for, or what no cycle can do without.
    pub(super) is_main: bool,
    /// It holds a guard that must be read before the values in every cycle.
    pub(super) opens: bool,
    /// It holds a setting that a check reads again.
    pub(crate) is_check: bool,
}

/// What a request holds. Guards must be read before or after values, and a server may take the
/// requests of a batch in any order. So a batch has only values or only settings.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Values,
    Settings,
    Mixed,
}

impl Usage {
    pub(super) fn content(&self) -> Content {
        match (self.is_main, self.opens || self.is_check) {
            (false, _) => Content::Settings,
            (true, false) => Content::Values,
            (true, true) => Content::Mixed,
        }
    }

    /// How often every cycle makes it.
    pub(crate) fn times(&self) -> u32 {
        u32::from(self.is_main) + u32::from(self.opens)
    }
}

pub(super) struct Layout {
    /// As the planner made it, but for the requests that the device refused and that were split.
    pub(super) plan: Vec<ReadRequest>,
    /// For each of those.
    pub(super) usage: Vec<Usage>,
    /// Each with its place among the points.
    pub(super) guarded: Vec<(usize, Guarded)>,
    witnesses: Vec<Span>,
    /// Where in the plan each value and record is read.
    places: HashMap<Span, usize>,
    /// The requests that were refused, and that the plan still has whole.
    refused: HashSet<RequestKey>,
}

/// The first part and the number of parts. A span will not do, since a half can have its whole's.
type RequestKey = (Option<Span>, usize);

fn key(request: &ReadRequest) -> RequestKey {
    (request.parts().first().copied(), request.parts().len())
}

impl Layout {
    pub(super) fn new(device: &Device, points: &[Arc<Point>], purpose: Purpose) -> Self {
        let needs_witnesses = purpose == Purpose::Poll
            && device.is_checked
            && points.iter().any(|point| follows_order(point));
        let witnesses =
            if needs_witnesses { order::nearest_witnesses(&device.profile) } else { Vec::new() };
        let plan =
            ReadPlan::new(&device.profile, &[points, &witnesses].concat()).requests().to_vec();
        let witnesses = witnesses.iter().filter_map(|point| point.request_span()).collect();
        let mut layout = Self {
            plan,
            usage: Vec::new(),
            guarded: Vec::new(),
            witnesses,
            places: HashMap::new(),
            refused: HashSet::new(),
        };
        layout.place_guards(points, purpose);
        layout
    }

    pub(super) fn note_refusal(&mut self, request: &ReadRequest) {
        self.refused.insert(key(request));
    }

    /// Splits the refused requests, and tells whether that has parted a value from its guard.
    ///
    /// It goes over every point, so it is done for many refusals at once.
    pub(super) fn split_refused(&mut self, points: &[Arc<Point>], purpose: Purpose) -> bool {
        if self.refused.is_empty() {
            return false;
        }
        let refused = std::mem::take(&mut self.refused);
        let mut left = Vec::from_iter(self.plan.drain(..).rev());
        while let Some(request) = left.pop() {
            match refused.contains(&key(&request)).then(|| request.halves()).flatten() {
                Some([low, high]) => left.extend([high, low]),
                None => self.plan.push(request),
            }
        }
        let had_guards = self.guards();
        self.place_guards(points, purpose);
        self.guards() != had_guards
    }

    fn guards(&self) -> usize {
        self.guarded.iter().map(|(_, point)| point.guards.len()).sum()
    }

    fn place_guards(&mut self, points: &[Arc<Point>], purpose: Purpose) {
        self.places = (self.plan.iter().enumerate())
            .flat_map(|(place, request)| request.parts().iter().map(move |part| (*part, place)))
            .collect();
        let asked: HashSet<Span> = points.iter().flat_map(|point| point.value_spans()).collect();
        let guarded = |(index, point): (usize, &Arc<Point>)| {
            let lasting = point.dependencies().into_iter().filter(|other| !other.is_volatile());
            // A single read of the setting itself shows it beside the value.
            let settings = lasting.filter_map(|other| other.request_span());
            let settings =
                settings.filter(|span| purpose == Purpose::Poll || !asked.contains(span));
            let witnesses = self.witnesses.iter().filter(|_| follows_order(point));
            let settings = settings.map(|span| Guard { span, kind: Kind::Setting });
            let guards = settings.chain(witnesses.map(|&span| Guard { span, kind: Kind::Witness }));
            Some((
                index,
                Guarded::of(point, guards.collect(), &self.places, purpose == Purpose::Poll)?,
            ))
        };
        self.guarded = points.iter().enumerate().filter_map(guarded).collect();
        let spans = |is_lasting: bool| -> HashSet<Span> {
            let guards = self.guarded.iter().flat_map(|(_, point)| &point.guards);
            guards
                .filter(|guard| guard.kind.is_lasting() == is_lasting)
                .map(|guard| guard.span)
                .collect()
        };
        let (lasting, passing) = (spans(true), spans(false));
        let usage = |request: &ReadRequest| {
            let has =
                |spans: &HashSet<Span>| request.parts().iter().any(|part| spans.contains(part));
            let (opens, is_check) = (has(&passing), has(&lasting));
            Usage {
                span: request.span(),
                is_main: has(&asked) || opens || !is_check,
                opens,
                is_check,
            }
        };
        self.usage = self.plan.iter().map(usage).collect();
    }

    /// The requests that hold `spans`, in their order and each once.
    pub(super) fn holding(
        &self,
        spans: impl IntoIterator<Item = Span>,
    ) -> Vec<(&ReadRequest, &Usage)> {
        let mut seen = HashSet::new();
        let places = spans.into_iter().filter_map(|span| self.places.get(&span));
        let places = places.filter(|place| seen.insert(*place));
        places.map(|&place| (&self.plan[place], &self.usage[place])).collect()
    }
}
