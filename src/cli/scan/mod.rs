//! `fieldhand scan`

mod registers;

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use fieldhand_bus::{Master, Medium};
use fieldhand_device::{LinkDefaults, Profile};
use fieldhand_port::Address;

use super::error::{Error, Result};
use super::link::{LinkFlags, PortFlags};
use super::output::{Printer, Style, progress_bar};
use super::target::LINK_HELP;
use super::{interrupt, wording};
use crate::catalog;
use crate::commission::scan::{ALL_IDS, Found, ScanRanges, Search, USUAL_BAUD, USUAL_PROTOCOL};
use crate::model::link::parse_timeout;
use crate::site::edit::{self, NewDevice};
use crate::text::{counted, whole_file};

const EXAMPLES: &str = "\
It only ever reads. Ctrl-C keeps what has been found.

Examples:
  fieldhand scan /dev/ttyUSB0
  fieldhand scan /dev/ttyUSB0 --baud all --parity all --ids 0-32,192
  fieldhand scan /dev/ttyUSB0 --baud 9600,19200 --site plant.toml
  fieldhand scan /dev/ttyUSB0 --id 3 --registers
  fieldhand scan tcp://127.0.0.1 --id 1 --registers holding:0-999 --thorough --output meter.toml";

/// Find the devices on a line, and tell what they are; or find the registers of one
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Scan {
    #[arg(help = LINK_HELP)]
    link: Address,
    /// The ids to try; a FLEX4025 in set-up mode is at 0
    #[arg(long, default_value = ALL_IDS, alias = "id")]
    ids: String,
    /// The speeds to try, or all: 1200 to 115200
    #[arg(short, long, value_name = "N,N|all", default_value = USUAL_BAUD)]
    baud: String,
    /// The parities to try: none, even, odd [default: none, and for ASCII also 7E1]
    #[arg(long, value_name = "P,P|all")]
    parity: Option<String>,
    /// The protocols to try: rtu, ascii, adam
    #[arg(long, value_name = "P,P|all", default_value = USUAL_PROTOCOL)]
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
    #[command(flatten)]
    registers: registers::RegisterFlags,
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
        if let Some(ranges) = &self.registers.registers {
            return self.find_registers(ranges, flags, style);
        }
        let mut search = self.plan(&flags)?;
        if let Some(path) = &self.site {
            whole_file::check_new(path)?;
        }
        let mut master = flags.master(&self.link, &LinkDefaults::default());
        master.open()?;
        interrupt::catch();
        let mut finds = Vec::new();
        let result = self.search(&mut search, &mut master, style, &mut finds);
        let (done, total) = search.scan.progress();
        let stopped = if done < total {
            format!("; stopped after {done} of {total} tries")
        } else {
            String::new()
        };
        note!("Found {}{stopped}.", counted(finds.len(), "device"));
        if search.scan.garbled() > 0 {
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

    fn plan(&self, flags: &LinkFlags) -> Result<Search> {
        let ranges =
            ScanRanges::parse(&self.ids, &self.baud, self.parity.as_deref(), &self.protocol)
                .map_err(Error::input)?;
        if Medium::from(&self.link) != Medium::Serial && ranges.line_count() > 1 {
            note!(
                "note: speed and parity are set at the other end of a network link, so they are not searched"
            );
        }
        let mut own = Vec::new();
        for name in &self.profiles {
            own.push((name.clone(), catalog::load(name, Path::new(""), &[])?));
        }
        let mut plan = ranges.plan(&self.link, &flags.overrides());
        plan.patience = self.patience.unwrap_or(plan.patience);
        let probe = Profile::default().select(&[&self.probe])?;
        plan.probe = probe.first().and_then(|point| point.span()).unwrap_or(plan.probe);
        Ok(Search::new(plan, own))
    }

    fn search(
        &self,
        search: &mut Search,
        master: &mut Master,
        style: Style,
        finds: &mut Vec<Found>,
    ) -> Result {
        let mut printer =
            Printer::new(style, &["id", "baud", "parity", "protocol", "profile", "note"]);
        printer.table.reserve("id", ["255"]);
        printer.table.reserve("baud", ["115200"]);
        printer.table.reserve("profile", Profile::builtin_names());
        let bar = progress_bar(search.scan.progress().1 as u64, !self.trace);
        while let Some(settings) = search.scan.next_settings().filter(|_| !interrupt::is_asked()) {
            if settings.medium != Medium::Tcp {
                bar.set_message(format!("{} {}", settings.line, settings.protocol.name()));
            }
            if let Some(found) = search.step(master)? {
                let mut summary = found.summary(wording::remark);
                if style.is_table() {
                    summary
                        .profile
                        .get_or_insert_with(|| style.language.word("unknown").to_owned());
                }
                finds.push(found);
                bar.suspend(|| printer.print(&[summary]).and_then(|()| printer.flush()))?;
            }
            bar.set_position(search.scan.progress().0 as u64);
        }
        Ok(())
    }

    fn write_site(&self, path: &Path, finds: &[Found]) -> Result {
        let mut text = edit::EMPTY.to_owned();
        let mut others = String::new();
        for found in finds {
            let find = &found.find;
            match &found.profile {
                Some(name) => {
                    let device = NewDevice::found(found, Some(catalog::from_anywhere(name)));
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
