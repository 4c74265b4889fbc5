//! `fieldhand write`

use clap::Args;
use fieldhand_bus::{Device, Master, show_frame};
use fieldhand_device::{Assignment, WritePlan};
use fieldhand_port::Address;

use super::target::{BroadcastFlags, DeviceFlags, LINK_HELP};
use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::link::LinkFlags;
use crate::cli::output::{Row, Style};
use crate::commission::write::{Care, Written, head, send};

const EXAMPLES: &str = "\
Every value is checked before the first write goes out, and read back afterwards.

Examples:
  fieldhand write /dev/ttyUSB0 --profile flex4025 ch3.sensor=pt1000-3851 'ch*.filter=8'
  fieldhand write /dev/ttyUSB0 --profile plr1400 clock=now
  fieldhand write tcp://127.0.0.1 holding:10=500 coil:3=on --dry-run";

/// Write points of a device
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Write {
    #[arg(help = LINK_HELP)]
    link: Address,
    /// A name, glob or address, and a value in engineering units or by its name
    #[arg(value_name = "POINT=VALUE", required = true)]
    assignments: Vec<String>,
    /// Show the frames, and write nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Go on although the new id is taken, or the byte order seems to be another
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    device: DeviceFlags,
    #[command(flatten)]
    all: BroadcastFlags,
    #[command(flatten)]
    flags: LinkFlags,
}

impl Write {
    pub fn run(self, style: Style) -> Result {
        let mut device =
            self.device.kind.device(self.device.id.or(self.all.broadcast.then_some(0)))?;
        device.is_checked = !self.force;
        let assignments = device.profile.assignments(&self.assignments);
        let assignments =
            assignments.map_err(|error| Error::input(format!("{error}\nNothing was written.")))?;
        let mut master = self.flags.master(&self.link, device.profile.link());
        if self.all.broadcast {
            check_broadcast(&device, &assignments)?;
        }
        if !self.dry_run {
            self.all.check_write_to(device.id, master.settings())?;
        }
        let write = fieldhand_bus::Write::prepare(&mut master, &device, assignments)?;
        if self.dry_run {
            return show_frames(style, &master, &device, &write);
        }
        master
            .open()
            .map_err(|failure| Error::failed(format!("{failure}\nNothing was written.")))?;
        // Stopping half-way would leave the user not knowing what was written.
        interrupt::catch();
        if self.all.broadcast {
            return broadcast(style, &mut master, &device, &write);
        }
        crate::commission::byte_order::check_before(&mut master, &device, &write, self.force)?;
        let profile = self.device.kind.profile.profile.as_deref();
        let care = Care { link: &self.link, profile, is_forced: self.force };
        show_reports(style, &[send(&mut master, &device, write, &care)?])
    }
}

fn check_broadcast(device: &Device, assignments: &[Assignment]) -> Result {
    if !device.profile.rules().obeys_broadcast() {
        let name = device.profile.name();
        return Err(Error::input(format!(
            "{name} obeys no broadcast; write to each device by its --id"
        )));
    }
    let Some(&span) = WritePlan::needs(assignments).first() else { return Ok(()) };
    let point = device.profile.points().iter().find(|point| point.request_span() == Some(span));
    let name = point.map_or_else(|| span.to_string(), |point| point.name().to_owned());
    Err(Error::input(format!(
        "this write needs what {name} holds, and a broadcast cannot read; give it a value in the same command"
    )))
}

pub fn show_frames(
    style: Style,
    master: &Master,
    device: &Device,
    write: &fieldhand_bus::Write,
) -> Result {
    let (settings, mut rows) = (master.settings(), Vec::new());
    for (request, transaction) in write.requests().iter().zip(1..=u16::MAX) {
        let points = request.assignments().iter().map(|index| &write.assignments()[*index]);
        let points: Vec<_> = points
            .chain(request.added())
            .map(|assignment| format!("{}={}", assignment.point().name(), assignment.value()))
            .collect();
        for frame in device.frames(request.pdu().clone(), transaction, settings)? {
            rows.push(
                Row::default()
                    .with("id", device.id)
                    .with("frame", show_frame(&frame, settings.is_text()))
                    .with("points", points.clone()),
            );
        }
    }
    style.print(&["frame", "points"], &rows)?;
    note!("Dry run: nothing was written.");
    Ok(())
}

fn broadcast(
    style: Style,
    master: &mut Master,
    device: &Device,
    write: &fieldhand_bus::Write,
) -> Result {
    let mut results = vec!["not_sent"; write.assignments().len()];
    let sent = write.requests().iter().try_for_each(|request| {
        let sent = master.broadcast(request.pdu().clone(), device.quirks);
        for index in request.assignments() {
            results[*index] = if sent.is_ok() { "broadcast" } else { "unconfirmed" };
        }
        sent
    });
    let row = |(assignment, result)| head(style, 0, assignment, None).with("result", result);
    print(style, write.assignments().iter().zip(results).map(row).collect())?;
    note!("note: no device answers a broadcast; read each one to see whether it obeyed");
    Ok(sent?)
}

fn print(style: Style, rows: Vec<Row>) -> Result {
    let columns: &[&str] = match style.is_table() {
        true => &["point", "value", "unit", "result"],
        false => {
            &["time", "id", "point", "value", "unit", "result", "holds", "times_sent", "error"]
        }
    };
    // A closed pipe must not hide that a write failed.
    match style.print(columns, &rows).map_err(Error::from) {
        Err(Error::Status(_)) => Ok(()),
        result => result,
    }
}

/// Prints what became of each value, and fails unless the device took them all.
pub fn show_reports(style: Style, writes: &[Written]) -> Result {
    print(style, writes.iter().flat_map(|written| written.rows(style)).collect())?;
    writes.iter().flat_map(Written::notes).for_each(|note| note!("note: {note}"));
    writes.iter().try_for_each(Written::result)
}
