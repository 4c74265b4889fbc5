//! A batch as the command line and the API give it.

use std::fmt::Display;

use schemars::JsonSchema;
use serde::Serialize;

use super::context::last_review;
use super::{Batch, Decision, Details, Examined, Finding, Findings, Remark, words};
use crate::model::process::{Hold, Lethality, Verdict};
use crate::model::{LoggedEvent, Number, Time};
use crate::store::BatchEntry;
use crate::text::{Language, one_line};

const MAX_EVENTS: usize = 500;
const MAX_MESSAGE: usize = 400;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum State {
    Running,
    /// It has ended, and is about to be sealed.
    Ended,
    Sealed,
    /// Its record or its review does not fit its signature.
    Broken,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct BatchSummary {
    pub number: String,
    pub process: String,
    pub state: State,
    pub from: Time,
    /// Null while it runs.
    pub to: Option<Time>,
    /// Null until it is sealed.
    pub verdict: Option<Verdict>,
    /// That of the coldest probe, rounded down.
    pub lethality: Option<Number>,
    /// The longest run with every probe in the band.
    pub hold_seconds: Option<Number>,
    /// The last decision.
    pub review: Option<Decision>,
    /// With their corrections.
    #[serde(flatten)]
    pub details: Details,
    /// It was marked in history afterwards.
    pub marked: bool,
    pub fingerprint: Option<String>,
    /// What its details said before, by which it is found too.
    #[serde(skip)]
    corrected: Vec<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub struct BatchView {
    #[serde(flatten)]
    pub summary: BatchSummary,
    /// For the verdict. The one that decides comes first.
    pub reasons: Vec<String>,
    /// In words.
    pub criteria: Vec<String>,
    pub lethality_rule: Option<Lethality>,
    pub hold_rule: Option<Hold>,
    /// As it stands: what is met, and what is not yet.
    pub criteria_met: bool,
    pub warnings: Vec<String>,
    pub recorder_failed: bool,
    pub probes: Vec<ProbeView>,
    /// The points that are only shown.
    pub also: Vec<String>,
    pub gaps: Vec<GapView>,
    pub remarks: Vec<RemarkView>,
    /// The first 500 of its devices and of the whole site, in the language that was asked for.
    pub events: Vec<EventView>,
    /// Whether the database differs from what was sealed.
    pub altered: bool,
    /// What verifying has found.
    pub seal_findings: Vec<String>,
}

/// Temperatures are in °C.
#[derive(Debug, Serialize, JsonSchema)]
#[schemars(inline)]
pub struct ProbeView {
    pub point: String,
    pub label: Option<String>,
    pub min: Option<Number>,
    pub max: Option<Number>,
    pub lethality: Option<Number>,
    /// What the instrument's own F0 has grown by.
    pub own_f0: Option<Number>,
    /// Its own longest run in the band.
    pub hold_seconds: Option<Number>,
    pub gap_seconds: Option<Number>,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(inline)]
pub struct GapView {
    from: Time,
    to: Time,
    points: Vec<String>,
    cause: String,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(inline)]
pub struct RemarkView {
    pub time: Time,
    pub by: String,
    pub what: String,
    pub comment: String,
}

#[derive(Debug, Serialize, JsonSchema)]
#[schemars(inline)]
pub struct EventView {
    pub time: Time,
    pub kind: String,
    /// By its label, if it is a point of the batch.
    pub subject: String,
    pub message: String,
}

/// Rounded down, so that a figure which falls short never looks as if it were enough.
pub fn floored(value: f64, places: usize) -> Option<Number> {
    let scale = 10_f64.powi(places as i32);
    Number::parse(&format!("{:.places$}", (value * (1.0 + 1e-9) * scale).floor() / scale))
}

fn seconds(millis: i64) -> Option<Number> {
    Number::from_f64(millis as f64 / 1000.0)
}

fn figure(value: Option<f64>) -> Option<Number> {
    Number::from_f64(floored(value?, 6)?.to_f64())
}

impl BatchSummary {
    /// Without its figures, which take reading its samples.
    pub fn open(batch: &Batch) -> Self {
        Self::new(batch, None, None, &[], &[])
    }

    /// It is sealed if it has a `fingerprint`.
    pub(super) fn new(
        batch: &Batch,
        findings: Option<&Findings>,
        fingerprint: Option<String>,
        remarks: &[Remark],
        faults: &[Finding],
    ) -> Self {
        let details = batch.details.corrected_by(remarks);
        Self {
            number: batch.number.clone(),
            process: batch.process.clone(),
            state: match (batch.to, &fingerprint) {
                (None, _) => State::Running,
                (_, None) => State::Ended,
                _ => State::Sealed,
            },
            from: Time::from_millis(batch.from),
            to: batch.to.map(Time::from_millis),
            verdict: findings.filter(|_| fingerprint.is_some()).map(|own| own.verdict),
            lethality: figure(findings.and_then(Findings::lethality)),
            hold_seconds: batch.criteria.hold.and(findings).and_then(|own| seconds(own.hold_ms())),
            review: last_review(remarks, faults).and_then(Remark::decision),
            corrected: remarks.iter().filter_map(Remark::old_text).collect(),
            details,
            marked: batch.marked_at.is_some(),
            fingerprint,
        }
    }

    pub(super) fn broken(entry: &BatchEntry) -> Self {
        let [from, to] = entry.times.map(Time::from_millis);
        let (process, verdict, lethality, hold_seconds, review, details, marked, fingerprint) =
            Default::default();
        let (number, state) = (entry.number.clone(), State::Broken);
        Self {
            number,
            process,
            state,
            from,
            to: Some(to),
            verdict,
            lethality,
            hold_seconds,
            review,
            details,
            marked,
            fingerprint,
            corrected: Vec::new(),
        }
    }

    /// `words` are in lower case.
    pub(super) fn has_words(&self, words: &str) -> bool {
        let Details { product, load, operator, notes } = &self.details;
        let details = [product, load, operator, notes].into_iter().flatten().chain(&self.corrected);
        let all = Vec::from_iter(
            details.chain([&self.number, &self.process]).map(|text| text.to_lowercase()),
        );
        words.split_whitespace().all(|word| all.iter().any(|text| text.contains(word)))
    }
}

impl Examined {
    /// `clock` writes the times within sentences.
    pub fn view(&self, clock: impl Fn(Time) -> String, language: Language) -> BatchView {
        let Self { batch, findings, remarks, .. } = self;
        let criteria = &batch.criteria;
        let probes = criteria.probes.iter().zip(&findings.probes).map(|(own, found)| ProbeView {
            point: own.point.clone(),
            label: own.label.clone(),
            min: found.extremes.and_then(|[min, _]| Number::from_f64(min)),
            max: found.extremes.and_then(|[_, max]| Number::from_f64(max)),
            lethality: figure(found.lethality),
            own_f0: figure(found.own_f0),
            hold_seconds: found.hold_ms.and_then(seconds),
            gap_seconds: seconds(found.gap_ms),
        });
        let gaps = findings.gaps.iter().map(|gap| GapView {
            from: Time::from_millis(gap.times[0]),
            to: Time::from_millis(gap.times[1]),
            points: gap
                .probes
                .iter()
                .filter_map(|place| Some(criteria.probes.get(*place)?.point.clone()))
                .collect(),
            cause: words::gap_cause(gap.cause, language),
        });
        let remark = |remark: &Remark| RemarkView {
            time: Time::from_millis(remark.time),
            by: remark.by.clone(),
            what: words::remark(remark, language),
            comment: remark.comment.clone(),
        };
        let said = |message: &dyn Display| {
            one_line(&Time::reword(&language.say_without_flags(message), &clock), MAX_MESSAGE)
        };
        let event = |LoggedEvent { time, subject, message, details }: &LoggedEvent| {
            let own =
                criteria.probes.iter().chain(&criteria.also).find(|one| one.point == *subject);
            let subject = own.map_or(&**subject, |one| one.name()).to_owned();
            EventView { time: *time, kind: details.kind.clone(), subject, message: said(message) }
        };
        let fingerprint = self.seal.as_ref().map(|(fingerprint, _)| fingerprint.clone());
        BatchView {
            summary: BatchSummary::new(batch, Some(findings), fingerprint, remarks, &self.faults),
            reasons: if self.seal.is_some() {
                words::reasons(batch, findings, &clock, language)
            } else {
                Vec::new()
            },
            criteria: words::criteria(criteria, language),
            lethality_rule: criteria.lethality.clone(),
            hold_rule: criteria.hold,
            criteria_met: findings.verdict == Verdict::Pass,
            warnings: self.notes(&clock, language),
            recorder_failed: batch
                .recorder
                .as_ref()
                .is_some_and(|one| one.start_failure.is_some() || one.stop_failure.is_some()),
            probes: probes.collect(),
            also: criteria.also.iter().map(|one| one.point.clone()).collect(),
            gaps: gaps.collect(),
            remarks: remarks.iter().map(remark).collect(),
            events: self.own_events().into_iter().take(MAX_EVENTS).map(event).collect(),
            altered: self.is_altered(),
            seal_findings: self.faults.iter().map(|fault| said(fault)).collect(),
        }
    }
}
