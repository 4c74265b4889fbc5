//! `fieldhand write`

use clap::Args;
use fieldhand_bus::{Device, Master, show_frame};
use fieldhand_device::Assignment;
use fieldhand_port::Address;
use serde::Serialize;

use super::error::{Error, Result};
use super::interrupt;
use super::link::LinkFlags;
use super::output::Style;
use super::output::samples::in_radix;
use super::target::{BroadcastFlags, DeviceFlags, LINK_HELP};
use super::wording::Invocation;
use crate::commission::IdChoice;
use crate::commission::write::{self, ValueResult, WriteOptions, Written};
use crate::model::{PointValue, WriteOutcome};
use crate::text::Tone;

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

#[derive(Serialize)]
struct PlannedFrame {
    id: u8,
    frame: String,
    points: Vec<String>,
}

#[derive(Serialize)]
struct ResultForPeople<'a> {
    point: &'a str,
    value: PointValue,
    unit: Option<&'a str>,
    result: String,
    #[serde(skip)]
    tone: Tone,
}

impl<'a> ResultForPeople<'a> {
    fn new(one: &'a ValueResult, assignment: &Assignment) -> Self {
        let mut result = one.result.clone();
        if let WriteOutcome::Differs { holds } | WriteOutcome::Unanswered { holds, .. } =
            &mut result
        {
            *holds = as_typed(holds, assignment);
        }
        let (value, unit) = (as_typed(&one.value, assignment), one.unit.as_deref());
        Self { point: &one.point, value, unit, result: result.to_string(), tone: result.tone() }
    }
}

fn as_typed(value: &PointValue, assignment: &Assignment) -> PointValue {
    in_radix(value, assignment.point()).map_or_else(|| value.clone(), PointValue::Text)
}

impl Write {
    pub fn run(self, style: Style) -> Result {
        let mut device =
            self.device.kind.device(self.device.id.or(self.all.broadcast.then_some(0)))?;
        device.is_checked = !self.force;
        let assignments = write::parse(&device.profile, &self.assignments)?;
        let mut master = self.flags.master(&self.link, device.profile.link());
        let options = WriteOptions {
            is_dry_run: self.dry_run,
            is_forced: self.force,
            id_choice: IdChoice::given(self.all.yes),
        };
        let prepare = if self.all.broadcast { write::prepare_broadcast } else { write::prepare };
        let prepared = prepare(&mut master, &device, assignments, options)?;
        if self.dry_run {
            return show_frames(style, &master, &device, &prepared);
        }
        // Stopping half-way would leave the user not knowing what was written.
        interrupt::catch();
        if self.all.broadcast {
            let (results, failure) = write::broadcast(&mut master, &device, &prepared)?;
            print(style, &results, prepared.assignments())?;
            note!("note: no device answers a broadcast; read each one to see whether it obeyed");
            return failure.map_or(Ok(()), |failure| Err(failure.into()));
        }
        let written = write::send(&mut master, &device, prepared, options)?;
        show_reports(style, &self.device.invocation(&self.link), &[written])
    }
}

pub fn show_frames(
    style: Style,
    master: &Master,
    device: &Device,
    write: &fieldhand_bus::Write,
) -> Result {
    let settings = master.settings();
    let mut frames = Vec::new();
    for (request, transaction) in write.requests().iter().zip(1..=u16::MAX) {
        let points = request.assignments().iter().map(|index| &write.assignments()[*index]);
        let points: Vec<_> = points
            .chain(request.added())
            .map(|one| format!("{}={}", one.point().name(), as_typed(&one.value().into(), one)))
            .collect();
        for frame in device.frames(request.pdu().clone(), transaction, settings)? {
            let frame = show_frame(&frame, settings.is_text());
            frames.push(PlannedFrame { id: device.id, frame, points: points.clone() });
        }
    }
    style.print(&["frame", "points"], &frames)?;
    note!("Dry run: nothing was written.");
    Ok(())
}

fn print<'a>(
    style: Style,
    results: &[ValueResult],
    assignments: impl IntoIterator<Item = &'a Assignment>,
) -> Result {
    let printed = if style.is_table() {
        let lines =
            results.iter().zip(assignments).map(|(one, own)| ResultForPeople::new(one, own));
        style.print_toned(&["point", "value", "unit", "result"], &Vec::from_iter(lines), |one| {
            one.tone
        })
    } else {
        let columns =
            ["time", "id", "point", "value", "unit", "result", "holds", "times_sent", "error"];
        style.print(&columns, results)
    };
    // A closed pipe must not hide that a write failed.
    match printed.map_err(Error::from) {
        Err(Error::Status(_)) => Ok(()),
        result => result,
    }
}

/// Prints what became of each value, and fails unless the device took them all.
pub fn show_reports(style: Style, invocation: &Invocation, writes: &[Written]) -> Result {
    let results = Vec::from_iter(writes.iter().flat_map(Written::results));
    print(style, &results, writes.iter().flat_map(Written::assignments))?;
    for written in writes {
        invocation.show(&written.notes());
    }
    Ok(writes.iter().try_for_each(Written::check)?)
}
