//! Passes someone else's request on to a device, and works out what it writes.

use std::sync::Arc;

use fieldhand_bus::{Device, Failure, Master, Question};
use fieldhand_device::{Point, Span};
use fieldhand_wire::{Hex, Pdu, Request};

use crate::model::{WriteContent, WriteOutcome, WriteRecord};
use crate::traffic::explain::written_by;

pub struct Answer {
    pub reply: Result<Pdu, Failure>,
    pub times_sent: u32,
    pub writes: Vec<WriteRecord>,
}

/// Asks `question`. If `write` gives its PDU, what that replaces is read first, for the log.
pub fn forward(
    master: &mut Master,
    device: &Device,
    question: &Question,
    write: Option<&Pdu>,
) -> Answer {
    let changes = write.map(|pdu| changes(master, device, pdu));
    let (reply, times_sent) = master.ask(question);
    let (Some(pdu), Some(changes)) = (write, changes) else {
        return Answer { reply, times_sent, writes: Vec::new() };
    };
    let result = match reply.clone().and_then(|reply| device.accepted(reply)) {
        Ok(_) => WriteOutcome::Acknowledged,
        Err(ref failure) if device.is_carrying_out(failure) => {
            WriteOutcome::UnderWay(failure.into())
        }
        Err(ref failure) if failure.is_an_answer() => WriteOutcome::Refused(failure.into()),
        Err(ref failure) if times_sent == 0 => WriteOutcome::NotSent(Some(failure.into())),
        Err(_) => WriteOutcome::unanswered(),
    };
    let writes = match changes.is_empty() {
        true => vec![frame_record(pdu, result)],
        false => {
            changes.into_iter().map(|what| WriteRecord { what, result: result.clone() }).collect()
        }
    };
    Answer { reply, times_sent, writes }
}

pub(super) fn frame_record(bytes: &[u8], result: WriteOutcome) -> WriteRecord {
    WriteRecord { what: WriteContent::Frame { frame: Hex(bytes).to_string() }, result }
}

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

fn changes(master: &mut Master, device: &Device, pdu: &Pdu) -> Vec<WriteContent> {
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
    let change = |point: &Arc<Point>| {
        Some(WriteContent::Value {
            point: point.name().to_owned(),
            old: point.decode(&before).ok().flatten().as_ref().into(),
            new: (&point.decode(&after).ok()??).into(),
        })
    };
    points.iter().filter_map(change).collect()
}
