//! `fieldhand scan`

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use fieldhand_bus::{Find, Master, Medium, ScanPlan};
use fieldhand_device::{LinkDefaults, Profile};
use fieldhand_port::Address;

use super::target::LINK_HELP;
use crate::catalog;
use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::link::{LinkFlags, PortFlags};
use crate::cli::output::{Printer, Row, Style, progress_bar};
use crate::commission::scan::{self, Ranges};
use crate::model::link::{parse_ids, parse_timeout};
use crate::site::edit::{self, NewDevice};
use crate::text::{counted, whole_file};

const EXAMPLES: &str = "\
It only ever reads. Ctrl-C keeps what has been found.

Examples:
  fieldhand scan /dev/ttyUSB0
  fieldhand scan /dev/ttyUSB0 --baud all --parity all --ids 0-32,192
  fieldhand scan /dev/ttyUSB0 --baud 9600,19200 --site plant.toml";

/// Find the devices on a line, and tell what they are
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Scan {
    #[arg(help = LINK_HELP)]
    link: Address,
    /// The ids to try; a FLEX4025 in set-up mode is at 0
    #[arg(long, default_value = "0-255", alias = "id")]
    ids: String,
    /// The speeds to try, or all: 1200 to 115200
    #[arg(short, long, value_name = "N,N|all", default_value = "9600")]
    baud: String,
    /// The parities to try: none, even, odd [default: none, and for ASCII also 7E1]
    #[arg(long, value_name = "P,P|all")]
    parity: Option<String>,
    /// The protocols to try: rtu, ascii, adam
    #[arg(long, value_name = "P,P|all", default_value = "rtu")]
    protocol: String,
    /// How long to wait for each id [default: 32ms, or 100ms over a network]
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    timeout: Option<Duration>,
    /// The slowest reply that is still found [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    patience: Option<Duration>,
    /// How often to ask each id again [default: 0]
    #[arg(long, value_name = "N")]
    retries: Option<u8>,
    /// What to ask for, where a device ignores requests that it does not like
    #[arg(long, value_name = "ADDRESS", default_value = "holding:0")]
    probe: String,
    /// A profile of your own to recognise too
    #[arg(short, long = "profile", value_name = "FILE")]
    profiles: Vec<String>,
    /// Write a new site file with the finds, for `fieldhand run`
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,
    /// Show every frame on standard error
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    port: PortFlags,
}

impl Scan {
    pub fn run(self, style: Style) -> Result {
        let mut flags = LinkFlags {
            timeout: self.timeout,
            retries: self.retries,
            trace: self.trace,
            ..LinkFlags::default()
        };
        flags.line.port = self.port.clone();
        let plan = self.plan(&flags)?;
        self.site.as_deref().map(whole_file::check_new).transpose().map_err(Error::input)?;
        let mut master = flags.master(&self.link, &LinkDefaults::default());
        master.open()?;
        interrupt::catch();
        let (mut scan, mut finds) = (fieldhand_bus::Scan::new(plan), Vec::new());
        let result = self.search(&mut scan, &mut master, style, &mut finds);
        let (done, total) = scan.progress();
        let stopped = if done < total {
            format!("; stopped after {done} of {total} tries")
        } else {
            String::new()
        };
        note!("Found {}{stopped}.", counted(finds.len(), "device"));
        if scan.garbled() > 0 {
            note!(
                "warning: garbled bytes came that no device accounts for; look for another master, a slower device (--patience) or noise"
            );
        }
        if let Some(path) = self.site.as_ref().filter(|_| !finds.is_empty()) {
            self.write_site(path, &finds)?;
        }
        result?;
        if !finds.is_empty() || interrupt::is_asked() {
            return Ok(());
        }
        let usual = "try --baud all --parity all --protocol all, swap the A and B wires, and check the power";
        let advice = master.rival_advice();
        Err(Error::failed(format!("no device answered; {}", advice.as_deref().unwrap_or(usual))))
    }

    fn plan(&self, flags: &LinkFlags) -> Result<ScanPlan> {
        let ranges = Ranges {
            ids: parse_ids(&self.ids).map_err(Error::input)?,
            bauds: scan::parse_bauds(&self.baud).map_err(Error::input)?,
            parities: scan::parse_parities(self.parity.as_deref()).map_err(Error::input)?,
            protocols: scan::parse_protocols(&self.protocol).map_err(Error::input)?,
        };
        if Medium::from(&self.link) != Medium::Serial
            && ranges.bauds.len() * ranges.parity_count() > 1
        {
            note!(
                "note: speed and parity are set at the other end of a network link, so they are not searched"
            );
        }
        let own = self.profiles.iter().map(|name| catalog::load(name, Path::new(""), &[]));
        let mut plan = ranges.plan(
            &self.link,
            &flags.overrides(),
            own.collect::<std::result::Result<_, _>>()?,
        );
        plan.patience = self.patience.unwrap_or(plan.patience);
        let probe = Profile::default().select(&[&self.probe])?;
        plan.probe = probe.first().and_then(|point| point.span()).unwrap_or(plan.probe);
        Ok(plan)
    }

    fn search(
        &self,
        scan: &mut fieldhand_bus::Scan,
        master: &mut Master,
        style: Style,
        finds: &mut Vec<Find>,
    ) -> Result {
        let mut printer =
            Printer::new(style, &["id", "baud", "parity", "protocol", "profile", "note"]);
        printer.table.reserve("id", ["255"]);
        printer.table.reserve("baud", ["115200"]);
        printer.table.reserve("profile", Profile::builtin_names());
        let bar = progress_bar(scan.progress().1 as u64, !self.trace);
        while let Some(settings) = scan.next_settings().filter(|_| !interrupt::is_asked()) {
            if settings.medium != Medium::Tcp {
                bar.set_message(format!("{} {}", settings.line, settings.protocol.name()));
            }
            if let Some(find) = scan::step(scan, master)? {
                let name = self.profile_of(&find);
                let unknown =
                    (style.is_table() && name.is_none()).then(|| style.language.word("unknown"));
                let row = Row::default()
                    .with_some("profile", unknown)
                    .join(scan::row(&find, name.as_deref()));
                finds.push(find);
                bar.suspend(|| printer.print(&[row]).and_then(|()| printer.flush()))?;
            }
            bar.set_position(scan.progress().0 as u64);
        }
        Ok(())
    }

    /// What `--profile` takes for a find.
    fn profile_of(&self, find: &Find) -> Option<String> {
        let name = find.identity.profile.as_ref()?.name();
        let is_its = |path: &&String| {
            catalog::load(path, Path::new(""), &[]).is_ok_and(|own| own.name() == name)
        };
        Some(self.profiles.iter().find(is_its).map_or(name, String::as_str).to_owned())
    }

    fn write_site(&self, path: &Path, finds: &[Find]) -> Result {
        let (mut text, mut others) = (edit::EMPTY.to_owned(), String::new());
        for find in finds {
            match self.profile_of(find) {
                Some(name) => {
                    let device = NewDevice::found(find, Some(catalog::from_anywhere(&name)));
                    text = edit::add_device(&text, &self.link, &device).map_err(Error::failed)?.0;
                }
                None => {
                    let why = if find.is_clash {
                        "seems to be two devices"
                    } else {
                        "was not recognised"
                    };
                    others += &format!("\n# Id {} at {} {why}.", find.id, find.settings.line);
                }
            }
        }
        if !others.is_empty() {
            text += &format!(
                "{others}\n# To record one, add a [[bus.device]] with its profile, or with addresses as its points.\n"
            );
        }
        whole_file::write_new(path, text.as_bytes()).map_err(Error::failed)?;
        note!("Wrote {0}. Record it with: fieldhand run {0}", path.display());
        Ok(())
    }
}
