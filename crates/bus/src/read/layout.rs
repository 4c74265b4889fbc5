//! Which requests a reader makes, and what each is for.

use std::collections::HashSet;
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

impl Usage {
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
        let mut layout = Self { plan, usage: Vec::new(), guarded: Vec::new(), witnesses };
        layout.place_guards(points, purpose);
        layout
    }

    pub(super) fn place_guards(&mut self, points: &[Arc<Point>], purpose: Purpose) {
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
                Guarded::of(point, guards.collect(), &self.plan, purpose == Purpose::Poll)?,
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
    pub(super) fn holding(&self, spans: impl IntoIterator<Item = Span>) -> Vec<&ReadRequest> {
        let mut requests: Vec<&ReadRequest> = Vec::new();
        for span in spans {
            let holds = |request: &&ReadRequest| {
                request.span().contains(span) && request.parts().contains(&span)
            };
            if !requests.iter().any(holds) {
                requests.extend(self.plan.iter().find(holds));
            }
        }
        requests
    }
}
