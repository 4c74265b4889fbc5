//! `fieldhand config`

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use fieldhand_bus::Master;
use fieldhand_device::{Assignment, Profile, Role};
use fieldhand_port::Address;

use super::target::{DeviceFlags, LINK_HELP};
use super::write::{show_frames, show_reports};
use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::link::LinkFlags;
use crate::cli::output::Style;
use crate::commission::backup::{Difference, Present, Restoring, SettingsFile};
use crate::commission::write::Care;
use crate::text::{counted, whole_file};
use crate::{catalog, text};

const EXAMPLES: &str = "\
Examples:
  fieldhand config dump /dev/ttyUSB0 --id 2 --profile plr1400 > autoclave.toml
  fieldhand config diff /dev/ttyUSB0 autoclave.toml
  fieldhand config apply /dev/ttyUSB0 autoclave.toml --id 1 --with-comms";

const DIFFERENT: Error = Error::Status(3);

/// Back up, compare and restore a device's settings
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub enum ConfigCommand {
    /// Print the settings as TOML
    Dump(Dump),
    /// Show where the device differs from a file; the exit status is 3 if it does
    Diff(Compare),
    /// Write the settings that differ from a file, after saving the present ones
    Apply {
        #[command(flatten)]
        compare: Compare,
        /// Where to save the present settings [default: beside FILE, with the time in its name]
        #[arg(long, value_name = "FILE")]
        backup: Option<PathBuf>,
    },
}

#[derive(Args)]
pub struct Dump {
    #[arg(help = LINK_HELP)]
    link: Address,
    /// Write this file, whole or not at all, in place of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Go on although the device does not look like the profile
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    device: DeviceFlags,
    #[command(flatten)]
    flags: LinkFlags,
}

#[derive(Args)]
pub struct Compare {
    #[arg(help = LINK_HELP)]
    link: Address,
    /// A dump, or a part of one. Its id, profile and options hold unless flags give others
    file: PathBuf,
    /// Include the id, baud rate, parity and protocol
    #[arg(long)]
    with_comms: bool,
    /// Show the differences and the frames, and write nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Go on although the device does not look like the profile, or the new id is taken
    #[arg(long)]
    force: bool,
    /// Go ahead with a write to id 0, which every device on a serial line obeys
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    device: DeviceFlags,
    #[command(flatten)]
    flags: LinkFlags,
}

struct Compared {
    master: Master,
    present: Present,
    wanted: Vec<Assignment>,
    differences: Vec<Difference>,
}

impl ConfigCommand {
    pub fn run(self, style: Style) -> Result {
        match self {
            Self::Dump(dump) => dump.run(style),
            Self::Diff(compare) => compare.diff(style),
            Self::Apply { compare, backup } => compare.apply(style, backup),
        }
    }
}

fn warn_if_odd(present: &Present, is_forced: bool) -> Result {
    let doubt = if is_forced { present.doubt() } else { present.check_readable()? };
    doubt.iter().for_each(|doubt| note!("warning: {doubt}"));
    Ok(())
}

impl Dump {
    fn run(self, style: Style) -> Result {
        let name = self.device.kind.profile.profile.as_deref().ok_or_else(|| {
            Error::input("a dump needs --profile, which says what the settings are; `fieldhand scan` may tell it")
        })?;
        let device = self.device.device()?;
        let mut master = self.flags.master(&self.link, device.profile.link());
        let present = Present::read(&mut master, &device)?;
        warn_if_odd(&present, self.force)?;
        let (text, warnings) = present.dump(name, style.language);
        warnings.iter().for_each(|warning| note!("warning: {warning}"));
        match &self.output {
            Some(path) => whole_file::write(path, text.as_bytes()).map_err(Error::failed),
            None => Ok(std::io::stdout().write_all(text.as_bytes())?),
        }
    }
}

impl Compare {
    /// Fills in from the file what the flags leave open.
    fn adopt(&mut self, file: &SettingsFile) -> Result {
        let flags = &mut self.device.kind.profile;
        if flags.profile.is_none() {
            let name = file.profile.as_deref().ok_or_else(|| {
                let help =
                    r#"add a line such as profile = "flex4025" at the top, or give --profile"#;
                file.source.error(0..0, "the file names no profile", help)
            })?;
            // A dump names its profile as it was typed, and may have been saved in another folder.
            let beside = self.file.parent().unwrap_or(Path::new("")).join(name);
            let is_beside = Profile::builtin_source(name).is_none() && beside.is_file();
            let found = if is_beside { beside.display().to_string() } else { name.clone() };
            if let Err(why) = catalog::source(&found, Path::new("")) {
                let span = file.profile.as_ref().map_or(0..0, |name| name.span());
                return Err(file
                    .source
                    .error(span, why.to_string(), "give --profile with its place")
                    .into());
            }
            flags.profile = Some(found);
        }
        let given = std::mem::take(&mut flags.options);
        let plain = flags.load()?;
        let is_open = |(name, _): &&(String, String)| {
            given.iter().all(|(own, _)| !own.eq_ignore_ascii_case(name))
        };
        // A kindred profile, given by flag, may lack an option that the file's had.
        let is_kept = |(name, _): &&(String, String)| {
            file.profile.as_deref().map(String::as_str) == Some(plain.name())
                || plain.options().iter().any(|option| option.name.eq_ignore_ascii_case(name))
        };
        flags.options =
            file.options.iter().filter(is_open).filter(is_kept).chain(&given).cloned().collect();
        self.device.id = self.device.id.or(file.id);
        Ok(())
    }

    fn compare(&mut self) -> Result<Compared> {
        let file = SettingsFile::parse(text::file::read_source(&self.file).map_err(Error::input)?)?;
        self.adopt(&file)?;
        let device = self.device.device()?;
        let (mut wanted, left_out) = file.assignments(&device.profile)?;
        if !left_out.is_empty() {
            note!(
                "note: {}: left out, since clocks and actions are for `fieldhand write`",
                left_out.join(", ")
            );
        }
        let mut master = self.flags.master(&self.link, device.profile.link());
        let baud = wanted.iter().find(|one| one.point().role() == Some(Role::Baud));
        let baud = baud.map(|one| one.value().to_string()).filter(|baud| {
            self.flags.line.baud.is_none()
                && !matches!(self.link, Address::Tcp(_))
                && *baud != master.settings().line.baud.to_string()
        });
        let present = Present::read(&mut master, &device).map_err(|error| match (error, baud) {
            (Error::Failed(why), Some(baud)) => {
                Error::Failed(format!("{why}\nIf it has the file's speed, give --baud {baud}."))
            }
            (error, _) => error,
        })?;
        let mut differences =
            present.differences(&wanted).map_err(|error| file.locate(&device.profile, &error))?;
        if !self.with_comms {
            let comms = differences.extract_if(.., |one| one.is_of_comms());
            let names: Vec<_> = comms.map(|one| one.wanted.point().name().to_owned()).collect();
            if !names.is_empty() {
                note!(
                    "note: {}: not as in the file, and left alone without --with-comms",
                    names.join(", ")
                );
            }
            wanted.retain(|one| !one.point().role().is_some_and(Role::is_communication));
        }
        Ok(Compared { master, present, wanted, differences })
    }

    fn diff(mut self, style: Style) -> Result {
        let Compared { present, differences, .. } = self.compare()?;
        warn_if_odd(&present, self.force)?;
        show_differences(style, &differences)?;
        if differences.is_empty() { Ok(()) } else { Err(DIFFERENT) }
    }

    fn apply(mut self, style: Style, backup: Option<PathBuf>) -> Result {
        let Compared { mut master, present, wanted, differences } = self.compare()?;
        let (device, profile) = (&present.device, self.device.kind.profile.profile.as_deref());
        let care = Care { link: &self.link, profile, is_forced: self.force };
        let restoring = Restoring::prepare(&mut master, &present, &wanted, &differences, &care)?;
        if self.dry_run || differences.is_empty() {
            show_differences(style, &differences)?;
            let mut writes = restoring.writes.iter().filter(|_| style.is_table());
            return writes.try_for_each(|write| show_frames(style, &master, device, write));
        }
        super::target::BroadcastFlags { broadcast: false, yes: self.yes }
            .check_write_to(device.id, master.settings())?;
        let path = backup.unwrap_or_else(|| whole_file::dated_beside(&self.file, "before"));
        let named = profile.map(catalog::from_anywhere).unwrap_or_default();
        whole_file::write_new(&path, present.dump(&named, style.language).0.as_bytes()).map_err(|why| {
            Error::input(format!("{why}; give --backup another place for the present settings\nNothing was written."))
        })?;
        note!("The present settings are saved in {}.", path.display());
        interrupt::catch();
        let mut done = Vec::new();
        let result = restoring.run(&mut master, &present, &care, &mut done);
        show_reports(style, &done).and(result).map_err(|error| match error {
            Error::Failed(why) => Error::Failed(why + "\nRun the same command again to finish."),
            other => other,
        })
    }
}

fn show_differences(style: Style, differences: &[Difference]) -> Result {
    let rows: Vec<_> = differences.iter().map(|one| one.row(style)).collect();
    style.print(&["point", "device", "file", "unit", "label", "note"], &rows)?;
    match rows.len() {
        0 => note!("The device has the file's settings."),
        count => note!("The device differs from the file in {}.", counted(count, "setting")),
    }
    Ok(())
}
