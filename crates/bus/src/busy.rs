//! Waiting for a device that is busy, or slow to show what was written.

use std::time::{Duration, Instant};

use fieldhand_device::Refusal;
use fieldhand_wire::Pdu;

use crate::{Device, Failure, FailureKind, Master, Question};

/// How long a device that says that it is busy is waited for.
pub(crate) const WHILE_BUSY: Duration = Duration::from_secs(3);
/// How long a device gets where it may only be saving: for a code that has other meanings too, and
/// for a value that does not show yet.
pub(crate) const WHILE_SAVING: Duration = Duration::from_secs(1);
const FIRST_PAUSE: Duration = Duration::from_millis(40);
const LONGEST_PAUSE: Duration = Duration::from_millis(320);

/// Pauses of growing length between tries.
pub(crate) struct Waiting {
    since: Instant,
    pause: Duration,
}

impl Waiting {
    pub(crate) fn new(master: &Master) -> Self {
        Self { since: master.now(), pause: FIRST_PAUSE }
    }

    /// Pauses for another try, unless the last one began after `patience` was spent.
    pub(crate) fn pause(&mut self, master: &mut Master, patience: Duration) -> bool {
        let (now, end) = (master.now(), self.since + patience);
        let pause = self.pause;
        self.pause = (pause * 2).min(LONGEST_PAUSE);
        now < end && master.listen_until(now + pause).is_ok()
    }
}

impl Device {
    /// How long to wait for the device after `failure`: zero unless that may mean that it is busy.
    pub(crate) fn patience_after(&self, failure: &Failure) -> Duration {
        let FailureKind::Exception(code) = failure.kind() else { return Duration::ZERO };
        let settle = self.profile.writes().settle;
        match self.profile.exceptions().causes(code) {
            [Refusal::Busy] => WHILE_BUSY.max(settle),
            causes if causes.contains(&Refusal::Busy) => WHILE_SAVING.max(settle),
            _ => Duration::ZERO,
        }
    }

    /// Whether `failure` is exception 5: the device has taken the request, and is carrying it out.
    pub fn is_carrying_out(&self, failure: &Failure) -> bool {
        failure.kind() == FailureKind::Exception(5)
            && self.profile.exceptions().own_codes().all(|code| code != 5)
    }

    /// Asks `question`, which only reads, and again while the device is busy.
    pub(crate) fn ask_when_free(
        &self,
        master: &mut Master,
        question: &Question,
    ) -> Result<Pdu, Failure> {
        let mut waiting = Waiting::new(master);
        loop {
            match master.ask(question).0.and_then(|reply| self.accepted(reply)) {
                Err(failure) if waiting.pause(master, self.patience_after(&failure)) => {}
                result => return result,
            }
        }
    }
}
