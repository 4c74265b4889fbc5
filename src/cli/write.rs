//! `fieldhand write`

use clap::Args;
use fieldhand_bus::{Device, Master, Outcome, WriteReport, show_frame};
use fieldhand_device::{Assignment, TakesEffect, Value, WritePlan};
use fieldhand_port::Address;
use jiff::Timestamp;

use super::target::{BroadcastFlags, DeviceFlags, LINK_HELP};
use crate::error::{Error, Result};
use crate::interrupt;
use crate::link::LinkFlags;
use crate::output::{Row, Style, sample};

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
    #[command(flatten)]
    device: DeviceFlags,
    #[command(flatten)]
    all: BroadcastFlags,
    #[command(flatten)]
    flags: LinkFlags,
}

impl Write {
    pub fn run(self, style: Style) -> Result {
        let device = self.device.kind.device(self.device.id.or(self.all.broadcast.then_some(0)))?;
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
        let report = write.send(&mut master);
        show_report(style, &write, &report)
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

fn head(style: Style, id: u8, assignment: &Assignment, unit: Option<&str>) -> Row {
    let row = Row::default().with("time", sample::utc(Timestamp::now())).with("id", id);
    let row = row.with("point", assignment.point().name());
    match style.is_table() {
        true => row.with("value", assignment.value().to_string()).with("unit", unit),
        false => row.join(sample::value_fields(Some(assignment.value()), unit)),
    }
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
pub fn show_report(style: Style, write: &fieldhand_bus::Write, report: &WriteReport) -> Result {
    let row = |(index, assignment): (usize, &Assignment)| {
        let (outcome, read_back) = (&report.outcomes[index], report.samples[index].as_ref());
        let row = head(
            style,
            report.device.id,
            assignment,
            read_back.and_then(|sample| sample.unit.as_deref()),
        );
        let (name, words) = describe(outcome, assignment.value());
        let holds = read_back.and_then(|sample| sample.value.as_ref().ok());
        (row.with("result", if style.is_table() { words.as_str() } else { name }))
            .with_some("holds", holds.map(Option::as_ref))
            .with("times_sent", report.times_sent[index])
            .with_some("error", (!outcome.is_success()).then_some(words))
    };
    print(style, write.assignments().iter().enumerate().map(row).collect())?;
    notes(write, report).iter().for_each(|note| note!("note: {note}"));
    if report.outcomes.iter().all(Outcome::is_success) {
        return Ok(());
    }
    let group = |title: &str, test: fn(&Outcome) -> bool| {
        let names = names(write, |index| test(&report.outcomes[index]));
        if names.is_empty() { names } else { format!("\n{title}: {names}") }
    };
    let unread = report.outcomes.iter().find_map(|outcome| match outcome {
        Outcome::NotReadBack(failure) => Some(format!("reading back failed: {failure}")),
        _ => None,
    });
    let cause = report.failure.as_ref().map(ToString::to_string).or(unread);
    Err(Error::failed(
        cause.unwrap_or_else(|| "the device does not hold what was written".to_owned())
            + &group("Written", |outcome| {
                outcome.is_success() || matches!(outcome, Outcome::NotReadBack(_))
            })
            + &group("Acknowledged, but not held", |outcome| {
                matches!(outcome, Outcome::Differs(_))
            })
            + &group("Perhaps written", |outcome| matches!(outcome, Outcome::Unconfirmed { .. }))
            + &group("Not written", |outcome| {
                matches!(outcome, Outcome::Refused(_) | Outcome::NotSent)
            }),
    ))
}

fn names(write: &fieldhand_bus::Write, test: impl Fn(usize) -> bool) -> String {
    let chosen = write.assignments().iter().enumerate().filter(|(index, _)| test(*index));
    chosen.map(|(_, assignment)| assignment.point().name()).collect::<Vec<_>>().join(", ")
}

/// The outcome's name for programs, and its words for people.
fn describe(outcome: &Outcome, written: &Value) -> (&'static str, String) {
    match outcome {
        Outcome::Verified => ("verified", "written and read back".to_owned()),
        Outcome::Acknowledged => ("acknowledged", "written (it cannot be read back)".to_owned()),
        Outcome::NotReadBack(_) => {
            ("not_read_back", "written, but reading it back failed".to_owned())
        }
        Outcome::Differs(holds) => {
            let holds = holds.as_ref().map_or_else(|| "no value".to_owned(), Value::to_string);
            ("differs", format!("acknowledged, but the device holds {holds}"))
        }
        Outcome::Refused(failure) => ("refused", format!("refused: {failure}")),
        Outcome::Unconfirmed { holds, .. } => {
            let detail = match holds {
                Some(holds) if holds == written => "but the device now holds it".to_owned(),
                Some(holds) => format!("and the device holds {holds}"),
                None => "so it may or may not be written".to_owned(),
            };
            ("unconfirmed", format!("not acknowledged, {detail}"))
        }
        _ => ("not_sent", "not sent".to_owned()),
    }
}

fn notes(write: &fieldhand_bus::Write, report: &WriteReport) -> Vec<String> {
    let assignments = write.assignments();
    let is_taken = |index: usize| report.outcomes[index].is_success();
    let repeated = names(write, |index| report.times_sent[index] > 1);
    let waiting = names(write, |index| {
        is_taken(index) && assignments[index].point().takes_effect() == TakesEffect::AtPowerUp
    });
    let is_written = |name: &str| {
        (0..assignments.len())
            .any(|index| is_taken(index) && assignments[index].point().name() == name)
    };
    // Only a setting whose scale is another setting silently comes to mean something else.
    let rescaled = report.device.profile.points().iter().filter(|point| {
        point.is_writable()
            && point.reads_back()
            && !is_written(point.name())
            && point.scale_sources().any(|source| is_written(source.name()))
    });
    let rescaled = rescaled.map(|point| point.name()).collect::<Vec<_>>().join(", ");
    let notes = [
        (repeated, "sent more than once for lack of a reply, so the device may have acted twice"),
        (waiting, "takes effect when the device is next switched on"),
        (rescaled, "scaled by what was written, so check what they hold now"),
    ];
    notes
        .into_iter()
        .filter(|(names, _)| !names.is_empty())
        .map(|(names, note)| format!("{names}: {note}"))
        .collect()
}
