//! Writes points: checks every value first, and finds out afterwards what the device holds.

mod delivery;
mod reach;
mod sending;

use std::time::Instant;

use fieldhand_device::{Assignment, Memory, ReadPlan, Value, ValueError, WritePlan, WriteRequest};
use thiserror::Error;

use crate::adam::Translation;

use crate::{Device, Failure, Master, Sample};
use sending::Sending;

/// Why nothing was written.
#[derive(Debug, Clone, Error)]
#[non_exhaustive]
pub enum PrepareError {
    /// A value does not suit its point.
    #[error(transparent)]
    Value(#[from] ValueError),
    /// What the values depend on could not be read.
    #[error("the device's present settings are needed to write this, and could not be read: {0}")]
    Read(Failure),
    /// The link's protocol cannot write the point of this name.
    #[error("{0}: {1}")]
    OutOfReach(String, Failure),
}

/// A write whose values have all been checked.
#[derive(Debug, Clone)]
pub struct Write {
    device: Device,
    assignments: Vec<Assignment>,
    plan: WritePlan,
    prepared: Instant,
}

/// What became of one assignment.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// Sent, and read back.
    Verified,
    /// Acknowledged; the point cannot be read.
    Acknowledged,
    /// Acknowledged, but reading it back failed.
    NotReadBack(Failure),
    /// Acknowledged, but the device holds this instead.
    Differs(Option<Value>),
    /// The device refused it.
    Refused(Failure),
    /// Sent, in whole or in part, and not acknowledged.
    Unconfirmed {
        /// What came in place of the acknowledgement.
        failure: Failure,
        /// What the device was then found to hold, if it could be read.
        holds: Option<Value>,
    },
    /// Written, but what the profile writes afterwards, such as a command to save, failed.
    NotSaved(Failure),
    /// Never sent, because of a failure before it.
    NotSent,
}

/// What became of a write.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct WriteReport {
    /// What became of each assignment, in their order.
    pub outcomes: Vec<Outcome>,
    /// The read-back of each assignment that has one.
    pub samples: Vec<Option<Sample>>,
    /// How often the request of each assignment was sent.
    pub times_sent: Vec<u32>,
    /// The failure that stopped the write, if one did.
    pub failure: Option<Failure>,
    /// The device as it is reached now, since the write may have changed its id.
    pub device: Device,
}

impl Outcome {
    /// Whether the device is known to have taken the value.
    pub fn is_success(&self) -> bool {
        matches!(self, Self::Verified | Self::Acknowledged)
    }
}

/// The scales of `assignments`, and the registers that they fill only in part.
fn read_needs(
    master: &mut Master,
    device: &Device,
    assignments: &[Assignment],
) -> Result<Memory, Failure> {
    let mut present = Memory::default();
    for request in ReadPlan::for_spans(&device.profile, WritePlan::needs(assignments)).requests() {
        present.insert(request.span(), device.read_afresh(master, request.span())?);
    }
    Ok(present)
}

impl Write {
    /// Checks and encodes every value. It uses the line only to read what a value depends on.
    pub fn prepare(
        master: &mut Master,
        device: &Device,
        assignments: Vec<Assignment>,
    ) -> Result<Self, PrepareError> {
        let prepared = master.now();
        let present = read_needs(master, device, &assignments).map_err(PrepareError::Read)?;
        let plan = WritePlan::new(&device.profile, &assignments, &present)?;
        for request in plan.requests().iter().filter(|_| master.settings().is_adam()) {
            let own = request.added().unwrap_or_else(|| &assignments[request.assignments()[0]]);
            let name = own.point().name();
            Translation::of(&device.question(request.pdu().clone()))
                .map_err(|failure| PrepareError::OutOfReach(name.to_owned(), failure))?;
        }
        Ok(Self { device: device.clone(), assignments, plan, prepared })
    }

    /// The assignments.
    pub fn assignments(&self) -> &[Assignment] {
        &self.assignments
    }

    /// The requests, in the order in which they go out.
    pub fn requests(&self) -> &[WriteRequest] {
        self.plan.requests()
    }

    /// Sends the requests until one fails, and reads back what can be read.
    pub fn send(&self, master: &mut Master) -> WriteReport {
        Sending::new(self, master).run()
    }
}
