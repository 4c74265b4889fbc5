//! The flags that choose a stretch of time.

use clap::Args;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::cli::error::{Error, Result};
use crate::report::when;

#[derive(Args)]
pub struct Times {
    /// The start, such as "2026-01-05 08:00", yesterday or -2h
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<String>,
    /// The end, which is not included
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<String>,
    /// The time zone of typed and of printed times, such as UTC [default: this machine's]
    #[arg(long, value_parser = when::zone, allow_hyphen_values = true)]
    zone: Option<TimeZone>,
}

impl Times {
    pub fn zone(&self) -> TimeZone {
        self.zone.clone().unwrap_or_else(TimeZone::system)
    }

    /// In milliseconds since 1970.
    pub fn ends(&self) -> Result<(Option<i64>, Option<i64>)> {
        let (zone, now) = (self.zone(), Timestamp::now());
        let parse = |text: &String| when::parse(text, &zone, now).map(|time| time.as_millisecond());
        let end =
            |text: &Option<String>| text.as_ref().map(parse).transpose().map_err(Error::input);
        Ok((end(&self.from)?, end(&self.to)?))
    }
}
