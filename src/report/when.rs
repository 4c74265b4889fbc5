//! Times as people type them.

use std::ops::Range;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{Timestamp, ToSpan};
use regex_lite::Regex;

use super::TimeError;
use crate::model::link::parse_duration;

pub fn zone(name: &str) -> Result<TimeZone, TimeError> {
    let name = name.trim().trim_matches(['[', ']']);
    let offset = || {
        let digits = name.trim_start_matches("UTC");
        let (sign, rest) = digits.split_at_checked(1)?;
        let sign = [("+", 1), ("-", -1)].into_iter().find(|(mark, _)| *mark == sign)?.1;
        let (hours, minutes) = rest
            .split_once(':')
            .or(rest.split_at_checked(2).filter(|_| rest.len() == 4))
            .unwrap_or((rest, "0"));
        let [hours, minutes] = [hours, minutes]
            .map(|part| part.parse::<u8>().ok().filter(|part| *part < 60).map(i32::from));
        Offset::from_seconds(sign * (hours? * 3600 + minutes? * 60)).ok()
    };
    match (name, offset()) {
        ("Z" | "z", _) => Ok(TimeZone::UTC),
        (_, Some(offset)) => Ok(TimeZone::fixed(offset)),
        _ => TimeZone::get(name).map_err(|_| TimeError::NotAZone(name.to_owned())),
    }
}

/// Whether a local time alone could be either of two, somewhere in `range`.
pub(super) fn clocks_change(zone: &TimeZone, range: &Range<i64>) -> bool {
    let [start, end] = [range.start, range.end].map(|time| crate::model::Time::from_millis(time).0);
    zone.following(start).next().is_some_and(|change| change.timestamp() < end)
}

/// A time without a zone is one in `usual`.
pub fn parse(text: &str, usual: &TimeZone, now: Timestamp) -> Result<Timestamp, TimeError> {
    let text = text.trim().replace('：', ":");
    let not_a_time = || TimeError::NotATime(text.clone());
    if let Ok(time) = text.parse() {
        return Ok(time);
    }
    if let Some(length) =
        text.strip_prefix("now-").or(text.strip_prefix('-')).or(text.strip_suffix(" ago"))
    {
        return now.checked_sub(parse_duration(length)?).map_err(|_| not_a_time());
    }
    // As scripts and dashboards give it: seconds or milliseconds since 1970.
    match (text.len(), text.parse::<i64>()) {
        (10, Ok(seconds)) => return Timestamp::from_second(seconds).map_err(|_| not_a_time()),
        (13, Ok(millis)) => return Timestamp::from_millisecond(millis).map_err(|_| not_a_time()),
        _ => {}
    }
    if text.eq_ignore_ascii_case("now") {
        return Ok(now);
    }
    let day = r"(today|yesterday|tomorrow|今天|昨天)|(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?";
    let form = Regex::new(&format!(
        r"(?i)^(?:{day})?[T ]*(?:(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{{1,9}}))?)?)? *([-+\[a-z].*)?$"
    ));
    let parts = form
        .ok()
        .and_then(|form| form.captures(&text))
        .filter(|parts| [1, 2, 5].iter().any(|part| parts.get(*part).is_some()));
    let parts = parts.ok_or_else(|| match text.split(['/', '.', '-']).count() {
        3 => TimeError::YearNotFirst(text.clone()),
        _ => not_a_time(),
    })?;
    let own = parts.get(9).map(|name| zone(name.as_str())).transpose()?;
    let zone = own.as_ref().unwrap_or(usual);
    let number = |index: usize| {
        parts.get(index).and_then(|part| part.as_str().parse::<i16>().ok()).unwrap_or(0)
    };
    let today = zone.to_datetime(now).date();
    let date = match parts.get(1).map(|word| word.as_str().to_lowercase()).as_deref() {
        Some("yesterday" | "昨天") => today.checked_sub(1.day()),
        Some("tomorrow") => today.checked_add(1.day()),
        None if parts.get(2).is_some() => Date::new(number(2), number(3) as i8, number(4) as i8),
        _ => Ok(today),
    };
    let nanos = parts
        .get(8)
        .and_then(|digits| format!("{:0<9}", digits.as_str()).parse().ok())
        .unwrap_or(0);
    let time = Time::new(number(5) as i8, number(6) as i8, number(7) as i8, nanos);
    let local = date
        .and_then(|date| Ok(DateTime::from_parts(date, time?)))
        .map_err(|error| TimeError::NoSuchDate(text.clone(), error))?;
    let instant = zone.to_ambiguous_timestamp(local);
    match instant.offset() {
        // A day starts when it starts, even where summer time skips its midnight.
        _ if parts.get(5).is_none() => {}
        AmbiguousOffset::Gap { .. } => return Err(TimeError::Skipped(text.clone())),
        AmbiguousOffset::Fold { before: first, after: second } => {
            return Err(TimeError::Twice { text: text.clone(), first, second });
        }
        AmbiguousOffset::Unambiguous { .. } => {}
    }
    instant.compatible().map_err(|_| not_a_time())
}

#[test]
fn typed_times_are_local_unless_they_name_a_zone() {
    let berlin = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let now = "2026-03-30T10:00:00Z".parse().unwrap();
    let read = |text: &str| {
        parse(text, &berlin, now).map_or_else(|why| why.to_string(), |time| time.to_string())
    };
    for (text, expected) in [
        ("2026-01-05 08:00", "2026-01-05T07:00:00Z"),
        ("2026/7/5 8:00:01.5", "2026-07-05T06:00:01.5Z"),
        ("2026年1月5日", "2026-01-04T23:00:00Z"),
        ("2026-01-05T08:00:00Z", "2026-01-05T08:00:00Z"),
        ("2026-01-05 08:00 +08:00", "2026-01-05T00:00:00Z"),
        ("2026-01-05 08:00 UTC", "2026-01-05T08:00:00Z"),
        ("Yesterday", "2026-03-28T23:00:00Z"),
        ("today", "2026-03-29T22:00:00Z"),
        ("yesterday 06:00", "2026-03-29T04:00:00Z"),
        ("08:00", "2026-03-30T06:00:00Z"),
        ("-2h", "2026-03-30T08:00:00Z"),
        ("2026-10-25 02:30 +01", "2026-10-25T01:30:00Z"),
        ("2026-03-29 02:30", "does not exist"),
        ("2026-10-25 02:30", "add +02 for the first or +01 for the second"),
        ("01/02/2026", "start with the year"),
        ("2026-02-30", "day"),
        ("soon", "is not a time"),
    ] {
        assert!(read(text).contains(expected), "{text}: {}", read(text));
    }
}
