//! Values that take two requests, where the device can change between them.
//!
//! The coarse part of a sum can take a carry, and a scale can change. Such a *guard* is read before
//! and after the rest, and the value counts only if it stood still.

use fieldhand_device::{Point, ReadRequest, Span};

#[derive(Debug, Clone)]
pub(super) struct Guarded {
    pub(super) guards: Vec<Span>,
    pub(super) rest: Vec<Span>,
    /// Its only guard is the coarse part of a sum.
    pub(super) only_carries: bool,
}

/// The guards of `point`, if it has any that do not share one request with the rest.
pub(super) fn of<'a>(
    point: &Point,
    mut requests: impl Iterator<Item = &'a ReadRequest>,
) -> Option<Guarded> {
    let volatile = point.dependencies().into_iter().filter(|other| other.is_volatile());
    let mut guards: Vec<Span> = volatile.filter_map(|other| other.request_span()).collect();
    let only_carries = guards.is_empty();
    let mut rest = point.value_spans();
    if point.parts().is_some() {
        guards.push(rest.remove(0));
    }
    let holds_all = |request: &ReadRequest| {
        guards.iter().chain(&rest).all(|span| request.parts().contains(span))
    };
    (!guards.is_empty() && !requests.any(holds_all)).then_some(Guarded {
        guards,
        rest,
        only_carries,
    })
}
