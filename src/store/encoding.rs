//! How samples are kept: a row for each reply, with its values as a JSON array.
//!
//! An enum or flags are `[names, number]` there. Nothing outside the store knows this.

use std::collections::HashSet;
use std::sync::Arc;

use serde::Serialize;
use serde_json::value::RawValue;

use crate::model::{Cause, Number, PointValue, Quality, Sample, Time, ValueKind};

const DAMAGED: &str = "the stored reading is damaged";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, strum::IntoStaticStr, strum::EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum SeriesKind {
    Number,
    /// A bit, an enum or flags: a number whose mean means nothing.
    Code,
    Text,
    /// The failed readings of a point.
    Error,
}

/// A point under one unit, so that °C and °F never mix.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Series {
    pub point: Arc<str>,
    /// Empty if it has none.
    pub unit: Arc<str>,
    pub kind: SeriesKind,
}

/// The series that one reply carries.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) struct Layout {
    pub device_id: u8,
    pub series: Vec<Series>,
}

/// The samples of one reply, ready to be stored.
#[derive(Debug, Clone)]
pub struct Reading {
    pub(super) time: i64,
    pub(super) layout: Arc<Layout>,
    /// The array, or why there is none.
    pub(super) data: Result<String, String>,
}

/// Shares equal layouts, which would otherwise be most of the waiting readings' memory.
#[derive(Default)]
pub struct Encoder(HashSet<Arc<Layout>>);

#[derive(Serialize)]
#[serde(untagged)]
enum Encoded<'a> {
    Plain(&'a PointValue),
    WithRaw(&'a PointValue, &'a Number),
}

impl Series {
    fn of(sample: &Sample) -> Self {
        let kind = match sample.kind {
            _ if sample.error.is_some() => SeriesKind::Error,
            ValueKind::Number => SeriesKind::Number,
            ValueKind::Code => SeriesKind::Code,
            ValueKind::Text => SeriesKind::Text,
        };
        let unit = sample.unit.clone().filter(|_| kind != SeriesKind::Error).unwrap_or_default();
        Self { point: sample.point.clone(), unit, kind }
    }
}

impl Encoder {
    /// A reading for the values of each reply of one device, and one for each failure.
    pub fn encode(&mut self, samples: &[Sample]) -> Vec<Reading> {
        let mut groups: Vec<Vec<&Sample>> = Vec::new();
        for sample in samples {
            let belongs = |first: &Sample| {
                first.error == sample.error && (first.error.is_some() || first.time == sample.time)
            };
            match groups.iter_mut().rfind(|group| belongs(group[0])) {
                Some(group) => group.push(sample),
                None => groups.push(vec![sample]),
            }
        }
        groups.iter().map(|group| self.reading(group)).collect()
    }

    fn reading(&mut self, samples: &[&Sample]) -> Reading {
        let first = samples[0];
        let encoded = samples.iter().map(|sample| match &sample.raw {
            Some(raw) => Encoded::WithRaw(&sample.value, raw),
            None => Encoded::Plain(&sample.value),
        });
        let mut data = match &first.error {
            Some(cause) => Err(cause.to_string()),
            None => serde_json::to_string(&Vec::from_iter(encoded)).map_err(|why| why.to_string()),
        };
        if let Ok(json) = &mut data {
            json.shrink_to_fit();
        }
        let series = samples.iter().map(|sample| Series::of(sample)).collect();
        let layout = self.shared(Layout { device_id: first.id, series });
        Reading { time: first.time.millis(), layout, data }
    }

    fn shared(&mut self, layout: Layout) -> Arc<Layout> {
        if let Some(known) = self.0.get(&layout) {
            return known.clone();
        }
        let layout = Arc::new(layout);
        self.0.insert(layout.clone());
        layout
    }
}

/// One stored sample, which is decoded only as far as it is asked.
#[derive(Debug, Clone, Copy)]
pub struct Item<'a>(Content<'a>);

#[derive(Debug, Clone, Copy)]
enum Content<'a> {
    Good { value: &'a RawValue, raw: Option<&'a RawValue> },
    Missing,
    Error(&'a str),
}

impl<'a> Item<'a> {
    pub(super) fn all(data: Result<&'a str, &'a str>, count: usize) -> Vec<Self> {
        let parse = |json: &'a RawValue| match json.get() {
            "null" => Content::Missing,
            pair if pair.starts_with('[') => serde_json::from_str(pair)
                .map_or(Content::Missing, |(value, raw)| Content::Good { value, raw: Some(raw) }),
            _ => Content::Good { value: json, raw: None },
        };
        match data.map(serde_json::from_str::<Vec<&RawValue>>) {
            Ok(Ok(items)) if items.len() == count => {
                items.into_iter().map(parse).map(Self).collect()
            }
            Ok(_) => vec![Self(Content::Error(DAMAGED)); count],
            Err(failure) => vec![Self(Content::Error(failure)); count],
        }
    }

    pub fn quality(self) -> Quality {
        match self.0 {
            Content::Good { .. } => Quality::Good,
            Content::Missing => Quality::Missing,
            Content::Error(_) => Quality::Error,
        }
    }

    pub fn value(self) -> PointValue {
        match self.0 {
            Content::Good { value, .. } => PointValue::from_json(value).unwrap_or_default(),
            _ => PointValue::Null,
        }
    }

    /// The value of a number, or the number of a bit, an enum or flags.
    pub fn number(self) -> Option<f64> {
        let Content::Good { value, raw } = self.0 else { return None };
        match raw.unwrap_or(value).get() {
            "true" => Some(1.0),
            "false" => Some(0.0),
            digits => digits.parse().ok(),
        }
    }

    /// As the view `samples` gives it: a text or a name as it is, and flags as a JSON array.
    pub fn text(self) -> Option<String> {
        let Content::Good { value, .. } = self.0 else { return None };
        match value.get().as_bytes().first()? {
            b'"' => serde_json::from_str(value.get()).ok(),
            b'[' => Some(value.get().to_owned()),
            _ => None,
        }
    }

    pub(super) fn sample(self, time: Time, id: u8, series: &Series) -> Sample {
        Sample {
            time,
            id,
            point: series.point.clone(),
            value: self.value(),
            raw: match self.0 {
                Content::Good { raw, .. } => raw.and_then(Number::from_json),
                _ => None,
            },
            unit: Some(series.unit.clone()).filter(|unit| !unit.is_empty()),
            quality: self.quality(),
            error: match self.0 {
                Content::Error(words) => Some(Cause::text(words)),
                _ => None,
            },
            kind: match series.kind {
                SeriesKind::Number => ValueKind::Number,
                SeriesKind::Code => ValueKind::Code,
                SeriesKind::Text | SeriesKind::Error => ValueKind::Text,
            },
        }
    }
}
