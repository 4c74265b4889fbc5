//! Shows readings as they come, on a thread of its own.

use std::collections::BTreeMap;
use std::io;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use fieldhand_bus::{Load, Sample};

use crate::cli::output::live::Screen;
use crate::cli::output::{Format, Printer, Row, Style, Table, sample};

const REDRAW: Duration = Duration::from_millis(100);

pub enum Shown {
    /// The samples of the group of this number.
    Reading(usize, Vec<Sample>),
    Overloaded(Load),
    Doubt(String),
    Offsets(String),
}

pub struct View {
    style: Style,
    surface: Surface,
    groups: BTreeMap<usize, Group>,
    /// The latest of each kind.
    warnings: BTreeMap<&'static str, String>,
}

enum Surface {
    Live(Screen, Table),
    Stream(Printer),
}

#[derive(Default)]
struct Group {
    id: u8,
    names: Vec<String>,
    latest: Vec<Sample>,
    /// The failures of the latest reading.
    failures: Vec<String>,
    readings: u64,
}

impl View {
    pub fn new(style: Style, may_redraw: bool) -> Self {
        let surface = match Screen::open().filter(|_| may_redraw && style.is_table()) {
            Some(screen) => Surface::Live(
                screen,
                Table::new(&["point", "value", "unit", "label"], style.language),
            ),
            None if style.is_table() => {
                Surface::Stream(Printer::new(style, &["time", "point", "value", "unit"]))
            }
            None => Surface::Stream(Printer::new(style, sample::CSV_COLUMNS)),
        };
        Self { style, surface, groups: BTreeMap::new(), warnings: BTreeMap::new() }
    }

    pub fn add(&mut self, number: usize, id: u8, names: Vec<String>) {
        let (Surface::Live(_, table) | Surface::Stream(Printer { table, .. })) = &mut self.surface;
        table.reserve("point", names.iter().map(String::as_str));
        table.reserve("value", ["-99999.999"]);
        self.groups.insert(number, Group { id, names, ..Group::default() });
    }

    /// Shows batches until their sender has gone.
    pub fn show(mut self, batches: &Receiver<Vec<Shown>>) -> io::Result<()> {
        while let Ok(batch) = batches.recv() {
            batch.into_iter().try_for_each(|event| self.take(event))?;
            let next = Instant::now() + REDRAW;
            self.refresh()?;
            if matches!(self.surface, Surface::Live(..)) {
                let mut is_stale = false;
                while let Some(Ok(batch)) = next
                    .checked_duration_since(Instant::now())
                    .map(|left| batches.recv_timeout(left))
                {
                    batch.into_iter().try_for_each(|event| self.take(event))?;
                    is_stale = true;
                }
                if is_stale {
                    self.refresh()?;
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, event: Shown) -> io::Result<()> {
        match event {
            Shown::Reading(number, samples) if let Some(group) = self.groups.get_mut(&number) => {
                (group.latest, group.readings) = (samples, group.readings + 1);
                let failures = sample::failures(group.named());
                if let Surface::Stream(printer) = &mut self.surface {
                    match self.style.format {
                        Format::Json => printer.print_json(group.id, group.named())?,
                        _ => printer.print(&group.rows(self.style))?,
                    }
                    for failure in
                        failures.iter().filter(|failure| !group.failures.contains(failure))
                    {
                        printer.flush()?;
                        note!("error: {failure}");
                    }
                }
                group.failures = failures;
            }
            Shown::Overloaded(load) => {
                self.warn("load", &format!("the period does not fit the line: {load}"));
            }
            Shown::Doubt(doubt) => self.warn("doubt", &doubt),
            Shown::Offsets(offsets) => self.warn("offsets", &offsets),
            _ => {}
        }
        Ok(())
    }

    fn warn(&mut self, kind: &'static str, text: &str) {
        let warning = format!("warning: {text}");
        if matches!(self.surface, Surface::Stream(_)) {
            note!("{warning}");
        }
        self.warnings.insert(kind, warning);
    }

    fn refresh(&mut self) -> io::Result<()> {
        let (screen, table) = match &mut self.surface {
            Surface::Stream(printer) => return printer.flush(),
            Surface::Live(screen, table) => (screen, table),
        };
        let groups = || self.groups.values();
        let rows: Vec<Row> = groups().flat_map(|group| group.rows(self.style)).collect();
        let time = groups().flat_map(|group| &group.latest).map(|sample| sample.time).max();
        let readings = groups().map(|group| group.readings).max().unwrap_or(0);
        let status = format!(
            "{}  reading {readings}  (Ctrl-C stops)",
            time.map(sample::time_of_day).unwrap_or_default()
        );
        let troubles =
            groups().flat_map(|group| &group.failures).chain(self.warnings.values()).cloned();
        screen.draw(
            table.lines(&rows, true),
            &[status].into_iter().chain(troubles).collect::<Vec<_>>(),
        )
    }
}

impl Group {
    fn named(&self) -> impl Iterator<Item = (&str, &Sample)> {
        self.names.iter().map(String::as_str).zip(&self.latest)
    }

    fn rows(&self, style: Style) -> Vec<Row> {
        let row = |(name, one): (_, &Sample)| match sample::row(style, self.id, name, one) {
            row if style.is_table() => row.with("time", sample::time_of_day(one.time)),
            row => row,
        };
        self.named().map(row).collect()
    }
}
