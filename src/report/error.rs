//! Why an export or a typed time cannot be had.

use std::io;

use fieldhand_device::did_you_mean;
use jiff::tz::Offset;
use rust_xlsxwriter::XlsxError;
use thiserror::Error;

use super::Statistic;
use super::pdf::FontError;
use super::sheet::MAX_ROWS;
use crate::batch::BatchError;
use crate::model::Time;
use crate::store::DatabaseError;

#[derive(Debug, Error)]
pub enum ExportError {
    #[error("the range ends before it starts; `from` must be earlier than `to`")]
    BackwardRange,
    #[error("a step is 1ms or longer, and is for samples, not events")]
    BadStep,
    #[error("no point `{pattern}` has been recorded; {}", way_out(pattern, recorded))]
    UnknownPoint { pattern: String, recorded: Vec<String> },
    #[error("this is more than the {MAX_ROWS} rows that a sheet holds")]
    TooManyRows,
    #[error("these are more points than a sheet has columns; name fewer, or use CSV")]
    TooManyColumns,
    #[error(
        "the samples of {0} are gone, and the roll-ups that remain cannot be divided within a minute; give a step of whole minutes, or start later"
    )]
    OnlyMinutes(Time),
    #[error(
        "the samples of {time} are gone, and the roll-ups that remain do not hold the {} of {point}; leave that point out, or start later",
        statistic.noun()
    )]
    NotInRollups { point: String, statistic: Statistic, time: Time },
    #[error(
        "the increase of {point} at {time} cannot be told, because a wrong clock made two runs overlap; start later, or end earlier"
    )]
    Overlap { point: String, time: Time },
    #[error(
        "the scale of {point} was changed at {time}, so its increase across that time cannot be told; start a minute later, or end a minute earlier"
    )]
    Rescaled { point: String, time: Time },
    #[error(
        "a report covers at most {days} days and {rows} rows; shorten it, or name fewer points"
    )]
    LargeReport { days: i64, rows: usize },
    #[error("this time has not come yet; start earlier")]
    Future,
    #[error("none of these points has recorded a number; name others")]
    NoNumbers,
    #[error(transparent)]
    Batch(#[from] BatchError),
    #[error(transparent)]
    Font(#[from] FontError),
    #[error("cannot read the database: {0}")]
    Database(#[from] DatabaseError),
    #[error("the disk for temporary files is full; free some room, or use CSV")]
    NoTemporaryRoom,
    #[error("cannot write the workbook: {0}")]
    Workbook(#[from] XlsxError),
    /// The caller knows where the export was going.
    #[error(transparent)]
    Output(io::Error),
    #[error("the export was stopped")]
    Stopped,
}

fn way_out(pattern: &str, recorded: &[String]) -> String {
    match recorded {
        [] => "nothing has been yet".to_owned(),
        _ => did_you_mean(pattern, recorded.iter().map(String::as_str)),
    }
}

impl ExportError {
    /// Whether the request is at fault.
    pub fn is_input_mistake(&self) -> bool {
        if let Self::Batch(error) = self {
            return error.is_input_mistake();
        }
        !matches!(
            self,
            Self::Database(_)
                | Self::Font(_)
                | Self::NoTemporaryRoom
                | Self::Workbook(_)
                | Self::Output(_)
                | Self::Stopped
        )
    }
}

impl From<csv::Error> for ExportError {
    fn from(error: csv::Error) -> Self {
        Self::Output(match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }
}

/// Each variant has the text that the user gave.
#[derive(Debug, Error)]
pub enum TimeError {
    #[error(
        "`{0}` is not a time; write it as 2026-01-05 08:00, yesterday, today 06:00, -2h or now"
    )]
    NotATime(String),
    #[error("`{0}` is not a time zone; give one such as UTC, +08:00 or Europe/Berlin")]
    NotAZone(String),
    #[error("`{0}` could have the day or the month first; start with the year, as in 2026-01-05")]
    YearNotFirst(String),
    #[error("`{0}`: {1}")]
    NoSuchDate(String, jiff::Error),
    #[error("`{0}` does not exist, since the clocks went forward then")]
    Skipped(String),
    #[error(
        "`{text}` came twice, since the clocks went back then; add {first} for the first or {second} for the second"
    )]
    Twice { text: String, first: Offset, second: Offset },
    #[error(transparent)]
    Length(#[from] crate::model::link::SettingError),
}
