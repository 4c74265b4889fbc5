//! Batches on standard output.

use jiff::tz::TimeZone;
use serde::Serialize;
use strum::VariantArray;

use crate::batch::{BatchSummary, Book, Examined, Field, Finding, State, Verified, floored, words};
use crate::cli::error::{Error, Result};
use crate::cli::interrupt;
use crate::cli::output::{Printer, Style, print_toned_lines};
use crate::model::process::Verdict;
use crate::model::{Number, Time};
use crate::report::{probe_table, view_of};
use crate::text::layout::aligned;
use crate::text::{Language, Tone, printable, worded};

const FIELDS: [&str; 15] = [
    "number",
    "process",
    "state",
    "from",
    "to",
    "verdict",
    "lethality",
    "hold_seconds",
    "review",
    "product",
    "load",
    "operator",
    "notes",
    "marked",
    "fingerprint",
];

#[derive(Serialize)]
struct Outcome<'a> {
    number: &'a str,
    fingerprint: &'a str,
    altered: bool,
    /// `intact`, or one thing that was found.
    result: String,
}

fn local(time: Time, zone: &TimeZone) -> String {
    zone.to_datetime(time.0).strftime("%F %T").to_string()
}

fn tone(batch: &BatchSummary) -> Tone {
    batch.verdict.map_or(Tone::bad_if(batch.state == State::Broken), Verdict::tone)
}

/// The place of the verdict among the [`facts`].
const VERDICT: usize = 4;

/// Each with its heading.
fn facts(
    batch: &BatchSummary,
    zone: &TimeZone,
    language: Language,
) -> Vec<(String, Option<String>)> {
    let lethality = batch.lethality.as_ref().and_then(|own| floored(own.to_f64(), 2));
    let held = batch.hold_seconds.as_ref().map(|own| words::length((own.to_f64() * 1000.0) as i64));
    let mut facts = vec![
        (worded!(language, "Batch", "批次"), Some(batch.number.clone())),
        (worded!(language, "Process", "工艺"), Some(batch.process.clone())),
        (worded!(language, "Start", "开始"), Some(local(batch.from, zone))),
        (worded!(language, "End", "结束"), batch.to.map(|time| local(time, zone))),
        (worded!(language, "Verdict", "判定"), Some(words::outcome(batch, language))),
        (worded!(language, "Lethality", "致死值"), lethality.as_ref().map(Number::to_string)),
        (worded!(language, "Holding", "保温"), held),
        (
            worded!(language, "Review", "审核"),
            batch.review.map(|own| words::decision(own, language)),
        ),
    ];
    let mut details = batch.details.clone();
    facts.extend(
        Field::VARIANTS
            .iter()
            .map(|field| (words::field(*field, language), details.field(*field).take())),
    );
    facts
}

pub fn list(batches: &[BatchSummary], zone: &TimeZone, style: Style) -> Result {
    if !style.is_table() {
        return Ok(style.print(&FIELDS, batches)?);
    }
    // The load, the operator and the notes would make it too wide.
    let rows =
        Vec::from_iter(batches.iter().map(|one| facts(one, zone, style.language)[..9].to_vec()));
    let Some(first) = rows.first() else {
        note!("note: there is no such batch");
        return Ok(());
    };
    let headings = first.iter().map(|(heading, _)| heading.to_uppercase()).collect();
    let cells = rows
        .iter()
        .map(|row| row.iter().map(|(_, cell)| cell.clone().unwrap_or_default()).collect());
    let table = aligned([headings].into_iter().chain(cells).collect());
    let tones = [Tone::Plain].into_iter().chain(batches.iter().map(tone));
    Ok(print_toned_lines(tones.zip(table.lines().map(str::to_owned)))?)
}

pub fn batch(examined: &Examined, style: Style) -> Result {
    let (zone, language) = (TimeZone::system(), style.language);
    if !style.is_table() {
        let columns = [&FIELDS[..], &["altered"]].concat();
        return Ok(style.print(&columns, &[view_of(examined, &zone, Language::English)])?);
    }
    let view = view_of(examined, &zone, language);
    let mut facts = facts(&view.summary, &zone, language);
    facts.push((worded!(language, "Seal", "封存"), view.summary.fingerprint.clone()));
    let verdict = facts[..VERDICT].iter().filter(|(_, fact)| fact.is_some()).count();
    let facts =
        aligned(facts.into_iter().filter_map(|(name, fact)| Some(vec![name, fact?])).collect());
    // The verdict of a batch that has been altered is no good news.
    let tone = if view.altered { Tone::Bad } else { tone(&view.summary) };
    let facts = facts
        .lines()
        .enumerate()
        .map(|(place, line)| (if place == verdict { tone } else { Tone::Plain }, line.to_owned()));
    let broken = view.altered.then(|| worded!(language, "The seal is broken", "封存已被破坏"));
    let part =
        |tone, lines: Vec<String>| Vec::from_iter(lines.iter().map(|line| (tone, printable(line))));
    let mut parts = vec![
        part(
            if view.altered { Tone::Bad } else { Tone::Warning },
            broken.into_iter().chain(view.seal_findings).collect(),
        ),
        facts.collect(),
        part(Tone::Plain, view.reasons),
        part(Tone::Warning, view.warnings),
        part(Tone::Plain, view.criteria),
    ];
    let remarks = view.remarks.iter().map(|one| {
        format!("{}  {}  {}: {}", local(one.time, &zone), one.by, one.what, one.comment)
    });
    parts.push(part(Tone::Plain, remarks.collect()));
    if examined.findings.probes.iter().any(|one| one.samples > 0) {
        let (headings, rows) = probe_table(examined, language);
        let rows = rows.iter().map(|row| row.iter().map(ToString::to_string).collect());
        parts.push(vec![(Tone::Plain, aligned([headings].into_iter().chain(rows).collect()))]);
    }
    parts.retain(|part| !part.is_empty());
    Ok(print_toned_lines(parts.join(&(Tone::Plain, String::new())))?)
}

pub fn verify(book: &Book, number: Option<&str>, style: Style) -> Result {
    let mut printer = Printer::new(style, &["number", "fingerprint", "result"]);
    printer.table.reserve("number", book.numbers()?);
    let (mut printed, mut count, mut altered, mut lacks_register) = (Ok(()), 0, 0, false);
    interrupt::catch();
    book.verify(number, |Verified { number, fingerprint, mut faults }| {
        lacks_register |= faults.pop_if(|last| *last == Finding::NoRegister).is_some();
        let is_altered = faults.iter().any(Finding::is_alteration);
        (count, altered) = (count + 1, altered + usize::from(is_altered));
        let intact = faults
            .is_empty()
            .then(|| if style.is_table() { style.language.word("intact") } else { "intact" });
        let results = faults.iter().map(ToString::to_string).chain(intact.map(str::to_owned));
        let outcome = |result| Outcome {
            number: &number,
            fingerprint: &fingerprint,
            altered: is_altered,
            result,
        };
        let outcomes = Vec::from_iter(results.map(outcome));
        printed = printer
            .print_toned(&outcomes, |one| Tone::bad_if(one.altered))
            .and_then(|()| printer.flush());
        !interrupt::is_asked()
    })?;
    if lacks_register {
        note!("warning: {}", Finding::NoRegister);
    }
    match altered {
        1.. => Err(Error::failed(format!("batches that have been altered: {altered} of {count}"))),
        0 if interrupt::is_asked() => {
            Err(Error::failed("interrupted; not all batches were verified"))
        }
        0 => {
            note!("Batches verified: {count}. None has been altered.");
            Ok(printed?)
        }
    }
}
