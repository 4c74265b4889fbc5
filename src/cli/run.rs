//! `fieldhand run`

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use fieldhand_bus::Medium;
use serde::Serialize;

use crate::cli::error::{Error, Result};
use crate::cli::output::{Style, print_line};
use crate::cli::{interrupt, log};
use crate::model::PointValue;
use crate::runtime::{Patience, Runtime, expected_load};
use crate::site::{Site, parse_socket};
use crate::text::counted;
use crate::web;

const EXAMPLES: &str = "\
A site file that does not exist yet starts empty: add devices on the page, whose address is the
first line of output.

Examples:
  fieldhand run plant.toml
  fieldhand run plant.toml --check";

/// Record a site: poll its buses, keep history and alarms, and serve the page
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    /// The site file
    #[arg(value_name = "SITE.toml")]
    site: PathBuf,
    /// Check the file and show each bus's expected load, and open nothing
    #[arg(long)]
    check: bool,
    /// Where to serve the page [default: the site's, or 127.0.0.1:8485]
    #[arg(long, value_name = "ADDR", value_parser = parse_socket)]
    listen: Option<SocketAddr>,
}

impl Run {
    pub fn run(self, style: Style) -> Result {
        if self.check && !self.site.exists() {
            return Err(Error::input(format!("{} does not exist", self.site.display())));
        }
        let text = Site::text_at(&self.site)?;
        if self.check {
            let parse = || Site::parse_to_check(&self.site, &text);
            let (site, unset) = tracing::subscriber::with_default(log::plain(), parse)?;
            return check(&site, &unset, style);
        }
        let site = parse(&self.site, &text)?;
        if !self.site.exists() {
            note!(
                "{} does not exist yet. It is written when you add a device on the page.",
                self.site.display()
            );
        }
        interrupt::catch();
        let _log = log::start_timed();
        let runtime = Runtime::start(site, self.listen, Patience::KeepTrying, web::server)?;
        runtime.site.start_chores();
        // Recording goes on even if nobody reads this.
        print_line(format!("http://{}", runtime.page_address)).ok();
        wait_for_stop(&runtime);
        Ok(runtime.finish()?)
    }
}

/// Its warnings are shown, though the site's log has not started yet.
pub fn parse(path: &Path, text: &str) -> Result<Site> {
    Ok(tracing::subscriber::with_default(log::plain(), || Site::parse(path, text))?)
}

pub fn wait_for_stop(runtime: &Runtime) {
    while !interrupt::is_asked() && runtime.is_alive() {
        std::thread::park_timeout(Duration::from_millis(250));
    }
}

#[derive(Serialize)]
struct BusLoad<'a> {
    bus: &'a str,
    link: String,
    devices: usize,
    points: usize,
    requests_a_second: PointValue,
    /// A share, or for people a percentage.
    load: PointValue,
}

fn check(site: &Site, unset_variables: &BTreeSet<String>, style: Style) -> Result {
    let mut rows = Vec::new();
    let mut warnings = Vec::new();
    for name in unset_variables {
        warnings.push(format!("the variable {name} is not set here, so its secret is not checked; fieldhand needs it to run, and the service takes it from /etc/default/fieldhand"));
    }
    for bus in &site.buses {
        let load = expected_load(bus);
        let thousandths = (load.share * 1000.0).round();
        rows.push(BusLoad {
            bus: &bus.name,
            link: bus.link.to_string(),
            devices: bus.instruments.len(),
            points: bus.instruments.iter().map(|one| one.points().count()).sum(),
            requests_a_second: ((load.requests * 10.0).round() / 10.0).into(),
            load: match bus.settings.medium {
                Medium::Tcp => PointValue::Null,
                _ if style.is_table() => PointValue::Text(format!("{}%", thousandths / 10.0)),
                _ => (thousandths / 1000.0).into(),
            },
        });
        if load.share > 1.0 {
            warnings.push(format!("the periods of {} do not fit its line: {load}; lengthen `every`, or raise the baud rate", bus.name));
        }
    }
    style.print(&["bus", "link", "devices", "points", "requests_a_second", "load"], &rows)?;
    for warning in warnings {
        note!("warning: {warning}");
    }
    note!(
        "{}: ok, with {}. The load is wire time; the devices' own delays add to it.",
        site.path.display(),
        counted(site.instruments().count(), "device")
    );
    Ok(())
}
