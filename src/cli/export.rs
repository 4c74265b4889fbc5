//! `fieldhand export`

use std::io::{BufWriter, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use fieldhand_device::duration;

use crate::cli::error::{Error, Result};
use crate::cli::output::terminal::Guarded;
use crate::cli::output::{Format, progress_bar};
use crate::cli::times::Times;
use crate::cli::{db, interrupt};
use crate::report::{self, ExportError, ExportFormat, ExportOptions, Statistic};
use crate::site::Site;
use crate::store::{Reader, is_part_of, is_same_file};
use crate::text::whole_file::WriteError;
use crate::text::{Language, counted, whole_file};

const EXAMPLES: &str = "\
The format is that of --format or of the file's extension: csv, xlsx or json. Otherwise it is a
table on a terminal, and CSV elsewhere.

Examples:
  fieldhand export plant.toml --from yesterday --to today --step 1m --output oven.xlsx
  fieldhand export plant.db 'oven/ch*.value' --from -2h --format json
  fieldhand export plant.toml meter/energy --step 1d --statistic last,increase
  fieldhand export plant.toml --events --from '2026-01-05 08:00'";

/// Write out recorded samples or events, while recording goes on
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Export {
    /// A site file, or its database
    #[arg(value_name = "SITE.toml|DATABASE")]
    source: PathBuf,
    /// DEVICE/POINT, a glob, or a device [default: all]
    #[arg(value_name = "POINT")]
    points: Vec<String>,
    #[command(flatten)]
    times: Times,
    /// One row for each step of this length, such as 1m, in place of every sample
    #[arg(long, value_name = "TIME", value_parser = duration::parse)]
    step: Option<Duration>,
    /// What a step's value is; several, as in min,max, give a column each [default: mean]
    #[arg(long, value_enum, value_delimiter = ',', requires = "step")]
    statistic: Vec<Statistic>,
    /// Alarms, writes and other events, in place of samples
    #[arg(long, conflicts_with = "step")]
    events: bool,
    /// Put each point's unit in its column's title
    #[arg(long)]
    units: bool,
    /// In CSV and xlsx, call each point by the label that the site file gives it
    #[arg(long)]
    labels: bool,
    /// Write this file, whole or not at all, in place of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// Why an export into a file has failed.
enum FileFailure {
    Export(ExportError),
    File(WriteError),
}

impl From<WriteError> for FileFailure {
    fn from(error: WriteError) -> Self {
        Self::File(error)
    }
}

fn write_file(export: &report::Export, path: &Path, progress: &dyn Fn(i64) -> bool) -> Result<u64> {
    let written = whole_file::write_with(path, |file| {
        export.write(&mut BufWriter::new(file), progress).map_err(FileFailure::Export)
    });
    written.map_err(|failure| match failure {
        FileFailure::Export(ExportError::Output(error)) => {
            Error::failed(WriteError::io(path, error))
        }
        FileFailure::Export(ExportError::Stopped) => {
            Error::failed("interrupted; the file was not written")
        }
        FileFailure::Export(error) => error.into(),
        FileFailure::File(error) => error.into(),
    })
}

/// The format for a file, by `--format` or by its extension.
fn format_of(path: &Path, asked: Option<ExportFormat>) -> Result<ExportFormat> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let named = match &*extension {
        "jsonl" | "ndjson" => Some(ExportFormat::Json),
        "xls" => Err(Error::input("the old .xls format cannot be written; name the file .xlsx"))?,
        other => other.parse().ok(),
    };
    let name = path.display();
    match (asked, named) {
        (Some(asked), Some(named))
            if (asked == ExportFormat::Xlsx) != (named == ExportFormat::Xlsx) =>
        {
            Err(Error::input(format!(
                "--format does not fit the name {name}; leave it out, or rename the file"
            )))
        }
        (None, None) if path.is_file() => Err(Error::input(format!(
            "{name} exists, and is not named like an export; name another, or give --format to replace it"
        ))),
        _ => Ok(asked.or(named).unwrap_or(ExportFormat::Csv)),
    }
}

impl Export {
    pub fn run(self, format: Option<Format>, language: Language) -> Result {
        let format = format.map(ExportFormat::from);
        let zone = self.times.zone();
        let is_terminal = self.output.is_none() && std::io::stdout().is_terminal();
        let format = match (format, &self.output) {
            (Some(ExportFormat::Xlsx), _) if is_terminal => {
                return Err(Error::input("a workbook needs --output FILE"));
            }
            (_, Some(path)) => format_of(path, format)?,
            (Some(format), None) => format,
            (None, None) if is_terminal => ExportFormat::Table,
            (None, None) => ExportFormat::Csv,
        };
        let (from, to) = self.times.ends()?;
        let reader = self.reader()?;
        if self.labels && !matches!(format, ExportFormat::Csv | ExportFormat::Xlsx) {
            return Err(Error::input(
                "--labels needs a sheet; add --format csv, or --output with a .csv or .xlsx file",
            ));
        }
        if self.labels && db::database_of(&self.source)? == self.source {
            return Err(Error::input(
                "the labels are in the site file; name that in place of the database",
            ));
        }
        let labels = if self.labels {
            Site::without_secrets(&self.source)?.labels()
        } else {
            Default::default()
        };
        let Self { points, step, statistic, events, units: with_units, output, .. } = self;
        let options = ExportOptions {
            points,
            from,
            to,
            step,
            statistics: statistic,
            events,
            format,
            with_units,
            labels,
            zone,
            language,
        };
        let export = report::Export::prepare(reader, options)?;
        if export.is_trimmed {
            note!(
                "note: the range starts or ends within a minute that has only roll-ups, so that minute is left out"
            );
        }
        let bar =
            progress_bar((export.range.end - export.range.start).unsigned_abs(), !is_terminal);
        let progress = |time: i64| {
            bar.set_position((time - export.range.start).max(0).unsigned_abs());
            !interrupt::is_asked()
        };
        let count = match &output {
            Some(path) => {
                interrupt::catch();
                write_file(&export, path, &progress)?
            }
            None => {
                export.write(&mut BufWriter::new(Guarded::stdout(std::io::stdout())), &progress)?
            }
        };
        drop(bar);
        match (count, output) {
            (0, _) if events || step.is_some() => note!("note: nothing is recorded in this range"),
            (0, _) => note!(
                "note: nothing is recorded in this range; where samples are past their retention, --step 1m still has their roll-ups"
            ),
            (_, Some(path)) => {
                note!("Wrote {} to {}.", counted(count as usize, "row"), path.display())
            }
            _ => {}
        }
        Ok(())
    }

    fn reader(&self) -> Result<Reader> {
        let database = db::existing(db::database_of(&self.source)?)?;
        let is_own =
            |output: &Path| is_part_of(output, &database) || is_same_file(output, &self.source);
        if self.output.as_deref().is_some_and(is_own) {
            return Err(Error::input("--output would replace the site's own file; name another"));
        }
        Reader::open(&database).map_err(Error::input)
    }
}
