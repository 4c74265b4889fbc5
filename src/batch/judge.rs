//! The verdict on a batch. The findings are stored with its seal, so a new field needs a default.
//!
//! Each criterion is tried twice: with only what was surely measured, and with every gap taken at its
//! best. A batch passes by the first, and fails by the second. Between them it cannot be judged.

use serde::{Deserialize, Serialize};

use super::trace::Trace;
use crate::model::process::{Criteria, Hold, Lethality, Verdict};

/// For the rounding of floats, as a share.
const TOLERANCE: f64 = 1e-9;
/// So many are listed. The rest are only counted.
const MAX_GAPS: usize = 200;

/// From one time to another.
type Run = [i64; 2];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Findings {
    pub verdict: Verdict,
    pub reasons: Vec<Reason>,
    /// The longest run with every probe in the band.
    pub held: Option<Run>,
    pub probes: Vec<Probe>,
    pub gaps: Vec<Gap>,
}

/// A probe is given by its place in the criteria.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    NoCriteria,
    ClockWentBack,
    Rescaled {
        probe: usize,
    },
    NoValues {
        probe: usize,
    },
    LethalityMet {
        probe: usize,
    },
    LethalityShort {
        probe: usize,
    },
    LethalityInGaps {
        probe: usize,
    },
    LethalityInSpikes {
        probe: usize,
    },
    HoldMet,
    /// With the probe that left the band at the end of the longest run, when, and at what temperature.
    HoldShort {
        left: Option<(usize, i64, f64)>,
    },
    HoldInGaps,
}

/// Temperatures are in °C.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Probe {
    pub units: Vec<String>,
    pub samples: usize,
    pub doubtful: u64,
    pub first: Option<f64>,
    pub extremes: Option<[f64; 2]>,
    pub extremes_held: Option<[f64; 2]>,
    pub lethality: Option<f64>,
    /// What the instrument's own F0 has grown by.
    pub own_f0: Option<f64>,
    /// Its own longest run in the band.
    pub hold_ms: Option<i64>,
    pub gaps: usize,
    pub gap_ms: i64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Gap {
    pub probes: Vec<usize>,
    pub times: Run,
    pub cause: GapCause,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum GapCause {
    NoSamples,
    /// The instrument gave no value, or one that is not believed.
    NoValue,
    ClockStep,
}

/// A trace, cut wherever no line may be drawn from one sample to the next.
struct Pieces<'a> {
    pieces: Vec<&'a [(i64, f64)]>,
    /// Each with the values on its two sides.
    gaps: Vec<(Run, GapCause, [Option<f64>; 2])>,
}

fn length([from, to]: Run) -> i64 {
    to - from
}

fn extremes(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.map(|one| [one, one]).reduce(|[low, high], [one, _]| [low.min(one), high.max(one)])
}

fn longest(runs: &[Run]) -> Option<Run> {
    runs.iter().copied().rev().max_by_key(|run| length(*run))
}

/// The times that lie in a run of each. Both are in order.
fn shared(one: Vec<Run>, other: Vec<Run>) -> Vec<Run> {
    let (mut one, mut other) = (one.into_iter().peekable(), other.into_iter().peekable());
    let mut runs = Vec::new();
    while let Some((&first, &second)) = one.peek().zip(other.peek()) {
        runs.extend(
            Some([first[0].max(second[0]), first[1].min(second[1])])
                .filter(|run| length(*run) >= 0),
        );
        if first[1] < second[1] {
            one.next()
        } else {
            other.next()
        };
    }
    runs
}

impl Hold {
    fn takes(&self, value: f64) -> bool {
        self.band[0] <= value && value <= self.band[1]
    }
}

impl<'a> Pieces<'a> {
    /// `steps` are the stretches, in order, across which the clock has stepped.
    fn cut(trace: &'a Trace, [from, to]: Run, max_gap: i64, steps: &[Run]) -> Self {
        let has_step = |[start, end]: Run| {
            steps
                .get(steps.partition_point(|step| step[1] < start))
                .is_some_and(|step| step[0] <= end)
        };
        let is_joined = |one: &(i64, f64), next: &(i64, f64)| {
            next.0 - one.0 <= max_gap && !(one.1 + next.1).is_nan() && !has_step([one.0, next.0])
        };
        let (mut pieces, mut gaps) = (Vec::new(), Vec::new());
        let (mut last, mut has_no_value) = ((from, None), false);
        for piece in trace.samples.chunk_by(is_joined).map(Some).chain([None]) {
            let next = piece.map_or((to, None), |piece| (piece[0].0, Some(piece[0].1)));
            if next.1.is_some_and(f64::is_nan) {
                has_no_value = true;
                continue;
            }
            let run = [last.0, next.0];
            let cause = match std::mem::take(&mut has_no_value) {
                _ if has_step(run) => Some(GapCause::ClockStep),
                true => Some(GapCause::NoValue),
                false => (length(run) > max_gap || trace.samples.is_empty())
                    .then_some(GapCause::NoSamples),
            };
            gaps.extend(cause.map(|cause| (run, cause, [last.1, next.1])));
            if let Some(piece @ [.., (time, value)]) = piece {
                last = (*time, Some(*value));
                pieces.push(piece);
            }
        }
        Self { pieces, gaps }
    }

    /// Each from the first sample in the band to the last.
    fn held(&self, hold: &Hold) -> Vec<Run> {
        let runs =
            self.pieces.iter().flat_map(|piece| piece.split(|(_, value)| !hold.takes(*value)));
        runs.filter_map(|run| Some([run.first()?.0, run.last()?.0])).collect()
    }

    /// As if it had been in the band during every gap.
    fn held_at_best(&self, hold: &Hold) -> Vec<Run> {
        let mut runs = self.held(hold);
        for ([from, to], _, sides) in &self.gaps {
            let [before, after] =
                sides.map(|value| i64::from(value.is_some_and(|one| !hold.takes(one))));
            runs.extend(Some([from + before, to - after]).filter(|run| length(*run) >= 0));
        }
        runs.sort_unstable();
        runs.dedup_by(|next, run| {
            let touches = next[0] <= run[1];
            if touches {
                run[1] = run[1].max(next[1]);
            }
            touches
        });
        runs
    }

    fn gap_ms(&self) -> i64 {
        self.gaps.iter().map(|(run, ..)| length(*run)).sum()
    }

    fn sum(&self, of_piece: impl Fn(&[(i64, f64)]) -> f64) -> f64 {
        self.pieces.iter().fold(0.0, |sum, piece| sum + of_piece(piece))
    }
}

fn judge_lethality(
    rule: &Lethality,
    least: f64,
    all: &[Pieces],
    probes: &[Probe],
) -> (Verdict, Reason) {
    let hottest =
        probes.iter().filter_map(|one| Some(one.extremes?[1])).fold(rule.reference, f64::max);
    let measured = |probe: usize| probes[probe].lethality.unwrap_or(0.0);
    let coldest = |figure: &dyn Fn(usize) -> f64| {
        let all = (0..probes.len()).map(|probe| (probe, figure(probe)));
        let (probe, figure) =
            all.min_by(|one, other| one.1.total_cmp(&other.1)).unwrap_or_default();
        (probe, figure >= least * (1.0 - TOLERANCE))
    };
    let at_best =
        |probe: usize| measured(probe) + rule.between(hottest, hottest, all[probe].gap_ms());
    let surely = |probe: usize| all[probe].sum(|piece| rule.without_spikes(piece));
    match (coldest(&at_best), coldest(&measured), coldest(&surely)) {
        ((probe, false), ..) => (Verdict::Fail, Reason::LethalityShort { probe }),
        (_, (probe, false), _) => (Verdict::CannotBeJudged, Reason::LethalityInGaps { probe }),
        (.., (probe, false)) => (Verdict::CannotBeJudged, Reason::LethalityInSpikes { probe }),
        (_, (probe, true), _) => (Verdict::Pass, Reason::LethalityMet { probe }),
    }
}

fn judge_hold(
    hold: &Hold,
    held: Option<Run>,
    all: &[Pieces],
    traces: &[Trace],
) -> (Verdict, Reason) {
    let is_enough = |run: Option<Run>| run.is_some_and(|run| length(run) >= hold.time_ms);
    let at_best = all.iter().map(|own| own.held_at_best(hold)).reduce(shared).unwrap_or_default();
    if is_enough(held) {
        return (Verdict::Pass, Reason::HoldMet);
    }
    if is_enough(longest(&at_best)) {
        return (Verdict::CannotBeJudged, Reason::HoldInGaps);
    }
    let leaving = |(probe, trace): (usize, &Trace)| {
        let end = held?[1];
        let &(time, value) =
            trace.samples.get(trace.samples.partition_point(|one| one.0 <= end))?;
        (!value.is_nan() && !hold.takes(value)).then_some((probe, time, value))
    };
    let left = traces.iter().enumerate().filter_map(leaving).min_by_key(|(_, time, _)| *time);
    (Verdict::Fail, Reason::HoldShort { left })
}

/// Probes that are read together have their gaps together.
fn listed_gaps(all: &[Pieces]) -> Vec<Gap> {
    let mut gaps = Vec::new();
    for (probe, own) in all.iter().enumerate() {
        gaps.extend(
            own.gaps.iter().take(MAX_GAPS).map(|(times, cause, _)| (*times, *cause, probe)),
        );
    }
    gaps.sort_unstable();
    let gap = |same: &[(Run, GapCause, usize)]| Gap {
        probes: same.iter().map(|one| one.2).collect(),
        times: same[0].0,
        cause: same[0].1,
    };
    gaps.chunk_by(|one, other| (one.0, one.1) == (other.0, other.1))
        .map(gap)
        .take(MAX_GAPS)
        .collect()
}

impl Findings {
    /// `traces` are those of the probes. `steps` are the stretches, in order, across which the clock has stepped.
    pub fn judge(
        criteria: &Criteria,
        times: Run,
        traces: &[Trace],
        steps: &[Run],
        is_disordered: bool,
    ) -> Self {
        let Criteria { lethality, hold, max_gap_ms, .. } = criteria;
        let all = Vec::from_iter(
            traces.iter().map(|trace| Pieces::cut(trace, times, *max_gap_ms, steps)),
        );
        let runs = hold.and_then(|hold| all.iter().map(|own| own.held(&hold)).reduce(shared));
        let held = runs.and_then(|runs| longest(&runs));
        let probe = |(trace, own): (&Trace, &Pieces)| {
            let is_held =
                |one: &&(i64, f64)| held.is_some_and(|[from, to]| (from..=to).contains(&one.0));
            Probe {
                units: trace.units.clone(),
                samples: trace.values().count(),
                doubtful: trace.doubtful,
                first: trace.values().next(),
                extremes: extremes(trace.values()),
                extremes_held: extremes(
                    trace
                        .samples
                        .iter()
                        .filter(is_held)
                        .map(|one| one.1)
                        .filter(|one| !one.is_nan()),
                ),
                lethality: lethality.as_ref().map(|rule| own.sum(|piece| rule.over(piece))),
                own_f0: None,
                hold_ms: hold.map(|hold| longest(&own.held(&hold)).map_or(0, length)),
                gaps: own.gaps.len(),
                gap_ms: own.gap_ms(),
            }
        };
        let probes = Vec::from_iter(traces.iter().zip(&all).map(probe));

        let wanted = lethality.as_ref().and_then(|rule| Some((rule, rule.min?)));
        let mut results =
            Vec::from_iter(wanted.map(|(rule, least)| judge_lethality(rule, least, &all, &probes)));
        results.extend(hold.map(|hold| judge_hold(&hold, held, &all, traces)));
        if is_disordered || traces.iter().any(|trace| trace.is_disordered) {
            results = vec![(Verdict::CannotBeJudged, Reason::ClockWentBack)];
        } else if results.is_empty() {
            results.push((Verdict::CannotBeJudged, Reason::NoCriteria));
        }
        let dead = probes.iter().enumerate().filter(|(_, one)| one.samples == 0);
        results
            .extend(dead.map(|(probe, _)| (Verdict::CannotBeJudged, Reason::NoValues { probe })));
        // The reason that decides comes first.
        results.sort_by_key(|(verdict, _)| (*verdict != Verdict::Fail, *verdict == Verdict::Pass));
        let (verdicts, reasons): (Vec<_>, _) = results.into_iter().unzip();
        Self { verdict: verdicts[0], reasons, held, probes, gaps: listed_gaps(&all) }
    }

    /// For something that keeps a batch from passing, and saves none that has failed.
    pub fn doubt(&mut self, reason: Reason) {
        let has_passed = self.verdict == Verdict::Pass;
        self.reasons.insert(if has_passed { 0 } else { self.reasons.len() }, reason);
        self.verdict = if has_passed { Verdict::CannotBeJudged } else { self.verdict };
    }

    /// That of the coldest probe.
    pub fn lethality(&self) -> Option<f64> {
        self.probes.iter().filter_map(|one| one.lethality).reduce(f64::min)
    }

    pub fn hold_ms(&self) -> i64 {
        self.held.map_or(0, length)
    }
}
