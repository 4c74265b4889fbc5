//! The line tools: a register grid, a console, and the traffic. They share the line with the poller.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Path, State};
use fieldhand_bus::Settings;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::values::ShownSample;
use crate::commission::IdChoice;
use crate::commission::send::{SendMode, SendOptions, TypedRequest};
use crate::model::Time;
use crate::model::link::parse_id;
use crate::site::Bus;
use crate::text::Language;
use crate::traffic::explain::{Explainer, Explanation};
use crate::traffic::{Conversation, Origin, Splitter};
use crate::web::access::Caller;
use crate::web::request::{Body, Query, parameter};
use crate::web::{Json, Refusal, Result, Shared, Style};

const MAX_POINTS: usize = 500;
const MAX_RANGES: usize = 8;
const MAX_FRAME_TEXT: usize = 4096;
const FRAMES_SHOWN: usize = 60;

#[derive(Deserialize, JsonSchema)]
pub struct Wanted {
    /// The device's id
    #[schemars(with = "u8")]
    id: Option<String>,
    /// A name, a glob or a range of addresses; may be repeated
    #[serde(default)]
    point: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Typed {
    /// Hex bytes, or an ASCII or ADAM command.
    frame: String,
    /// Send exactly these bytes, and add no checksum.
    #[serde(default)]
    verbatim: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct Exchange {
    frames: Vec<Frame>,
    /// Why no reply came.
    failure: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Frame {
    /// Its place in the traffic of the bus.
    #[serde(skip_serializing_if = "Option::is_none")]
    number: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Time>")]
    time: Option<String>,
    #[serde(flatten)]
    explanation: Explanation,
    /// The frame and what it says, for people.
    text: String,
}

impl Frame {
    pub fn new(explanation: Explanation, language: Language) -> Self {
        Self { number: None, time: None, text: explanation.for_people(language), explanation }
    }
}

fn explainer(bus: &Bus, language: Language) -> Explainer {
    let mut explainer = Explainer::new(Arc::default(), language);
    for one in &bus.instruments {
        explainer.set_profile(one.device.id, one.device.profile.clone());
    }
    explainer
}

/// The poller has the line to itself again after one timeout.
fn settings_for(bus: &Bus, id: u8) -> Settings {
    let mut settings = bus.settings_for(id);
    settings.retries = 0;
    settings
}

pub async fn read(
    State(app): Shared,
    Path(name): Path<String>,
    style: Style,
    Query(wanted): Query<Wanted>,
) -> Result<Json<Vec<ShownSample>>> {
    let line = app.site.bus(&name)?;
    let id = parameter("id", &wanted.id, parse_id)?.ok_or(Refusal::NoId)?;
    let device = line.bus.device(id);
    let too_many = Refusal::TooManyPoints { points: MAX_POINTS, ranges: MAX_RANGES };
    if wanted.point.len() > MAX_RANGES {
        return Err(too_many);
    }
    let profile = device.profile.clone();
    // A range of thousands takes a while to make, even if it is then refused.
    let select = move || match profile.select(&wanted.point)? {
        points if points.len() > MAX_POINTS => Err(too_many),
        points => Ok(points),
    };
    let points = app.large.make(select).await?;
    let settings = settings_for(&line.bus, id);
    let reading = line.in_turn(move |master| {
        master.set_settings(settings)?;
        Ok(device.read(master, &points))
    });
    let shown = |one| ShownSample::with_text(id, one, style);
    Ok(style.json(&app.limits.wait_for(reading).await?.iter().map(shown).collect()))
}

pub async fn send(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    typed: Body<Typed>,
) -> Result<Json<Exchange>> {
    let line = app.site.bus(&name)?;
    let Typed { frame, verbatim } = typed.parse()?;
    if frame.len() > MAX_FRAME_TEXT {
        return Err(Refusal::FrameTooLong);
    }
    let mode = if verbatim { SendMode::Verbatim } else { SendMode::Framed };
    let options = SendOptions { mode, id_choice: IdChoice::given(verbatim), protocol: None };
    let settings = |id: Option<u8>| id.map_or(line.bus.settings, |id| settings_for(&line.bus, id));
    let request =
        TypedRequest::parse(&frame, &options, settings).map_err(|error| match error.into() {
            Refusal::IdZero => Refusal::FrameToIdZero,
            other => other,
        })?;
    let sending =
        app.site.send(&line, request, explainer(&line.bus, style.language), caller.origin());
    let exchange = app.limits.wait_for(sending).await?;
    Ok(style.json(&Exchange {
        frames: exchange
            .frames
            .into_iter()
            .map(|frame| Frame::new(frame, style.language))
            .collect(),
        failure: exchange.failure.map(|failure| style.say(&failure)),
    }))
}

pub async fn traffic(
    State(app): Shared,
    Path(name): Path<String>,
    style: Style,
) -> Result<Json<Vec<Frame>>> {
    let line = app.site.bus(&name)?;
    let mut splitter = Splitter::default();
    for sent in line.traffic.after(0) {
        let origin =
            Origin { hint: Some(sent.direction), line: Some(sent.number), ..Origin::at(sent.time) };
        splitter.push_line(&sent.bytes, origin);
    }
    // The older frames are read too, for the scales that they carry.
    let mut conversation = Conversation::new(explainer(&line.bus, style.language));
    let mut frames = Vec::new();
    while let Some(heard) = splitter.next_at_end(&conversation) {
        frames.push((conversation.take(&heard, frames.len() as u64).explanation, heard.origin));
    }
    let shown = frames.split_off(frames.len().saturating_sub(FRAMES_SHOWN));
    let frame = |(explanation, origin): (Explanation, Origin)| Frame {
        number: origin.line,
        time: origin.time,
        ..Frame::new(explanation, style.language)
    };
    Ok(style.json(&shown.into_iter().map(frame).collect()))
}
