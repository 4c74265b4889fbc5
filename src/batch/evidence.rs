//! Reads what was recorded during a batch: once, both to judge it and to hash it.

use std::collections::HashMap;

use serde::Deserialize;

use super::digests::{Digester, Digests};
use super::judge::Reason;
use super::trace::{Trace, celsius};
use super::{Batch, Findings, Result};
use crate::model::process::Criteria;
use crate::model::{LoggedEvent, Quality};
use crate::store::{self, EventFilter, MINUTE, Reader};

/// A step of the clock is noticed within so many milliseconds.
const NOTICE: i64 = 1000;

pub struct Evidence {
    /// In the order of [`Criteria::points`], so the probes come first.
    pub traces: Vec<Trace>,
    /// By time.
    pub events: Vec<LoggedEvent>,
    pub(super) digests: Digests,
    /// The points whose scales were changed, each with the time.
    rescalings: Vec<(String, i64)>,
}

/// Up to when each point is read.
#[derive(Clone, Copy)]
pub(super) enum Reach<'a> {
    Whole,
    /// To its last sample, if a late one may yet come.
    Sure,
    AsSealed(&'a Digests),
}

/// The data of an event of the kind `clock`.
#[derive(Deserialize)]
struct ClockStep {
    from: jiff::Timestamp,
    to: jiff::Timestamp,
    state: String,
}

/// By series, the place of its point.
fn places(reader: &Reader, points: &[&str]) -> HashMap<i64, usize> {
    let by_name = HashMap::<&str, usize>::from_iter(points.iter().copied().zip(0..));
    reader.series.iter().filter_map(|(id, one)| Some((*id, *by_name.get(&*one.point)?))).collect()
}

pub(super) fn has_samples(reader: &Reader, batch: &Batch) -> Result<bool> {
    let probes = Vec::from_iter(batch.criteria.probes.iter().map(|one| &*one.point));
    let [from, to] = batch.times();
    Ok(reader.has_more_times(
        &reader.selection(places(reader, &probes).into_keys()),
        from..to + 1,
        0,
    )?)
}

impl Evidence {
    pub(super) fn read(
        reader: &Reader,
        batch: &Batch,
        times @ [from, to]: [i64; 2],
        reach: Reach,
    ) -> Result<Self> {
        let Criteria { probes, lethality, .. } = &batch.criteria;
        let points = batch.criteria.points();
        let places = places(reader, &points);
        let selection = reader.selection(places.keys().copied());
        let ceiling = lethality.as_ref().map_or(f64::INFINITY, |rule| rule.ceiling());
        let mut untils = vec![to; points.len()];
        if let Reach::AsSealed(sealed) = reach {
            untils.iter_mut().zip(&sealed.points).for_each(|(until, own)| *until = own.until);
        }
        let mut traces = vec![Trace::default(); points.len()];
        let mut digester = Digester::new(times, points.len());
        let mut lasts = vec![from - 1; points.len()];
        let end = if let Reach::Sure = reach { to + MINUTE } else { to + 1 };
        reader.scan(&selection, from..end, |stored| {
            for (series, item) in reader.items(stored) {
                let Some(&place) = places.get(&series) else { continue };
                lasts[place] = stored.time.min(to);
                if stored.time > untils[place] {
                    continue;
                }
                let (trace, unit) = (&mut traces[place], &*reader.series[&series].unit);
                digester.add(place, stored.time, unit, item);
                trace.note_order(stored.time, stored.id);
                let value = match (item.quality(), probes.get(place)) {
                    (Quality::Error, _) => continue,
                    (Quality::Missing, _) => None,
                    (Quality::Good, None) => item.number(),
                    (Quality::Good, Some(probe)) => {
                        let value =
                            item.number().and_then(|value| celsius(value, unit, probe.was_raw));
                        value.filter(|value| *value <= ceiling)
                    }
                };
                if item.quality() == Quality::Good {
                    trace.doubtful += u64::from(value.is_none());
                    trace.note_unit(unit);
                }
                trace.samples.push((stored.time, value.unwrap_or(f64::NAN)));
            }
            store::Result::Ok(())
        })?;
        if let Reach::Sure = reach {
            untils = lasts;
        }
        let filter = EventFilter {
            from: Some(from),
            to: Some(to + 1),
            after: Some(i64::MIN),
            ..EventFilter::default()
        };
        let mut events =
            Vec::from_iter(reader.events(&filter, u32::MAX)?.into_iter().map(|(_, event)| event));
        events.sort_by_key(|event| event.time);
        let digests = digester.finish(points.into_iter().zip(untils), &events);
        Ok(Self { traces, events, digests, rescalings: reader.rescalings(from..to + 1)? })
    }

    pub(super) fn judge(&self, batch: &Batch, times: [i64; 2]) -> Findings {
        let (mut steps, mut is_disordered) = (Vec::new(), batch.is_disordered);
        for event in self.events.iter().filter(|event| event.details.kind == "clock") {
            let time = event.time.millis();
            steps.push([time - NOTICE, time]);
            if let Ok(ClockStep { from, to, state }) =
                serde_json::from_str(event.details.data.get())
            {
                is_disordered |= to < from && state != "corrected";
                // What came between had its time from the old clock, or from the new one.
                steps.extend((state == "jumped").then(|| [from.as_millisecond() - NOTICE, time]));
            }
        }
        steps.sort_unstable_by_key(|[from, to]| (*to, *from));
        let criteria = &batch.criteria;
        let probes = &self.traces[..criteria.probes.len()];
        let mut findings = Findings::judge(criteria, times, probes, &steps, is_disordered);
        let points = criteria.points();
        for (found, probe) in findings.probes.iter_mut().zip(&criteria.probes) {
            let own = points.iter().position(|point| Some(*point) == probe.own_f0.as_deref());
            found.own_f0 = own.and_then(|place| self.traces[place].increase());
        }
        for (probe, trace) in probes.iter().enumerate() {
            // One before its first sample changes nothing within the batch.
            let is_within = |(point, time): &(String, i64)| {
                *point == criteria.probes[probe].point
                    && trace.samples.first().is_some_and(|first| first.0 < *time)
            };
            if self.rescalings.iter().any(is_within) {
                findings.doubt(Reason::Rescaled { probe });
            }
        }
        findings
    }
}
