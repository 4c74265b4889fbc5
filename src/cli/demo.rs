//! `fieldhand demo`

use std::time::Duration;

use clap::Args;
use fieldhand_bus::Device;
use fieldhand_device::{LinkDefaults, duration};
use fieldhand_port::Address;
use fieldhand_sim::LineOptions;

use super::simulate::{Bench, Place, Server};
use super::watch::{Until, Watch};
use crate::error::{Error, Result};
use crate::link::LinkFlags;
use crate::output::Style;

/// The name, profile and id of each device, and the points to show.
const DEVICES: [(&str, &str, u8, &[&str]); 3] = [
    ("tank", "temp-transmitter", 192, &["value"]),
    ("oven", "flex4025", 1, &["ch0.value", "ch1.value", "ch2.value", "ch3.value"]),
    (
        "autoclave",
        "plr1400",
        2,
        &["ch1.value", "ch1.f0", "ch1.alarm", "ch2.value", "ch2.total_exact", "relays"],
    ),
];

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
        let wishes = DEVICES.map(|(_, profile, id, _)| format!("{profile}@{id}"));
        let bench = Bench::new(&wishes, &[], &flags.line)?;
        let values = [("192/value", "64.2"), ("1/ch*.value", "180.5"), ("2/ch1.value", "121.1")];
        bench.set(&values.map(|(point, value)| (point.to_owned(), value.to_owned())))?;
        let mut options = LineOptions::default();
        options.is_paced = true;
        let place = if cfg!(unix) {
            Place::Pty
        } else {
            Place::At(Address::SerialOverTcp("127.0.0.1:0".to_owned()))
        };
        let server = Server::open(&place, &bench, &flags.line, options)?;
        note!("Three simulated instruments share a line at 9600 baud, on {}.", server.link);
        let mut watch =
            Watch::new(flags.master(&server.link, &LinkDefaults::default()), style, true);
        std::thread::spawn(move || server.run());
        for (index, (name, _, id, points)) in DEVICES.into_iter().enumerate() {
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
