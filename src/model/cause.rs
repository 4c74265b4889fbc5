//! Why a sample, a link or a part of a site has failed.

use std::sync::Arc;

use fieldhand_bus::{Failure, FailureKind};
use schemars::JsonSchema;
use serde::{Serialize, Serializer};
use thiserror::Error;

use super::Time;
use crate::text::counted;

/// In JSON it is its words.
#[derive(Debug, Clone, PartialEq, Error, JsonSchema)]
#[schemars(with = "String", inline)]
pub enum Cause {
    /// What the master saw on the line, in the bus library's words.
    #[error("{1}")]
    Line(FailureKind, Arc<str>),
    /// Words that cannot be taken apart: another program's, or those that the store kept.
    #[error("{0}")]
    Text(Arc<str>),
    #[error("its thread has ended; restart fieldhand")]
    ThreadEnded,
    #[error("it is more than five minutes behind")]
    Behind,
    #[error("it is offline")]
    Offline,
    #[error(
        "its settings differ from its backup, so it may be another module; under Settings, replace it or keep them"
    )]
    OtherSettings,
    #[error(
        "its polls have stopped; several devices may have lost power, or the line is too full or held by other work"
    )]
    NotPolled,
    #[error(
        "the device gives {device}, but the channel says {channel}; correct the channel's unit, or give it a scale"
    )]
    OtherUnit { device: Arc<str>, channel: Arc<str> },
    #[error("the signal is below the valid range")]
    BelowValid,
    #[error("the signal is above the valid range")]
    AboveValid,
    #[error("its input {0} has no value")]
    NoInput(Arc<str>),
    #[error("its input {0} is stale")]
    StaleInput(Arc<str>),
    #[error("in line {line} of the site file: {words}")]
    AtLine { line: usize, words: Arc<str> },
    #[error("the formula divides by zero")]
    DivisionByZero,
    #[error("the formula takes the root of a negative number")]
    NegativeRoot,
    #[error("the number is too large to calculate with")]
    Overflow,
    #[error("{} cannot be read", counted(*.0, "point"))]
    UnreadPoints(usize),
    #[error(
        "this machine's clock is behind {0}, the last recorded time; nothing is published until it is set, or confirmed on the page"
    )]
    ClockBehind(Time),
    #[error("the disk is full; free some room, or shorten [retention]")]
    DiskFull,
    #[error("the disk does not answer")]
    DiskHangs,
    #[error("the database is being opened anew")]
    Reopening,
    #[error("the disk will be full in {}; free some room, or shorten [retention]", time_left(*hours))]
    FillingUp { hours: u64 },
    #[error(
        "{chore} has stopped: {words}{}",
        if *is_damage { "; stop fieldhand, and run `fieldhand db salvage` on the database" } else { "" }
    )]
    Upkeep { chore: Chore, words: Arc<str>, is_damage: bool },
    #[error(
        "earlier history is in {0}; bring it back with `fieldhand db salvage`, or move that file away"
    )]
    SetAside(Arc<str>),
    #[error(
        "the database was deleted or replaced, and what it held is not in the new one; this notice ends after an hour"
    )]
    DatabaseLost,
    #[error(
        "some history cannot be read: {0}; stop fieldhand, and run `fieldhand db salvage` on the database"
    )]
    Unreadable(Arc<str>),
    #[error("fieldhand was stopped before it had an answer")]
    StoppedFirst,
    #[error("it is in use for batch {0}")]
    RecorderInUse(Arc<str>),
    #[error("its samples are not all stored yet")]
    NotStored,
    #[error("it cannot be sealed: {0}")]
    NotSealed(Arc<str>),
    #[error("its process was renamed or removed, so no condition will end it; stop it by hand")]
    NoProcess,
    #[error("no batch can start: {0}")]
    NoNumbers(Arc<str>),
}

/// What the store does between commits.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    JsonSchema,
    strum::Display,
    strum::VariantArray,
)]
#[serde(rename_all = "snake_case")]
pub enum Chore {
    #[strum(to_string = "moving samples to their true times")]
    Retime,
    #[strum(to_string = "making roll-ups")]
    RollUp,
    #[strum(to_string = "deleting old history")]
    Retention,
    #[strum(to_string = "packing the archive")]
    Archive,
}

fn time_left(hours: u64) -> String {
    match hours {
        0 => "less than an hour".to_owned(),
        1..48 => format!("about {}", counted(hours as usize, "hour")),
        _ => format!("about {} days", hours / 24),
    }
}

impl Cause {
    pub fn text(words: impl ToString) -> Self {
        Self::Text(words.to_string().into())
    }
}

impl From<&Failure> for Cause {
    fn from(failure: &Failure) -> Self {
        Self::Line(failure.kind(), failure.to_string().into())
    }
}

impl Serialize for Cause {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
