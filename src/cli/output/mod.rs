//! Results on standard output, as a table, JSON lines or CSV.

mod json_lines;
pub mod live;
pub mod notes;
pub mod samples;
pub mod terminal;

use std::io::{self, BufWriter, Stdout, Write};

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;

use crate::model::fields::Fields;
use crate::report::ExportFormat;
use crate::text::layout::Table;
use crate::text::{Language, Tone};
use terminal::{Guarded, STDOUT, printable_lines};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    #[default]
    Table,
    /// One object a line
    Json,
    /// Comma-separated, with a header
    Csv,
    /// A workbook, for `export` and `report` alone
    #[value(hide = true)]
    Xlsx,
}

impl From<Format> for ExportFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Table => Self::Table,
            Format::Json => Self::Json,
            Format::Csv => Self::Csv,
            Format::Xlsx => Self::Xlsx,
        }
    }
}

/// Standard output could not be written.
#[derive(Debug)]
pub struct OutputError(pub io::Error);

pub type Printed = Result<(), OutputError>;

/// How the user wants results.
#[derive(Debug, Clone, Copy)]
pub struct Style {
    pub format: Format,
    pub language: Language,
}

impl Style {
    pub fn is_table(self) -> bool {
        self.format == Format::Table
    }

    /// Prints all the records there are. A table leaves out columns that are empty throughout.
    pub fn print(self, columns: &[&'static str], records: &[impl Serialize]) -> Printed {
        self.print_toned(columns, records, |_| Tone::Plain)
    }

    /// The same, where a terminal shows each row of a table in the colour of its `tone`.
    pub fn print_toned<T: Serialize>(
        self,
        columns: &[&'static str],
        records: &[T],
        tone: impl Fn(&T) -> Tone,
    ) -> Printed {
        let mut columns = columns.to_vec();
        if self.is_table() {
            let rows: Vec<Fields> = records.iter().map(Fields::of).collect();
            columns.retain(|name| rows.iter().any(|row| !row.cell(name).to_string().is_empty()));
        }
        let mut printer = Printer::new(self, &columns);
        printer.print_toned(records, tone)?;
        printer.flush()
    }
}

/// Prints records as they come. JSON has all their fields, the other formats the given columns.
pub struct Printer {
    format: Format,
    pub table: Table,
    has_header: bool,
    out: Guarded<BufWriter<Stdout>>,
}

impl Printer {
    pub fn new(style: Style, columns: &[&'static str]) -> Self {
        let table = Table::new(columns, style.language);
        Self {
            format: style.format,
            table,
            has_header: false,
            out: Guarded::stdout(BufWriter::new(io::stdout())),
        }
    }

    pub fn print(&mut self, records: &[impl Serialize]) -> Printed {
        self.print_toned(records, |_| Tone::Plain)
    }

    pub fn print_toned<T: Serialize>(
        &mut self,
        records: &[T],
        tone: impl Fn(&T) -> Tone,
    ) -> Printed {
        self.write(records, tone).map_err(OutputError)
    }

    fn write<T: Serialize>(&mut self, records: &[T], tone: impl Fn(&T) -> Tone) -> io::Result<()> {
        let rows = records.iter().map(Fields::of);
        match self.format {
            Format::Json => {
                for record in records {
                    serde_json::to_writer(&mut self.out, record)?;
                    self.out.write_all(b"\n")?;
                }
            }
            Format::Csv | Format::Xlsx => {
                let columns = self.table.columns();
                let mut csv = csv::Writer::from_writer(Vec::new());
                if !std::mem::replace(&mut self.has_header, true) {
                    csv.write_record(columns)?;
                }
                for row in rows {
                    csv.write_record(columns.iter().map(|name| row.cell(name).for_spreadsheet()))?;
                }
                self.out.write_all(&csv.into_inner().map_err(|error| error.into_error())?)?;
            }
            Format::Table if records.is_empty() => {}
            Format::Table => {
                let needs_header = !std::mem::replace(&mut self.has_header, true);
                let rows = rows.map(|row| row.texts(self.table.columns())).collect();
                let tones =
                    needs_header.then_some(Tone::Plain).into_iter().chain(records.iter().map(tone));
                for (tone, line) in tones.zip(self.table.lines(rows, needs_header)) {
                    writeln!(self.out.unguarded(), "{}", STDOUT.paint(tone, &line))?;
                }
            }
        }
        Ok(())
    }

    /// Prints what was `read` from the device `id` as JSON lines.
    pub fn print_json(&mut self, id: u8, read: &[fieldhand_bus::Sample]) -> Printed {
        json_lines::write(&mut self.out, id, read).map_err(OutputError)
    }

    /// Prints a line that is no record.
    pub fn print_text(&mut self, text: &str) -> Printed {
        writeln!(self.out, "{text}").map_err(OutputError)
    }

    pub fn flush(&mut self) -> Printed {
        self.out.flush().map_err(OutputError)
    }
}

/// Prints text that is not records. Unlike `println!`, it does not panic on a closed pipe.
pub fn print_line(text: impl AsRef<str>) -> Printed {
    print_bytes(format!("{}\n", text.as_ref()).as_bytes())
}

/// Prints lines that are laid out already. A terminal shows each in the colour of its tone.
pub fn print_toned_lines(lines: impl IntoIterator<Item = (Tone, String)>) -> Printed {
    let painted = |(tone, line): (Tone, String)| STDOUT.paint(tone, &printable_lines(&line)) + "\n";
    write_and_flush(
        io::stdout().lock(),
        String::from_iter(lines.into_iter().map(painted)).as_bytes(),
    )
}

pub fn print_bytes(bytes: &[u8]) -> Printed {
    write_and_flush(Guarded::stdout(io::stdout().lock()), bytes)
}

fn write_and_flush(mut out: impl Write, bytes: &[u8]) -> Printed {
    out.write_all(bytes).and_then(|()| out.flush()).map_err(OutputError)
}

/// A bar on standard error, if that is a terminal. It is wiped when dropped.
pub fn progress_bar(length: u64, is_wanted: bool) -> ProgressBar {
    let left = notes::said(format!("{} left", "{eta:>3}"));
    let style =
        ProgressStyle::with_template(&["{wide_bar} {percent:>3}%", &left, "{msg:<18}"].join("  "));
    let bar = if is_wanted { ProgressBar::new(length) } else { ProgressBar::hidden() };
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}
