//! Passes someone else's request on to a line, and logs what it writes.

use std::sync::Arc;

use fieldhand_bus::{Device, Failure, Master, Question};
use fieldhand_device::{Point, Span, Value};
use fieldhand_wire::{Hex, Pdu, Request};

use super::Plant;
use crate::cli::output::Row;
use crate::site::Bus;
use crate::traffic::explain::written_by;

/// A point, what it held, and what it is given.
type Change = (String, Option<Value>, Option<Value>);

/// The profile's points where they cover the span, and else its bare addresses.
fn points_in(device: &Device, span: Span) -> Vec<Arc<Point>> {
    let own = device
        .profile
        .points()
        .iter()
        .filter(|point| point.span().is_some_and(|own| own.overlaps(span)));
    let mut points: Vec<_> = own.cloned().collect();
    let is_named = |cell: &Span| {
        points.iter().any(|point| point.span().is_some_and(|own| own.contains(*cell)))
    };
    let bare: Vec<String> =
        span.cells().filter(|cell| !is_named(cell)).map(|cell| cell.to_string()).collect();
    points.extend(bare.iter().flat_map(|address| device.profile.matching(address)).flatten());
    points
}

fn changes(master: &mut Master, device: &Device, pdu: &Pdu) -> Vec<Change> {
    let Some((span, words)) = Request::parse(pdu).ok().as_ref().and_then(written_by) else {
        return Vec::new();
    };
    let points = points_in(device, span);
    let readable: Vec<_> = points.iter().filter(|point| point.reads_back()).cloned().collect();
    let (_, before) = device.read_with_registers(master, &readable);
    let mut after = before.clone();
    for own in points.iter().filter_map(|point| point.span()) {
        if after.get(own).is_none() && span.contains(own) {
            after.insert(own, Vec::new());
        }
        let cells = own.cells().zip(after.get_mut(own).unwrap_or_default());
        for (cell, word) in cells.filter(|(cell, _)| span.contains(*cell)) {
            *word = words[usize::from(cell.first() - span.first())];
        }
    }
    let value = |point: &Point, memory| point.decode(memory).ok().flatten();
    points
        .iter()
        .map(|point| (point.name().to_owned(), value(point, &before), value(point, &after)))
        .collect()
}

impl Plant {
    /// Asks `question`, which is `pdu` and may change `device`. The master has the settings for it.
    pub fn forward_write(
        &self,
        master: &mut Master,
        (bus, device): (&Bus, &Device),
        (question, pdu): (&Question, &Pdu),
        origin: &str,
    ) -> Result<Pdu, Failure> {
        let _unfinished = self.writing.read();
        let changes = changes(master, device, pdu);
        let (reply, times_sent) = master.ask(question);
        let (result, words) = match reply.clone().and_then(|reply| device.accepted(reply)) {
            Ok(_) => ("acknowledged", "acknowledged".to_owned()),
            Err(failure) if device.is_carrying_out(&failure) => {
                ("unconfirmed", format!("under way: {failure}"))
            }
            Err(failure) if failure.is_an_answer() => ("refused", format!("refused: {failure}")),
            Err(failure) if times_sent == 0 => ("not_sent", format!("not sent: {failure}")),
            Err(_) => {
                ("unconfirmed", "not acknowledged, so it may or may not be written".to_owned())
            }
        };
        let known = bus.instruments.iter().find(|one| one.device.id == device.id);
        let name =
            known.map_or_else(|| format!("{}#{}", bus.name, device.id), |one| one.name.clone());
        if changes.iter().all(|(.., new)| new.is_none()) {
            self.log_frame(&name, pdu, origin, (result, &words));
        }
        for (point, old, new) in &changes {
            new.iter().for_each(|new| {
                self.log_value(
                    &format!("{name}/{point}"),
                    old.as_ref(),
                    new,
                    origin,
                    (result, &words),
                )
            });
        }
        reply
    }

    /// Logs bytes that may have changed something, and whose values cannot be told.
    pub fn log_frame(
        &self,
        subject: &str,
        bytes: &[u8],
        origin: &str,
        (result, words): (&str, &str),
    ) {
        let frame = Hex(bytes).to_string();
        let data = Row::default().with("frame", &frame).with("result", result).with("from", origin);
        self.event("write", subject, format!("{frame}, from {origin}: {words}"), data);
    }
}
