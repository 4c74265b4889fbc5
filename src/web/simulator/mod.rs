//! A simulator's page and its routes. They change it only through its console's commands.

pub mod devices;
pub mod requests;

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use axum::{Router, middleware, routing};
use fieldhand_port::Address;
use fieldhand_sim::FaultKind::{self, Close, Duplicate, Late, Pieces, Restamp, Stall};
use fieldhand_wire::Framing;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::large::LargeReplies;
use super::limits::Limits;
use super::request::Body;
use super::{Json, Refusal, Result, Style, files, guard, routes};
use crate::runtime::PageServer;
use crate::simulation::Simulation;
use crate::simulation::command::{self, MAX_LINE, Reply};
use crate::simulation::requests::Requests;

type Shared = State<Arc<Simulator>>;

pub struct Simulator {
    /// What a site calls the devices, by id.
    pub names: BTreeMap<u8, String>,
    simulation: Simulation,
    links: Vec<Address>,
    requests: Requests,
    /// All that waits for the devices goes through this, so that few requests compete with a line.
    turns: LargeReplies,
}

#[derive(Serialize, JsonSchema)]
pub struct Simulated {
    /// What a master connects to.
    links: Vec<String>,
    /// Times real time.
    speed: f64,
    /// In the order of their ids.
    devices: Vec<devices::SimulatedSummary>,
    /// Every kind, whether it is on or not.
    faults: Vec<SimulatedFault>,
}

#[derive(Serialize, JsonSchema)]
struct SimulatedFault {
    name: &'static str,
    description: String,
    /// The share of exchanges that it strikes. 0 is off.
    rate: f64,
    /// For a fault that delays, once it has been set.
    delay_seconds: Option<f64>,
    /// It does something on these links.
    applies: bool,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SimulatorCommand {
    /// As it is typed at the simulator's console, such as `open 1/ch0`.
    command: String,
    /// More words for it, which may hold spaces.
    #[serde(default)]
    arguments: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct SimulatorAnswer {
    /// What the console would print.
    answer: String,
}

impl Simulator {
    pub fn new(simulation: Simulation, links: Vec<Address>, requests: Requests) -> Self {
        Self { names: BTreeMap::new(), simulation, links, requests, turns: LargeReplies::default() }
    }

    /// Serves its page alone.
    pub fn server(self) -> PageServer {
        let router = Arc::new(self).router().route("/", routing::get(page));
        let guard = middleware::from_fn(guard::guard_alone);
        super::serve(super::with_files(router).layer(guard), Limits::default())
    }

    pub(super) fn router(self: &Arc<Self>) -> Router {
        routes::router(routes::of_simulator(), self.clone()).route("/simulator", routing::get(page))
    }

    /// Runs `work` off the page's own thread.
    async fn answer<T: Serialize + 'static>(
        self: Arc<Self>,
        style: Style,
        work: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<Json<T>> {
        let own = self.clone();
        self.turns.make(move || Ok(style.json(&work(&own)?))).await
    }

    fn faults(&self, style: Style) -> Vec<SimulatedFault> {
        let faults = self.simulation.rack.faults();
        let fault = |&(kind, name, description): &(FaultKind, _, &str)| {
            let set = faults.iter().find(|fault| fault.kind == Some(kind));
            let delays = matches!(kind, Late | Restamp | Stall | Duplicate);
            SimulatedFault {
                name,
                description: style.say(&description),
                rate: set.map_or(0.0, |fault| fault.rate),
                delay_seconds: set.filter(|_| delays).map(|fault| fault.delay.as_secs_f64()),
                applies: self.links.iter().any(|link| applies(kind, link)),
            }
        };
        FaultKind::ALL.iter().map(fault).collect()
    }
}

fn applies(kind: FaultKind, link: &Address) -> bool {
    match (kind, link) {
        (Duplicate, _) => matches!(link, Address::Udp(_)),
        (Close, Address::Serial(_)) | (Close | Pieces, Address::Udp(_)) => false,
        (_, Address::Serial(_) | Address::SerialOverTcp(_)) => kind.acts_on(Framing::RtuRequests),
        _ => kind.acts_on(Framing::Tcp),
    }
}

async fn page() -> Result<axum::response::Response> {
    files::file(Uri::from_static("/simulator/index.html")).await
}

pub async fn describe(State(simulator): Shared, style: Style) -> Result<Json<Simulated>> {
    let work = move |simulator: &Simulator| {
        Ok(Simulated {
            links: simulator.links.iter().map(Address::to_string).collect(),
            speed: simulator.simulation.rack.speed(),
            devices: devices::summaries(simulator, style.language),
            faults: simulator.faults(style),
        })
    };
    simulator.answer(style, work).await
}

pub async fn obey(
    State(simulator): Shared,
    style: Style,
    typed: Body<SimulatorCommand>,
) -> Result<Json<SimulatorAnswer>> {
    let SimulatorCommand { command, arguments } = typed.parse()?;
    if command.len() + arguments.iter().map(|word| word.len() + 1).sum::<usize>() > MAX_LINE {
        return Err(Refusal::LongCommand { most: MAX_LINE });
    }
    let work = move |simulator: &Simulator| {
        let mut words = command.split_whitespace().chain(arguments.iter().map(String::as_str));
        let name = words.next().unwrap_or_default().to_lowercase();
        let answer = match command::obey(&simulator.simulation, &name, &Vec::from_iter(words))? {
            Reply::Done => "ok".to_owned(),
            Reply::Values(values) => values,
            Reply::Help => command::HELP.to_owned(),
            Reply::Quit => return Err(Refusal::Quit),
        };
        Ok(SimulatorAnswer { answer })
    };
    simulator.answer(style, work).await
}
