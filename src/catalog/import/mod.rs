//! Turns a vendor's register map into a profile, and tells all that it took for granted.

mod addresses;
mod cells;
mod columns;
mod error;
mod factors;
mod layout;
mod meaning;
mod names;
mod options;
mod pasted;
mod point;
mod report;
mod rows;
mod skip;
mod text_map;
mod types;
mod values;
mod wording;
mod workbook;

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use fieldhand_wire::Table;

use crate::text;
pub use cells::table as table_named;
pub use columns::Role;
use error::{ImportError, MapError};
use layout::{Section, Sheet};
pub use options::{Factors, ImportOptions, Numbering, Ranges, Strings};
use point::Point;
pub use report::Report;
use skip::SkipReason;
pub use types::{Kind, ORDERS, UnknownKind};

const MAX_MEGABYTES: u64 = 16;
const MAX_ROWS: usize = 50_000;
const MAX_COLUMNS: usize = 256;

/// The profile, unless the report has questions.
pub fn import(
    path: &Path,
    options: &ImportOptions,
    report: &mut Report,
) -> Result<Option<String>, ImportError> {
    let name = path.file_name().unwrap_or_default().display().to_string();
    let in_file = |error| ImportError::Map { file: name.clone(), error };
    let sheets =
        sheets(&text::file::read_bytes(path, MAX_MEGABYTES)?, options, report).map_err(in_file)?;
    let sections = layout::sections(sheets, options, report).map_err(in_file)?;
    let id = device_id(&sections, options, report);
    let mut drafts = Vec::new();
    for section in &sections {
        drafts.extend(rows::points(section, id, options, report));
    }
    let mut points = without_overlaps(drafts, report);
    if report.has_questions() {
        return Ok(None);
    }
    names::make_unique(&mut points);
    point::profile(&name, id, points, options, report).map(Some)
}

fn sheets(
    bytes: &[u8],
    options: &ImportOptions,
    report: &mut Report,
) -> Result<Vec<Sheet>, MapError> {
    let mut sheets = match bytes {
        [b'P', b'K', 3, 4, ..] => workbook::sheets(bytes)?,
        [0xD0, 0xCF, 0x11, 0xE0, ..] => return Err(MapError::OldOffice),
        [b'%', b'P', b'D', b'F', ..] => return Err(MapError::Pdf),
        _ => vec![text_map::sheet(bytes, options, report)?],
    };
    let is_named = |sheet: &Sheet, index: usize, wanted: &String| {
        sheet.name.to_lowercase() == wanted.to_lowercase() || *wanted == (index + 1).to_string()
    };
    let mut chosen = BTreeSet::new();
    for wanted in &options.sheets {
        let found =
            sheets.iter().enumerate().position(|(index, sheet)| is_named(sheet, index, wanted));

        chosen.insert(found.ok_or_else(|| MapError::UnknownSheet {
            name: wanted.clone(),
            known: sheets.iter().map(|sheet| sheet.name.clone()).collect(),
        })?);
    }
    let mut indexes = 0..;
    sheets.retain(|_| {
        indexes.next().is_some_and(|index| chosen.is_empty() || chosen.contains(&index))
    });
    Ok(sheets)
}

/// A profile is for one device, and some maps list several.
fn device_id(sections: &[Section], options: &ImportOptions, report: &mut Report) -> Option<u8> {
    let ids = sections.iter().flat_map(|section| section.cells(Role::Id));
    let ids: BTreeSet<u8> = ids.filter_map(|cell| cells::integer(cell)?.try_into().ok()).collect();
    if options.id.is_none() && ids.len() > 1 {
        report.ask(format!(
            "the map is of several devices, with the ids {ids:?}; choose one with --id"
        ));
    }
    options.id.or(ids.first().copied())
}

/// The first row that claims a bit keeps it.
fn without_overlaps(drafts: Vec<Point>, report: &mut Report) -> Vec<Point> {
    let mut owners: HashMap<(Table, u32), Vec<(u16, report::Place)>> = HashMap::new();
    let mut across_sheets = 0;
    let count = drafts.len();
    let mut points = Vec::new();
    for point in drafts {
        let mask = point.bit.filter(|_| point.size() == 1).map_or(u16::MAX, |bit| 1 << (bit % 16));
        let cells =
            || (0..point.size()).map(|place| (point.table, u32::from(point.address) + place));
        let is_part = point.bit.is_some() && point.size() > 1;
        let taken = cells()
            .filter_map(|cell| owners.get(&cell))
            .flatten()
            .find(|(other, _)| other & mask != 0);
        if let Some((_, owner)) = taken {
            across_sheets += usize::from(owner.sheet != point.place.sheet);
            report.skip(
                &point.place,
                SkipReason::Taken {
                    table: point.table,
                    address: point.address,
                    owner: owner.clone(),
                },
            );
            continue;
        }
        // The loader tells whether the bits of a longer value clash.
        for cell in cells().filter(|_| !is_part) {
            owners.entry(cell).or_default().push((mask, point.place.clone()));
        }
        points.push(point);
    }
    if across_sheets * 4 > count {
        report.ask(
            "the sheets share addresses, as if for different models; choose with --sheet NAME",
        );
    }
    points
}
