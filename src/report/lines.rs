//! An export with a line for each sample or event: JSON, or a table for people.

use jiff::tz::TimeZone;
use serde::Serialize;

use super::sheet::Out;
use super::{ExportError, Result};
use crate::model::Time;
use crate::model::fields::Fields;
use crate::text::layout::Table;

pub struct Lines<'a> {
    out: Out<'a>,
    /// A table's first column is the local time.
    table: Option<(Table, TimeZone)>,
    has_header: bool,
}

impl<'a> Lines<'a> {
    pub fn json(out: Out<'a>) -> Self {
        Self { out, table: None, has_header: false }
    }

    pub fn table(out: Out<'a>, table: Table, zone: TimeZone) -> Self {
        Self { out, table: Some((table, zone)), has_header: false }
    }

    pub fn write(&mut self, time: Time, record: &impl Serialize) -> Result {
        let text = match &mut self.table {
            Some((table, zone)) => {
                let mut texts = Fields::of(record).texts(table.columns());
                texts[0] = zone.to_datetime(time.0).strftime("%F %T%.3f").to_string();
                table.lines(vec![texts], !std::mem::replace(&mut self.has_header, true)).join("\n")
            }
            None => {
                serde_json::to_string(record).map_err(|error| ExportError::Output(error.into()))?
            }
        };
        writeln!(self.out, "{text}").map_err(ExportError::Output)
    }

    pub fn finish(self) -> Result {
        self.out.flush().map_err(ExportError::Output)
    }
}
