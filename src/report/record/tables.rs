//! The tables of a batch's record.

use super::Record;
use crate::batch::{Examined, floored, words};
use crate::model::{Number, PointValue};
use crate::report::document::{Block, number, text};
use crate::text::{Language, worded};

/// To a thousandth at most, which is what a converted value needs.
fn degrees(value: Option<f64>, places: usize) -> PointValue {
    number(value.and_then(|value| Number::parse(&format!("{value:.places$}"))))
}

/// How many places the `values` need, from 1 to 3.
fn places_of(values: impl Iterator<Item = f64>) -> usize {
    let own = |value: f64| value.to_string().split_once('.').map_or(0, |(_, rest)| rest.len());
    values.map(own).max().unwrap_or(0).clamp(1, 3)
}

/// The headings, and a row for each probe. A column that is empty throughout is left out.
pub fn probe_table(examined: &Examined, language: Language) -> (Vec<String>, Vec<Vec<PointValue>>) {
    let Examined { batch, findings, .. } = examined;
    let criteria = &batch.criteria;
    let ends =
        findings.probes.iter().flat_map(|one| one.extremes.into_iter().chain(one.extremes_held));
    let places = places_of(ends.flatten());
    let lethality = criteria
        .lethality
        .as_ref()
        .map(|rule| format!("{} ({})", words::lethality_name(rule, language), rule.unit));
    let mut columns: Vec<(String, Vec<PointValue>)> = Vec::new();
    let mut add = |heading: String, cell: &dyn Fn(usize) -> PointValue| {
        let cells = Vec::from_iter((0..findings.probes.len()).map(cell));
        columns.extend(cells.iter().any(|cell| !cell.is_null()).then_some((heading, cells)));
    };
    let found = &findings.probes;
    add(worded!(language, "Probe", "探头"), &|place| text(criteria.probes[place].name()));
    add(worded!(language, "At start", "初始温度"), &|place| {
        degrees(found[place].first, places)
    });
    add(worded!(language, "Highest", "最高温度"), &|place| {
        degrees(found[place].extremes.map(|ends| ends[1]), places)
    });
    for (heading, side) in [
        (worded!(language, "Lowest while holding", "保温期最低"), 0),
        (worded!(language, "Highest while holding", "保温期最高"), 1),
    ] {
        add(heading, &|place| degrees(found[place].extremes_held.map(|ends| ends[side]), places));
    }
    add(worded!(language, "Time in band", "区间内时长"), &|place| {
        found[place].hold_ms.map(words::length).map_or(PointValue::Null, text)
    });
    add(lethality.unwrap_or_default(), &|place| {
        number(found[place].lethality.and_then(|value| floored(value, 2)))
    });
    add(worded!(language, "Instrument's own F0", "仪表自身 F0"), &|place| {
        number(found[place].own_f0.and_then(|value| floored(value, 2)))
    });
    add(worded!(language, "Samples", "采样数"), &|place| {
        number(Some((found[place].samples as u64).into()))
    });
    add(worded!(language, "Gaps", "中断次数"), &|place| {
        number(Some((found[place].gaps as u64).into()))
    });
    let rows = (0..found.len())
        .map(|place| columns.iter().map(|(_, cells)| cells[place].clone()).collect())
        .collect();
    let headings = columns.into_iter().map(|(heading, _)| heading).collect();
    (headings, rows)
}

impl Record<'_> {
    /// A table under its heading, or `none` in its place.
    fn section(
        heading: String,
        headings: Vec<String>,
        rows: Vec<Vec<PointValue>>,
        none: String,
    ) -> Vec<Block> {
        vec![
            Block::Heading(heading),
            if rows.is_empty() { Block::Note(none) } else { Block::Table { headings, rows } },
        ]
    }

    pub(super) fn probes(&self) -> Vec<Block> {
        let (language, (headings, rows)) =
            (self.language, probe_table(self.examined, self.language));
        let mut blocks =
            Self::section(worded!(language, "Probes", "各探头数据"), headings, rows, String::new());
        blocks.push(Block::Note(worded!(
            language,
            "Temperatures are in °C. Lethality is the exact integral of 10^((T - reference) / z) along straight lines between the recorded samples, while T is at or above the cut-off. Time in band is the longest unbroken run, from its first sample to its last. Both are rounded down. An instrument's own F0 is what it grew by during the batch, by the instrument's own settings.",
            "温度单位为 °C。致死值按原始采样点之间的直线，对 10^((T - 参考温度) / z) 精确积分，仅计入不低于起算温度的部分。区间内时长是最长的一段连续时间，从第一个采样算到最后一个采样。两者均向下取整。仪表自身 F0 是批次期间的增量，按仪表自己的设置计算。"
        )));
        blocks
    }

    pub(super) fn gaps(&self) -> Vec<Block> {
        let (Examined { batch, findings, .. }, language) = (self.examined, self.language);
        let probes = &batch.criteria.probes;
        let rows = findings.gaps.iter().map(|gap| {
            let names = match gap.probes.len() {
                count if count == probes.len() && count > 1 => worded!(language, "All", "全部"),
                _ => Vec::from_iter(
                    gap.probes.iter().filter_map(|place| Some(probes.get(*place)?.name())),
                )
                .join(", "),
            };
            let [from, to] = gap.times;
            [
                self.time(from),
                self.time(to),
                words::length(to - from + 999),
                names,
                words::gap_cause(gap.cause, language),
            ]
            .map(text)
            .into()
        });
        let headings = vec![
            worded!(language, "From", "开始"),
            worded!(language, "To", "结束"),
            worded!(language, "Length", "时长"),
            worded!(language, "Probes", "探头"),
            worded!(language, "Cause", "原因"),
        ];
        let mut blocks = Self::section(
            worded!(language, "Gaps", "数据中断"),
            headings,
            rows.collect(),
            worded!(language, "There were none.", "无。"),
        );
        let listed: usize = findings.gaps.iter().map(|gap| gap.probes.len()).sum();
        if findings.probes.iter().map(|one| one.gaps).sum::<usize>() > listed {
            blocks.push(Block::Note(worded!(
                language,
                "Only the first gaps are listed. The table of probes counts all.",
                "仅列出最早的若干次中断，总次数见各探头数据。"
            )));
        }
        blocks
    }

    pub(super) fn events(&self) -> Vec<Block> {
        let language = self.language;
        let rows = self.view.events.iter().map(|event| {
            let kind = language.word(&event.kind).to_owned();
            [self.time(event.time.millis()), kind, event.subject.clone(), event.message.clone()]
                .map(text)
                .into()
        });
        let headings = vec![
            worded!(language, "Time", "时间"),
            worded!(language, "Kind", "类型"),
            worded!(language, "Of", "对象"),
            worded!(language, "What happened", "内容"),
        ];
        let rows = rows.collect();
        let heading = worded!(language, "Alarms, writes and other events", "报警、写入及其他事件");
        let mut blocks =
            Self::section(heading, headings, rows, worded!(language, "There were none.", "无。"));
        if let more @ 1.. = self.examined.own_events().len() - self.view.events.len() {
            blocks.push(Block::Note(worded!(
                language,
                "There were {more} more. The log of events has them all.",
                "另有 {more} 条，完整内容见事件日志。"
            )));
        }
        blocks
    }

    pub(super) fn remarks(&self) -> Vec<Block> {
        let language = self.language;
        let rows = self.examined.remarks.iter().map(|remark| {
            [
                self.clock.full(remark.time),
                remark.by.clone(),
                words::remark(remark, language),
                remark.comment.clone(),
            ]
            .map(text)
            .into()
        });
        let headings = vec![
            worded!(language, "Time", "时间"),
            worded!(language, "By", "人员"),
            worded!(language, "Meaning", "含义"),
            worded!(language, "Comment", "说明"),
        ];
        let heading = worded!(language, "Review and corrections", "审核与更正");
        Self::section(
            heading,
            headings,
            rows.collect(),
            worded!(language, "There are none yet.", "暂无。"),
        )
    }
}
