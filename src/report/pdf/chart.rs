//! Curves over time, as lines that stay sharp when they are enlarged.

use std::time::Duration;

use super::canvas::{Colour, GREY, Line, Pen, Place, RULE};
use super::{BODY, Flow, MARGIN, Result, SMALL, Tone};
use crate::report::document::{Chart, Clock};
use crate::report::steps::Steps;

const HEIGHT: f32 = 165.0;
const AXIS: f32 = 34.0;
const SWATCH: f32 = 20.0;
const COLOURS: [Colour; 8] =
    [0x0B62B0, 0xD55E00, 0xA23B9A, 0x333333, 0xB58900, 0x2AA1C9, 0x8B4A2B, 0xE0609A];
/// After all colours, they come again with these.
const DASHES: [&[f32]; 4] = [&[], &[4.0, 2.0], &[0.5, 1.8], &[6.0, 2.0, 0.5, 2.0]];
const LIMIT: Pen = Pen { width: 0.6, colour: 0xB3261E, dashes: &[2.5, 2.5] };
/// From one time on the axis to the next.
const SECONDS: [u64; 17] =
    [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400, 432_000];

enum Swatch {
    Line(Pen),
    Area(Colour),
}

fn pen(place: usize) -> Pen {
    let dashes = DASHES[place / COLOURS.len() % DASHES.len()];
    Pen { width: 0.8, colour: COLOURS[place % COLOURS.len()], dashes }
}

/// The ends of an axis that takes in `low` and `high`, and its round step.
fn scale([low, high]: [f64; 2]) -> ([f64; 2], f64) {
    let rough = if high > low { (high - low) / 6.0 } else { low.abs().max(1.0) / 100.0 };
    let power = 10_f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0].map(|one| one * power).into_iter().find(|step| *step >= rough);
    let step = step.unwrap_or(10.0 * power);
    ([(low / step - 0.05).floor() * step, (high / step + 0.05).ceil() * step], step)
}

impl Chart {
    fn extent(&self) -> [f64; 2] {
        let values = self.curves.iter().flat_map(|(_, curve)| curve).map(|(_, value)| *value);
        let band = self.band.iter().flat_map(|(_, ends)| *ends);
        let all = values.chain(band).chain(self.limits.iter().map(|(_, limit)| *limit));
        let finite = all.filter(|value| value.abs() < 1e30);
        let ends = finite
            .map(|one| [one, one])
            .reduce(|[low, high], [one, _]| [low.min(one), high.max(one)]);
        ends.unwrap_or([0.0, 1.0])
    }

    fn legend(&self) -> Vec<(&String, Swatch)> {
        let curves = self.curves.iter().enumerate();
        let mut all =
            Vec::from_iter(curves.map(|(place, (name, _))| (name, Swatch::Line(pen(place)))));
        all.extend(self.band.iter().map(|(name, _)| (name, Swatch::Area(Tone::Good.colours().1))));
        all.extend(self.limits.first().map(|(name, _)| (name, Swatch::Line(LIMIT))));
        let marks = self.marks.iter().filter(|(.., times)| !times.is_empty());
        all.extend(marks.map(|(name, tone, _)| (name, Swatch::Area(tone.colours().0))));
        all
    }
}

impl Flow {
    pub(super) fn chart(&mut self, chart: &Chart) -> Result {
        self.make_room(HEIGHT + 48.0);
        self.paragraph(&chart.title, BODY)?;
        let (left, right) = (MARGIN + AXIS, MARGIN + self.width());
        let (top, bottom) = (self.y + 5.0, self.y + 5.0 + HEIGHT);
        let ([low, high], step) = scale(chart.values.unwrap_or_else(|| chart.extent()));
        let length = (chart.times.end - chart.times.start).max(1);
        let share = |time: i64| ((time - chart.times.start) as f64 / length as f64) as f32;
        let x = |time: i64| left + share(time) * (right - left);
        let y =
            |value: f64| bottom - ((value - low) / (high - low)).clamp(-1e3, 1e3) as f32 * HEIGHT;

        if let Some((_, [from, to])) = chart.band {
            self.canvas.fill((left, y(to)), (right, y(from)), Tone::Good.colours().1);
        }
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        for count in 0..=(((high - low) / step).round() as u8).min(12) {
            let value = low + f64::from(count) * step;
            self.canvas.stroke(&[(left, y(value)), (right, y(value))], Pen::solid(0.25, RULE));
            let label = self.canvas.shape(&format!("{value:.decimals$}"), SMALL)?;
            self.canvas.write(&label, (left - 3.0 - label.width(), y(value) - 4.5));
        }
        let fits = |seconds: &u64| length / 1000 <= *seconds as i64 * 9;
        let seconds = SECONDS.into_iter().find(fits).unwrap_or(864_000);
        let steps = Steps::new(Duration::from_secs(seconds), chart.zone.clone());
        let clock = Clock::new(&chart.zone, &chart.times);
        let form = match seconds {
            ..60 => "%T",
            60..21600 => "%R",
            _ => "%m-%d\n%R",
        };
        let ticks = std::iter::successors(Some(steps.start_of(chart.times.start)), |time| {
            Some(steps.after(*time))
        });
        for time in ticks.take(14).filter(|time| chart.times.contains(time)) {
            self.canvas.stroke(&[(x(time), top), (x(time), bottom)], Pen::solid(0.25, RULE));
            let label = self.canvas.shape(&clock.local(time, form), SMALL)?;
            self.canvas.write(&label, (x(time) - label.width() / 2.0, bottom + 2.0));
        }
        for (_, tone, stretches) in &chart.marks {
            for times in stretches
                .iter()
                .filter(|one| one.end >= chart.times.start && one.start <= chart.times.end)
            {
                let (from, to) = (x(times.start).max(left), x(times.end).min(right));
                self.canvas.fill(
                    (from, top - 4.0),
                    (to.max(from + 0.8), top - 1.0),
                    tone.colours().0,
                );
            }
        }
        self.canvas.within((left, top), (right, bottom), |canvas| {
            let band = chart.band.iter().flat_map(|(_, ends)| *ends);
            let band = band.map(|end| (end, Pen::solid(0.4, Tone::Good.colours().0)));
            for (value, pen) in band.chain(chart.limits.iter().map(|(_, limit)| (*limit, LIMIT))) {
                canvas.stroke(&[(left, y(value)), (right, y(value))], pen);
            }
            for (place, (_, curve)) in chart.curves.iter().enumerate() {
                for part in curve.split(|(_, value)| value.is_nan()) {
                    let places: Vec<Place> =
                        part.iter().map(|(time, value)| (x(*time), y(*value))).collect();
                    canvas.stroke(&places, pen(place));
                }
            }
        });
        self.canvas.frame((left, top), (right, bottom), Pen::solid(0.5, GREY));
        self.y = bottom + SMALL.pitch() + 5.0;
        self.legend(chart)
    }

    fn legend(&mut self, chart: &Chart) -> Result {
        let (left, right) = (MARGIN + AXIS, MARGIN + self.width());
        let mut x = left;
        for (name, swatch) in chart.legend() {
            let name: Line =
                self.canvas.shape(name, SMALL)?.wrap(right - left - SWATCH).swap_remove(0);
            if x + SWATCH + name.width() > right {
                (x, self.y) = (left, self.y + SMALL.pitch());
            }
            self.make_room(SMALL.pitch());
            let (middle, end) = (self.y + 4.5, x + SWATCH - 4.0);
            match swatch {
                Swatch::Line(pen) => self.canvas.stroke(&[(x, middle), (end, middle)], pen),
                Swatch::Area(colour) => {
                    self.canvas.fill((x, middle - 2.5), (end, middle + 2.5), colour)
                }
            }
            self.canvas.write(&name, (x + SWATCH, self.y));
            x += SWATCH + name.width() + 10.0;
        }
        self.y += SMALL.pitch() + 6.0;
        Ok(())
    }
}

#[test]
fn an_axis_has_round_ends_beyond_its_values() {
    assert_eq!(scale([21.3, 124.0]), ([20.0, 140.0], 20.0));
    assert_eq!(scale([120.0, 125.0]), ([119.0, 126.0], 1.0));
    assert_eq!(scale([100.0, 100.0]), ([99.0, 101.0], 1.0));
}
