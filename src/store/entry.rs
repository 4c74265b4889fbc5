//! What goes into the store, and comes out of it.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use serde_json::value::RawValue;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Number,
    /// A bit, an enum or flags: a number whose mean means nothing.
    Code,
    Text,
    /// The failed readings of a point.
    Error,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["number", "code", "text", "error"][self as usize]
    }

    pub(super) fn named(name: &str) -> Self {
        let all = [Self::Number, Self::Code, Self::Error];
        all.into_iter().find(|kind| kind.name() == name).unwrap_or(Self::Text)
    }
}

/// A point under one unit, so that °C and °F never mix.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Series {
    pub point: String,
    pub unit: String,
    pub kind: Kind,
}

/// The series that one reply carries.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub device_id: u8,
    pub series: Vec<Series>,
}

/// The samples of one reply.
#[derive(Debug, Clone)]
pub struct Reading {
    pub time: i64,
    pub shape: Arc<Shape>,
    /// A JSON array with an [`Item`] for each series, or why there is none.
    pub data: Result<String, String>,
}

#[derive(Debug, Clone)]
pub struct Event {
    pub time: i64,
    pub kind: String,
    /// The device or the point, if it concerns one.
    pub subject: String,
    pub message: String,
    /// A JSON object.
    pub data: String,
}

/// What one commit writes.
#[derive(Debug, Default)]
pub struct Batch {
    pub readings: VecDeque<Reading>,
    pub events: VecDeque<Event>,
    /// `None` forgets the key.
    pub memos: BTreeMap<String, Option<String>>,
}

/// One stored sample.
#[derive(Debug, Clone, Copy)]
pub enum Item<'a> {
    /// The value as JSON, and the register's number for an enum or flags.
    Good(&'a str, Option<&'a str>),
    Missing,
    Error(&'a str),
}

impl<'a> Item<'a> {
    pub(super) fn all(data: Result<&'a str, &'a str>, count: usize) -> Vec<Self> {
        let parse = |json: &'a RawValue| match json.get() {
            "null" => Self::Missing,
            pair if pair.starts_with('[') => serde_json::from_str::<(&RawValue, &RawValue)>(pair)
                .map_or(Self::Missing, |(names, raw)| Self::Good(names.get(), Some(raw.get()))),
            plain => Self::Good(plain, None),
        };
        match data.map(serde_json::from_str::<Vec<&RawValue>>) {
            Ok(Ok(items)) if items.len() == count => items.into_iter().map(parse).collect(),
            Ok(_) => vec![Self::Error("the stored reading is damaged"); count],
            Err(failure) => vec![Self::Error(failure); count],
        }
    }

    pub fn quality(self) -> &'static str {
        match self {
            Self::Good(..) => "good",
            Self::Missing => "missing",
            Self::Error(_) => "error",
        }
    }

    /// The value of a number, or the number of a bit, an enum or flags.
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Good("true", _) => Some(1.0),
            Self::Good("false", _) => Some(0.0),
            Self::Good(json, raw) => raw.unwrap_or(json).parse().ok(),
            _ => None,
        }
    }
}
