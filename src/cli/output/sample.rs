//! A sample as a row: the one shape that the command line, the API and the publishers share.

use fieldhand_bus::{Failure, Sample};
use fieldhand_device::Value;
use jiff::Timestamp;

use super::{Cell, Row};
use crate::store::{Event, Item, Series};

/// UTC with milliseconds, always of one length.
pub fn utc(time: Timestamp) -> String {
    format!("{time:.3}")
}

pub fn instant(millis: i64) -> Timestamp {
    Timestamp::from_millisecond(millis).unwrap_or(if millis < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    })
}

pub fn utc_millis(millis: i64) -> String {
    utc(instant(millis))
}

/// The fields `value`, `raw` and `unit`.
pub fn value_fields(value: Option<&Value>, unit: Option<&str>) -> Row {
    Row::default()
        .with("value", value)
        .with_some("raw", value.and_then(Value::raw))
        .with_some("unit", unit)
}

pub fn quality<T, E>(value: &Result<Option<T>, E>) -> &'static str {
    match value {
        Ok(Some(_)) => "good",
        Ok(None) => "missing",
        Err(_) => "error",
    }
}

/// The row for programs. `name` is the point's, with its device's where there is a site.
///
/// [`json_lines`](super::json_lines) writes the same fields for a number, and must change with this.
pub fn record(id: u8, name: &str, sample: &Sample) -> Row {
    let value = sample.value.as_ref().ok().and_then(Option::as_ref);
    (Row::default().with("time", utc(sample.time)).with("id", id).with("point", name))
        .join(value_fields(value, sample.unit.as_deref()))
        .with("quality", quality(&sample.value))
        .with_some("error", sample.value.as_ref().err().map(Failure::to_string))
}

/// As [`record`], for a sample from the store.
pub fn stored(time: i64, id: u8, series: &Series, item: Item) -> Row {
    let (raw, error) = match item {
        Item::Good(_, raw) => (raw.map(|raw| Cell::Number(raw.to_owned())), None),
        Item::Missing => (None, None),
        Item::Error(error) => (None, Some(error)),
    };
    (Row::default().with("time", utc_millis(time)).with("id", id).with("point", &series.point))
        .with("value", stored_value(item))
        .with_some("raw", raw)
        .with_some("unit", Some(&series.unit).filter(|unit| !unit.is_empty()))
        .with("quality", item.quality())
        .with_some("error", error)
}

pub fn stored_value(item: Item) -> Cell {
    let Item::Good(json, _) = item else { return Cell::Null };
    match json.as_bytes().first() {
        Some(b'"') => serde_json::from_str::<String>(json).ok().into(),
        Some(b'[') => serde_json::from_str::<Vec<String>>(json).ok().into(),
        Some(b't' | b'f') => (json == "true").into(),
        _ => Cell::Number(json.to_owned()),
    }
}

/// The fields `min`, `mean` and `max`.
pub fn figures(figures: Option<[f64; 3]>) -> Row {
    let figure = |index: usize| figures.map(|figures| figures[index]);
    Row::default().with("min", figure(0)).with("mean", figure(1)).with("max", figure(2))
}

pub fn event(event: &Event) -> Row {
    (Row::default().with("time", utc_millis(event.time)).with("kind", &event.kind))
        .with("subject", &event.subject)
        .with("message", &event.message)
        .with("data", Cell::Json(event.data.clone()))
}
