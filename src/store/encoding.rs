//! How samples are kept: a row for each reply, with its values as a JSON array.
//!
//! An enum or flags are `[names, number]` there. Nothing outside the store knows this.

use std::collections::HashSet;
use std::sync::Arc;

use serde::Serialize;

use super::retime::Steps;
use crate::model::{Number, PointValue, Sample, ValueKind};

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
    pub(super) steps: Steps,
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
        Reading { time: first.time.millis(), steps: None, layout, data }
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
