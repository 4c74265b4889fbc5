//! Tells a [`Rack`](crate::Rack)'s watcher what passes on a line.

use std::net::SocketAddr;

use fieldhand_wire::{Adu, Framing};

use super::fault::Strikes;
use super::{FaultKind, Line, distort};

/// Far more than one read of a port gives.
const MAX_UNFRAMED: usize = 4096;

/// A request, and what came of it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Exchange {
    /// Who asked, on a network.
    pub client: Option<SocketAddr>,
    /// The bytes that came in.
    pub heard: Vec<u8>,
    /// What they ask. It is `None` for bytes that are no request.
    pub request: Option<(Framing, Adu)>,
    /// The device's reply, before any fault has changed it. It is `None` for silence.
    pub reply: Option<Adu>,
    /// The bytes that go out, with all that faults do to them.
    pub sent: Vec<u8>,
    /// The faults that struck it.
    pub faults: Vec<FaultKind>,
}

/// What a line keeps for the watcher. It stays empty while there is none.
#[derive(Debug, Default)]
pub(super) struct Notes {
    /// Bytes that have come in, and are not yet part of a request.
    unframed: Vec<u8>,
    sent: Vec<u8>,
}

impl Line {
    pub(super) fn note_heard(&mut self, bytes: &[u8]) {
        if self.rack.watcher().is_some() {
            if self.notes.unframed.len() > MAX_UNFRAMED {
                self.report_unframed();
            }
            self.notes.unframed.extend(bytes);
        }
    }

    pub(super) fn note_sent(&mut self, bytes: &[u8]) {
        if self.rack.watcher().is_some() {
            self.notes.sent.extend(bytes);
        }
    }

    /// What came before this request was none.
    pub(super) fn note_request(&mut self, framing: Framing, request: &Adu) {
        if self.notes.unframed.is_empty() {
            return;
        }
        let frame = distort::encode(framing, request);
        let mut windows = self.notes.unframed.windows(frame.len());
        let Some(start) = windows.position(|bytes| bytes.eq_ignore_ascii_case(&frame)) else {
            return self.notes.unframed.clear();
        };
        let rest = self.notes.unframed.split_off(start + frame.len());
        self.notes.unframed.truncate(start);
        self.report_unframed();
        self.notes.unframed = rest;
    }

    /// After a pause, only bytes that a framer still holds can become a request.
    pub(super) fn note_pause(&mut self) {
        let count = self.notes.unframed.len();
        if self.options.is_udp
            || self.framers.iter().all(|(_, framer)| framer.pending().len() < count)
        {
            self.report_unframed();
        }
    }

    pub(super) fn report_unframed(&mut self) {
        if let Some(watcher) = self.rack.watcher().filter(|_| !self.notes.unframed.is_empty()) {
            watcher(Exchange {
                client: self.options.client,
                heard: std::mem::take(&mut self.notes.unframed),
                request: None,
                reply: None,
                sent: Vec::new(),
                faults: Vec::new(),
            });
        }
    }

    pub(super) fn report(
        &mut self,
        (framing, request): (Framing, &Adu),
        reply: Option<&Adu>,
        strikes: Strikes,
    ) {
        let Some(watcher) = self.rack.watcher() else { return };
        let strikes =
            if self.options.is_udp { strikes } else { strikes.without(FaultKind::Duplicate) };
        let kinds = FaultKind::ALL.iter().map(|(kind, ..)| *kind);
        let has_acted = |kind: &FaultKind| {
            use FaultKind::{Close, Deaf, Echo, Mute, Stall};
            let needs_no_reply = matches!(kind, Echo | Deaf | Mute | Close | Stall);
            strikes.has(*kind) && kind.acts_on(framing) && (reply.is_some() || needs_no_reply)
        };
        watcher(Exchange {
            client: self.options.client,
            heard: distort::encode(framing, request),
            request: Some((framing, request.clone())),
            reply: reply.cloned(),
            sent: std::mem::take(&mut self.notes.sent),
            faults: kinds.filter(has_acted).collect(),
        });
    }
}

/// A master that gets no reply may hang up before its bytes have been given up on.
impl Drop for Line {
    fn drop(&mut self) {
        self.report_unframed();
    }
}
