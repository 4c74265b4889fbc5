//! Samples as the command line shows them.

use fieldhand_device::Point;
use indexmap::IndexMap;
use jiff::tz::TimeZone;
use serde::Serialize;

use super::Style;
use crate::model::{PointValue, Quality, Sample, Time};
use crate::site::Channel;
use crate::text::Tone;

const TABLE_COLUMNS: &[&str] = &["point", "value", "unit", "label"];
const CSV_COLUMNS: &[&str] = &["time", "id", "point", "value", "unit", "quality", "raw", "error"];

#[derive(Serialize)]
#[serde(untagged)]
pub enum SampleLine<'a> {
    ForPrograms(&'a Sample),
    /// The quality stands in for a value that is lacking.
    ForPeople {
        time: String,
        point: &'a str,
        value: String,
        unit: &'a str,
        label: &'a str,
        #[serde(skip)]
        tone: Tone,
    },
}

impl<'a> SampleLine<'a> {
    pub fn new(sample: &'a Sample, point: &'a Point, style: Style) -> Self {
        if !style.is_table() {
            return Self::ForPrograms(sample);
        }
        let (value, unit) = match sample.quality {
            Quality::Good => (shown(sample, point), sample.unit.as_deref().unwrap_or_default()),
            other => (style.language.word(other.into()).to_owned(), ""),
        };
        let label = style.language.label(point.label());
        Self::ForPeople {
            time: time_of_day(sample.time),
            point: &sample.point,
            value,
            unit,
            label,
            tone: sample.quality.tone(),
        }
    }

    pub fn tone(&self) -> Tone {
        match self {
            Self::ForPrograms(_) => Tone::Plain,
            Self::ForPeople { tone, .. } => *tone,
        }
    }

    pub fn columns(style: Style) -> &'static [&'static str] {
        if style.is_table() { TABLE_COLUMNS } else { CSV_COLUMNS }
    }
}

fn shown(sample: &Sample, point: &Point) -> String {
    match (in_radix(&sample.value, point), &sample.value) {
        (Some(digits), _) => digits,
        (None, PointValue::Number(number)) => Channel::of(point).shown(number),
        (None, other) => other.to_string(),
    }
}

/// The value in hex or in binary, if the point asks for that.
pub fn in_radix(value: &PointValue, point: &Point) -> Option<String> {
    let PointValue::Number(number) = value else { return None };
    point.in_radix(number.to_decimal()?)
}

/// What was `read` from the device `id`, under the points' own names.
pub fn named(id: u8, read: &[fieldhand_bus::Sample]) -> Vec<Sample> {
    read.iter().map(|one| Sample::new(id, one.point.name().into(), one)).collect()
}

pub fn time_of_day(time: Time) -> String {
    TimeZone::system().to_datetime(time.0).strftime("%H:%M:%S%.3f").to_string()
}

/// Each different failure once, with the points that it cost.
pub fn failures(samples: &[Sample]) -> Vec<String> {
    let mut groups: IndexMap<String, (&str, usize)> = IndexMap::new();
    for sample in samples {
        let Some(cause) = &sample.error else { continue };
        let group = groups.entry(cause.to_string());
        group.and_modify(|(_, others)| *others += 1).or_insert((&sample.point, 0));
    }
    let line = |(cause, (first, others))| match others {
        0 => format!("{first}: {cause}"),
        _ => format!("{first} and {others} more: {cause}"),
    };
    groups.into_iter().map(line).collect()
}
