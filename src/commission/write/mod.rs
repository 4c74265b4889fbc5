//! The one path by which values reach a device, from the command line, a backup or the page.

mod moving;
mod report;

use fieldhand_bus::{Device, Master, Write};
use fieldhand_port::Address;

use crate::cli::error::Result;
use moving::Move;
pub use report::{Written, head};

/// What a write needs to know to change a device's id or line settings safely.
pub struct Care<'a> {
    /// These two are for the command that reaches the device afterwards.
    pub link: &'a Address,
    pub profile: Option<&'a str>,
    /// Go on although the new id is taken.
    pub is_forced: bool,
}

/// Fails only if nothing was sent.
pub fn send(master: &mut Master, device: &Device, write: Write, care: &Care) -> Result<Written> {
    let planned = Move::plan(master, device, write.assignments(), care)?;
    let report = write.send(master);
    let mut written = Written::new(write, report);
    if let Some(planned) = planned {
        written.directions = planned.directions(master, &written.write, &written.report, care);
        written.awaited = planned.awaited(master, &written.report);
    }
    Ok(written)
}

/// Refuses as [`send`] would, for a caller that has other things to write first.
pub fn check(master: &mut Master, device: &Device, write: &Write, care: &Care) -> Result {
    Move::plan(master, device, write.assignments(), care).map(drop)
}
