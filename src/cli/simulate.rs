//! `fieldhand simulate`

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;
use fieldhand_device::duration;
use fieldhand_sim::{Fault, FaultKind, LineOptions};

use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::link::LineFlags;
use crate::cli::output::print_line;
use crate::model::link::parse_pair;
use crate::simulation::scenario::Scenario;
use crate::simulation::serve::{Place, Server};
use crate::simulation::state::State;
use crate::simulation::wish::Wish;
use crate::simulation::{Bench, console, parse_speed};
use crate::text;
use crate::text::counted;

/// Devices catch up with time, and the printer's lines are written, this often.
const TICK: Duration = Duration::from_millis(250);
const SAVE: Duration = Duration::from_secs(1);

fn more_help() -> String {
    let faults = FaultKind::ALL.iter().map(|(_, name, what)| format!("  {name:<17} {what}\n"));
    format!(
        "The first line of output is the LINK to connect to.

Examples:
  fieldhand simulate flex4025@1 --input 1/ch0=Pt100@25C --input 1/ch1=138.5ohm
  fieldhand simulate flex4025@1 plr1400@2 --set 1/ch0.value=147.4
  fieldhand simulate my-meter.toml@1-10 --on tcp://127.0.0.1:5020
  fieldhand simulate flex4025@1,baud=19200 temp-transmitter@192,baud=1200
  fieldhand simulate flex4025@1 --baud 9600 --fault echo --fault late=5%:800ms
  fieldhand simulate --scenario plant.toml --speed 60 --state plant.state

Commands to type while it runs:
  {}

Faults (`all` is every one up to gateway-silent):
{}",
        console::HELP.replace('\n', "\n  "),
        faults.collect::<String>()
    )
}

/// Be one or more devices, for a master to talk to
#[derive(Args)]
#[command(after_help = more_help())]
pub struct Simulate {
    /// A profile and its ids, then perhaps ,baud=N ,parity=P ,protocol=P or ,OPTION=VALUE
    #[arg(value_name = "PROFILE@ID", required_unless_present = "scenario")]
    devices: Vec<String>,
    /// pty, a serial port, tcp://host:port or serial+tcp://host:port; port 0 picks a free one
    #[arg(long, value_name = "pty|LINK", default_value = if cfg!(unix) { "pty" } else { "tcp://127.0.0.1:0" })]
    on: Place,
    /// Where the devices' second ports are; its LINK is the second line of output
    #[arg(long, value_name = "pty|LINK")]
    port1: Option<Place>,
    /// Pin a measurement (`missing` is "no value"), or preset a setting or a control
    #[arg(long = "set", value_name = "ID/POINT=VALUE", value_parser = parse_pair)]
    values: Vec<(String, String)>,
    /// Wire a signal (12mA, 138.5ohm), a sensor (Pt100@25C) or nothing (open) to a channel
    #[arg(long = "input", value_name = "ID/CHANNEL=INPUT", value_parser = parse_pair)]
    inputs: Vec<(String, String)>,
    /// A TOML file of devices, their settings, and how their inputs move
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// Run this many times as fast as real time [default: the scenario's, or 1]
    #[arg(long, value_name = "N", value_parser = parse_speed)]
    speed: Option<f64>,
    /// Keep settings and totals in this file, from one run to the next
    #[arg(long, value_name = "FILE")]
    state: Option<PathBuf>,
    /// Add what recorders print to this text file
    #[arg(long, value_name = "FILE")]
    printer: Option<PathBuf>,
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
        let (bench, speed) = self.bench().map_err(Error::input)?;
        let state = self
            .state
            .as_ref()
            .map(|path| State::open(path, &bench).map(Arc::new))
            .transpose()
            .map_err(Error::input)?;
        let mut printer = self.printer.as_deref().map(Printer::open).transpose()?;
        let servers = self.servers(&bench)?;
        if let Some(state) = state.clone() {
            // An acknowledged setting is in the file, as it would be in the EEPROM.
            bench.rack.after_write(move |rack| {
                state.save(rack).unwrap_or_else(|why| note!("warning: {why}"))
            });
        }
        bench.start(speed);
        interrupt::catch();
        print_line(
            servers.iter().map(|server| server.link.to_string()).collect::<Vec<_>>().join("\n"),
        )?;
        note!(
            "Simulating {}. Type help for commands; Ctrl-C stops.",
            counted(bench.ids().len(), "device")
        );
        let mut servers: Vec<_> =
            servers.into_iter().map(|server| std::thread::spawn(|| server.run())).collect();
        let shared = bench.clone();
        std::thread::spawn(move || console::listen(&shared));

        let mut saved = Instant::now();
        loop {
            std::thread::park_timeout(TICK);
            let lost = servers.iter().position(|server| server.is_finished());
            let is_ending = interrupt::is_asked() || lost.is_some();
            for (index, id) in bench.ids().iter().enumerate() {
                let lines =
                    bench.rack.with(index, |device| device.take_printed()).unwrap_or_default();
                printer.iter_mut().try_for_each(|printer| printer.print(*id, &lines))?;
            }
            if let Some(state) = state.as_ref().filter(|_| is_ending || saved.elapsed() >= SAVE) {
                state.save(&bench.rack).map_err(Error::failed)?;
                saved = Instant::now();
            }
            if is_ending {
                console::finish();
                return lost.map_or(Ok(()), |index| {
                    servers.remove(index).join().unwrap_or(Err(Error::REPORTED_FAILURE))
                });
            }
        }
    }

    /// The devices as the arguments want them, and the speed of time.
    fn bench(&self) -> std::result::Result<(Bench, f64), String> {
        let (mut bench, mut speed) = (Bench::default(), self.speed);
        for text in &self.devices {
            Wish::parse(text, &self.line.overrides())
                .and_then(|wish| bench.add(&wish, &self.options))
                .map_err(|why| format!("{text}: {why}"))?;
        }
        if let Some(path) = &self.scenario {
            let applied = Scenario::parse(text::file::read_source(path)?).and_then(|scenario| {
                scenario.apply(&mut bench, &self.line.overrides(), &self.options)?;
                scenario.speed()
            });
            speed = speed.or(applied.map_err(|error| error.to_string())?);
        }
        if bench.ids().is_empty() {
            return Err("there are no devices; name one, as in flex4025@1, or add a [[device]] to the scenario".to_owned());
        }
        bench.check_options(&self.options)?;
        bench.wire(&self.inputs)?;
        bench.set(&self.values)?;
        bench.start(0.0);
        Ok((bench, speed.unwrap_or(1.0)))
    }

    fn servers(&self, bench: &Bench) -> Result<Vec<Server>> {
        let server = |(port, place): (usize, &Place)| {
            let mut options = LineOptions::default();
            (options.port, options.is_paced, options.latency) =
                (port, bench.has_speeds, self.latency);
            (options.faults, options.seed) = (self.faults.clone(), self.seed);
            Server::open(place, bench, &self.line.overrides(), options)
        };
        [&self.on].into_iter().chain(&self.port1).enumerate().map(server).collect()
    }
}

struct Printer<'a>(&'a Path, File);

impl<'a> Printer<'a> {
    fn open(path: &'a Path) -> Result<Self> {
        let file = File::options().append(true).create(true).open(path);
        Ok(Self(
            path,
            file.map_err(|error| {
                Error::input(format!("cannot write {}: {error}", path.display()))
            })?,
        ))
    }

    fn print(&mut self, id: u8, lines: &[String]) -> Result {
        let text: String = lines.iter().map(|line| format!("{id:>3}  {line}\n")).collect();
        self.1
            .write_all(text.as_bytes())
            .map_err(|error| Error::failed(format!("cannot write {}: {error}", self.0.display())))
    }
}
