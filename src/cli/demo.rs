//! `fieldhand demo`

use std::time::Duration;

use clap::Args;
use fieldhand_bus::Device;
use fieldhand_device::file::Source;
use fieldhand_device::{LinkDefaults, duration};
use fieldhand_port::Address;
use fieldhand_sim::LineOptions;

use super::watch::{Until, Watch};
use crate::error::{Error, Result};
use crate::link::LinkFlags;
use crate::output::Style;
use crate::simulation::Bench;
use crate::simulation::scenario::Scenario;
use crate::simulation::serve::{Place, Server};

/// The name of each device of the scenario, and the points to show.
const DEVICES: [(&str, &[&str]); 3] = [
    ("tank", &["value"]),
    ("oven", &["ch0.value", "ch1.value", "ch2.value", "ch3.value"]),
    ("autoclave", &["ch1.value", "ch1.f0", "ch1.alarm", "relays", "ch2.value", "ch2.total_exact"]),
];

const STORY: &str = "\
A hot-water tank, an oven with one broken sensor, and an autoclave. The autoclave overshoots into
its alarm and gathers F0 (channel 1) while its feed water is totalled (channel 2).";

/// Watch three simulated instruments, read over a virtual line
#[derive(Args)]
pub struct Demo {
    /// Stop after this long, such as 10s
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    duration: Option<Duration>,
}

impl Demo {
    pub fn run(self, style: Style) -> Result {
        let mut flags = LinkFlags::default();
        flags.line.baud = Some(9600);
        let (scenario, mut bench) = (
            Scenario::parse(Source::new("demo.toml", include_str!("demo.toml")))?,
            Bench::default(),
        );
        scenario.apply(&mut bench, &flags.line, &[])?;
        let speed = scenario.speed()?.unwrap_or(1.0);
        bench.start(speed);
        let mut options = LineOptions::default();
        options.is_paced = true;
        let place = if cfg!(unix) {
            Place::Pty
        } else {
            Place::At(Address::SerialOverTcp("127.0.0.1:0".to_owned()))
        };
        let server = Server::open(&place, &bench, &flags.line, options)?;
        note!(
            "{STORY}\nThey are simulated at {speed} times real speed, and read at 9600 baud through {}.\n",
            server.link
        );
        let mut watch =
            Watch::new(flags.master(&server.link, &LinkDefaults::default()), style, true);
        std::thread::spawn(move || server.run());
        for (index, ((name, points), &id)) in DEVICES.into_iter().zip(bench.ids()).enumerate() {
            let profile = bench
                .rack
                .with(index, |device| device.profile().clone())
                .ok_or(Error::REPORTED_FAILURE)?;
            watch.add(
                Some(name),
                Device::new(id, profile.clone()),
                profile.select(points)?,
                Duration::from_secs(1),
            );
        }
        watch.run(Until { count: None, duration: self.duration })
    }
}
