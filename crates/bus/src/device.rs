use std::sync::Arc;

use fieldhand_device::{LoadError, Memory, Point, Profile, Quirks, Span};
use fieldhand_wire::{Frame, Pdu, Request};

use crate::adam::Translation;
use crate::busy::Waiting;
use crate::question::is_exception;
use crate::read::{Patience, Purpose, Reader, words_in};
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
    /// Whether its kind and byte order are checked: by a [`Poller`](crate::Poller), and by a write
    /// that meets silence.
    pub is_checked: bool,
}

impl Device {
    /// The device of kind `profile` at `id`.
    pub fn new(id: u8, profile: Arc<Profile>) -> Self {
        Self { id, quirks: *profile.quirks(), profile, settings: None, is_checked: true }
    }

    /// Sets its quirks. With wide registers its points lie otherwise, so select them afterwards.
    pub fn set_quirks(&mut self, quirks: Quirks) -> Result<(), LoadError> {
        if quirks.wide_registers != self.profile.quirks().wide_registers {
            self.profile = Arc::new(self.profile.with_wide_registers(quirks.wide_registers)?);
        }
        self.quirks = quirks;
        Ok(())
    }

    /// Reads `points` once, with all that they depend on, and gives a sample for each in order.
    ///
    /// A failed request costs only its own points, but a device that has answered neither of its
    /// first two requests is given up. One that is busy after a write is waited for.
    pub fn read(&self, master: &mut Master, points: &[Arc<Point>]) -> Vec<Sample> {
        self.read_with_registers(master, points).0
    }

    /// As [`read`](Self::read), and also gives the registers that the samples were made from.
    pub fn read_with_registers(
        &self,
        master: &mut Master,
        points: &[Arc<Point>],
    ) -> (Vec<Sample>, Memory) {
        self.read_for(Purpose::Once, master, points)
    }

    pub(crate) fn read_as_evidence(
        &self,
        master: &mut Master,
        points: &[Arc<Point>],
    ) -> (Vec<Sample>, Memory) {
        self.read_for(Purpose::Examination, master, points)
    }

    fn read_for(
        &self,
        purpose: Purpose,
        master: &mut Master,
        points: &[Arc<Point>],
    ) -> (Vec<Sample>, Memory) {
        let mut waiting = Waiting::new(master);
        loop {
            let mut reader = Reader::new(self.clone(), points.to_vec(), purpose);
            reader.start(master, Patience::Full);
            let samples = loop {
                if let Some(samples) = reader.step(master) {
                    break samples;
                }
            };
            let failures = samples.iter().filter_map(|sample| sample.value.as_ref().err());
            let patience =
                failures.map(|failure| self.patience_after(failure)).max().unwrap_or_default();
            let may_be_saving =
                master.last_write(self.id).is_some_and(|at| master.now() < at + patience);
            if !(may_be_saving && waiting.pause(master, patience)) {
                return (samples, reader.into_memory());
            }
        }
    }

    /// The registers of `span`, from one request whatever the profile's rules say.
    pub fn read_span(&self, master: &mut Master, span: Span) -> Result<Vec<u16>, Failure> {
        let mut words = words_in(&self.ask_when_free(master, &self.question_for(span)?)?);
        words.truncate(span.words());
        Ok(words)
    }

    /// The registers of `span`, and never those of a late reply to an earlier read of it.
    pub(crate) fn read_afresh(&self, master: &mut Master, span: Span) -> Result<Vec<u16>, Failure> {
        let question = self.question_for(span)?;
        master.want_fresh(&question);
        Ok(words_in(&self.ask_when_free(master, &question)?))
    }

    /// A read of `span`, whose width decides what the reply must hold.
    pub(crate) fn question_for(&self, span: Span) -> Result<Question, Failure> {
        let (table, address, count) = (span.table(), span.first(), span.count() as u16);
        let pdu = Request::Read { table, address, count }.encode();
        let pdu = pdu.map_err(|error| Failure::new(FailureKind::BadValue, error))?;
        let mut quirks = self.quirks;
        quirks.wide_registers = span.is_wide();
        Ok(Question {
            channels: self.profile.adam().cloned(),
            ..Question::new(self.id, pdu, quirks)
        })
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
