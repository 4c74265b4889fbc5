//! Shows readings as they come, on a thread of its own.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use fieldhand_bus::Load;
use fieldhand_device::Point;

use crate::cli::output::live::Screen;
use crate::cli::output::samples::{self, SampleLine};
use crate::cli::output::{Format, OutputError, Printed, Printer, Style};
use crate::model::Sample;
use crate::model::fields::Fields;
use crate::text::layout::Table;

const REDRAW: Duration = Duration::from_millis(100);

pub enum Update {
    /// What the master has read from the device with this id, for the first group.
    Read(u8, Vec<fieldhand_bus::Sample>),
    /// The samples of the group with this number.
    Samples(usize, Vec<Sample>),
    Overloaded(Load),
    Doubt(String),
    Offsets(String),
}

pub struct View {
    style: Style,
    surface: Surface,
    groups: Vec<Group>,
    /// The latest of each kind.
    warnings: BTreeMap<&'static str, String>,
}

enum Surface {
    Live(Screen, Table),
    Stream(Printer),
}

#[derive(Default)]
struct Group {
    points: Vec<Arc<Point>>,
    latest: Vec<Sample>,
    /// The failures of the latest reading.
    failures: Vec<String>,
    readings: u64,
}

impl View {
    pub fn new(style: Style, may_redraw: bool) -> Self {
        let columns = SampleLine::columns(style);
        let surface = match Screen::open().filter(|_| may_redraw && style.is_table()) {
            Some(screen) => Surface::Live(screen, Table::new(columns, style.language)),
            None if style.is_table() => {
                Surface::Stream(Printer::new(style, &["time", "point", "value", "unit"]))
            }
            None => Surface::Stream(Printer::new(style, columns)),
        };
        Self { style, surface, groups: Vec::new(), warnings: BTreeMap::new() }
    }

    /// Adds the next group. Its samples will be named with `prefix` before their points' names.
    pub fn add(&mut self, prefix: &str, points: Vec<Arc<Point>>) {
        let (Surface::Live(_, table) | Surface::Stream(Printer { table, .. })) = &mut self.surface;
        table.reserve("point", points.iter().map(|point| format!("{prefix}{}", point.name())));
        table.reserve("value", ["-99999.999"]);
        self.groups.push(Group { points, ..Group::default() });
    }

    /// Shows updates until their sender has gone.
    pub fn show(mut self, inbox: &Receiver<Vec<Update>>) -> Printed {
        while let Ok(updates) = inbox.recv() {
            self.take(updates)?;
            let next = Instant::now() + REDRAW;
            self.refresh()?;
            if matches!(self.surface, Surface::Live(..)) {
                let mut is_stale = false;
                while let Some(left) = next.checked_duration_since(Instant::now())
                    && let Ok(updates) = inbox.recv_timeout(left)
                {
                    self.take(updates)?;
                    is_stale = true;
                }
                if is_stale {
                    self.refresh()?;
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, updates: Vec<Update>) -> Printed {
        for update in updates {
            match update {
                Update::Read(id, read) => self.take_read(id, &read)?,
                Update::Samples(group, samples) => self.take_samples(group, samples)?,
                Update::Overloaded(load) => {
                    self.warn("load", &format!("the period does not fit the line: {load}"));
                }
                Update::Doubt(doubt) => self.warn("doubt", &doubt),
                Update::Offsets(offsets) => self.warn("offsets", &offsets),
            }
        }
        Ok(())
    }

    fn take_read(&mut self, id: u8, read: &[fieldhand_bus::Sample]) -> Printed {
        let is_plain =
            self.style.format == Format::Json && read.iter().all(|one| one.value.is_ok());
        match (&mut self.surface, self.groups.first_mut()) {
            (Surface::Stream(printer), Some(group)) if is_plain => {
                group.failures.clear();
                printer.print_json(id, read)
            }
            _ => self.take_samples(0, samples::named(id, read)),
        }
    }

    fn take_samples(&mut self, group: usize, latest: Vec<Sample>) -> Printed {
        let Some(group) = self.groups.get_mut(group) else { return Ok(()) };
        let failures = samples::failures(&latest);
        group.latest = latest;
        group.readings += 1;
        if let Surface::Stream(printer) = &mut self.surface {
            printer.print(&Vec::from_iter(group.lines(self.style)))?;
            let told: HashSet<&String> = group.failures.iter().collect();
            for failure in failures.iter().filter(|failure| !told.contains(failure)) {
                printer.flush()?;
                note!("error: {failure}");
            }
        }
        group.failures = failures;
        Ok(())
    }

    fn warn(&mut self, kind: &'static str, text: &str) {
        let warning = format!("warning: {text}");
        if matches!(self.surface, Surface::Stream(_)) {
            note!("{warning}");
        }
        self.warnings.insert(kind, warning);
    }

    fn refresh(&mut self) -> Printed {
        let (screen, table) = match &mut self.surface {
            Surface::Stream(printer) => return printer.flush(),
            Surface::Live(screen, table) => (screen, table),
        };
        let groups = || self.groups.iter();
        let lines = groups().flat_map(|group| group.lines(self.style));
        let rows = lines.map(|line| Fields::of(&line).texts(table.columns())).collect();
        let time = groups().flat_map(|group| &group.latest).map(|sample| sample.time).max();
        let readings = groups().map(|group| group.readings).max().unwrap_or(0);
        let status = format!(
            "{}  reading {readings}  (Ctrl-C stops)",
            time.map(samples::time_of_day).unwrap_or_default()
        );
        let troubles =
            groups().flat_map(|group| &group.failures).chain(self.warnings.values()).cloned();
        let footer: Vec<_> = [status].into_iter().chain(troubles).collect();
        screen.draw(table.lines(rows, true), &footer).map_err(OutputError)
    }
}

impl Group {
    fn lines(&self, style: Style) -> impl Iterator<Item = SampleLine<'_>> {
        let both = self.latest.iter().zip(&self.points);
        both.map(move |(sample, point)| SampleLine::new(sample, point, style))
    }
}
