//! Hands a request to the devices that hear it.

use std::time::Instant;

use fieldhand_device::{Quirks, Refusal};
use fieldhand_wire::{Adu, Framing, LineSettings, Pdu, Protocol, Request, adam};

use super::fault::Strikes;
use super::{FaultKind, Line};
use crate::{Device, Reach};

/// One device's reply.
#[derive(Debug, Clone)]
pub(super) struct Answer {
    pub(super) adu: Adu,
    pub(super) quirks: Quirks,
    pub(super) line: LineSettings,
}

fn adam_command(line: &[u8], has_checksum: bool) -> Option<adam::Request> {
    adam::Request::parse(if has_checksum { adam::without_checksum(line).ok()? } else { line })
}

pub(super) fn is_adam_command(line: &[u8]) -> bool {
    adam_command(line, false).or_else(|| adam_command(line, true)).is_some()
}

impl Line {
    pub(super) fn ask_devices(
        &self,
        framing: Framing,
        request: &Adu,
        (strikes, heard): (Strikes, Instant),
    ) -> Vec<Answer> {
        let (protocol, is_write) = match framing {
            Framing::Adam => (
                Protocol::Adam,
                [false, true]
                    .iter()
                    .filter_map(|sum| adam_command(&request.pdu, *sum))
                    .any(|asked| !asked.command.only_reads()),
            ),
            _ => {
                let is_write =
                    !Request::parse(&request.pdu).is_ok_and(|request| request.only_reads());
                (if framing == Framing::Ascii { Protocol::Ascii } else { Protocol::Rtu }, is_write)
            }
        };
        let is_broadcast = request.id == 0 && is_write && framing != Framing::Adam;
        let mut shelf = self.rack.shelf();
        let (now, mut answers) = (shelf.now(), Vec::new());
        for device in shelf
            .devices
            .iter_mut()
            .filter(|device| device.is_on() && !strikes.has(FaultKind::Deaf))
        {
            let Some(&reach) = device.ports().get(self.options.port) else { continue };
            let is_at_speed = !self.options.is_paced
                || self.master_baud.is_none_or(|baud| baud == reach.line.baud);
            let is_meant = reach.id == request.id
                || is_broadcast && device.profile().rules().obeys_broadcast();
            if is_meant && is_at_speed && (framing == Framing::Tcp || reach.speaks(protocol)) {
                device.catch_up(now);
                let pdu = self
                    .reply(device, reach, framing, &request.pdu, (strikes, heard))
                    .filter(|_| reach.id == request.id);
                answers.extend(pdu.map(|pdu| Answer {
                    adu: Adu { pdu, ..request.clone() },
                    quirks: *device.profile().quirks(),
                    line: reach.line,
                }));
            }
        }
        drop(shelf);
        if is_write {
            self.rack.note_write();
        }
        answers
    }

    fn reply(
        &self,
        device: &mut Device,
        reach: Reach,
        framing: Framing,
        request: &Pdu,
        (strikes, heard): (Strikes, Instant),
    ) -> Option<Pdu> {
        let refuse = |code| Pdu::exception(request.function(), code);
        Some(match framing {
            Framing::Adam => {
                let command = adam_command(request, reach.has_checksum)?;
                let text = match strikes.has(FaultKind::Busy) {
                    true => adam::Reply::Invalid.encode(command.id),
                    false => device.answer_adam(self.options.port, &command),
                };
                Pdu::from_slice(adam::encode(&text, reach.has_checksum).strip_suffix(b"\r")?)
                    .ok()?
            }
            Framing::Tcp if strikes.has(FaultKind::NoPath) => refuse(0x0A),
            Framing::Tcp if strikes.has(FaultKind::GatewaySilent) => refuse(0x0B),
            _ if strikes.has(FaultKind::Busy) => {
                refuse(device.profile().exceptions().code_for(Refusal::Busy))
            }
            _ => device.hear(request, heard)?,
        })
    }
}
