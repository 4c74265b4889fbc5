//! Polls until told to stop: a live table on a terminal, and a stream of rows elsewhere.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_bus::{Counts, Device, Event, JobId, Master, Poller, Sample};
use fieldhand_device::{Point, duration};

use crate::error::{Error, Result};
use crate::interrupt;
use crate::output::live::Screen;
use crate::output::{Printer, Row, Style, Table, sample};

/// The screen is redrawn, and a fast stream flushed, at most this often.
const REFRESH: Duration = Duration::from_millis(100);

pub struct Until {
    pub count: Option<u64>,
    pub duration: Option<Duration>,
}

pub struct Watch {
    poller: Poller,
    groups: BTreeMap<JobId, Group>,
    overload: Option<String>,
}

struct Group {
    id: u8,
    names: Vec<String>,
    every: Duration,
    latest: Vec<Sample>,
    /// The failures of the latest reading.
    failures: Vec<String>,
    readings: u64,
    failed_readings: u64,
}

enum View {
    Live(Screen, Table),
    Stream(Printer),
}

impl Watch {
    pub fn new(master: Master) -> Self {
        Self { poller: Poller::new(master), groups: BTreeMap::new(), overload: None }
    }

    /// With a `name`, the device's points are shown as `NAME/POINT`.
    pub fn add(
        &mut self,
        name: Option<&str>,
        device: Device,
        points: Vec<Arc<Point>>,
        every: Duration,
    ) {
        let prefix = name.map(|name| format!("{name}/")).unwrap_or_default();
        let names = points.iter().map(|point| format!("{prefix}{}", point.name())).collect();
        let group = Group {
            id: device.id,
            names,
            every,
            latest: Vec::new(),
            failures: Vec::new(),
            readings: 0,
            failed_readings: 0,
        };
        self.groups.insert(self.poller.add(device, points, every), group);
    }

    pub fn run(mut self, style: Style, until: Until, may_redraw: bool) -> Result {
        interrupt::catch();
        let mut view = match Screen::open().filter(|_| may_redraw && style.is_table()) {
            Some(screen) => {
                View::Live(screen, Table::new(&["point", "value", "unit", "label"], style.language))
            }
            None if style.is_table() => {
                View::Stream(Printer::new(style, &["time", "point", "value", "unit"]))
            }
            None => View::Stream(Printer::new(style, sample::CSV_COLUMNS)),
        };
        let (View::Live(_, table) | View::Stream(Printer { table, .. })) = &mut view;
        table.reserve(
            "point",
            self.groups.values().flat_map(|group| &group.names).map(String::as_str),
        );
        table.reserve("value", ["-99999.999"]);
        let start = Instant::now();
        let (mut next_refresh, mut is_stale) = (start, false);
        while !self.is_done(&until, start) {
            match self.poller.step() {
                Some(Event::Samples(job, samples)) => {
                    let is_slow = self.take(job, samples, style, &mut view)?;
                    (is_stale, next_refresh) = (true, if is_slow { start } else { next_refresh });
                }
                Some(Event::Overloaded(load)) => {
                    let warning = format!("the period does not fit the line: {load}");
                    if matches!(view, View::Stream(_)) {
                        note!("warning: {warning}");
                    }
                    self.overload = Some(warning);
                }
                _ => {}
            }
            if is_stale && Instant::now() >= next_refresh {
                self.refresh(style, &mut view)?;
                (next_refresh, is_stale) = (Instant::now() + REFRESH, false);
            }
        }
        self.refresh(style, &mut view)?;
        self.sum_up()
    }

    fn is_done(&self, until: &Until, start: Instant) -> bool {
        interrupt::is_asked()
            || until.duration.is_some_and(|duration| start.elapsed() >= duration)
            || until
                .count
                .is_some_and(|count| self.groups.values().all(|group| group.readings >= count))
    }

    /// Also tells whether readings come slowly enough to show each at once.
    fn take(
        &mut self,
        job: JobId,
        samples: Vec<Sample>,
        style: Style,
        view: &mut View,
    ) -> Result<bool> {
        let Some(group) = self.groups.get_mut(&job) else { return Ok(false) };
        group.latest = samples;
        let failures = sample::failures(group.named());
        group.readings += 1;
        group.failed_readings += u64::from(!failures.is_empty());
        if let View::Stream(printer) = view {
            printer.print(&group.rows(style))?;
            for failure in failures.iter().filter(|failure| !group.failures.contains(failure)) {
                printer.flush()?;
                note!("error: {failure}");
            }
        }
        group.failures = failures;
        Ok(group.every >= REFRESH / 10 && matches!(view, View::Stream(_)))
    }

    fn refresh(&self, style: Style, view: &mut View) -> Result {
        let (screen, table) = match view {
            View::Stream(printer) => return Ok(printer.flush()?),
            View::Live(screen, table) => (screen, table),
        };
        let groups = || self.groups.values();
        let rows: Vec<Row> = groups().flat_map(|group| group.rows(style)).collect();
        let time = groups().flat_map(|group| &group.latest).map(|sample| sample.time).max();
        let readings = groups().map(|group| group.readings).max().unwrap_or(0);
        let status = format!(
            "{}  reading {readings}  (Ctrl-C stops)",
            time.map(sample::time_of_day).unwrap_or_default()
        );
        let troubles = groups().flat_map(|group| &group.failures).chain(&self.overload).cloned();
        Ok(screen.draw(
            table.lines(&rows, true),
            &[status].into_iter().chain(troubles).collect::<Vec<_>>(),
        )?)
    }

    fn sum_up(mut self) -> Result {
        for (job, group) in &self.groups {
            let counts = self.poller.master().counts(group.id);
            let skipped = match self.poller.skipped(*job) {
                0 => String::new(),
                skipped => format!("; {skipped} periods skipped, since {}", self.poller.load()),
            };
            note!(
                "id {}: {} readings, {} with errors; {}{skipped}",
                group.id,
                group.readings,
                group.failed_readings,
                describe(&counts)
            );
            hint_at_bias(&counts);
        }
        match self.groups.values().any(|group| group.failed_readings > 0) {
            true => Err(Error::REPORTED_FAILURE),
            false => Ok(()),
        }
    }
}

impl Group {
    fn named(&self) -> impl Iterator<Item = (&str, &Sample)> {
        self.names.iter().map(String::as_str).zip(&self.latest)
    }

    fn rows(&self, style: Style) -> Vec<Row> {
        self.named().map(|(name, one)| sample::row(style, self.id, name, one)).collect()
    }
}

fn describe(counts: &Counts) -> String {
    let Counts {
        requests,
        timeouts,
        bad_checksums,
        bad_replies,
        late_replies,
        exceptions,
        stray_bytes,
        ..
    } = counts;
    let latency = counts.mean_latency().map(|mean| {
        format!(
            "; latency {} mean, {} at most",
            duration::format(mean),
            duration::format(counts.max_latency)
        )
    });
    format!(
        "{requests} requests, {timeouts} timeouts, {bad_checksums} bad checksums, {bad_replies} other bad replies, {late_replies} late replies, {exceptions} exceptions, {stray_bytes} stray bytes{}",
        latency.unwrap_or_default()
    )
}

pub fn hint_at_bias(counts: &Counts) {
    if counts.stray_bytes > 0 {
        note!(
            "note: {} stray bytes were skipped; on RS-485 they mostly mean that the line lacks bias resistors",
            counts.stray_bytes
        );
    }
}
