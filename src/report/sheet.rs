//! Tables with the time in their first column, as CSV or XLSX. Text never becomes a formula.

use std::io::Write;
use std::ops::Range;

use jiff::civil;
use jiff::tz::TimeZone;
use rust_xlsxwriter::{Format, Workbook, Worksheet};

use super::document::Document;
use super::{ExportError, Result, when};
use crate::model::PointValue;
use crate::model::Time;

/// Below the header.
pub const MAX_ROWS: u32 = 1_048_575;
const MAX_COLUMNS: usize = 16_384;
/// A spreadsheet keeps no more of a number.
const MAX_DIGITS: usize = 15;
/// With less free room for temporary files, a workbook is made in memory.
const SPOOL: u64 = 64 << 20;

pub type Out<'a> = &'a mut (dyn Write + Send);

pub struct Sheet<'a> {
    target: Target<'a>,
    zone: TimeZone,
    /// The clocks change within it, so that a local time alone could be either of two.
    has_offsets: bool,
    has_millis: bool,
    /// The rows wait in a temporary file, and not in memory.
    is_spooled: bool,
    rows: u32,
}

enum Target<'a> {
    Csv(Box<csv::Writer<Out<'a>>>),
    Xlsx(Box<Workbook>, Box<Format>, Out<'a>),
}

fn has_temporary_room(bytes: u64) -> bool {
    fs4::available_space(std::env::temp_dir()).is_ok_and(|free| free >= bytes)
}

pub(super) fn put(sheet: &mut Worksheet, row: u32, column: u16, cell: &PointValue) -> Result {
    let is_too_exact = |digits: &str| {
        digits.trim_start_matches('-').len() > MAX_DIGITS && digits.parse::<i128>().is_ok()
    };
    match cell {
        PointValue::Null => return Ok(()),
        PointValue::Number(number) if !is_too_exact(number.digits()) => {
            sheet.write_number(row, column, number.to_f64())
        }
        PointValue::Bool(on) => sheet.write_boolean(row, column, *on),
        _ => sheet.write_string(row, column, cell.to_string()),
    }?;
    Ok(())
}

pub(super) fn fill_table(
    sheet: &mut Worksheet,
    headings: &[&str],
    rows: impl Iterator<Item = Vec<PointValue>>,
) -> Result {
    sheet.set_freeze_panes(1, 0)?.set_column_range_width(0, headings.len() as u16 - 1, 19)?;
    sheet.write_row_with_format(0, 0, headings.iter().copied(), &Format::new().set_bold())?;
    for (cells, row) in rows.zip(1..) {
        for (cell, column) in cells.iter().zip(0..) {
            put(sheet, row, column, cell)?;
        }
    }
    Ok(())
}

pub(super) fn csv_writer(out: Out) -> Result<csv::Writer<Out>> {
    // Without the mark, Excel takes the file for the system's code page.
    out.write_all("\u{FEFF}".as_bytes()).map_err(ExportError::Output)?;
    Ok(csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(out))
}

impl<'a> Sheet<'a> {
    pub fn new(
        out: Out<'a>,
        is_xlsx: bool,
        zone: &TimeZone,
        range: &Range<i64>,
        has_millis: bool,
        columns: &[String],
    ) -> Result<Self> {
        let has_offsets = when::clocks_change(zone, range);
        let names = ["time"]
            .into_iter()
            .chain(columns.iter().map(String::as_str))
            .chain(has_offsets.then_some("utc_offset"));
        let mut is_spooled = false;
        let target = if is_xlsx {
            if columns.len() + 2 > MAX_COLUMNS {
                return Err(ExportError::TooManyColumns);
            }
            let mut workbook = Workbook::new();
            is_spooled =
                has_temporary_room(SPOOL) && workbook.set_tempdir(std::env::temp_dir()).is_ok();
            let sheet = match is_spooled {
                true => workbook.add_worksheet_with_constant_memory()?,
                false => workbook.add_worksheet(),
            };
            sheet.set_freeze_panes(1, 1)?;
            let bold = Format::new().set_bold();
            for (name, column) in names.zip(0..) {
                let width = if column == 0 {
                    23
                } else {
                    console::measure_text_width(name).clamp(10, 40) + 2
                };
                sheet
                    .set_column_width(column, width as f64)?
                    .write_string_with_format(0, column, name, &bold)?;
            }
            let time = Format::new().set_num_format(if has_millis {
                "yyyy-mm-dd hh:mm:ss.000"
            } else {
                "yyyy-mm-dd hh:mm:ss"
            });
            Target::Xlsx(Box::new(workbook), Box::new(time), out)
        } else {
            let mut csv = csv_writer(out)?;
            csv.write_record(
                names.map(|name| PointValue::Text(name.to_owned()).for_spreadsheet()),
            )?;
            Target::Csv(Box::new(csv))
        };
        Ok(Self { target, zone: zone.clone(), has_offsets, has_millis, is_spooled, rows: 0 })
    }

    pub fn row(&mut self, time: i64, cells: &[PointValue]) -> Result {
        // The library panics when it cannot write its temporary file.
        if self.is_spooled && self.rows.is_multiple_of(16) && !has_temporary_room(SPOOL / 4) {
            return Err(ExportError::NoTemporaryRoom);
        }
        let time = Time::from_millis(time).0;
        let local = self.zone.to_datetime(time);
        let hours = f64::from(self.zone.to_offset(time).seconds()) / 3600.0;
        let offset = self.has_offsets.then(|| PointValue::from(hours));
        let cells = cells.iter().chain(&offset);
        self.rows = self.rows.saturating_add(1);
        let (workbook, format) = match &mut self.target {
            Target::Csv(csv) => {
                csv.write_field(
                    local.strftime(if self.has_millis { "%F %T%.3f" } else { "%F %T" }).to_string(),
                )?;
                return Ok(csv.write_record(cells.map(PointValue::for_spreadsheet))?);
            }
            Target::Xlsx(..) if self.rows > MAX_ROWS => return Err(ExportError::TooManyRows),
            Target::Xlsx(workbook, format, _) => (workbook, format),
        };
        let days = local.duration_since(civil::date(1899, 12, 30).into()).as_secs_f64() / 86_400.0;
        let sheet = workbook
            .worksheet_from_index(0)?
            .write_number_with_format(self.rows, 0, days, format)?;
        for (cell, column) in cells.zip(1..) {
            put(sheet, self.rows, column, cell)?;
        }
        Ok(())
    }

    /// Gives a workbook a further sheet with all that `document` says.
    pub(super) fn attach(&mut self, document: &Document) -> Result {
        match &mut self.target {
            Target::Xlsx(workbook, ..) => document.fill(workbook.add_worksheet()),
            Target::Csv(_) => Ok(()),
        }
    }

    pub fn finish(self) -> Result {
        match self.target {
            Target::Csv(mut csv) => csv.flush().map_err(ExportError::Output),
            Target::Xlsx(mut workbook, _, out) => Ok(workbook.save_to_writer(out)?),
        }
    }
}
