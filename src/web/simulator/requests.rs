//! The requests that have come in, and what came of them.

use std::sync::Arc;

use axum::extract::State;
use fieldhand_sim::{Exchange, FaultKind};
use fieldhand_wire::Framing;
use fieldhand_wire::function::EXCEPTION_BIT;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Shared, Simulator};
use crate::model::Time;
use crate::model::link::parse_id;
use crate::simulation::requests::{Logged, MAX_KEPT, explain};
use crate::text::Language;
use crate::traffic::explain::Explainer;
use crate::web::api::buses::Frame;
use crate::web::refusal::ParameterError;
use crate::web::request::{Query, count, parameter};
use crate::web::{Json, Result, Style};

const USUAL_LIMIT: u32 = 100;

#[derive(Deserialize, JsonSchema)]
pub struct Wanted {
    /// Only those with a higher number
    #[schemars(with = "Option<u64>")]
    after: Option<String>,
    /// Only those to this id
    #[schemars(with = "Option<u8>")]
    id: Option<String>,
    /// The newest so many: 100, or up to 1000
    #[schemars(with = "Option<u32>")]
    limit: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct SimulatedRequests {
    /// The number of the last one that came in.
    total: u64,
    /// The oldest is first.
    requests: Vec<SimulatedRequest>,
}

#[derive(Serialize, JsonSchema)]
struct SimulatedRequest {
    /// Counts from 1.
    number: u64,
    time: Time,
    /// The master's address, on a network.
    client: Option<String>,
    request: Frame,
    outcome: SimulatedOutcome,
    /// What the device said. Its `frame` is what went out, with all that faults did to it.
    reply: Option<Frame>,
    faults: Vec<&'static str>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum SimulatedOutcome {
    Reply,
    Exception,
    Silence,
}

fn outcome(exchange: &Exchange) -> SimulatedOutcome {
    let (Some((framing, _)), Some(reply)) = (&exchange.request, &exchange.reply) else {
        return SimulatedOutcome::Silence;
    };
    let is_refused = match framing {
        Framing::Adam => reply.pdu.starts_with(b"?"),
        _ => reply.pdu.function() & EXCEPTION_BIT != 0,
    };
    if is_refused { SimulatedOutcome::Exception } else { SimulatedOutcome::Reply }
}

fn explainer(simulator: &Simulator, language: Language) -> Explainer {
    let mut explainer = Explainer::new(Arc::default(), language);
    for index in 0..simulator.simulation.ids().len() {
        simulator.simulation.rack.with(index, |device| {
            for port in device.ports() {
                explainer.set_profile(port.id, device.profile().clone());
            }
        });
    }
    explainer
}

fn described(logged: &Logged, explainer: &mut Explainer, language: Language) -> SimulatedRequest {
    let exchange = &logged.exchange;
    let (request, reply) = explain(exchange, explainer);
    let faults = FaultKind::ALL.iter().filter(|(kind, ..)| exchange.faults.contains(kind));
    SimulatedRequest {
        number: logged.number,
        time: logged.time,
        client: exchange.client.map(|client| client.to_string()),
        request: Frame::new(request, language),
        outcome: outcome(exchange),
        reply: reply.map(|reply| Frame::new(reply, language)),
        faults: faults.map(|(_, name, _)| *name).collect(),
    }
}

pub async fn list(
    State(simulator): Shared,
    style: Style,
    Query(wanted): Query<Wanted>,
) -> Result<Json<SimulatedRequests>> {
    let after =
        parameter("after", &wanted.after, |text| text.parse().or(Err(ParameterError::Whole)))?;
    let id = parameter("id", &wanted.id, parse_id)?;
    let limit = count("limit", &wanted.limit, MAX_KEPT as u32)?.unwrap_or(USUAL_LIMIT) as usize;
    let work = move |simulator: &Simulator| {
        let mut all = simulator.requests.all();
        let total = all.last().map_or(0, |last| last.number);
        all.retain(|one| {
            id.is_none() || id == one.exchange.request.as_ref().map(|(_, adu)| adu.id)
        });
        let first = all.partition_point(|one| Some(one.number) <= after);
        let (older, shown) = all.split_at(first.max(all.len().saturating_sub(limit)));
        let mut explainer = explainer(simulator, style.language);
        if !shown.is_empty() {
            // For the scales that they carry.
            for one in &older[older.len().saturating_sub(USUAL_LIMIT as usize)..] {
                explain(&one.exchange, &mut explainer);
            }
        }
        let requests = shown.iter().map(|one| described(one, &mut explainer, style.language));
        Ok(SimulatedRequests { total, requests: requests.collect() })
    };
    simulator.answer(style, work).await
}
