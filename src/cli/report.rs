//! `fieldhand report`

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::batch::Book;
use crate::cli::db;
use crate::cli::error::{Error, Result};
use crate::cli::output::{Format, Style, print_bytes, print_line};
use crate::cli::times::Times;
use crate::model::{FileKind, Paper, Period};
use crate::report::period::{PeriodReport, Wanted};
use crate::report::{Look, write_record};
use crate::store::{Reader, is_part_of};
use crate::text::layout::aligned;
use crate::text::{Language, whole_file};

const EXAMPLES: &str = "\
The file's extension gives the format: pdf, xlsx or csv. Without --output, a period report is printed.

Examples:
  fieldhand report plant.toml --batch 17 --output batch-17.pdf
  fieldhand report plant.toml 'store*' --from yesterday --to today
  fieldhand report plant.toml --from 2026-01-01 --to 2026-02-01 --period day --output january.xlsx";

/// Write a batch's record, or the figures of points by day, week or month
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Report {
    /// The site file
    #[arg(value_name = "SITE")]
    site: PathBuf,
    /// DEVICE/POINT, a glob, or a device [default: all numbers]
    #[arg(value_name = "POINT")]
    points: Vec<String>,
    /// The record of this batch
    #[arg(long, value_name = "NUMBER", conflicts_with_all = ["points", "from", "to", "period"])]
    batch: Option<String>,
    #[command(flatten)]
    times: Times,
    /// Figures for each day, week or month [default: for the whole time]
    #[arg(long, value_enum, ignore_case = true)]
    period: Option<Period>,
    /// The size of a PDF's pages [default: a4]
    #[arg(long, value_enum, ignore_case = true)]
    paper: Option<Paper>,
    /// Write this file, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// `None` is for people or JSON, on standard output.
fn kind_of(output: Option<&Path>, format: Option<Format>) -> Result<Option<FileKind>> {
    let asked = match format {
        Some(Format::Csv) => Some(FileKind::Csv),
        Some(Format::Xlsx) => Some(FileKind::Xlsx),
        _ => None,
    };
    let Some(path) = output else {
        let is_unprintable = asked == Some(FileKind::Xlsx) && std::io::stdout().is_terminal();
        return if is_unprintable {
            Err(Error::input("a workbook needs --output FILE"))
        } else {
            Ok(asked)
        };
    };
    let name = path.display();
    match path.extension().unwrap_or_default().to_string_lossy().parse() {
        Ok(named) if format.is_none() || asked == Some(named) => Ok(Some(named)),
        Ok(_) => Err(Error::input(format!(
            "--format does not fit the name {name}; leave it out, or rename the file"
        ))),
        Err(_) => Err(Error::input(format!("{name} must end in .pdf, .xlsx or .csv"))),
    }
}

impl Report {
    pub fn run(self, format: Option<Format>, language: Language) -> Result {
        let kind = kind_of(self.output.as_deref(), format)?;
        let look =
            Look { language, zone: self.times.zone(), paper: self.paper.unwrap_or_default() };
        let database = db::existing(db::database_of(&self.site)?)?;
        if self.output.as_deref().is_some_and(|output| is_part_of(output, &database)) {
            return Err(Error::input("--output would replace the site's own file; name another"));
        }
        if let Some(number) = &self.batch {
            let kind =
                kind.ok_or_else(|| Error::input("a record needs --output FILE, as in batch.pdf"))?;
            let (bytes, examined) = write_record(Book::open(&database)?, number, kind, &look)?;
            self.write(&bytes)?;
            return super::batch::check_seal(&examined);
        }
        let (Some(from), to) = self.times.ends()? else {
            return Err(Error::input(
                "give --from, as in --from yesterday --to today, or --batch NUMBER",
            ));
        };
        let site = db::site_at(&self.site)?;
        let wanted = Wanted {
            points: self.points.clone(),
            range: from..to.unwrap_or(i64::MAX),
            period: self.period,
            zone: look.zone.clone(),
        };
        let report =
            PeriodReport::make(&Reader::open(&database).map_err(Error::input)?, &site, wanted)?;
        match (kind, format) {
            (Some(kind), _) => self.write(&report.file(kind, &site.name, None, &look)?),
            (None, Some(format @ Format::Json)) => {
                Ok(Style { format, language }.print(&[], &report.rows)?)
            }
            (None, _) => {
                for (period, headings, rows) in report.tables(&look) {
                    let rows = rows.iter().map(|row| row.iter().map(ToString::to_string).collect());
                    print_line(format!(
                        "{period}\n{}\n",
                        aligned([headings].into_iter().chain(rows).collect())
                    ))?;
                }
                Ok(print_line(report.method(language))?)
            }
        }
    }

    fn write(&self, bytes: &[u8]) -> Result {
        let Some(path) = &self.output else { return Ok(print_bytes(bytes)?) };
        whole_file::write(path, bytes)?;
        note!("Wrote {}.", path.display());
        Ok(())
    }
}
