//! Whether a device is still of its profile's kind and byte order.

use std::sync::Arc;

use fieldhand_device::{Memory, Point, Profile, Refusal};

use crate::identify::{dependable_signs, impossible_value};
use crate::question::{GATEWAY_NO_PATH, GATEWAY_SILENT};
use crate::{Device, Failure, FailureKind, Master, Sample, WrongOrder, order};

pub(crate) enum Finding {
    Sound,
    Doubt(Failure),
    /// What would tell could not be read.
    Unread(Failure),
}

/// The points that an examination reads. Refusals are left out, since each may cost a timeout.
pub(crate) fn evidence(profile: &Profile) -> Vec<Arc<Point>> {
    dependable_signs(profile).flatten().cloned().chain(order::nearest_witnesses(profile)).collect()
}

pub(crate) fn in_doubt(message: impl ToString) -> Failure {
    Failure::new(FailureKind::InDoubt, message)
}

impl Device {
    /// Why the device may not be of its profile's kind or byte order, if anything shows that.
    ///
    /// It fails if what would tell cannot be read.
    pub fn doubt(&self, master: &mut Master) -> Result<Option<Failure>, Failure> {
        let (samples, memory) = self.read_as_evidence(master, &evidence(&self.profile));
        match self.judge(&samples, &memory) {
            Finding::Sound => Ok(None),
            Finding::Doubt(doubt) => Ok(Some(doubt)),
            Finding::Unread(failure) => Err(failure),
        }
    }

    /// Judges the `samples` of its [`evidence`], which were made from `memory`.
    pub(crate) fn judge(&self, samples: &[Sample], memory: &Memory) -> Finding {
        let signs = dependable_signs(&self.profile).flatten().count();
        let mut unread = None;
        for (place, Sample { point, value, .. }) in samples.iter().enumerate() {
            let lack = match value.as_ref().map_err(|failure| (failure, failure.kind())) {
                Err((_, FailureKind::OutOfReach)) => None,
                Err((failure, FailureKind::Exception(code)))
                    if self.lacks_what_it_refuses(code) =>
                {
                    Some(format!("it refuses a read of {} with {failure}", point.name()))
                }
                Ok(_) | Err((_, FailureKind::BadValue)) => {
                    (!point.holds_valid_value(memory)).then(|| impossible_value(point))
                }
                Err((failure, _)) => {
                    unread = unread.or(Some(failure));
                    None
                }
            };
            if let Some(lack) = lack.filter(|_| place < signs) {
                return Finding::Doubt(self.unlike(&lack));
            }
        }
        match (WrongOrder::of(self, memory), unread) {
            (Some(order), _) => Finding::Doubt(in_doubt(order)),
            (None, Some(failure)) => Finding::Unread(failure.clone()),
            (None, None) => Finding::Sound,
        }
    }

    /// Another kind of device has its own codes, so only those for being busy tell nothing.
    fn lacks_what_it_refuses(&self, code: u8) -> bool {
        !matches!(code, 5 | 6 | GATEWAY_NO_PATH | GATEWAY_SILENT)
            && !self.profile.exceptions().causes(code).contains(&Refusal::Busy)
    }

    pub(crate) fn unlike(&self, why: &str) -> Failure {
        let (id, name) = (self.id, self.profile.name());
        in_doubt(format!(
            "id {id} does not look like a {name}: {why}; check the id and the profile (if they are right, give --force, or identify = false in a site file)"
        ))
    }
}
