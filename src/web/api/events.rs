//! The log of events.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::State;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use crate::model::{LoggedEvent, Number};
use crate::site::Site;
use crate::store::EventFilter;
use crate::text::Language;
use crate::web::refusal::ParameterError;
use crate::web::request::{Query, Span, count, parameter};
use crate::web::{Json, Result, Shared, Style};

const MAX_EVENTS: u32 = 1000;
const USUAL_EVENTS: u32 = 100;
/// No event's data is nested more deeply.
const MAX_DEPTH: u8 = 8;

#[derive(Deserialize, JsonSchema)]
pub struct Wanted {
    kind: Option<String>,
    /// Sought in the subject, its label, and the message in English and as it is shown
    text: Option<String>,
    /// At most 1000; 100 by default
    #[schemars(with = "Option<u32>")]
    limit: Option<String>,
    /// An event number; gives those that follow it, oldest first
    #[schemars(with = "Option<i64>")]
    after: Option<String>,
    /// An event number
    #[schemars(with = "Option<i64>")]
    before: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Event")]
pub struct NumberedEvent {
    number: i64,
    #[serde(flatten)]
    event: LoggedEvent,
}

/// The store keeps an event's data as JSON, in which every number is a decimal.
fn restyled(json: &RawValue, style: Style, depth: u8) -> Option<Box<RawValue>> {
    let inner = |json| restyled(json, style, depth.checked_sub(1)?);
    let text = json.get();
    if text.starts_with('{') {
        let fields: IndexMap<String, &RawValue> = serde_json::from_str(text).ok()?;
        let fields = fields.into_iter().map(|(name, json)| Some((name, inner(json)?)));
        to_raw_value(&fields.collect::<Option<IndexMap<_, _>>>()?).ok()
    } else if text.starts_with('[') {
        let items: Vec<&RawValue> = serde_json::from_str(text).ok()?;
        to_raw_value(&items.into_iter().map(inner).collect::<Option<Vec<_>>>()?).ok()
    } else if let Some(number) = Number::from_json(json) {
        RawValue::from_string(style.json_text(&number).ok()?).ok()
    } else {
        RawValue::from_string(Language::English.say_without_flags(text)).ok()
    }
}

fn shown(number: i64, mut event: LoggedEvent, style: Style) -> NumberedEvent {
    event.message = style.say(&event.message);
    if let Some(data) = restyled(&event.details.data, style, MAX_DEPTH) {
        event.details.data = data;
    }
    NumberedEvent { number, event }
}

/// Tells by its subject and its English message whether an event has the words `sought`.
fn search(sought: &str, site: Arc<Site>, style: Style) -> impl Fn(&str, &str) -> bool + use<> {
    let (may_say, sought) = (style.language.may_say(sought), sought.to_ascii_lowercase());
    // A label takes a search among the devices, and few subjects have all the events.
    let by_label = RefCell::new(HashMap::<String, bool>::new());
    move |subject, message| {
        let has = |text: &str| text.to_ascii_lowercase().contains(&sought);
        let mut by_label = by_label.borrow_mut();
        let label_has = || has(&site.label(subject, style.language));
        *by_label.entry(subject.to_owned()).or_insert_with(label_has)
            || has(&[subject, message].join(" "))
            || may_say(message) && has(&style.say(&message))
    }
}

pub async fn list(
    State(app): Shared,
    style: Style,
    Query(wanted): Query<Wanted>,
    Query(span): Query<Span>,
) -> Result<Json<Vec<NumberedEvent>>> {
    let (from, to) = span.ends()?;
    let count = count("limit", &wanted.limit, MAX_EVENTS)?.unwrap_or(USUAL_EVENTS);
    let number = |text: &str| text.parse().or(Err(ParameterError::EventNumber));
    let after = parameter("after", &wanted.after, number)?;
    let before = parameter("before", &wanted.before, number)?;
    let site = app.site.site();
    app.with_reader(move |reader| {
        let kind = wanted.kind.as_deref();
        let search = wanted.text.as_deref().map(|text| search(text, site, style));
        let words = search.as_ref().map(|search| search as _);
        let filter = EventFilter { kind, words, from, to, after, before };
        let events = reader.events(&filter, count)?.into_iter();
        Ok(style.json(&events.map(|(number, event)| shown(number, event, style)).collect()))
    })
    .await
}
