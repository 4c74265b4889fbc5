//! Shows readings as they come, on a thread of its own.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use fieldhand_bus::Load;
use fieldhand_device::Point;

use crate::cli::output::live::Screen;
use crate::cli::output::samples::{self, SampleLine};
use crate::cli::output::{Format, OutputError, Printed, Printer, Style};
use crate::model::fields::Fields;
use crate::model::{Alarm, Level, Sample};
use crate::text::Tone;
use crate::text::layout::Table;

const ALARM: &str = "alarm";
const REDRAW: Duration = Duration::from_millis(100);

pub enum Update {
    /// What the master has read from the device with this id, for the first group.
    Read(u8, Vec<fieldhand_bus::Sample>),
    /// The samples of the group with this number.
    Samples(usize, Vec<Sample>),
    /// All that a site lists.
    Alarms(Vec<Alarm>),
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
    /// The levels that are active, by point.
    alarms: HashMap<String, Vec<Level>>,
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
        Self::with_columns(style, may_redraw, SampleLine::columns(style))
    }

    /// For a site. The live table also names each point's alarms.
    pub fn with_alarms(style: Style) -> Self {
        Self::with_columns(style, true, &["point", "value", "unit", ALARM, "label"])
    }

    fn with_columns(style: Style, may_redraw: bool, live: &[&'static str]) -> Self {
        let surface = match Screen::open().filter(|_| may_redraw && style.is_table()) {
            Some(screen) => Surface::Live(screen, Table::new(live, style.language)),
            None if style.is_table() => {
                Surface::Stream(Printer::new(style, &["time", "point", "value", "unit"]))
            }
            None => Surface::Stream(Printer::new(style, SampleLine::columns(style))),
        };
        Self {
            style,
            surface,
            groups: Vec::new(),
            warnings: BTreeMap::new(),
            alarms: HashMap::new(),
        }
    }

    /// Adds the next group. Its samples will be named with `prefix` before their points' names.
    pub fn add(&mut self, prefix: &str, points: Vec<Arc<Point>>) {
        let (Surface::Live(_, table) | Surface::Stream(Printer { table, .. })) = &mut self.surface;
        table.reserve("point", points.iter().map(|point| format!("{prefix}{}", point.name())));
        table.reserve("value", ["-99999.999"]);
        table.reserve("value", points.iter().filter_map(|point| point.in_radix(0.into())));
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
                Update::Alarms(alarms) => self.take_alarms(&alarms),
                Update::Overloaded(load) => {
                    self.warn("load", &format!("the period does not fit the line: {load}"));
                }
                Update::Doubt(doubt) => self.warn("doubt", &doubt),
                Update::Offsets(offsets) => self.warn("offsets", &offsets),
            }
        }
        Ok(())
    }

    fn take_alarms(&mut self, alarms: &[Alarm]) {
        self.alarms.clear();
        for alarm in alarms.iter().filter(|alarm| alarm.active) {
            self.alarms.entry(alarm.concerns().to_owned()).or_default().push(alarm.level);
        }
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
            printer.print_toned(&Vec::from_iter(group.lines(self.style)), SampleLine::tone)?;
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
        let place = table.columns().iter().position(|column| *column == ALARM);
        let (mut tones, mut rows) = (vec![Tone::Plain], Vec::new());
        for (line, sample) in lines.zip(groups().flat_map(|group| &group.latest)) {
            let mut row = Fields::of(&line).texts(table.columns());
            if let Some((place, levels)) = place.zip(self.alarms.get(&*sample.point)) {
                let names = levels.iter().map(|level| self.style.language.say(level));
                row[place] = Vec::from_iter(names).join(",");
                tones.push(Tone::Bad);
            } else {
                tones.push(line.tone());
            }
            rows.push(row);
        }
        let time = groups().flat_map(|group| &group.latest).map(|sample| sample.time).max();
        let readings = groups().map(|group| group.readings).max().unwrap_or(0);
        let status = format!(
            "{}  reading {readings}  (Ctrl-C stops)",
            time.map(samples::time_of_day).unwrap_or_default()
        );
        let mut footer = vec![(Tone::Plain, status)];
        footer
            .extend(groups().flat_map(|group| &group.failures).map(|one| (Tone::Bad, one.clone())));
        footer.extend(self.warnings.values().map(|one| (Tone::Warning, one.clone())));
        screen
            .draw(tones.into_iter().zip(table.lines(rows, true)).collect(), &footer)
            .map_err(OutputError)
    }
}

impl Group {
    fn lines(&self, style: Style) -> impl Iterator<Item = SampleLine<'_>> {
        let both = self.latest.iter().zip(&self.points);
        both.map(move |(sample, point)| SampleLine::new(sample, point, style))
    }
}
