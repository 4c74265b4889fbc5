//! Reads a whole database, to find damage before it is needed.

use std::path::Path;

use serde::Serialize;

use super::{CareError, Progress, Result, reach};
use crate::store::archive::PackKey;
use crate::store::item::DAMAGED;
use crate::store::{OpenError, Reader, is_damage};

/// `sqlite_schema` stands for the list of free pages too.
const TABLES: [&str; 13] = [
    "sqlite_schema",
    "sqlite_sequence",
    "memo",
    "series",
    "layout",
    "slot",
    "failure",
    "event",
    "batch",
    "remark",
    "span",
    "rollup",
    "reading",
];
const PAGE: i64 = 1000;

#[derive(Debug, Default)]
pub struct Checked {
    pub findings: Vec<Finding>,
    /// Those that are not in the archive.
    pub readings: u64,
    pub packs: u64,
}

#[derive(Debug, Serialize)]
pub struct Finding {
    /// A table with its indexes, or `file`.
    pub part: &'static str,
    pub error: String,
}

impl Checked {
    /// Notes the first damage that `result` tells of in `part`.
    fn note(&mut self, part: &'static str, result: Result<Option<String>>) -> Result {
        let error = match result {
            Err(CareError::Database { error }) if is_damage(&error) => Some(error.to_string()),
            other => other?,
        };
        if let Some(error) = error.filter(|_| self.findings.iter().all(|one| one.part != part)) {
            let error = error.trim_start_matches("*** in database main ***\n").replace('\n', "; ");
            self.findings.push(Finding { part, error });
        }
        Ok(())
    }

    pub(super) fn refuse_damage(self, path: &Path) -> Result {
        let Some(Finding { part, error }) = self.findings.into_iter().next() else { return Ok(()) };
        Err(OpenError::Damaged { path: path.to_owned(), detail: format!("{part}: {error}") }.into())
    }
}

pub fn check(path: &Path, progress: Progress) -> Result<Checked> {
    let mut checked = Checked::default();
    let mut reader = match Reader::open(path) {
        Err(OpenError::Damaged { detail, .. }) => {
            checked.note("file", Ok(Some(detail)))?;
            return Ok(checked);
        }
        other => other?,
    };
    for (table, done) in TABLES.into_iter().chain(["pack"]).zip(0..) {
        reach(progress, f64::from(done) / 28.0)?;
        // For a file of an older schema, the reader has stand-ins for what it lacks.
        let schema =
            if matches!(table, "span" | "pack" | "batch" | "remark") { "" } else { "main." };
        let sql = format!("PRAGMA {schema}integrity_check({table})");
        let verdict = reader.connection.query_row(&sql, [], |row| row.get::<_, String>(0));
        checked.note(
            table,
            verdict.map(|verdict| Some(verdict).filter(|one| one != "ok")).map_err(Into::into),
        )?;
    }
    let found = readings(&mut reader, &mut checked.readings, &|share| progress(0.5 + share * 0.4));
    checked.note("reading", found)?;
    let found = packs(&reader, &mut checked.packs, &|share| progress(0.9 + share * 0.1));
    checked.note("pack", found)?;
    Ok(checked)
}

fn rows(reader: &Reader, table: &str) -> Result<f64> {
    Ok(reader
        .connection
        .query_row(&format!("SELECT count(*) FROM {table}"), [], |row| row.get(0))?)
}

fn readings(reader: &mut Reader, count: &mut u64, progress: Progress) -> Result<Option<String>> {
    let total = rows(reader, "reading")?;
    let mut last = i64::MIN;
    loop {
        let page = reader.select("WHERE id > ? ORDER BY id LIMIT ?", [last, PAGE])?;
        reader.refresh()?;
        for stored in &page {
            let items = reader.items(stored);
            let is_known = |series| reader.series.contains_key(series);
            let is_whole = items
                .iter()
                .all(|(series, item)| is_known(series) && item.failure() != Some(DAMAGED));
            if items.is_empty() || !is_whole || stored.id <= last {
                return Ok(Some(format!("reading {} cannot be read", stored.id)));
            }
            last = stored.id;
        }
        *count += page.len() as u64;
        if page.is_empty() {
            return Ok(None);
        }
        reach(progress, *count as f64 / total)?;
    }
}

fn packs(reader: &Reader, count: &mut u64, progress: Progress) -> Result<Option<String>> {
    let total = rows(reader, "pack")?;
    let sql = "SELECT id, span, owner, part, data FROM pack WHERE id > ? ORDER BY id LIMIT ?";
    let mut select = reader.connection.prepare(sql)?;
    let mut last = 0;
    loop {
        let before = last;
        let mut rows = select.query([last, PAGE])?;
        while let Some(row) = rows.next()? {
            let (id, span, owner, part, data): (i64, _, _, _, Vec<u8>) = row.try_into()?;
            PackKey { span, owner, part }.decode(&data, |_| Some(()))?;
            last = last.max(id);
            *count += 1;
        }
        if last == before {
            return Ok(None);
        }
        reach(progress, *count as f64 / total)?;
    }
}
