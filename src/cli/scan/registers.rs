//! `fieldhand scan --registers`

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use fieldhand_bus::{Device, Settings};
use fieldhand_device::LinkDefaults;
use fieldhand_wire::{Parity, Protocol};
use serde::Serialize;

use super::Scan;
use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::link::LinkFlags;
use crate::cli::output::{Printer, Style, progress_bar};
use crate::cli::target::{KindFlags, ProfileFlags};
use crate::commission::registers::{
    self, Ending, Findings, Progress, RegistersError, Scope, Stretch,
};
use crate::model::link::{parse_baud, parse_id};
use crate::text::{clock_time, counted, whole_file};

/// A search that has longer than this to go says so.
const LONG: Duration = Duration::from_secs(60);

#[derive(Args)]
#[command(next_help_heading = "Registers of one device")]
pub struct RegisterFlags {
    /// Find the addresses that the device at --id answers: in ranges such as holding:0-9999,
    /// 40001-40100 or input [default: all four tables]. --timeout is then 1s, and --retries 2
    #[arg(
        long, value_name = "RANGE", num_args = 0.., value_delimiter = ',',
        conflicts_with_all = ["patience", "probe", "profiles", "site"]
    )]
    pub registers: Option<Vec<String>>,
    /// Ask every address of the ranges, which takes up to two requests for each
    #[arg(long, requires = "registers")]
    thorough: bool,
    /// Also list the addresses that were refused, silent or not asked
    #[arg(long, requires = "registers")]
    gaps: bool,
    /// Write a first profile to this new file
    #[arg(short, long, value_name = "FILE", requires = "registers")]
    output: Option<PathBuf>,
    /// A way in which the device breaks the standard, such as swapped_crc or min_interval=100ms
    #[arg(long = "quirk", value_name = "NAME[=TIME]", requires = "registers")]
    quirks: Vec<String>,
}

/// A [`Stretch`] in a table for people.
#[derive(Serialize)]
struct Row<'a> {
    address: &'a str,
    plc: &'a str,
    count: usize,
    state: String,
    values: String,
}

impl From<RegistersError> for Error {
    fn from(error: RegistersError) -> Self {
        match error {
            RegistersError::NoPoints | RegistersError::TooManyPoints(_) => Self::failed(error),
            _ => Self::input(error),
        }
    }
}

impl Scan {
    pub(super) fn find_registers(
        &self,
        ranges: &[String],
        flags: LinkFlags,
        style: Style,
    ) -> Result {
        let wanted = &self.registers;
        let (device, flags) = self.one_device(flags)?;
        let settings = flags.overrides().settings(&self.link, &LinkDefaults::default());
        let scope = Scope::new(ranges, wanted.thorough, &device, &settings)?;
        if let Some(path) = &wanted.output {
            check_place(path)?;
        }
        let findings = self.search_registers(&device, scope, &flags)?;
        let mut stretches = findings.stretches();
        let is_empty = !stretches.iter().any(Stretch::answers);
        stretches.retain(|one| wanted.gaps || one.answers());
        // A reader that has seen enough must not cost the profile.
        let printed = print(&stretches, style);
        for remark in findings.remarks() {
            note!("{remark}");
        }
        if findings.may_have_missed() {
            note!(
                "note: addresses that were not asked may answer too; to ask them all, name a range and add --thorough"
            );
        }
        note!("Made {}, all of them reads.", counted(findings.requests, "request"));
        let written = match wanted.output.as_ref().filter(|_| !is_empty) {
            Some(path) => self.write_profile(path, &findings, &device, &settings),
            None => Ok(()),
        };
        match findings.fault() {
            Some(fault) => Err(Error::failed(fault)),
            None if is_empty && findings.ending == Ending::Finished => Err(Error::failed(
                "the device is there, but gave none of the addresses that were asked",
            )),
            None => written.and(printed),
        }
    }

    fn one_device(&self, mut flags: LinkFlags) -> Result<(Device, LinkFlags)> {
        let one = |flag: &str| {
            Error::input(format!(
                "--registers searches one device, so give one value for {flag}; a scan without --registers finds it"
            ))
        };
        let id = parse_id(&self.ids).map_err(|_| one("--id"))?;
        flags.line.baud = Some(parse_baud(&self.baud).map_err(|_| one("--baud"))?);
        let protocol = Protocol::named(&self.protocol.to_lowercase());
        flags.line.protocol = Some(protocol.ok_or_else(|| one("--protocol"))?);
        if let Some(name) = &self.parity {
            flags.line.parity =
                Some(Parity::named(&name.to_lowercase()).ok_or_else(|| one("--parity"))?);
        }
        let profile = ProfileFlags { profile: None, options: Vec::new() };
        let kind = KindFlags { profile, quirks: self.registers.quirks.clone() };
        Ok((kind.device(Some(id))?, flags))
    }

    fn search_registers(
        &self,
        device: &Device,
        scope: Scope,
        flags: &LinkFlags,
    ) -> Result<Findings> {
        let unrepeated = LinkFlags { retries: Some(0), ..flags.clone() };
        let mut master = unrepeated.master(&self.link, &LinkDefaults::default());
        master.open()?;
        interrupt::catch();
        let bar = progress_bar(1, !self.trace);
        let (mut has_told_time, mut has_told_silence) = (false, false);
        let tell = |progress: Progress, _: &_| {
            let Progress { requests, requests_left, time_left, meets_silence } = progress;
            bar.set_length((requests + requests_left) as u64);
            bar.set_position(requests as u64);
            if meets_silence && !std::mem::replace(&mut has_told_silence, true) {
                has_told_time = false;
                bar.suspend(|| note!("note: each address that the device ignores takes up to three timeouts; if its replies are quick, give a shorter --timeout"));
            }
            if let Some(left) = time_left.filter(|left| *left > LONG && !has_told_time) {
                has_told_time = true;
                let left = clock_time(left.as_secs() as i64);
                bar.suspend(|| note!("note: up to about {requests_left} requests are left, which take about {left}; Ctrl-C keeps what has been found"));
            }
        };
        Ok(registers::run(&mut master, device, scope, interrupt::is_asked, tell))
    }

    fn write_profile(
        &self,
        path: &Path,
        findings: &Findings,
        device: &Device,
        settings: &Settings,
    ) -> Result {
        let text = findings.profile(device, settings)?;
        whole_file::write_new(path, text.as_bytes()).map_err(Error::failed)?;
        note!(
            "Wrote {0}. Try it with: fieldhand read {1} --profile {0}",
            path.display(),
            self.link
        );
        Ok(())
    }
}

/// A search can take long, so a file that cannot be made is refused before it.
fn check_place(path: &Path) -> Result {
    whole_file::check_new(path)?;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let refusal = match path.is_dir() {
        true => Some(std::io::ErrorKind::IsADirectory.into()),
        false if path.exists() => None,
        false => tempfile::tempfile_in(folder.unwrap_or(Path::new("."))).err(),
    };
    refusal.map_or(Ok(()), |error| Err(whole_file::WriteError::io(path, error).into()))
}

fn print(stretches: &[Stretch], style: Style) -> Result {
    if !style.is_table() {
        let columns = [
            "table",
            "first",
            "last",
            "count",
            "address",
            "plc",
            "state",
            "exception",
            "values",
            "partial",
        ];
        let mut printer = Printer::new(style, &columns);
        return Ok(printer.print(stretches).and_then(|()| printer.flush())?);
    }
    let rows = stretches.iter().map(|one| {
        let mut values = Vec::from_iter(one.values.iter().map(u16::to_string));
        values.extend((one.answers() && one.count > values.len()).then(|| "…".to_owned()));
        let state = style.language.word(one.state.into()).replace('_', " ");
        Row {
            address: &one.address,
            plc: &one.plc,
            count: one.count,
            state: one.exception.map_or(state.clone(), |code| format!("{state} ({code})")),
            values: values.join(" "),
        }
    });
    Ok(style.print(&["address", "plc", "count", "state", "values"], &Vec::from_iter(rows))?)
}
