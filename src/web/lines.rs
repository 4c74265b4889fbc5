//! The line tools: a register grid, a console, and the traffic. They share the line with the poller.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::{Extension, Json};
use fieldhand_bus::Settings;
use serde::Deserialize;

use super::access::Caller;
use super::history::Pairs;
use super::reply::{Nothing, Query, Reply, parse};
use super::{App, Refusal, Shared};
use crate::cli::output::{Row, sample};
use crate::commission::IdChoice;
use crate::commission::send::{Console, SendMode, SendOptions, TypedRequest};
use crate::model::link::parse_id;
use crate::runtime::Line;
use crate::site::Bus;
use crate::text::Language;
use crate::traffic::explain::{Explainer, Explanation};
use crate::traffic::{Conversation, Origin, Splitter};

const MAX_POINTS: usize = 500;
const MAX_FRAME_TEXT: usize = 4096;
const FRAMES_SHOWN: usize = 60;

fn line(app: &App, name: &str) -> Reply<Arc<Line>> {
    app.plant.line(name).ok_or_else(|| Refusal::unknown("bus", name))
}

fn explainer(bus: &Bus, language: Language) -> Explainer {
    let mut explainer = Explainer::new(Arc::default(), language);
    bus.instruments
        .iter()
        .for_each(|one| explainer.set_profile(one.device.id, one.device.profile.clone()));
    explainer
}

/// The poller has the line to itself again after one timeout.
fn settings_for(bus: &Bus, id: u8) -> Settings {
    let mut settings = bus.device(id).settings.unwrap_or(bus.settings);
    settings.retries = 0;
    settings
}

fn shown(explanation: &Explanation) -> Row {
    Row::of(explanation).with("text", explanation.for_people())
}

pub async fn read(
    State(app): Shared,
    Path(name): Path<String>,
    Query(query, _): Query<Pairs>,
) -> Reply<Json<Vec<Row>>> {
    let (line, id) = (
        line(&app, &name)?,
        query.get("id", parse_id)?.ok_or_else(|| Refusal::bad("give the device's id"))?,
    );
    let (device, settings, patterns) =
        (line.bus.device(id), settings_for(&line.bus, id), query.all("point"));
    let too_many =
        || Refusal::bad(format!("one read takes at most {MAX_POINTS} points, in 8 ranges"));
    let points = device
        .profile
        .select(patterns.get(..).filter(|all| all.len() <= 8).ok_or_else(too_many)?)?;
    if points.len() > MAX_POINTS {
        return Err(too_many());
    }
    app.on_line(&line, move |master| {
        master.set_settings(settings)?;
        let row = |one: &fieldhand_bus::Sample| {
            let value = one.value.as_ref().ok().and_then(Option::as_ref);
            sample::record(id, one.point.name(), one).with("text", value.map(ToString::to_string))
        };
        Ok(Json(device.read(master, &points).iter().map(row).collect()))
    })
    .await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Typing {
    frame: String,
    #[serde(default)]
    verbatim: bool,
}

pub async fn send(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    Query(Nothing {}, style): Query<Nothing>,
    body: Bytes,
) -> Reply {
    let (line, typing): (_, Typing) = (line(&app, &name)?, parse(&body)?);
    if typing.frame.len() > MAX_FRAME_TEXT {
        return Err(Refusal::bad("this is longer than any frame"));
    }
    let mode = if typing.verbatim { SendMode::Verbatim } else { SendMode::Framed };
    let options = SendOptions { mode, id_choice: IdChoice::given(typing.verbatim), protocol: None };
    let bus = line.bus.clone();
    let settings = |id: Option<u8>| id.map_or(bus.settings, |id| settings_for(&bus, id));
    let request = TypedRequest::parse(&typing.frame, &options, settings)?;
    if request.may_write() {
        app.check_writable()?;
    }
    let (plant, wiretap) = (app.plant.clone(), line.traffic.clone());
    app.on_line(&line, move |master| {
        let _unfinished = plant.writing.read();
        let explainer = explainer(&bus, style.language);
        let console = Console { master, wiretap: &wiretap, explainer, records_writes: true };
        let exchange = console.exchange(&request, &bus.device(request.id().unwrap_or_default()));
        let subject = request.id().map_or(bus.name.clone(), |id| bus.name_of(id));
        plant.log_writes(&subject, &caller.origin(), exchange.writes);
        let frames: Vec<Row> = exchange.frames.iter().map(shown).collect();
        let failure = exchange.failure.map(|error| error.to_string());
        Ok(Json(Row::default().with("frames", frames).with("failure", failure)))
    })
    .await
}

pub async fn traffic(
    State(app): Shared,
    Path(name): Path<String>,
    Query(Nothing {}, style): Query<Nothing>,
) -> Reply<Json<Vec<Row>>> {
    let line = line(&app, &name)?;
    let (mut splitter, mut conversation) =
        (Splitter::default(), Conversation::new(explainer(&line.bus, style.language)));
    for sent in line.traffic.after(0) {
        splitter.push_line(
            &sent.bytes,
            Origin { hint: Some(sent.direction), line: Some(sent.number), ..Origin::at(sent.time) },
        );
    }
    // The older frames are read too, for the scales that they carry.
    let mut frames = Vec::new();
    while let Some(heard) = splitter.next_at_end(&conversation) {
        frames.push((conversation.take(&heard, frames.len() as u64).explanation, heard.origin));
    }
    let last = frames.split_off(frames.len().saturating_sub(FRAMES_SHOWN));
    let row = |(explanation, origin): (_, Origin)| {
        Row::default()
            .with("number", origin.line)
            .with("time", origin.time)
            .join(shown(&explanation))
    };
    Ok(Json(last.into_iter().map(row).collect()))
}
