//! The line tools: a register grid, a console, and the traffic. They share the line with the poller.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::{Extension, Json};
use fieldhand_bus::{Master, Medium, Question, Settings, show_frame};
use fieldhand_wire::{Adu, Request, adam};
use serde::Deserialize;

use super::access::Caller;
use super::history::Pairs;
use super::reply::{Nothing, Query, Reply, parse};
use super::{App, Refusal, Shared};
use crate::cli::output::{Row, sample};
use crate::model::link::parse_id;
use crate::runtime::{Line, Plant};
use crate::site::Bus;
use crate::text::Language;
use crate::traffic::explain::verbatim::{self, protocol};
use crate::traffic::explain::{Explainer, Explanation};
use crate::traffic::typed::Typed;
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

struct Console {
    plant: Arc<Plant>,
    bus: Arc<Bus>,
    origin: String,
    explainer: Explainer,
    shown: Vec<Explanation>,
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
    let typed = Typed::parse(&typing.frame).map_err(Refusal::bad)?;
    let as_typed = |mut settings: Settings| {
        settings.protocol = typed.protocol().unwrap_or(settings.protocol);
        settings.checksum |= typed.has_adam_checksum();
        settings
    };
    if typed.protocol().is_some() && line.bus.settings.medium == Medium::Tcp {
        return Err(Refusal::bad("this link speaks Modbus TCP; give the bytes in hex"));
    }
    let request = typed.request(&as_typed(line.bus.settings));
    let settings = as_typed(
        request.as_ref().map_or(line.bus.settings, |request| settings_for(&line.bus, request.id)),
    );
    let (bus, plant) = (line.bus.clone(), app.plant.clone());
    let mut console = Console {
        explainer: explainer(&bus, style.language),
        plant,
        bus,
        origin: caller.origin(),
        shown: Vec::new(),
    };
    let request = (!typing.verbatim).then_some(request).transpose().map_err(Refusal::bad)?;
    // Bytes that are sent as they are can be anything.
    if !request.as_ref().is_some_and(|request| only_reads(request, &settings)) {
        app.check_writable()?;
        if request.as_ref().is_some_and(|request| {
            request.id == 0 && settings.medium != Medium::Tcp && !settings.is_adam()
        }) {
            return Err(Refusal::bad(
                "every device on a serial line obeys a write to id 0; if that is what you mean, send it verbatim with its checksum",
            ));
        }
    }
    app.on_line(&line, move |master| {
        master.set_settings(settings)?;
        let result = match request {
            Some(request) => console.ask(master, &request),
            None => console.send_verbatim(master, &typed.verbatim()),
        };
        let frames: Vec<Row> = console.shown.iter().map(shown).collect();
        Ok(Json(
            Row::default()
                .with("frames", frames)
                .with("failure", result.err().map(|error| error.to_string())),
        ))
    })
    .await
}

fn adam_command(request: &Adu, settings: &Settings) -> Option<adam::Request> {
    adam::Request::parse(&request.pdu).filter(|_| settings.is_adam())
}

fn only_reads(request: &Adu, settings: &Settings) -> bool {
    match adam_command(request, settings) {
        Some(asked) => asked.command.only_reads(),
        None => Request::parse(&request.pdu).is_ok_and(|asked| asked.only_reads()),
    }
}

impl Console {
    fn ask(&mut self, master: &mut Master, request: &Adu) -> crate::cli::error::Result {
        let (settings, device) = (*master.settings(), self.bus.device(request.id));
        let question = adam_command(request, &settings).map_or_else(
            || device.question(request.pdu.clone()),
            |asked| Question::adam(asked, device.quirks),
        );
        let text = |pdu| show_frame(&settings.frame(0, request.id, pdu), settings.is_text());
        self.shown.push(self.explainer.request(protocol(&settings), text(&request.pdu), request));
        let pdu = match only_reads(request, &settings) {
            true => master.ask(&question).0?,
            false => self.plant.forward_write(
                master,
                (&self.bus, &device),
                (&question, &request.pdu),
                &self.origin,
            )?,
        };
        let reply = Adu { pdu, ..request.clone() };
        self.shown.push(self.explainer.reply(
            protocol(&settings),
            text(&reply.pdu),
            &reply,
            Some(&request.pdu),
        ));
        Ok(())
    }

    fn send_verbatim(&mut self, master: &mut Master, bytes: &[u8]) -> crate::cli::error::Result {
        let _unfinished = self.plant.writing.read();
        master.open()?;
        self.plant.log_frame(&self.bus.name, bytes, &self.origin, ("verbatim", "sent as typed"));
        verbatim::exchange(master, bytes, &mut self.explainer, &mut self.shown)
    }
}

pub async fn traffic(
    State(app): Shared,
    Path(name): Path<String>,
    Query(Nothing {}, style): Query<Nothing>,
) -> Reply<Json<Vec<Row>>> {
    let line = line(&app, &name)?;
    let (mut splitter, mut conversation) =
        (Splitter::default(), Conversation::new(explainer(&line.bus, style.language)));
    for sent in line.traffic.lock().iter() {
        splitter.push_line(
            &sent.bytes,
            Origin {
                hint: Some(sent.direction),
                line: Some(sent.number),
                ..Origin::at(sent.time.into())
            },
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
