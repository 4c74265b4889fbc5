//! `fieldhand config`

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use fieldhand_bus::{Master, Medium};
use fieldhand_device::Role;
use fieldhand_port::Address;
use serde::Serialize;

use super::error::{Error, Result};
use super::interrupt;
use super::link::LinkFlags;
use super::output::{Style, print_bytes};
use super::target::{DeviceFlags, LINK_HELP};
use super::write::{show_frames, show_reports};
use crate::catalog;
use crate::commission::IdChoice;
use crate::commission::settings::{
    Comparison, DeviceSettings, Difference, Restore, SettingsFile, WantedSettings,
};
use crate::commission::write::WriteOptions;
use crate::model::PointValue;
use crate::text::file::read_source;
use crate::text::{counted, whole_file};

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

impl ConfigCommand {
    pub fn run(self, style: Style) -> Result {
        match self {
            Self::Dump(dump) => dump.run(style),
            Self::Diff(compare) => compare.diff(style),
            Self::Apply { compare, backup } => compare.apply(style, backup),
        }
    }
}

fn warn_if_odd(present: &DeviceSettings, is_forced: bool) -> Result {
    if let Some(doubt) = present.check_readable(is_forced)? {
        note!("warning: {doubt}");
    }
    Ok(())
}

impl Dump {
    fn run(self, style: Style) -> Result {
        let name = self.device.kind.profile.profile.as_deref().ok_or_else(|| {
            Error::input("a dump needs --profile, which says what the settings are; `fieldhand scan` may tell it")
        })?;
        let device = self.device.device()?;
        let mut master = self.flags.master(&self.link, device.profile.link());
        let present = DeviceSettings::read(&mut master, &device)?;
        warn_if_odd(&present, self.force)?;
        let (text, left_out) = present.dump(name, style.language);
        for why in left_out {
            note!("warning: left out: {why}");
        }
        match &self.output {
            Some(path) => whole_file::write(path, text.as_bytes()).map_err(Error::failed),
            None => Ok(print_bytes(text.as_bytes())?),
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
            let folder = self.file.parent().unwrap_or(Path::new(""));
            let beside = folder.join(name);
            let is_beside = !catalog::is_builtin(name, folder) && beside.is_file();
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

    fn compare(&mut self) -> Result<(Master, Comparison)> {
        let file = SettingsFile::parse(read_source(&self.file)?)?;
        self.adopt(&file)?;
        let device = self.device.device()?;
        let wanted = WantedSettings::from_file(file, &device.profile, self.with_comms)?;
        let invocation = self.device.invocation(&self.link);
        invocation.show(&wanted.note);
        let mut master = self.flags.master(&self.link, device.profile.link());
        let baud = wanted.all().iter().find(|one| one.point().role() == Some(Role::Baud));
        let baud = baud.map(|one| one.value().to_string()).filter(|baud| {
            self.flags.line.baud.is_none()
                && master.settings().medium != Medium::Tcp
                && *baud != master.settings().line.baud.to_string()
        });
        let comparison = wanted.compare(&mut master, &device).map_err(|error| match baud {
            Some(baud) => Error::from(error)
                .advise(&format!("If it has the file's speed, give --baud {baud}.")),
            None => error.into(),
        })?;
        invocation.show(&comparison.note);
        Ok((master, comparison))
    }

    fn diff(mut self, style: Style) -> Result {
        let (_, Comparison { present, differences, .. }) = self.compare()?;
        warn_if_odd(&present, self.force)?;
        show_differences(style, &differences)?;
        if differences.is_empty() { Ok(()) } else { Err(DIFFERENT) }
    }

    fn apply(mut self, style: Style, backup: Option<PathBuf>) -> Result {
        let (mut master, comparison) = self.compare()?;
        let options = WriteOptions {
            is_dry_run: self.dry_run,
            is_forced: self.force,
            id_choice: IdChoice::given(self.yes),
        };
        let mut restore = Restore::prepare(&mut master, comparison, options)?;
        let Comparison { present, differences, .. } = &restore.comparison;
        if self.dry_run || differences.is_empty() {
            show_differences(style, differences)?;
            for write in restore.writes.iter().filter(|_| style.is_table()) {
                show_frames(style, &master, &present.device, write)?;
            }
            return Ok(());
        }
        let invocation = self.device.invocation(&self.link);
        let path = backup.unwrap_or_else(|| whole_file::dated_beside(&self.file, "before"));
        let profile = invocation.profile.map(catalog::from_anywhere).unwrap_or_default();
        let (text, _) = present.dump(&profile, style.language);
        whole_file::write_new(&path, text.as_bytes()).map_err(|why| {
            let way_out = "give --backup another place for the present settings";
            Error::input(format!("{why}; {way_out}\nNothing was written."))
        })?;
        note!("The present settings are saved in {}.", path.display());
        interrupt::catch();
        let (written, result) = restore.run(&mut master);
        let result = show_reports(style, &invocation, &written).and(result.map_err(Error::from));
        result.map_err(|error| error.advise("Run the same command again to finish."))
    }
}

#[derive(Serialize)]
struct DifferenceLine<'a> {
    point: &'a str,
    device: PointValue,
    file: PointValue,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<&'a str>,
    label: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'static str>,
}

fn line(difference: &Difference, style: Style) -> DifferenceLine<'_> {
    let Difference { wanted, present, needs_writing } = difference;
    let held = present.value.as_ref().ok().and_then(Option::as_ref);
    DifferenceLine {
        point: present.point.name(),
        device: match held {
            None if style.is_table() => PointValue::Text("?".to_owned()),
            held => held.into(),
        },
        file: wanted.value().into(),
        unit: present.unit.as_deref(),
        label: style.language.label(present.point.label()),
        note: match needs_writing {
            true => (held == Some(wanted.value())).then_some("rewritten, since its scale changes"),
            false => Some("comes right when its scale is written"),
        },
    }
}

fn show_differences(style: Style, differences: &[Difference]) -> Result {
    let lines: Vec<_> = differences.iter().map(|one| line(one, style)).collect();
    style.print(&["point", "device", "file", "unit", "label", "note"], &lines)?;
    match lines.len() {
        0 => note!("The device has the file's settings."),
        count => note!("The device differs from the file in {}.", counted(count, "setting")),
    }
    Ok(())
}
