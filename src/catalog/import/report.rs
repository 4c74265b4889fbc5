//! What an import tells: how it read the file, what it assumed, and what became of each row.

use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use super::skip::SkipReason;
use crate::text::{counted, printable};

#[derive(Debug, Clone, PartialEq)]
pub struct Place {
    /// Empty unless the file has several.
    pub sheet: Rc<str>,
    pub row: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(format!("{} row {}", self.sheet, self.row).trim_start())
    }
}

#[derive(Default)]
pub struct Report {
    readings: Vec<String>,
    pub(super) assumptions: Vec<String>,
    questions: Vec<String>,
    skipped: Vec<(Place, SkipReason)>,
    remarks: Vec<(Place, String)>,
    pub(super) imported: usize,
}

fn add_once(list: &mut Vec<String>, text: String) {
    if !list.contains(&text) {
        list.push(text);
    }
}

/// One line for each reason, with its rows.
fn by_reason(entries: &[(Place, impl fmt::Display)]) -> Vec<String> {
    let mut rows: HashMap<(&str, String), (usize, Vec<u64>)> = HashMap::new();
    for (place, why) in entries {
        let order = rows.len();
        rows.entry((&place.sheet, why.to_string()))
            .or_insert((order, Vec::new()))
            .1
            .push(place.row);
    }
    let mut groups = Vec::from_iter(rows);
    groups.sort_by_key(|(_, (order, _))| *order);
    let line = |((sheet, why), (_, rows)): ((&str, String), (usize, Vec<u64>))| {
        let runs = rows.chunk_by(|row, next| *next == row + 1).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        let word = if rows.len() == 1 { "row" } else { "rows" };
        format!("{sheet} {word} {}: {why}", Vec::from_iter(runs).join(", ")).trim_start().to_owned()
    };
    groups.into_iter().map(line).collect()
}

impl Report {
    pub(super) fn read(&mut self, text: impl Into<String>) {
        self.readings.push(text.into());
    }

    pub(super) fn assume(&mut self, text: impl Into<String>) {
        add_once(&mut self.assumptions, text.into());
    }

    pub(super) fn ask(&mut self, text: impl Into<String>) {
        add_once(&mut self.questions, text.into());
    }

    pub(super) fn skip(&mut self, place: &Place, why: SkipReason) {
        self.skipped.push((place.clone(), why));
    }

    pub(super) fn remark(&mut self, place: &Place, what: &str) {
        self.remarks.push((place.clone(), what.to_owned()));
    }

    pub(super) fn has_questions(&self) -> bool {
        !self.questions.is_empty()
    }

    /// For an error message.
    pub fn questions(&self) -> String {
        let head =
            "the map is ambiguous, and no profile was written; the vendor's manual will tell:";
        self.questions
            .iter()
            .fold(head.to_owned(), |text, one| format!("{text}\n  - {}", printable(one)))
    }

    /// Rows are left out while there are questions, since the answers change what becomes of them.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = self.readings.clone();
        let parts = [
            ("Skipped:", by_reason(&self.skipped)),
            ("Imported with a remark:", by_reason(&self.remarks)),
            ("Assumed:", self.assumptions.clone()),
        ];
        for (title, items) in
            parts.into_iter().filter(|(_, items)| !items.is_empty() && !self.has_questions())
        {
            lines.push(title.to_owned());
            lines.extend(items.iter().map(|item| format!("  {item}")));
        }
        if self.imported > 0 {
            let points = counted(self.imported, "point");
            let rows = counted(self.skipped.len(), "row");
            lines.push(format!("Imported {points}, and skipped {rows}. Check it on the device with `fieldhand profile try`."));
        }
        lines.iter().map(|line| printable(line).to_string()).collect()
    }
}
