//! The curves of a batch's record.

use indexmap::IndexMap;

use super::Record;
use crate::batch::Examined;
use crate::model::Degrees;
use crate::model::process::Watched;
use crate::report::document::{Block, Chart, Tone};
use crate::text::worded;

impl Record<'_> {
    /// Of the points at these `places` among those that are watched.
    fn chart(&self, title: String, places: &[usize], times: [i64; 2]) -> Chart {
        let Examined { batch, evidence, .. } = self.examined;
        let criteria = &batch.criteria;
        let watched: Vec<&Watched> = criteria.probes.iter().chain(&criteria.also).collect();
        let (mut curves, mut limits) = (Vec::new(), Vec::new());
        for &place in places {
            let (trace, is_probe) = (&evidence.traces[place], place < criteria.probes.len());
            // Other points may well be read more slowly than the probes.
            let pace = (self.examined.times[1] - batch.from) / trace.samples.len().max(1) as i64;
            let max_gap =
                if is_probe { criteria.max_gap_ms } else { criteria.max_gap_ms.max(3 * pace) };
            curves.push((watched[place].name().to_owned(), trace.curve(times, max_gap)));
            let unit = trace.units.last().and_then(|unit| Degrees::of(unit)).filter(|_| is_probe);
            limits.extend(
                watched[place]
                    .limits
                    .iter()
                    .map(|limit| unit.map_or(*limit, |unit| unit.to_celsius(*limit))),
            );
        }
        limits.sort_by(f64::total_cmp);
        limits.dedup();
        let name = worded!(self.language, "Alarm limits", "报警限值");
        Chart {
            title,
            times: times[0]..times[1] + 1,
            values: None,
            zone: self.look.zone.clone(),
            curves,
            band: None,
            limits: limits.into_iter().map(|limit| (name.clone(), limit)).collect(),
            marks: Vec::new(),
        }
    }

    pub(super) fn charts(&self) -> Vec<Block> {
        let (Examined { batch, findings, evidence, times, .. }, language) =
            (self.examined, self.language);
        let criteria = &batch.criteria;
        let probes = Vec::from_iter(0..criteria.probes.len());
        let stretch = |[from, to]: [i64; 2]| from..to;
        let of_probes = |title, times| Chart {
            band: criteria.hold.map(|hold| (worded!(language, "Band", "保温区间"), hold.band)),
            marks: vec![
                (
                    worded!(language, "Holding", "保温"),
                    Tone::Good,
                    findings.held.into_iter().map(stretch).collect(),
                ),
                (
                    worded!(language, "Gap", "数据中断"),
                    Tone::Bad,
                    findings.gaps.iter().map(|gap| stretch(gap.times)).collect(),
                ),
            ],
            ..self.chart(title, &probes, times)
        };
        let mut charts = vec![of_probes(worded!(language, "Probes, °C", "探头温度，°C"), *times)];
        if let Some([low, high]) = criteria.hold.map(|hold| hold.band) {
            let all = evidence.traces[..probes.len()].iter().flat_map(|trace| &trace.samples);
            let inside = || {
                all.clone().filter(|(_, value)| (low..=high).contains(value)).map(|(time, _)| *time)
            };
            if let Some((first, last)) =
                inside().min().zip(inside().max()).filter(|(first, last)| first < last)
            {
                let (more, margin) = ((last - first) / 20, (high - low) / 3.0);
                let near = [times[0].max(first - more), times[1].min(last + more)];
                let title = worded!(language, "The band, enlarged, °C", "保温区间放大图，°C");
                charts.push(Chart {
                    values: Some([low - margin, high + margin]),
                    ..of_probes(title, near)
                });
            }
        }
        let mut by_unit: IndexMap<String, Vec<usize>> = IndexMap::new();
        for place in probes.len()..probes.len() + criteria.also.len() {
            by_unit.entry(evidence.traces[place].units.join(" / ")).or_default().push(place);
        }
        for (unit, places) in by_unit {
            let title = match unit.is_empty() {
                true => worded!(language, "Shown and not judged", "仅供参考的测点"),
                false => {
                    worded!(language, "Shown and not judged, {unit}", "仅供参考的测点，{unit}")
                }
            };
            charts.push(self.chart(title, &places, *times));
        }
        charts.into_iter().map(Block::Chart).collect()
    }
}
