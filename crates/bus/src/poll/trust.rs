//! How far a polled device is trusted to be what its profile says.
//!
//! It is examined when it first answers, after any silence, when a value or a setting changes
//! suspiciously, and now and then. Samples wait for the result.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use fieldhand_device::Memory;

use super::JobId;
use crate::doubt::{Finding, in_doubt};
use crate::{Device, Failure, Master, Sample, WrongOrder};

/// A trusted device is examined this often, or on a full line once in so many checks of its settings.
const ROUTINE: Duration = Duration::from_secs(60);
const CHECKS_PER_ROUTINE: u32 = 10;
/// A device in doubt is examined this often, and less often if that costs timeouts.
const WHILE_IN_DOUBT: Duration = Duration::from_secs(2);
const WHILE_UNREADABLE: Duration = Duration::from_secs(12);

#[derive(Default)]
pub(super) struct Trust {
    /// When it was last examined, and the master's count of its absences at that time.
    examined: Option<(Instant, u64)>,
    /// What the last examination found, and when the next one is due.
    doubt: Option<(Failure, Instant)>,
    /// The jobs whose values have turned into earlier ones with the bytes mixed.
    pub(super) mixed: BTreeMap<JobId, Failure>,
    /// The last examination could not be finished.
    was_unread: bool,
    /// The settings that show the byte order, as they were when it was last found sound.
    witnesses: Memory,
    /// A wrong order that only a comparison with those showed.
    changed_order: Option<WrongOrder>,
    /// The doubt as it was last told.
    told: Option<Failure>,
    /// The last doubt that has ended, and when it did.
    ended: Option<(Failure, Instant)>,
}

/// Why an examination is due.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cause {
    Routine,
    Suspicion,
}

impl Trust {
    pub(super) fn cause(
        &self,
        is_suspect: bool,
        id: u8,
        check_interval: Duration,
        master: &Master,
    ) -> Option<Cause> {
        let now = master.now();
        match (&self.doubt, self.examined) {
            (Some((_, next)), _) => (now >= *next).then_some(Cause::Suspicion),
            (None, Some((at, absences)))
                if absences == master.absences(id) && !is_suspect && !self.was_unread =>
            {
                (now >= at + ROUTINE.max(check_interval * CHECKS_PER_ROUTINE))
                    .then_some(Cause::Routine)
            }
            _ => Some(Cause::Suspicion),
        }
    }

    /// Takes the result of an examination. Fails if it leaves the waiting samples without evidence.
    pub(super) fn conclude(
        &mut self,
        device: &Device,
        (samples, memory): (&[Sample], &Memory),
        cause: Cause,
        master: &Master,
    ) -> Result<(), Failure> {
        let now = master.now();
        let finding = match device.judge(samples, memory) {
            Finding::Sound => self.compare_order(device, memory),
            finding => finding,
        };
        self.examined = Some((now, master.absences(device.id)));
        let was_unread =
            std::mem::replace(&mut self.was_unread, matches!(finding, Finding::Unread(_)));
        match finding {
            Finding::Sound => self.doubt = None,
            Finding::Doubt(doubt) => self.doubt = Some((doubt, now + WHILE_IN_DOUBT)),
            Finding::Unread(_) if cause == Cause::Routine => {}
            Finding::Unread(failure) => {
                let unchecked = in_doubt(format!(
                    "id {} answers, but what shows that it is a {} could not be read: {failure}",
                    device.id,
                    device.profile.name()
                ));
                if !was_unread && self.doubt.is_none() {
                    return Err(unchecked);
                }
                let rest = if was_unread && self.doubt.is_some() {
                    WHILE_UNREADABLE
                } else {
                    WHILE_IN_DOUBT
                };
                self.doubt = Some((unchecked, now + rest));
            }
        }
        Ok(())
    }

    /// Settings in a wrong order can be within their range. Then only their history tells.
    fn compare_order(&mut self, device: &Device, memory: &Memory) -> Finding {
        let is_as_before = crate::order::is_any_unchanged(&device.profile, &self.witnesses, memory);
        let earlier = self.changed_order.take().filter(|_| !is_as_before);
        self.changed_order = WrongOrder::since(device, &self.witnesses, memory).or(earlier);
        match &self.changed_order {
            Some(order) => Finding::Doubt(in_doubt(order)),
            None => {
                self.witnesses = memory.clone();
                Finding::Sound
            }
        }
    }

    pub(super) fn doubt(&self) -> Option<&Failure> {
        self.doubt.as_ref().map(|(doubt, _)| doubt).or(self.mixed.values().next())
    }

    /// The doubt, if that is no longer what was last told.
    pub(super) fn news(&mut self, now: Instant) -> Option<Option<Failure>> {
        if self.doubt() == self.told.as_ref() {
            return None;
        }
        let doubt = self.doubt().cloned();
        if let (Some(ended), None) = (std::mem::replace(&mut self.told, doubt.clone()), &doubt) {
            self.ended = Some((ended, now));
        }
        Some(doubt)
    }

    /// The doubt that has ended since `start`. What was read before that is still in doubt.
    pub(super) fn ended_since(&self, start: Instant) -> Option<&Failure> {
        self.ended.as_ref().filter(|(_, at)| *at >= start).map(|(doubt, _)| doubt)
    }
}
