//! A batch's criteria and findings, in sentences.

use super::judge::Reason;
use super::{
    Actor, Batch, BatchSummary, Decision, Field, Findings, GapCause, Remark, RemarkKind, State,
    floored,
};
use crate::model::Time;
use crate::model::process::{Criteria, Hold, Lethality, Verdict};
use crate::text::{Language, clock_time, worded};

/// Who has done what a command did.
pub const COMMAND_LINE: &str = "command line";

pub fn decision(decision: Decision, language: Language) -> String {
    match decision {
        Decision::Released => worded!(language, "Released", "已放行"),
        Decision::Rejected => worded!(language, "Rejected", "已拒收"),
    }
}

/// The verdict, or why there is none.
pub fn outcome(batch: &BatchSummary, language: Language) -> String {
    match (batch.verdict, batch.state) {
        (Some(own), _) => verdict(own, language),
        (_, State::Running) => worded!(language, "Running", "运行中"),
        (_, State::Broken) => worded!(language, "The seal is broken", "封存已被破坏"),
        _ => worded!(language, "Not sealed yet", "尚未封存"),
    }
}

pub fn verdict(verdict: Verdict, language: Language) -> String {
    match verdict {
        Verdict::Pass => worded!(language, "Pass", "合格"),
        Verdict::Fail => worded!(language, "Fail", "不合格"),
        Verdict::CannotBeJudged => worded!(language, "Cannot be judged", "无法判定"),
    }
}

pub fn actor(actor: &Actor, language: Language) -> String {
    match actor {
        Actor::Person(name) => language.say(name),
        Actor::Condition => worded!(language, "its condition", "设定的条件"),
        Actor::TimeLimit => worded!(language, "the limit on a batch's length", "批次时长上限"),
    }
}

pub fn field(field: Field, language: Language) -> String {
    match field {
        Field::Product => worded!(language, "Product", "产品"),
        Field::Load => worded!(language, "Load", "装载量"),
        Field::Operator => worded!(language, "Operator", "操作员"),
        Field::Notes => worded!(language, "Notes", "备注"),
    }
}

pub fn gap_cause(cause: GapCause, language: Language) -> String {
    match cause {
        GapCause::NoSamples => worded!(language, "Nothing was read", "未读到数据"),
        GapCause::NoValue => worded!(language, "No value, or one in doubt", "无数值或数值可疑"),
        GapCause::ClockStep => worded!(language, "The clock was stepped", "时钟发生跳变"),
    }
}

/// What was done, without who did it or why.
pub fn remark(remark: &Remark, language: Language) -> String {
    match &remark.kind {
        RemarkKind::Review(own) => decision(*own, language),
        RemarkKind::Correction { field: own, old, new } => {
            let (name, [old, new]) =
                (field(*own, language), [old, new].map(|text| text.as_deref().unwrap_or_default()));
            worded!(
                language,
                "{name} corrected from “{old}” to “{new}”",
                "{name}由“{old}”更正为“{new}”"
            )
        }
    }
}

/// Such as F0.
pub fn lethality_name(rule: &Lethality, language: Language) -> String {
    rule.preset.clone().unwrap_or_else(|| worded!(language, "Lethality", "致死值"))
}

/// To the second below.
pub fn length(millis: i64) -> String {
    clock_time(millis / 1000)
}

/// Without the endless places of a converted one.
pub(super) fn celsius(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

fn wanted_length(millis: i64) -> String {
    if millis % 1000 == 0 {
        length(millis)
    } else {
        format!("{}.{:03}", length(millis), millis % 1000)
    }
}

pub fn criteria(criteria: &Criteria, language: Language) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(rule @ Lethality { reference, z, cutoff, unit, min, .. }) = &criteria.lethality {
        let name = lethality_name(rule, language);
        let constants = worded!(
            language,
            "reference {reference} °C, z {z} K, cut-off {cutoff} °C",
            "参考温度 {reference} °C，z 值 {z} K，起算温度 {cutoff} °C"
        );
        lines.push(match min {
            Some(min) => worded!(
                language,
                "{name} of at least {min} {unit} at the coldest probe ({constants}).",
                "最冷探头的 {name} 不低于 {min} {unit}（{constants}）。"
            ),
            None => worded!(
                language,
                "{name} in {unit} is shown, and not judged ({constants}).",
                "{name}（{unit}）仅供参考，不参与判定（{constants}）。"
            ),
        });
    }
    if let Some(Hold { band: [low, high], time_ms }) = criteria.hold {
        let time = wanted_length(time_ms);
        lines.push(worded!(
            language,
            "Every probe from {low} to {high} °C, for {time} without a break.",
            "所有探头连续保持在 {low} 至 {high} °C，时长不少于 {time}。"
        ));
    }
    if let Some(when) = &criteria.start {
        lines.push(worded!(
            language,
            "It starts by itself when {when}.",
            "满足 {when} 时自动开始。"
        ));
    }
    if let Some(when) = &criteria.stop {
        lines.push(worded!(
            language,
            "It stops by itself when {when}.",
            "满足 {when} 时自动结束。"
        ));
    }
    let gap = criteria.max_gap_ms as f64 / 1000.0;
    lines.push(worded!(
        language,
        "A gap of more than {gap} s earns nothing.",
        "超过 {gap} s 的数据中断不计入。"
    ));
    lines
}

/// Why the verdict is what it is. `clock` writes a time.
pub fn reasons(
    batch: &Batch,
    findings: &Findings,
    clock: impl Fn(Time) -> String,
    language: Language,
) -> Vec<String> {
    let criteria = &batch.criteria;
    let name_of = |probe: usize| criteria.probes.get(probe).map_or("?", |one| one.name());
    let lethality = |probe: usize| {
        let (rule, name) = (criteria.lethality.as_ref()?, name_of(probe));
        let (kind, unit, min) = (lethality_name(rule, language), rule.unit, rule.min?);
        let value = floored(findings.probes.get(probe)?.lethality?, 2)?;
        Some(worded!(
            language,
            "{kind} is {value} {unit} at {name}, and {min} {unit} is needed.",
            "{name} 的 {kind} 为 {value} {unit}，要求不低于 {min} {unit}。"
        ))
    };
    let hold = criteria.hold.map(|Hold { time_ms, .. }| {
        let (held, time) = (length(findings.hold_ms()), wanted_length(time_ms));
        worded!(
            language,
            "The longest holding time is {held}, and {time} is needed.",
            "最长连续保温时间为 {held}，要求不少于 {time}。"
        )
    });
    let in_gaps = || {
        worded!(
            language,
            " The rest may have been reached during a gap in the data.",
            "不足的部分有可能是在数据中断期间达到的。"
        )
    };
    let reason = |reason: &Reason| match *reason {
        Reason::NoCriteria => Some(worded!(
            language,
            "The process has neither a least lethality nor a holding time.",
            "该工艺既没有设定最低致死值，也没有设定保温时间。"
        )),
        Reason::ClockWentBack => Some(worded!(
            language,
            "The clock went back during this batch, so the times of its samples are not known.",
            "该批次期间时钟发生回拨，采样时间无法确定。"
        )),
        Reason::Rescaled { probe } => {
            let name = name_of(probe);
            Some(worded!(
                language,
                "The scale of {name} was changed during the batch.",
                "{name} 的量程换算在批次期间被修改过。"
            ))
        }
        Reason::NoValues { probe } => {
            let name = name_of(probe);
            Some(worded!(language, "{name} gave no value.", "{name} 没有任何数值。"))
        }
        Reason::LethalityMet { probe } | Reason::LethalityShort { probe } => lethality(probe),
        Reason::LethalityInGaps { probe } => Some(lethality(probe)? + &in_gaps()),
        Reason::LethalityInSpikes { probe } => Some(
            lethality(probe)?
                + &worded!(
                    language,
                    " It is reached only through single samples far above their neighbours.",
                    "该值依赖于远高于相邻采样的孤立尖峰。"
                ),
        ),
        Reason::HoldMet | Reason::HoldShort { left: None } => hold.clone(),
        Reason::HoldInGaps => Some(hold.clone()? + &in_gaps()),
        Reason::HoldShort { left: Some((probe, time, value)) } => {
            let (name, time, value) =
                (name_of(probe), clock(Time::from_millis(time)), celsius(value));
            Some(
                hold.clone()?
                    + &worded!(
                        language,
                        " {name} left the band at {time}, with {value} °C.",
                        "{name} 于 {time} 以 {value} °C 离开保温区间。"
                    ),
            )
        }
    };
    findings.reasons.iter().filter_map(reason).collect()
}
