//! `fieldhand demo`

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::mpsc::sync_channel;
use std::time::{Duration, Instant};

use clap::Args;
use fieldhand_device::duration;
use fieldhand_device::file::Source;
use fieldhand_port::Address;
use fieldhand_sim::LineOptions;

use super::watch::{Update, View};
use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::output::Style;
use crate::model::link::LinkOverrides;
use crate::runtime::{Patience, Runtime, SiteHandle};
use crate::simulation::requests::Requests;
use crate::simulation::scenario::Scenario;
use crate::simulation::serve::{Endpoint, Server};
use crate::simulation::{Simulation, command};
use crate::site::{Site, parse_socket};
use crate::text::{quoted, whole_file};
use crate::web;

const STORY: &str = "\
A hot-water tank, an oven with one broken sensor, and an autoclave. The autoclave runs a batch
every half minute and overshoots into its alarm. Every second batch fails: see Batches on the page.";

/// Record three simulated instruments, and show them here and on the page
#[derive(Args)]
pub struct Demo {
    /// Stop after this long, such as 10s
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    duration: Option<Duration>,
    /// Where to serve the page [default: 127.0.0.1:8485, or a free port]
    #[arg(long, value_name = "ADDR", value_parser = parse_socket)]
    listen: Option<SocketAddr>,
    /// Keep the recording, as demo.db in this folder [default: it is deleted at the end]
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
}

impl Demo {
    pub fn run(self, style: Style) -> Result {
        if self.listen.is_some_and(|address| !address.ip().is_loopback()) {
            return Err(Error::input(
                "the demo has no password, so it listens only on 127.0.0.1; `fieldhand run` can do more",
            ));
        }
        let requests = Requests::default();
        let (simulation, link) = simulate(requests.clone())?;
        let scratch = tempfile::Builder::new().prefix("fieldhand-demo-").tempdir();
        let scratch = scratch
            .map_err(|error| Error::failed(format!("cannot make a temporary folder: {error}")))?;
        let path = scratch.path().join("demo.toml");
        let folder = self.keep.as_deref().unwrap_or(scratch.path());
        let database = std::path::absolute(folder)
            .map_err(|error| Error::input(format!("cannot use {}: {error}", folder.display())))?
            .join("demo.db");
        let text = site_text(&link, &database);
        whole_file::write(&path, text.as_bytes()).map_err(Error::failed)?;
        interrupt::catch();
        let site = Site::parse(&path, &text)?;
        let mut simulator = web::Simulator::new(simulation, vec![link.clone()], requests);
        simulator
            .names
            .extend(site.instruments().map(|(_, one)| (one.device.id, one.name.to_string())));
        let page = |site| web::server_with(site, Some(simulator));
        let runtime = Runtime::start(site, self.listen, Patience::Refuse, page)?;
        runtime.site.start_chores();
        note!(
            "Open http://{} for the page.\nBreak a sensor at http://{}/simulator, and watch the alarm.\n\n{STORY}\nThey are simulated, and read at 9600 baud through {link}.\nTry: fieldhand export {}\n",
            runtime.page_address,
            runtime.page_address,
            database.display()
        );
        let shown = self.show(&runtime.site, style);
        runtime.finish()?;
        shown
    }

    fn show(&self, running: &SiteHandle, style: Style) -> Result {
        let mut view = View::with_alarms(style);
        let site = running.site();
        let start = Instant::now();
        for (_, one) in site.instruments() {
            view.add(&format!("{}/", one.name), one.points().cloned().collect());
        }
        let (sender, inbox) = sync_channel(64);
        let viewer = std::thread::spawn(move || view.show(&inbox));
        let mut seen = 0;
        while !interrupt::is_asked()
            && !viewer.is_finished()
            && self.duration.is_none_or(|limit| start.elapsed() < limit)
        {
            std::thread::park_timeout(Duration::from_millis(100));
            let status = running.wait_for_status().map_err(Error::failed)?;
            let mut fresh = status.readings;
            fresh.retain(|latest| latest.number > seen);
            seen = fresh.iter().fold(seen, |seen, latest| seen.max(latest.number));
            let shown = fresh.iter().filter_map(|latest| {
                let id = latest.samples.first()?.id;
                let group = site.instruments().position(|(_, one)| one.device.id == id)?;
                Some(Update::Samples(group, latest.samples.clone()))
            });
            sender.try_send(shown.chain(status.alarms.map(Update::Alarms)).collect()).ok();
        }
        drop(sender);
        Ok(viewer.join().map_err(|_| Error::REPORTED_FAILURE)??)
    }
}

fn site_text(link: &Address, database: &Path) -> String {
    (include_str!("site.toml").replace(r#""LINK""#, &quoted(&link.to_string())))
        .replace(r#""DATABASE""#, &quoted(&database.display().to_string()))
}

/// Starts the instruments, and returns them and their link. They run at real speed, so that the recorder's F0 is ours.
fn simulate(requests: Requests) -> Result<(Simulation, Address)> {
    let flags = LinkOverrides { baud: Some(9600), ..LinkOverrides::default() };
    let scenario = Scenario::parse(Source::new("demo.toml", include_str!("scenario.toml")))?;
    let mut simulation = Simulation::default();
    scenario.apply(&mut simulation, &flags, &[])?;
    // Unlike an input that is open, this can be mended on the simulator's page.
    command::obey(&simulation, "open", &["1/ch3"]).map_err(Error::failed)?;
    simulation.rack.watch(move |exchange| requests.add(exchange));
    simulation.start(1.0);
    let mut options = LineOptions::default();
    options.is_paced = true;
    let endpoint = if cfg!(unix) {
        Endpoint::Pty
    } else {
        Endpoint::At(Address::SerialOverTcp("127.0.0.1:0".to_owned()))
    };
    let server = Server::open(&endpoint, &simulation, &flags, options).map_err(Error::failed)?;
    let link = server.link.clone();
    std::thread::spawn(move || server.run());
    Ok((simulation, link))
}
