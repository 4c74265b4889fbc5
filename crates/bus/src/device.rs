use std::sync::Arc;

use fieldhand_device::{Memory, Point, Profile, Quirks};
use fieldhand_wire::{Frame, Pdu};

use crate::adam::Translation;
use crate::question::is_exception;
use crate::read::{Patience, Reader};
use crate::{Failure, FailureKind, Master, Question, Sample, Settings};

/// One device on a line.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Device {
    /// Its id.
    pub id: u8,
    /// What kind of device it is.
    pub profile: Arc<Profile>,
    /// Its quirks, which start as the profile's.
    pub quirks: Quirks,
    /// How a [`Poller`](crate::Poller) reaches it, where devices of one line differ in that.
    pub settings: Option<Settings>,
}

impl Device {
    /// The device of kind `profile` at `id`.
    pub fn new(id: u8, profile: Arc<Profile>) -> Self {
        Self { id, quirks: *profile.quirks(), profile, settings: None }
    }

    /// Reads `points` once, with all that they depend on, and gives a sample for each in order.
    ///
    /// A failed request costs only its own points, but a device that has answered neither of its
    /// first two requests is given up.
    pub fn read(&self, master: &mut Master, points: &[Arc<Point>]) -> Vec<Sample> {
        self.read_with_registers(master, points).0
    }

    /// As [`read`](Self::read), and also gives the registers that the samples were made from.
    pub fn read_with_registers(
        &self,
        master: &mut Master,
        points: &[Arc<Point>],
    ) -> (Vec<Sample>, Memory) {
        let mut reader = Reader::new(self.clone(), points.to_vec());
        reader.start(master, Patience::Full);
        loop {
            if let Some(samples) = reader.step(master) {
                return (samples, reader.into_memory());
            }
        }
    }

    /// A request to this device.
    pub fn question(&self, pdu: Pdu) -> Question {
        Question {
            channels: self.profile.adam().cloned(),
            ..Question::new(self.id, pdu, self.quirks)
        }
    }

    /// The frames that carry `pdu` to this device on a link with these settings.
    pub fn frames(
        &self,
        pdu: Pdu,
        transaction: u16,
        settings: &Settings,
    ) -> Result<Vec<Frame>, Failure> {
        let (question, frame) =
            (self.question(pdu), |pdu: &Pdu| settings.frame(transaction, self.id, pdu));
        Ok(match settings.is_adam() {
            true => {
                Translation::of(&question)?.questions().map(|command| frame(&command.pdu)).collect()
            }
            false => vec![frame(&question.pdu)],
        })
    }

    /// Turns an exception into a failure that tells the device's own meaning of it.
    pub fn accepted(&self, reply: Pdu) -> Result<Pdu, Failure> {
        match *reply {
            [_, code] if is_exception(&reply) => {
                let meaning = self.profile.exceptions().meaning(code, false);
                let number = if code < 10 { code.to_string() } else { format!("0x{code:02X}") };
                Err(Failure::new(
                    FailureKind::Exception(code),
                    format!("exception {number}: {meaning}"),
                ))
            }
            _ => Ok(reply),
        }
    }
}
