//! Gets one write to the device, and repeats it only where the device has not received it.

use fieldhand_device::{Assignment, ReadPlan, WritePlan};
use fieldhand_wire::Pdu;

use super::reach::Reach;
use super::read_needs;
use super::sending::Sending;
use crate::busy::Waiting;
use crate::{Failure, FailureKind, Question};

/// What became of one request.
pub(super) struct Delivery {
    pub(super) result: Result<(), Failure>,
    /// Tries that the device refused for being busy do not count, unless the last one is.
    pub(super) times_sent: u32,
}

/// What reading shows of a write that was not acknowledged.
#[derive(PartialEq)]
enum Sight {
    Held,
    NotHeld,
    /// The device may be restarting, or have taken a command.
    Unknown,
}

impl Sending<'_> {
    /// Sends `pdu`, which writes `written`.
    pub(super) fn deliver(
        &mut self,
        pdu: &Pdu,
        written: &[&Assignment],
        is_action: bool,
    ) -> Delivery {
        let present = Reach::after([].into_iter(), self.master, &self.report.device);
        let next = Reach::after(written.iter().copied(), self.master, &self.report.device);
        let mut question = self.report.device.question(pdu.clone());
        question.new_id = Some(next.id);
        if let Err(failure) = self.learn_echo(&question, written) {
            return Delivery { result: Err(failure), times_sent: 0 };
        }
        let readable = written.iter().map(|one| one.point()).filter(|point| point.reads_back());
        let witness = Vec::from_iter(readable.take(1).cloned());
        let (mut times_sent, mut retries) = (0, self.master.settings().retries);
        let result = loop {
            let Err(failure) = self.send_when_free(&question, written) else {
                times_sent += 1;
                break Ok(());
            };
            times_sent += u32::from(!failure.is_unsent());
            let is_final = failure.is_an_answer()
                || failure.is_unsent() && failure.kind() != FailureKind::LineBusy;
            if is_final {
                break Err(failure);
            }
            // The acknowledgement may have been lost in the move.
            if next != present
                && !failure.is_unsent()
                && Reach::find([&present, &next], &witness, self.master, &mut self.report.device)
                    == Some(&next)
            {
                return Delivery { result: Ok(()), times_sent };
            }
            let device = &self.report.device;
            if failure.is_silence()
                && device.is_checked
                && let Ok(Some(doubt)) = device.doubt(self.master)
            {
                return Delivery { result: Err(doubt), times_sent };
            }
            if retries == 0 || is_action && !failure.is_unsent() {
                break Err(failure);
            }
            retries -= 1;
            match if failure.is_unsent() { Sight::NotHeld } else { self.look_for(written) } {
                Sight::Held => break Ok(()),
                Sight::NotHeld if !failure.shows_receipt() => {}
                _ => break Err(failure),
            }
            if let Err(failure) = self.check_unchanged(pdu, written, failure) {
                break Err(failure);
            }
        };
        // A device may put its move off.
        if next != present
            && result
                .as_ref()
                .err()
                .is_none_or(|failure| self.report.device.is_carrying_out(failure))
        {
            Reach::find([&next, &present], &witness, self.master, &mut self.report.device);
        }
        Delivery { result, times_sent }
    }

    /// A device that refuses for being busy has done nothing, so even an action goes out again.
    fn send_when_free(
        &mut self,
        question: &Question,
        written: &[&Assignment],
    ) -> Result<(), Failure> {
        let mut waiting = Waiting::new(self.master);
        loop {
            let device = &self.report.device;
            match self.master.ask_once(question).and_then(|reply| device.accepted(reply)) {
                Err(failure) if waiting.pause(self.master, device.patience_after(&failure)) => {
                    self.check_unchanged(&question.pdu, written, failure)?
                }
                result => return result.map(drop),
            }
        }
    }

    /// Gives `failure` back unless `pdu` still stands for `written` and nothing else. Since it was
    /// made, a scale or the other bits of its register may have changed.
    fn check_unchanged(
        &mut self,
        pdu: &Pdu,
        written: &[&Assignment],
        failure: Failure,
    ) -> Result<(), Failure> {
        let (device, written) =
            (&self.report.device, Vec::from_iter(written.iter().copied().cloned()));
        if WritePlan::needs(&written).is_empty() {
            return Ok(());
        }
        let Ok(present) = read_needs(self.master, device, &written) else { return Err(failure) };
        match WritePlan::new(&device.profile, &written, &present) {
            Ok(plan) if plan.requests().iter().any(|request| request.pdu() == pdu) => Ok(()),
            _ => Err(Failure::new(
                failure.kind(),
                format!(
                    "it was not sent again, since its scale or the rest of its register has changed; the first try ended with: {failure}"
                ),
            )),
        }
    }

    /// The master would learn of an echo by reading the point itself, which this one may not bear.
    fn learn_echo(&mut self, question: &Question, written: &[&Assignment]) -> Result<(), Failure> {
        if !self.master.may_confuse_echo(question)
            || written.iter().all(|one| one.point().reads_back())
        {
            return Ok(());
        }
        let device = &self.report.device;
        let safe = device.profile.points().iter().filter(|point| point.reads_back()).take(1);
        let plan = ReadPlan::for_spans(&device.profile, safe.flat_map(|point| point.value_spans()));
        match plan.requests().first().map(|request| device.question_for(request.span())) {
            Some(Ok(probe)) => self.master.learn_echo(&probe),
            _ => Ok(()),
        }
    }

    fn look_for(&mut self, written: &[&Assignment]) -> Sight {
        // A setting that cannot be read bears being written twice.
        if written.iter().any(|one| !one.point().reads_back()) {
            return Sight::NotHeld;
        }
        let settle = self.report.device.profile.writes().settle;
        let samples = self.read_until_shown(written, |_| settle);
        if samples.iter().any(|sample| {
            sample.value.as_ref().is_err_and(|failure| failure.kind() != FailureKind::BadValue)
        }) {
            Sight::Unknown
        } else if written.iter().zip(&samples).all(|(one, sample)| self.shows(one, sample)) {
            Sight::Held
        } else {
            Sight::NotHeld
        }
    }
}
