//! Results on standard output, as a table, JSON lines or CSV.

mod json_lines;
pub mod live;
mod row;
pub mod sample;
mod table;

use std::io::{self, BufWriter, Stdout, Write};

use clap::ValueEnum;
use fieldhand_bus::Sample;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::text::Language;
pub use row::{Cell, Row};
pub use table::Table;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    #[default]
    Table,
    /// One object a line
    Json,
    /// Comma-separated, with a header
    Csv,
    /// A workbook, for `export` alone
    #[value(hide = true)]
    Xlsx,
}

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

    /// Prints all the rows there are. A table leaves out columns that are empty throughout.
    pub fn print(self, columns: &[&'static str], rows: &[Row]) -> io::Result<()> {
        let is_used =
            |column: &&str| !self.is_table() || rows.iter().any(|row| !row.text(column).is_empty());
        let columns: Vec<_> = columns.iter().copied().filter(is_used).collect();
        let mut printer = Printer::new(self, &columns);
        printer.print(rows)?;
        printer.flush()
    }
}

/// Prints rows as they come. JSON has all their fields, the other formats the given columns.
pub struct Printer {
    format: Format,
    pub table: Table,
    has_header: bool,
    out: BufWriter<Stdout>,
}

impl Printer {
    pub fn new(style: Style, columns: &[&'static str]) -> Self {
        let table = Table::new(columns, style.language);
        Self { format: style.format, table, has_header: false, out: BufWriter::new(io::stdout()) }
    }

    pub fn print(&mut self, rows: &[Row]) -> io::Result<()> {
        match self.format {
            Format::Json => {
                for row in rows {
                    serde_json::to_writer(&mut self.out, row)?;
                    self.out.write_all(b"\n")?;
                }
            }
            Format::Csv | Format::Xlsx => {
                let mut csv = csv::Writer::from_writer(Vec::new());
                if !std::mem::replace(&mut self.has_header, true) {
                    csv.write_record(self.table.columns())?;
                }
                for row in rows {
                    let cell = |column: &&str| {
                        row.get(column).map(Cell::for_spreadsheet).unwrap_or_default()
                    };
                    csv.write_record(self.table.columns().iter().map(cell))?;
                }
                self.out.write_all(&csv.into_inner().map_err(|error| error.into_error())?)?;
            }
            Format::Table if rows.is_empty() => {}
            Format::Table => {
                let needs_header = !std::mem::replace(&mut self.has_header, true);
                for line in self.table.lines(rows, needs_header) {
                    writeln!(self.out, "{line}")?;
                }
            }
        }
        Ok(())
    }

    /// Prints one device's named samples as JSON lines.
    pub fn print_json<'a>(
        &mut self,
        id: u8,
        samples: impl Iterator<Item = (&'a str, &'a Sample)>,
    ) -> io::Result<()> {
        json_lines::write(&mut self.out, id, samples)
    }

    /// Prints a line that is no row.
    pub fn print_text(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.out, "{text}")
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Prints text that is not rows. Unlike `println!`, it does not panic on a closed pipe.
pub fn print_line(text: impl AsRef<str>) -> io::Result<()> {
    let mut out = io::stdout().lock();
    writeln!(out, "{}", text.as_ref()).and_then(|()| out.flush())
}

/// A bar on standard error, if that is a terminal. It is wiped when dropped.
pub fn progress_bar(length: u64, is_wanted: bool) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta:>3} left  {msg:<18}");
    let bar = if is_wanted { ProgressBar::new(length) } else { ProgressBar::hidden() };
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}
