//! Sums up one point over the periods, weighing each value by the time that it stands for.

use std::collections::VecDeque;

use crate::model::Degrees;

/// The energy of activation over the gas constant, in kelvin.
const ACTIVATION: f64 = 10_000.0;
/// The usual time between samples is judged by so many on each side.
const NEIGHBOURS: usize = 3;
/// With fewer neighbours, no longer time than this is taken for the usual one.
const UNPROVEN: f64 = 60_000.0;

/// One sample, or the samples of a roll-up.
#[derive(Clone, Copy)]
pub struct Lump {
    pub time: i64,
    pub count: u32,
    pub good: u32,
    /// The minimum, the mean and the maximum.
    pub figures: Option<[f64; 3]>,
}

#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub low: Option<f64>,
    pub high: Option<f64>,
}

/// What a point's values are measured against.
#[derive(Clone, Copy)]
pub struct Gauge {
    pub limits: Limits,
    /// Only a temperature has a mean kinetic one.
    pub degrees: Option<Degrees>,
}

/// Times are in milliseconds.
#[derive(Clone, Default)]
pub struct Figures {
    /// Each with the time at which it was first reached.
    pub min: Option<(f64, i64)>,
    pub max: Option<(f64, i64)>,
    pub covered: f64,
    pub outside: f64,
    sum: f64,
    kinetic_sum: f64,
}

pub struct Tally<'a> {
    edges: &'a [i64],
    pub gauge: Gauge,
    /// Those whose later neighbours have yet to come.
    waiting: VecDeque<Lump>,
    /// For the last few, the time from one sample to the next.
    paces: VecDeque<f64>,
    periods: Vec<Figures>,
    /// The period of the last that was counted.
    period: usize,
}

impl Lump {
    pub fn sample(time: i64, value: Option<f64>) -> Self {
        Self { time, count: 1, good: value.is_some().into(), figures: value.map(|one| [one; 3]) }
    }

    fn pace_until(&self, time: i64) -> f64 {
        (time - self.time) as f64 / f64::from(self.count)
    }
}

impl Limits {
    pub fn exclude(self, value: f64) -> bool {
        self.low.is_some_and(|low| value < low) || self.high.is_some_and(|high| value > high)
    }
}

fn kelvin(degrees: Degrees, value: f64) -> f64 {
    let celsius = if degrees == Degrees::Celsius { value } else { degrees.to_celsius(value) };
    Degrees::Kelvin.convert_celsius(celsius)
}

/// The mean of exp(−10000 / T). For a roll-up, the spread of its samples is estimated from its figures.
fn kinetic(degrees: Degrees, figures: [f64; 3]) -> f64 {
    let [min, mean, max] = figures.map(|value| kelvin(degrees, value));
    let variance = (max - mean) * (mean - min) / 3.0;
    (-ACTIVATION / mean).exp() * (1.0 + variance * (ACTIVATION / (mean * mean)).powi(2) / 2.0)
}

impl Figures {
    pub fn mean(&self) -> Option<f64> {
        let ((min, _), (max, _)) = self.min.zip(self.max)?;
        (self.covered > 0.0).then(|| (self.sum / self.covered).max(min).min(max))
    }

    pub fn mean_kinetic(&self, degrees: Degrees) -> Option<f64> {
        let is_possible = self.min.is_some_and(|(min, _)| kelvin(degrees, min) > 0.0);
        let kelvin = ACTIVATION / -(self.kinetic_sum / self.covered).ln();
        let mean = degrees.convert_celsius(Degrees::Kelvin.to_celsius(kelvin));
        (is_possible && self.kinetic_sum > 0.0 && mean.is_finite()).then_some(mean)
    }
}

impl<'a> Tally<'a> {
    /// There are at least two `edges`.
    pub fn new(edges: &'a [i64], limits: Limits, degrees: Option<Degrees>) -> Self {
        let (waiting, paces) = Default::default();
        let periods = vec![Figures::default(); edges.len() - 1];
        Self { edges, gauge: Gauge { limits, degrees }, waiting, paces, periods, period: 0 }
    }

    /// They come in the order of their times, which lie within the edges.
    pub fn add(&mut self, lump: Lump) {
        self.waiting.push_back(lump);
        if self.waiting.len() > NEIGHBOURS + 1 {
            self.count_first();
        }
    }

    pub fn finish(mut self) -> Vec<Figures> {
        while !self.waiting.is_empty() {
            self.count_first();
        }
        self.periods
    }

    fn usual_pace(&self) -> f64 {
        let ahead = self.waiting.iter().zip(self.waiting.iter().skip(1));
        let ahead = ahead.map(|(one, next)| one.pace_until(next.time));
        let mut paces = Vec::from_iter(self.paces.iter().copied().chain(ahead));
        paces.sort_by(f64::total_cmp);
        match paces.len() {
            0 => 1000.0,
            1..NEIGHBOURS => paces[0].min(UNPROVEN),
            count => paces[(count - 1) / 2],
        }
    }

    /// From when to when the first that waits stands. Where samples are lacking, nothing does.
    fn stretch_of_first(&self, lump: Lump) -> [f64; 2] {
        let next = self.waiting.get(1).map_or(self.edges[self.periods.len()], |next| next.time);
        let (start, end, pace) = (lump.time as f64, next as f64, lump.pace_until(next));
        if self.paces.len() == NEIGHBOURS && self.paces.iter().all(|other| pace <= other * 1.02) {
            return [start, end];
        }
        let usual = self.usual_pace();
        let expected = usual * f64::from(lump.count);
        let is_unbroken = end - start <= 1.02 * expected + 1.5 * usual;
        // The sample before the report's start is not read, so this one stands in for it.
        let edge = self.edges[0] as f64;
        let is_first = self.paces.is_empty() && start - edge <= 1.1 * usual;
        [if is_first { edge } else { start }, if is_unbroken { end } else { start + expected }]
    }

    fn count_first(&mut self) {
        let Some(&lump) = self.waiting.front() else { return };
        let [start, end] = self.stretch_of_first(lump);
        self.waiting.pop_front();
        if let Some(next) = self.waiting.front() {
            if self.paces.len() == NEIGHBOURS {
                self.paces.pop_front();
            }
            self.paces.push_back(lump.pace_until(next.time));
        }
        let Some(figures @ [min, mean, max]) = lump.figures else { return };
        while self.period + 1 < self.periods.len() && lump.time >= self.edges[self.period + 1] {
            self.period += 1;
        }
        let own = &mut self.periods[self.period];
        own.min = own.min.filter(|(least, _)| *least <= min).or(Some((min, lump.time)));
        own.max = own.max.filter(|(most, _)| *most >= max).or(Some((max, lump.time)));
        let is_outside = self.gauge.limits.exclude(min) || self.gauge.limits.exclude(max);
        let kinetic = self.gauge.degrees.map_or(0.0, |degrees| kinetic(degrees, figures));
        for (period, edges) in self.periods.iter_mut().zip(self.edges.windows(2)).skip(self.period)
        {
            let length = end.min(edges[1] as f64) - start.max(edges[0] as f64);
            if length <= 0.0 {
                break;
            }
            let weight = length * f64::from(lump.good) / f64::from(lump.count);
            period.covered += weight;
            period.sum += weight * mean;
            period.kinetic_sum += weight * kinetic;
            period.outside += if is_outside { weight } else { 0.0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tally(end: i64, degrees: Degrees, samples: impl Iterator<Item = (i64, f64)>) -> Figures {
        let edges = [0, end * 1000];
        let mut tally =
            Tally::new(&edges, Limits { low: Some(2.0), high: Some(8.0) }, Some(degrees));
        for (second, value) in samples {
            tally.add(Lump::sample(second * 1000, Some(value).filter(|one| !one.is_nan())));
        }
        tally.finish().remove(0)
    }

    #[test]
    fn the_mean_kinetic_temperature_has_the_known_values() {
        let kinetic =
            |figures: Figures, unit| format!("{:.4}", figures.mean_kinetic(unit).unwrap());
        let unit = Degrees::Celsius;
        assert_eq!(kinetic(tally(120, unit, [(0, 20.0), (60, 30.0)].into_iter()), unit), "26.2599");
        let day = (0..1440).map(|minute| (minute * 60, if minute < 1380 { 5.0 } else { 25.0 }));
        assert_eq!(kinetic(tally(86_400, unit, day), unit), "7.7564");
        let unit = Degrees::Fahrenheit;
        assert_eq!(kinetic(tally(120, unit, [(0, 68.0), (60, 86.0)].into_iter()), unit), "79.2678");
    }

    #[test]
    fn a_value_counts_by_its_time_and_not_by_how_often_it_was_read() {
        let quick = (0..3600).map(|second| (second, 10.0));
        let slow = (60..120).map(|minute| (minute * 60, 4.0));
        let figures = tally(7200, Degrees::Celsius, quick.chain(slow));
        assert_eq!((figures.mean(), figures.covered, figures.outside), (Some(7.0), 7200e3, 3600e3));
        assert_eq!((figures.min, figures.max), (Some((4.0, 3_600_000)), Some((10.0, 0))));
    }

    #[test]
    fn an_outage_and_failed_reads_have_no_data() {
        let seconds = (0..100).chain([500]).chain(900..1000);
        let samples = seconds.map(|second| (second, if second >= 990 { f64::NAN } else { 9.0 }));
        let figures = tally(2000, Degrees::Celsius, samples);
        assert_eq!((figures.covered, figures.outside), (191e3, 191e3));
    }
}
