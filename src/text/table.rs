//! Tables in text files, whichever separator the spreadsheet chose.

pub struct TextTable {
    pub separator: u8,
    /// The rows that are not empty, each with its line number. Cells are trimmed.
    pub rows: Vec<(u64, Vec<String>)>,
}

const SEPARATORS: [u8; 4] = [b',', b'|', b';', b'\t'];

pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = (u64, Vec<String>)> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // With `flexible` and valid UTF-8, no record can fail.
    let rows = reader.into_records().flatten().map(move |record| {
        // The reader's position is ahead of the empty lines before a record.
        let (line, start) =
            record.position().map_or((0, 0), |place| (place.line(), place.byte() as usize));
        let blank = text.as_bytes()[start..].iter().take_while(|byte| **byte == b'\n').count();
        (line + blank as u64, record.iter().map(|cell| cell.trim().to_owned()).collect::<Vec<_>>())
    });
    rows.filter(|(_, cells)| cells.iter().any(|cell| !cell.is_empty()))
}

impl TextTable {
    pub fn parse(text: &str) -> Self {
        // Excel reads and writes a first line such as `sep=;`.
        let stated = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next());
        // The separator is the one that splits the most rows alike. A decimal comma ties, and loses.
        let score = |separator: &u8| {
            let widths: Vec<usize> = rows(text, *separator)
                .take(200)
                .map(|(_, cells)| cells.len())
                .filter(|width| *width > 1)
                .collect();
            widths.iter().map(|width| widths.iter().filter(|other| *other == width).count()).max()
        };
        let separator = stated.or_else(|| SEPARATORS.into_iter().max_by_key(score)).unwrap_or(b',');
        Self { separator, rows: rows(text, separator).skip(stated.is_some().into()).collect() }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the comma in `{0}` may mark decimals or thousands; write it with a decimal point alone")]
pub struct AmbiguousComma(pub String);

/// `cell` with `.` as its decimal point, unless its comma could as well mark thousands.
pub fn with_decimal_point(cell: &str, separator: u8) -> Result<String, AmbiguousComma> {
    let Some((whole, fraction)) = cell.split_once(',') else { return Ok(cell.to_owned()) };
    let could_be_thousands = fraction.bytes().take_while(u8::is_ascii_digit).count() == 3
        && whole.trim_start_matches('-') != "0";
    match cell.contains('.') || could_be_thousands && separator != b';' {
        true => Err(AmbiguousComma(cell.to_owned())),
        false => Ok(format!("{whole}.{fraction}")),
    }
}
