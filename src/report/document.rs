//! What a record or a report says, before it becomes a PDF or a worksheet.

use std::ops::Range;

use jiff::tz::TimeZone;
use rust_xlsxwriter::{Format, Worksheet};

use super::{Result, sheet, when};
use crate::model::{Number, Paper, PointValue, Time};
use crate::text::{Language, worded};

/// How somebody wants a document.
#[derive(Clone)]
pub struct Look {
    pub language: Language,
    pub zone: TimeZone,
    pub paper: Paper,
}

pub struct Document {
    pub title: String,
    /// On each page, beside its number.
    pub footer: String,
    pub is_wide: bool,
    pub blocks: Vec<Block>,
}

pub enum Block {
    Heading(String),
    /// In small print.
    Note(String),
    /// In a frame, to be seen first.
    Banner {
        tone: Tone,
        title: String,
        lines: Vec<String>,
    },
    /// Each with its name.
    Facts(Vec<(String, String)>),
    Table {
        headings: Vec<String>,
        rows: Vec<Vec<PointValue>>,
    },
    Chart(Chart),
    /// For each role, lines with these captions.
    Signatures {
        roles: Vec<String>,
        captions: [String; 3],
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Tone {
    Good,
    Bad,
    Doubt,
}

#[derive(Clone)]
pub struct Chart {
    pub title: String,
    pub times: Range<i64>,
    /// `None` takes in all values.
    pub values: Option<[f64; 2]>,
    pub zone: TimeZone,
    /// Each with its name. NaN breaks a curve.
    pub curves: Vec<(String, Vec<(i64, f64)>)>,
    pub band: Option<(String, [f64; 2])>,
    pub limits: Vec<(String, f64)>,
    /// Stretches of time that are marked along the top.
    pub marks: Vec<(String, Tone, Vec<Range<i64>>)>,
}

/// Writes times as the local clock showed them.
pub struct Clock {
    zone: TimeZone,
    has_offsets: bool,
}

impl Clock {
    /// For times within `range`.
    pub fn new(zone: &TimeZone, range: &Range<i64>) -> Self {
        Self { zone: zone.clone(), has_offsets: when::clocks_change(zone, range) }
    }

    pub fn format(&self, time: i64, form: &str) -> String {
        Time::from_millis(time).0.to_zoned_datetime(self.zone.clone()).strftime(form).to_string()
    }

    /// With the offset from UTC, if the clocks change.
    pub fn local(&self, time: i64, form: &str) -> String {
        let offset = self.has_offsets.then(|| self.format(time, " %:z"));
        self.format(time, form) + &offset.unwrap_or_default()
    }

    pub fn full(&self, time: i64) -> String {
        self.format(time, "%F %T %:z")
    }
}

impl Block {
    pub fn signatures(roles: Vec<String>, language: Language) -> Self {
        let captions = [
            worded!(language, "Name", "姓名"),
            worded!(language, "Signature", "签名"),
            worded!(language, "Date", "日期"),
        ];
        Self::Signatures { roles, captions }
    }
}

pub fn text(text: impl Into<String>) -> PointValue {
    PointValue::Text(text.into())
}

pub fn number(number: Option<Number>) -> PointValue {
    number.map_or(PointValue::Null, PointValue::Number)
}

impl Document {
    /// Charts and lines for signatures are for paper alone.
    pub fn fill(&self, sheet: &mut Worksheet) -> Result {
        let mut rows = vec![(true, vec![text(&self.title)])];
        let line = |is_bold, line: &String| (is_bold, vec![text(line)]);
        for block in &self.blocks {
            match block {
                Block::Heading(heading) => rows.extend([(false, Vec::new()), line(true, heading)]),
                Block::Note(note) => rows.push(line(false, note)),
                Block::Banner { title, lines, .. } => {
                    rows.push(line(true, title));
                    rows.extend(lines.iter().map(|one| line(false, one)));
                }
                Block::Facts(facts) => {
                    rows.extend(
                        facts.iter().map(|(name, fact)| (false, vec![text(name), text(fact)])),
                    );
                }
                Block::Table { headings, rows: own } => {
                    rows.push((true, headings.iter().map(text).collect()));
                    rows.extend(own.iter().map(|cells| (false, cells.clone())));
                }
                Block::Chart(_) | Block::Signatures { .. } => {}
            }
        }
        sheet.set_column_range_width(0, 15, 22)?;
        let bold = Format::new().set_bold();
        for ((is_bold, cells), row) in rows.iter().zip(0..) {
            if *is_bold {
                sheet.set_row_format(row, &bold)?;
            }
            for (cell, column) in cells.iter().zip(0..) {
                sheet::put(sheet, row, column, cell)?;
            }
        }
        Ok(())
    }
}
