//! The record of a batch: as a PDF, or its samples as a sheet.

mod charts;
mod tables;

use std::collections::HashSet;

use jiff::tz::TimeZone;
use strum::VariantArray;

use super::document::{Block, Clock, Document, Look, Tone};
use super::{Export, ExportFormat, ExportOptions, Result, pdf};
use crate::batch::{BatchError, BatchView, Book, Decision, Examined, Field, Remark, words};
use crate::model::process::{Verdict, Watched};
use crate::model::{FileKind, Time};
use crate::text::{Language, worded};
pub use tables::probe_table;

/// So many of the findings of a broken seal are printed.
const MAX_FAULTS: usize = 10;

struct Record<'a> {
    examined: &'a Examined,
    look: &'a Look,
    language: Language,
    clock: Clock,
    view: BatchView,
}

/// With the times in its sentences on the clock of `zone`.
pub fn view_of(examined: &Examined, zone: &TimeZone, language: Language) -> BatchView {
    let clock = Clock::new(zone, &(examined.times[0]..examined.times[1] + 1));
    examined.view(|time| clock.local(time.millis(), "%F %T"), language)
}

/// The file, and the batch as it was found.
pub fn write_record(
    book: Book,
    number: &str,
    kind: FileKind,
    look: &Look,
) -> Result<(Vec<u8>, Examined)> {
    let examined = book.examine(number)?;
    let (batch, [from, to]) = (&examined.batch, examined.times);
    let seal = examined.seal.as_ref().ok_or_else(|| BatchError::NotSealed(batch.number.clone()))?;
    let record = Record {
        examined: &examined,
        look,
        language: look.language,
        clock: Clock::new(&look.zone, &(from..to + 1)),
        view: view_of(&examined, &look.zone, look.language),
    };
    let document = record.document(seal, &book.overlapping(batch)?);
    let format = match kind {
        FileKind::Pdf => return Ok((pdf::render(&document, look)?, examined)),
        FileKind::Xlsx => ExportFormat::Xlsx,
        FileKind::Csv => ExportFormat::Csv,
    };
    let recorded = HashSet::<&str>::from_iter(book.reader.series.values().map(|one| &*one.point));
    let points = batch.criteria.points().into_iter().filter(|point| recorded.contains(point));
    let points = Vec::from_iter(points.map(str::to_owned));
    if points.is_empty() {
        return Err(super::ExportError::NoNumbers);
    }
    let watched = batch.criteria.probes.iter().chain(&batch.criteria.also);
    let options = ExportOptions {
        points,
        from: Some(from),
        to: Some(to + 1),
        step: None,
        statistics: Vec::new(),
        events: false,
        format,
        with_units: true,
        labels: watched.filter_map(|one| Some((one.point.clone(), one.label.clone()?))).collect(),
        zone: look.zone.clone(),
        language: look.language,
    };
    let mut bytes = Vec::new();
    Export::prepare(book.reader, options)?.write_with(Some(&document), &mut bytes, &|_| true)?;
    Ok((bytes, examined))
}

impl Record<'_> {
    fn document(&self, seal: &(String, i64), overlapping: &[String]) -> Document {
        let (Examined { batch, findings, .. }, language) = (self.examined, self.language);
        let mut notes = self.view.warnings.clone();
        if !overlapping.is_empty() {
            let numbers = overlapping.join(", ");
            notes.push(worded!(
                language,
                "Other batches of this process share some of its time: {numbers}.",
                "该工艺的其他批次与本批次时间重叠：{numbers}。"
            ));
        }
        let mut blocks = Vec::from_iter(self.broken_seal());
        let rejection =
            self.examined.review().filter(|one| one.decision() == Some(Decision::Rejected));
        blocks.extend(rejection.map(|one| Block::Banner {
            tone: Tone::Bad,
            title: self.review(one),
            lines: vec![one.comment.clone()],
        }));
        blocks.push(Block::Banner {
            tone: match findings.verdict {
                _ if self.examined.is_altered() => Tone::Doubt,
                Verdict::Pass => Tone::Good,
                Verdict::Fail => Tone::Bad,
                Verdict::CannotBeJudged => Tone::Doubt,
            },
            title: words::verdict(findings.verdict, language),
            lines: words::reasons(batch, findings, |time| self.time(time.millis()), language),
        });
        if !notes.is_empty() {
            blocks.push(Block::Banner {
                tone: Tone::Doubt,
                title: worded!(language, "Note", "注意"),
                lines: notes,
            });
        }
        blocks.push(Block::Facts(self.facts()));
        blocks.extend(self.charts());
        blocks.extend(self.probes());
        blocks.extend(self.gaps());
        blocks.extend(self.events());
        blocks.extend(self.remarks());
        blocks.extend(self.seal(seal));
        let roles = vec![
            worded!(language, "Operator", "操作员"),
            worded!(language, "Reviewed by", "审核人"),
        ];
        blocks.push(Block::signatures(roles, language));
        let (number, site, fingerprint) = (&batch.number, &batch.site, &seal.0);
        Document {
            title: worded!(language, "Batch record {number}", "批记录 {number}"),
            footer: worded!(
                language,
                "Site {site}, batch {number}. Seal {fingerprint}",
                "站点 {site}，批次 {number}。封存指纹 {fingerprint}"
            ),
            is_wide: false,
            blocks,
        }
    }

    /// With the date only if the batch has several.
    fn time(&self, time: i64) -> String {
        let [first, last] = self.examined.times.map(|end| self.clock.format(end, "%F"));
        self.clock.local(time, if first == last { "%T" } else { "%m-%d %T" })
    }

    fn review(&self, remark: &Remark) -> String {
        let (what, by, time) =
            (words::remark(remark, self.language), &remark.by, self.clock.full(remark.time));
        worded!(self.language, "{what} by {by} at {time}", "{what}：{by}，{time}")
    }

    fn broken_seal(&self) -> Option<Block> {
        let language = self.language;
        let mut lines = Vec::from_iter(self.view.seal_findings.iter().take(MAX_FAULTS).cloned());
        lines.push(worded!(
            language,
            "What follows is as the database holds it now, and cannot be relied on.",
            "以下内容是数据库的当前状态，不可作为依据。"
        ));
        let title = worded!(language, "The seal is broken", "封存已被破坏");
        self.examined.is_altered().then_some(Block::Banner { tone: Tone::Bad, title, lines })
    }

    fn facts(&self) -> Vec<(String, String)> {
        let (Examined { batch, findings, times: [from, to], .. }, language) =
            (self.examined, self.language);
        let end = |time: i64, actor: Option<&_>| match (
            self.clock.full(time),
            actor.filter(|_| batch.marked_at.is_none()),
        ) {
            (time, Some(actor)) => {
                let by = words::actor(actor, language);
                worded!(language, "{time}, by {by}", "{time}，由 {by} 触发")
            }
            (time, None) => time,
        };
        let mut facts = vec![(worded!(language, "Process", "工艺"), batch.process.clone())];
        let (mut first, mut present) = (batch.details.clone(), self.examined.details());
        for field in Field::VARIANTS.iter().copied() {
            let is_corrected = first.field(field) != present.field(field);
            let text = present.field(field).take().unwrap_or_else(|| "–".to_owned());
            let text = if is_corrected {
                worded!(language, "{text} (corrected)", "{text}（已更正）")
            } else {
                text
            };
            facts.push((words::field(field, language), text));
        }
        facts.extend([
            (worded!(language, "Start", "开始"), end(*from, Some(&batch.started_by))),
            (worded!(language, "End", "结束"), end(*to, batch.stopped_by.as_ref())),
            (worded!(language, "Length", "时长"), words::length(to - from)),
        ]);
        let probes = batch.criteria.probes.iter().map(|Watched { point, label, .. }| {
            label.as_ref().map_or_else(|| point.clone(), |label| format!("{label} ({point})"))
        });
        facts.push((worded!(language, "Probes", "探头"), Vec::from_iter(probes).join(", ")));
        if let Some(held) = findings.held {
            let ([from, to], length) =
                (held.map(|time| self.time(time)), words::length(findings.hold_ms()));
            facts.push((
                worded!(language, "Holding", "保温"),
                worded!(language, "{length}, from {from} to {to}", "{length}，{from} 至 {to}"),
            ));
        }
        facts.extend(
            batch
                .recorder
                .as_ref()
                .map(|one| (worded!(language, "Recorder", "记录仪"), one.device.clone())),
        );
        facts.push((
            worded!(language, "Criteria", "判定标准"),
            words::criteria(&batch.criteria, language).join("\n"),
        ));
        let review = self.examined.review().map(|remark| self.review(remark));
        facts.push((
            worded!(language, "Review", "审核"),
            review.unwrap_or_else(|| worded!(language, "Not reviewed yet", "尚未审核")),
        ));
        facts
    }

    fn seal(&self, (fingerprint, sealed_at): &(String, i64)) -> [Block; 3] {
        let (language, now) = (self.language, self.clock.full(Time::now().millis()));
        let mut state = match self.examined.is_altered() {
            true => worded!(language, "{now}: the seal is broken", "{now}：封存已被破坏"),
            false => worded!(language, "{now}: nothing has been altered", "{now}：未发现改动"),
        };
        for warning in self.view.seal_findings.iter().filter(|_| !self.view.altered) {
            state = format!("{state}\n{warning}");
        }
        let facts = vec![
            (worded!(language, "Fingerprint", "指纹"), fingerprint.clone()),
            (worded!(language, "Sealed", "封存时间"), self.clock.full(*sealed_at)),
            (worded!(language, "Verified", "校验结果"), state),
        ];
        let meaning = worded!(
            language,
            "The seal shows whether the samples, events and criteria are as they were when fieldhand sealed them, as long as its key was kept safe. It does not show that the probes were calibrated or well placed, and it is no statement of compliance with any regulation.",
            "在密钥保管妥当的前提下，封存可以证明采样、事件和判定标准自 fieldhand 封存以来是否被改动。它不能证明探头已校准或放置正确，也不代表符合任何法规。"
        );
        [
            Block::Heading(worded!(language, "Seal", "封存")),
            Block::Facts(facts),
            Block::Note(meaning),
        ]
    }
}
