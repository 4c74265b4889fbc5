//! `fieldhand simulate`

mod devices;
mod serve;

use std::time::Duration;

use clap::Args;
use fieldhand_device::duration;
use fieldhand_sim::{Fault, FaultKind, LineOptions};

use super::parse_pair;
use crate::error::Result;
use crate::link::LineFlags;
use crate::output::print_line;
pub use devices::Bench;
pub use serve::{Place, Server};

fn more_help() -> String {
    let faults = FaultKind::ALL.iter().map(|(_, name, what)| format!("  {name:<16} {what}\n"));
    format!(
        "The first line of output is the LINK to connect to.

Examples:
  fieldhand simulate flex4025@1 plr1400@2 --set 1/ch0.value=147.4
  fieldhand simulate my-meter.toml@1-10 --on tcp://127.0.0.1:5020
  fieldhand simulate flex4025@1,baud=19200 temp-transmitter@192,baud=1200
  fieldhand simulate flex4025@1 --baud 9600 --fault echo --fault late=5%:800ms

Faults (`all` is every one):
{}",
        faults.collect::<String>()
    )
}

/// Be one or more devices, for a master to talk to
#[derive(Args)]
#[command(after_help = more_help())]
pub struct Simulate {
    /// A profile and its ids, then perhaps ,baud=N ,parity=P ,protocol=P or ,OPTION=VALUE
    #[arg(value_name = "PROFILE@ID", required = true)]
    devices: Vec<String>,
    /// pty, a serial port, tcp://host:port or serial+tcp://host:port; port 0 picks a free one
    #[arg(long, value_name = "pty|LINK", default_value = if cfg!(unix) { "pty" } else { "tcp://127.0.0.1:0" })]
    on: Place,
    /// Pin a measurement, or preset a setting; the value `missing` is "no value"
    #[arg(long = "set", value_name = "ID/POINT=VALUE", value_parser = parse_pair)]
    values: Vec<(String, String)>,
    /// Set an option of each profile that has it, such as order=4321
    #[arg(long = "option", value_name = "NAME=VALUE", value_parser = parse_pair)]
    options: Vec<(String, String)>,
    /// How long a device thinks before it replies
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = duration::parse)]
    latency: Duration,
    /// Misbehave in a share of exchanges (0.05 or 5%), or in all
    #[arg(long = "fault", value_name = "KIND[=RATE]", value_delimiter = ',')]
    faults: Vec<Fault>,
    /// The same seed strikes the same exchanges
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    line: LineFlags,
}

impl Simulate {
    pub fn run(self) -> Result {
        let bench = Bench::new(&self.devices, &self.options, &self.line)?;
        bench.set(&self.values)?;
        let mut options = LineOptions::default();
        (options.is_paced, options.latency) = (bench.has_speeds, self.latency);
        (options.faults, options.seed) = (self.faults, self.seed);
        let server = Server::open(&self.on, &bench, &self.line, options)?;
        print_line(server.link.to_string())?;
        note!("Simulating {}. Ctrl-C stops.", self.devices.join(" "));
        server.run()
    }
}
