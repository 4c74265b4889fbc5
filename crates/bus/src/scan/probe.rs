//! One try of one id.

use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::Quirks;
use fieldhand_wire::{Pdu, Request, adam};

use super::Scan;
use crate::{Device, Failure, FailureKind, Master, Question, Settings};

/// How an id answered.
#[derive(Debug, Clone, Copy)]
pub(super) struct Heard {
    pub(super) latency: Duration,
    pub(super) exception: Option<u8>,
}

impl Scan {
    /// The answer, or what came in its place.
    pub(super) fn probe(
        &self,
        master: &mut Master,
        index: usize,
        id: u8,
        timeout: Duration,
        quirks: Quirks,
    ) -> Result<Result<Heard, Failure>, Failure> {
        let settings = Settings { timeout, ..self.plan.settings[index] };
        master.set_settings(settings)?;
        let question = match settings.is_adam() {
            true => Question::adam(
                adam::Request { id, command: adam::Command::ReadConfiguration },
                quirks,
            ),
            false => Question::new(id, self.request()?, quirks),
        };
        let before = master.counts(id).total_latency;
        let reply = master.ask(&question).0;
        master.expect_silence();
        match reply.and_then(|reply| Device::new(id, Arc::default()).accepted(reply)) {
            Err(failure) if failure.kind() == FailureKind::NoLink => Err(failure),
            // A frame from an id that a device can have is likelier that device's than a quirk.
            Err(failure)
                if failure.kind() == FailureKind::OtherId
                    && master.overheard().iter().any(|id| *id < 255) =>
            {
                Ok(Err(Failure::new(FailureKind::OtherId, failure)))
            }
            Err(failure) if !failure.is_an_answer() => Ok(Err(failure)),
            reply => Ok(Ok(Heard {
                latency: master.counts(id).total_latency - before,
                exception: match reply.map_err(|failure| failure.kind()) {
                    Err(FailureKind::Exception(code)) => Some(code),
                    _ => None,
                },
            })),
        }
    }

    fn request(&self) -> Result<Pdu, Failure> {
        let (table, address) = (self.plan.probe.table(), self.plan.probe.first());
        let request = Request::Read { table, address, count: self.plan.probe.count() as u16 };
        request.encode().map_err(|error| Failure::new(FailureKind::BadValue, error))
    }
}

pub(super) fn is_garbled(failure: &Failure) -> bool {
    failure.shows_receipt()
        || matches!(failure.kind(), FailureKind::Garbage | FailureKind::LineBusy)
}
