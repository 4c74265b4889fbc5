//! `fieldhand simulate`

mod console;
mod printer;

use std::fmt::Display;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use clap::Args;
use fieldhand_device::duration;
use fieldhand_port::Address;
use fieldhand_sim::{Exchange, Fault, FaultKind, LineOptions};
use fieldhand_wire::Direction;

use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::link::LineFlags;
use crate::cli::output::print_line;
use crate::model::link::{arrow, parse_pair};
use crate::runtime::LonePage;
use crate::simulation::requests::{Requests, shown};
use crate::simulation::scenario::Scenario;
use crate::simulation::serve::{Endpoint, ServeError, Server};
use crate::simulation::spec::DeviceSpec;
use crate::simulation::state::State;
use crate::simulation::{Simulation, command, parse_speed};
use crate::site::parse_socket;
use crate::text::counted;
use crate::text::file::read_source;
use crate::web;
use printer::Printer;

/// Devices catch up with time, and the printer's lines are written, this often.
const TICK: Duration = Duration::from_millis(250);
const SAVE: Duration = Duration::from_secs(1);

fn more_help() -> String {
    let faults = FaultKind::ALL.iter().map(|(_, name, what)| format!("  {name:<17} {what}\n"));
    format!(
        "The first line of output is the LINK to connect to. With --listen, the last is the page's address.

Examples:
  fieldhand simulate flex4025@1 --input 1/ch0=Pt100@25C --input 1/ch1=138.5ohm
  fieldhand simulate flex4025@1 plr1400@2 --listen 127.0.0.1:8486
  fieldhand simulate flex4025@1 plr1400@2 --set 1/ch0.value=147.4
  fieldhand simulate my-meter.toml@1-10 --on tcp://127.0.0.1:5020
  fieldhand simulate flex4025@1,baud=19200 temp-transmitter@192,baud=1200
  fieldhand simulate flex4025@1 --baud 9600 --fault echo --fault late=5%:800ms
  fieldhand simulate --scenario plant.toml --speed 60 --state plant.state

Commands to type while it runs:
  {}

Faults (`all` is every one up to gateway-silent):
{}",
        command::HELP.replace('\n', "\n  "),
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
    /// pty, a serial port, tcp://host:port, udp://host:port or serial+tcp://host:port; port 0
    /// picks a free one
    #[arg(long, value_name = "pty|LINK", default_value = if cfg!(unix) { "pty" } else { "tcp://127.0.0.1:0" })]
    on: Endpoint,
    /// Where the devices' second ports are; its LINK is the second line of output
    #[arg(long, value_name = "pty|LINK")]
    port1: Option<Endpoint>,
    /// Serve a page that shows and changes the devices, at 127.0.0.1:PORT; port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = parse_socket)]
    listen: Option<SocketAddr>,
    /// Show every frame on standard error
    #[arg(long)]
    trace: bool,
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
    /// With the same seed, the same exchanges get faults
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    line: LineFlags,
}

impl Simulate {
    pub fn run(self) -> Result {
        if self.listen.is_some_and(|address| !address.ip().is_loopback()) {
            return Err(Error::input(
                "the simulator's page has no password, so it listens only on 127.0.0.1; from another computer, reach it through an SSH tunnel",
            ));
        }
        let (simulation, speed) = self.simulation()?;
        let state = match &self.state {
            Some(path) => Some(Arc::new(State::open(path, &simulation).map_err(Error::input)?)),
            None => None,
        };
        let mut printer = self.printer.as_deref().map(Printer::open).transpose()?;
        let servers = self.servers(&simulation)?;
        let links = Vec::from_iter(servers.iter().map(|server| server.link.clone()));
        let page = self.watch(&simulation, &links)?;
        if let Some(state) = state.clone() {
            // An acknowledged setting is in the file, as it would be in the EEPROM.
            simulation.rack.after_write(move |rack| {
                if let Err(error) = state.save(rack) {
                    note!("warning: {error}");
                }
            });
        }
        simulation.start(speed);
        interrupt::catch();
        let mut lines = Vec::from_iter(links.iter().map(Address::to_string));
        lines.extend(page.as_ref().map(|page| format!("http://{}", page.address)));
        print_line(lines.join("\n"))?;
        note!(
            "Simulating {}. Type help for commands; Ctrl-C stops.",
            counted(simulation.ids().len(), "device")
        );
        let mut threads = Vec::new();
        for server in servers {
            threads.push(std::thread::spawn(|| server.run()));
        }
        let shared = simulation.clone();
        std::thread::spawn(move || console::listen(&shared));

        let mut saved = Instant::now();
        loop {
            std::thread::park_timeout(TICK);
            let lost = threads.iter().position(|thread| thread.is_finished());
            let is_ending = interrupt::is_asked() || lost.is_some();
            for (index, id) in simulation.ids().iter().enumerate() {
                let lines =
                    simulation.rack.with(index, |device| device.take_printed()).unwrap_or_default();
                if let Some(printer) = &mut printer {
                    printer.print(*id, &lines)?;
                }
            }
            if let Some(state) = state.as_ref().filter(|_| is_ending || saved.elapsed() >= SAVE) {
                state.save(&simulation.rack).map_err(Error::failed)?;
                saved = Instant::now();
            }
            if is_ending {
                console::finish();
                let Some(index) = lost else { return Ok(()) };
                let served = threads.remove(index).join().map_err(|_| Error::REPORTED_FAILURE)?;
                return served.map_err(serve_error);
            }
        }
    }

    /// The devices as the arguments want them, and the speed of time.
    fn simulation(&self) -> Result<(Simulation, f64)> {
        let line = self.line.overrides();
        let mut simulation = Simulation::default();
        for text in &self.devices {
            let mistake = |error: &dyn Display| Error::input(format!("{text}: {error}"));
            let spec = DeviceSpec::parse(text, &line).map_err(|error| mistake(&error))?;
            simulation.add(&spec, &self.options).map_err(|error| mistake(&error))?;
        }
        let mut speed = self.speed;
        if let Some(path) = &self.scenario {
            let source = read_source(path).map_err(Error::input)?;
            let scenario = Scenario::parse(source).map_err(Error::input)?;
            scenario.apply(&mut simulation, &line, &self.options).map_err(Error::input)?;
            speed = speed.or(scenario.speed().map_err(Error::input)?);
        }
        if simulation.ids().is_empty() {
            return Err(Error::input(
                "there are no devices; name one, as in flex4025@1, or add a [[device]] to the scenario",
            ));
        }
        simulation.check_options(&self.options).map_err(Error::input)?;
        simulation.wire(&self.inputs).map_err(Error::input)?;
        simulation.set(&self.values).map_err(Error::input)?;
        for fault in &self.faults {
            simulation.rack.set_fault(*fault);
        }
        simulation.start(0.0);
        Ok((simulation, speed.unwrap_or(1.0)))
    }

    /// Starts the trace and the page, if they are wanted.
    fn watch(&self, simulation: &Simulation, links: &[Address]) -> Result<Option<LonePage>> {
        let requests = Requests::default();
        let (is_traced, log) = (self.trace, requests.clone());
        if is_traced || self.listen.is_some() {
            simulation.rack.watch(move |exchange| {
                if is_traced {
                    trace(&exchange);
                }
                log.add(exchange);
            });
        }
        let Some(address) = self.listen else { return Ok(None) };
        let simulator = web::Simulator::new(simulation.clone(), links.to_vec(), requests);
        Ok(Some(LonePage::open(address, simulator.server())?))
    }

    fn servers(&self, simulation: &Simulation) -> Result<Vec<Server>> {
        let mut servers = Vec::new();
        for (port, endpoint) in [&self.on].into_iter().chain(&self.port1).enumerate() {
            let mut options = LineOptions::default();
            options.port = port;
            options.is_paced = simulation.has_speeds;
            options.latency = self.latency;
            options.seed = self.seed;
            let server = Server::open(endpoint, simulation, &self.line.overrides(), options);
            servers.push(server.map_err(serve_error)?);
        }
        Ok(servers)
    }
}

/// Both lines go out at once, so that no other client's come between them.
fn trace(exchange: &Exchange) {
    let ways = [(Direction::Request, &exchange.heard), (Direction::Reply, &exchange.sent)];
    let lines = (ways.iter().filter(|(_, bytes)| !bytes.is_empty()))
        .map(|(direction, bytes)| format!("{} {}", arrow(*direction), shown(exchange, bytes)));
    note!("{}", Vec::from_iter(lines).join("\n"));
}

fn serve_error(error: ServeError) -> Error {
    if error.is_input_mistake() { Error::input(error) } else { Error::failed(error) }
}
