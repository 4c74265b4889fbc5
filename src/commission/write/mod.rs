//! The one path by which values reach a device: [`prepare`], and then [`send`] or [`broadcast`].

mod relocation;
mod report;

use fieldhand_bus::{Device, Failure, Master, Write, WrongOrder};
use fieldhand_device::{Assignment, Profile, Role, WritePlan};

use super::byte_order::is_long_number;
use super::id_zero::check_broadcast;
use super::{BroadcastError, Doubt, IdChoice, Refusal, Result};
use crate::model::WriteOutcome;
pub(super) use relocation::Relocation;
pub use relocation::{Immovable, way_to};
pub use report::{ValueResult, Written};

#[derive(Debug, Clone, Copy)]
pub struct WriteOptions {
    /// The caller will send nothing.
    pub is_dry_run: bool,
    /// Go on although the device is in doubt, or its new id is taken.
    pub is_forced: bool,
    pub id_choice: IdChoice,
}

/// Reads `POINT=VALUE` texts.
pub fn parse(profile: &Profile, texts: &[String]) -> Result<Vec<Assignment>> {
    Ok(profile.assignments(texts).map_err(Refusal::Values)?)
}

/// Whether it changes how the device is reached.
pub fn is_of_comms(assignment: &Assignment) -> bool {
    assignment.point().role().is_some_and(Role::is_communication)
}

impl WriteOptions {
    pub(super) fn check_id(self, master: &Master, device: &Device) -> Result {
        if !self.is_dry_run {
            self.id_choice.check(device.id, master.settings())?;
        }
        Ok(())
    }

    fn trusts(self, device: &Device) -> bool {
        self.is_forced || !device.is_checked
    }
}

/// Refuses a device that no longer looks like its profile. This is for a device of a site, whose id
/// another may have taken since the last poll.
pub fn check_kind(master: &mut Master, device: &Device, options: WriteOptions) -> Result {
    options.check_id(master, device)?;
    if !options.trusts(device)
        && let Ok(Some(failure)) | Err(failure) = device.doubt(master)
    {
        return Err(Refusal::Line(failure).into());
    }
    Ok(())
}

/// Checks everything that can be checked by reading.
pub fn prepare(
    master: &mut Master,
    device: &Device,
    assignments: Vec<Assignment>,
    options: WriteOptions,
) -> Result<Write> {
    options.check_id(master, device)?;
    let write = Write::prepare(master, device, assignments).map_err(Refusal::Prepare)?;
    // A value in a wrong order would be read back in that order too, and pass for verified.
    if !options.trusts(device)
        && write.assignments().iter().any(|one| is_long_number(one.point()))
        && let Some(order) = WrongOrder::look(master, device)
    {
        return Err(Refusal::Doubt(Doubt::ByteOrder(order)).into());
    }
    Ok(write)
}

/// Fails only if nothing was sent.
pub fn send(
    master: &mut Master,
    device: &Device,
    write: Write,
    options: WriteOptions,
) -> Result<Written> {
    master.open().map_err(Refusal::Line)?;
    let relocation = Relocation::plan(master, device, write.assignments(), options)?;
    let report = write.send(master);
    let mut written = Written::new(write, report, *master.settings());
    if let Some(relocation) = relocation {
        relocation.complete(&mut written);
    }
    Ok(written)
}

/// As [`prepare`], for a write that no device will answer.
pub fn prepare_broadcast(
    master: &mut Master,
    device: &Device,
    assignments: Vec<Assignment>,
    options: WriteOptions,
) -> Result<Write> {
    let profile = &device.profile;
    if !profile.rules().obeys_broadcast() {
        return Err(BroadcastError::NotObeyed { profile: profile.name().to_owned() }.into());
    }
    if let Some(&span) = WritePlan::needs(&assignments).first() {
        let point = profile.points().iter().find(|point| point.request_span() == Some(span));
        let point = point.map_or_else(|| span.to_string(), |point| point.name().to_owned());
        return Err(BroadcastError::NeedsRead { point }.into());
    }
    if !options.is_dry_run {
        check_broadcast(device.id, master.settings())?;
    }
    prepare(master, device, assignments, WriteOptions { is_forced: true, ..options })
}

/// What became of each value, and the failure that stopped it. It fails only if nothing was sent.
pub fn broadcast(
    master: &mut Master,
    device: &Device,
    write: &Write,
) -> Result<(Vec<ValueResult>, Option<Failure>)> {
    master.open().map_err(Refusal::Line)?;
    let unsent = |one| ValueResult::new(0, one, WriteOutcome::NotSent(None));
    let mut results: Vec<_> = write.assignments().iter().map(unsent).collect();
    for request in write.requests() {
        let failure = master.broadcast(request.pdu().clone(), device.quirks).err();
        for index in request.assignments() {
            results[*index].result = if failure.is_none() {
                WriteOutcome::Broadcast
            } else {
                WriteOutcome::unanswered()
            };
        }
        if failure.is_some() {
            return Ok((results, failure));
        }
    }
    Ok((results, None))
}
