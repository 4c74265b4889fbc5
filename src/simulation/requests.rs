//! The last requests that a simulation has heard, and what they mean.

use std::collections::VecDeque;
use std::sync::Arc;

use fieldhand_bus::show_frame;
use fieldhand_sim::Exchange;
use fieldhand_wire::{Adu, Direction, Framing, Pdu, Protocol, adam};
use parking_lot::Mutex;

use crate::model::Time;
use crate::traffic::explain::{Explainer, Explanation};
use crate::traffic::typed::parse_adam;

pub const MAX_KEPT: usize = 1000;

/// Readers take copies, so a slow one holds up no line.
#[derive(Clone, Default)]
pub struct Requests(Arc<Mutex<VecDeque<Arc<Logged>>>>);

pub struct Logged {
    /// Counts from 1.
    pub number: u64,
    pub time: Time,
    pub exchange: Exchange,
}

impl Requests {
    pub fn add(&self, exchange: Exchange) {
        let mut kept = self.0.lock();
        let number = kept.back().map_or(1, |last| last.number + 1);
        if kept.len() == MAX_KEPT {
            kept.pop_front();
        }
        kept.push_back(Arc::new(Logged { number, time: Time::now(), exchange }));
    }

    /// The oldest is first.
    pub fn all(&self) -> Vec<Arc<Logged>> {
        self.0.lock().iter().cloned().collect()
    }
}

/// Some of the bytes of `exchange`, as people read them.
pub fn shown(exchange: &Exchange, bytes: &[u8]) -> String {
    let is_text = match exchange.request {
        Some((framing, _)) => matches!(framing, Framing::Ascii | Framing::Adam),
        None => {
            bytes.len() > 3 && bytes.iter().all(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n'))
        }
    };
    show_frame(bytes, is_text)
}

/// What was asked, and what the device replied. The reply's frame is what went out, faults and all.
pub fn explain(
    exchange: &Exchange,
    explainer: &mut Explainer,
) -> (Explanation, Option<Explanation>) {
    let heard = shown(exchange, &exchange.heard);
    let Some((framing, request)) = &exchange.request else {
        let why = "these bytes are no request; check the master's protocol and line settings";
        return (Explanation::invalid(Direction::Request, heard, why), None);
    };
    let (protocol, (request, has_checksum)) = match (framing, parse_adam(&request.pdu)) {
        (Framing::Adam, Ok(command)) => (Protocol::Adam, command),
        _ => (Protocol::Rtu, (request.clone(), false)),
    };
    let asked = explainer.request(protocol, heard, &request);
    let reply = exchange.reply.as_ref().map(|reply| {
        let text = adam::without_checksum(&reply.pdu).ok().filter(|_| has_checksum);
        let pdu = text.and_then(|text| Pdu::from_slice(text).ok());
        let reply = Adu { pdu: pdu.unwrap_or_else(|| reply.pdu.clone()), ..reply.clone() };
        explainer.reply(protocol, shown(exchange, &exchange.sent), &reply, Some(&request.pdu))
    });
    (asked, reply)
}
