//! A column of a CSV file as the course of an input.

use std::path::{Path, PathBuf};
use std::time::Duration;

use fieldhand_device::{did_you_mean, duration};
use fieldhand_sim::{Quantity, Waypoint};
use jiff::Timestamp;
use jiff::civil::DateTime;
use thiserror::Error;

use crate::text::file::{ReadError, read_text};
use crate::text::table::{AmbiguousComma, TextTable, with_decimal_point};

const MAX_MEGABYTES: u64 = 64;

#[derive(Debug, Error)]
pub enum ReplayError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(
        "{path}: no row starts with a time; write 90, 90s, 00:01:30 or 2026-01-05 08:00:00, with the year first"
    )]
    NoTimes { path: PathBuf },
    #[error("{path}: there is no column `{name}`; {}", did_you_mean(name, known.iter().map(String::as_str)))]
    UnknownColumn { path: PathBuf, name: String, known: Vec<String> },
    #[error("{path}: line {line}: {error}")]
    Row { path: PathBuf, line: u64, error: RowError },
    #[error(
        "{path}: the column has no values; separate time and value by a comma, a semicolon or a tab"
    )]
    NoValues { path: PathBuf },
}

#[derive(Debug, Error)]
pub enum RowError {
    #[error("`{0}` is not a time")]
    NotATime(String),
    #[error("its time is before that of the row above; sort the rows")]
    OutOfOrder,
    #[error(transparent)]
    Comma(#[from] AmbiguousComma),
    #[error("`{0}` has no unit; add one to the scenario, as in unit = \"C\"")]
    NoUnit(String),
    /// The simulator library says what is wrong with it.
    #[error("{0}")]
    Quantity(String),
}

/// The first column is the time. The values are in `column`, or else in the second.
pub fn read(path: &Path, column: Option<&str>, unit: &str) -> Result<Vec<Waypoint>, ReplayError> {
    let table = TextTable::parse(&read_text(path, MAX_MEGABYTES)?);
    // What comes before the first time is a title and a header.
    let start = table.rows.iter().position(|(_, cells)| seconds(&table, &cells[0]).is_some());
    let start = start.ok_or_else(|| ReplayError::NoTimes { path: path.to_owned() })?;
    let (head, rows) = table.rows.split_at(start);
    let names = head.last().map_or(&[][..], |(_, cells)| cells);
    let place = match column {
        Some(column) => names
            .iter()
            .position(|name| name.to_lowercase() == column.to_lowercase())
            .ok_or_else(|| ReplayError::UnknownColumn {
                path: path.to_owned(),
                name: column.to_owned(),
                known: names.to_vec(),
            })?,
        None => 1,
    };
    let mut points = Vec::new();
    let mut first = None;
    for (line, cells) in rows {
        let at_line = |error| ReplayError::Row { path: path.to_owned(), line: *line, error };
        let time = seconds(&table, &cells[0])
            .ok_or_else(|| at_line(RowError::NotATime(cells[0].clone())))?;
        let since = Duration::try_from_secs_f64(time - *first.get_or_insert(time)).ok();
        let since = since.filter(|since| points.last().is_none_or(|(last, _)| last <= since));
        let since = since.ok_or_else(|| at_line(RowError::OutOfOrder))?;
        points.push((
            since,
            value(&table, cells.get(place).map_or("", String::as_str), unit).map_err(at_line)?,
        ));
    }
    match points.iter().any(|(_, value)| value.is_some()) {
        true => Ok(points),
        false => Err(ReplayError::NoValues { path: path.to_owned() }),
    }
}

fn value(table: &TextTable, cell: &str, unit: &str) -> Result<Option<Quantity>, RowError> {
    if ["", "open", "missing", "nan"].contains(&cell.to_lowercase().as_str()) {
        return Ok(None);
    }
    let number = with_decimal_point(cell, table.separator)?;
    let has_unit = !number.ends_with(|c: char| c.is_ascii_digit() || c == '.');
    match has_unit || !unit.is_empty() {
        true => format!("{number}{}", if has_unit { "" } else { unit })
            .parse()
            .map(Some)
            .map_err(RowError::Quantity),
        false => Err(RowError::NoUnit(cell.to_owned())),
    }
}

/// Seconds from any fixed moment.
fn seconds(table: &TextTable, cell: &str) -> Option<f64> {
    let plain = || {
        with_decimal_point(cell, table.separator)
            .ok()?
            .parse()
            .ok()
            .filter(|seconds: &f64| seconds.is_finite())
    };
    let of_clock = || {
        cell.split(':')
            .try_fold(0.0, |sum, part| Some(sum * 60.0 + part.parse::<f64>().ok()?))
            .filter(|_| cell.contains(':'))
    };
    // Hours and minutes, as a spreadsheet shows them.
    let of_clock =
        || of_clock().map(|sum| if cell.matches(':').count() == 1 { sum * 60.0 } else { sum });
    let civil = || {
        let formats =
            ["%Y/%m/%d %H:%M:%S", "%Y/%m/%d %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M"];
        cell.parse::<DateTime>()
            .ok()
            .or_else(|| formats.iter().find_map(|format| DateTime::strptime(format, cell).ok()))
    };
    (plain().or_else(of_clock))
        .or_else(|| Some(duration::parse(cell).ok()?.as_secs_f64()))
        .or_else(|| Some(cell.parse::<Timestamp>().ok()?.as_duration().as_secs_f64()))
        .or_else(|| {
            Some(civil()?.duration_since(jiff::civil::date(1970, 1, 1).into()).as_secs_f64())
        })
}
