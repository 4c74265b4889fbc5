//! `fieldhand profile import`

use std::path::PathBuf;
use std::str::FromStr;

use clap::builder::PossibleValue;
use clap::{Args, ValueEnum};
use fieldhand_wire::Table;
use strum::{VariantArray, VariantNames};
use thiserror::Error;

use crate::catalog::import::{
    Factors, ImportOptions, Kind, Numbering, ORDERS, Ranges, Report, Role, Strings, UnknownKind,
    import, table_named,
};
use crate::cli::error::{Error, Result};
use crate::cli::output::print_line;
use crate::model::link::parse_id;

const EXAMPLES: &str = "\
The profile goes to standard output, and how the map was read to standard error. Where the map is
ambiguous, nothing is written, and the error names the flag to give.

Examples:
  fieldhand profile import map.xlsx > meter.toml
  fieldhand profile import map.csv --addresses plc --type 2=i16/10 --column Gain=divisor > meter.toml";

/// Make a profile from a vendor's register map
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Import {
    /// CSV, TSV, XLSX, or a table pasted into a text file
    file: PathBuf,
    /// A sheet's name or number [default: all that hold a map]
    #[arg(long = "sheet", value_name = "NAME")]
    sheets: Vec<String>,
    /// What a column holds, by its heading or letter, as in C=address or Gain=divisor
    #[arg(long = "column", value_name = "COLUMN=ROLE", value_parser = parse_column)]
    columns: Vec<(String, Role)>,
    /// How the addresses are numbered
    #[arg(long, value_enum, value_name = "HOW")]
    addresses: Option<Numbering>,
    /// Whether the register is multiplied or divided by the factor
    #[arg(long, value_enum, value_name = "HOW")]
    factors: Option<Factors>,
    /// What a private type code means, as in 6=u16, 2=i16/10, 0x42=f32:cdab or 9=skip
    #[arg(long = "type", value_name = "CODE=TYPE", value_parser = parse_code)]
    types: Vec<(String, Option<Kind>)>,
    /// The type of rows that give none
    #[arg(long, value_name = "TYPE", value_parser = Kind::from_str)]
    default_type: Option<Kind>,
    /// The table of rows that give none: holding, input, coil or discrete [default: holding]
    #[arg(long, value_parser = parse_table)]
    table: Option<Table>,
    /// The order of 32-bit and 64-bit values that give none [default: abcd]
    #[arg(long, value_parser = ORDERS)]
    order: Option<String>,
    /// What the 6 in string[6] counts
    #[arg(long, value_enum, value_name = "UNIT")]
    strings: Option<Strings>,
    /// Whether ranges are of the scaled value or of the register [default: scaled]
    #[arg(long, value_enum, value_name = "HOW")]
    ranges: Option<Ranges>,
    /// Without an access column, let rows that list function 5, 6, 15 or 16 be written
    #[arg(long)]
    writes_from_functions: bool,
    /// The device's id, which also picks its rows from a map of several
    #[arg(long, value_parser = parse_id)]
    id: Option<u8>,
}

impl Import {
    pub fn run(self) -> Result {
        let options = ImportOptions {
            sheets: self.sheets,
            columns: self.columns,
            addresses: self.addresses,
            factors: self.factors,
            types: self.types,
            default_type: self.default_type,
            table: self.table,
            order: self.order,
            strings: self.strings,
            ranges: self.ranges,
            writes_from_functions: self.writes_from_functions,
            id: self.id,
        };
        let mut report = Report::default();
        let profile = import(&self.file, &options, &mut report);
        for line in report.lines() {
            note!("{line}");
        }
        let profile =
            profile.map_err(Error::input)?.ok_or_else(|| Error::input(report.questions()))?;
        print_line(profile.trim_end())?;
        Ok(())
    }
}

impl ValueEnum for Numbering {
    fn value_variants<'a>() -> &'a [Self] {
        Self::VARIANTS
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = match self {
            Self::Wire => "As on the wire, from 0",
            Self::From1 => "Counted from 1, so 501 is 500 on the wire",
            Self::Plc => "40001 is holding:0, and 30001 is input:0",
            Self::Hex => "As on the wire, in hex even without 0x or H",
        };
        Some(PossibleValue::new(<&str>::from(self)).help(help))
    }
}

/// For choices whose names say enough.

#[derive(Debug, Error)]
enum FlagError {
    #[error("the role is one of {}", Role::VARIANTS.join(", "))]
    Role,
    #[error("write it as CODE=TYPE, such as 2=i16/10")]
    NotAPair,
    #[error(transparent)]
    Kind(#[from] UnknownKind),
    #[error("it is holding, input, coil or discrete")]
    Table,
}

type Parsed<T> = std::result::Result<T, FlagError>;

fn parse_column(text: &str) -> Parsed<(String, Role)> {
    let (column, role) = text.rsplit_once('=').unwrap_or((text, ""));
    let role = role.trim().parse().map_err(|_| FlagError::Role)?;
    Ok((column.trim().to_owned(), role))
}

fn parse_code(text: &str) -> Parsed<(String, Option<Kind>)> {
    let (code, kind) = text.rsplit_once('=').ok_or(FlagError::NotAPair)?;
    let kind = (kind != "skip").then(|| kind.parse()).transpose()?;
    Ok((code.trim().to_lowercase(), kind))
}

fn parse_table(text: &str) -> Parsed<Table> {
    table_named(text).ok_or(FlagError::Table)
}
