//! What the user says about a map, where the map itself does not.

use clap::{Args, ValueEnum};
use fieldhand_wire::Table;

use super::columns::Role;
use super::types::Kind;
use super::{cells, types};
use crate::model::link::parse_id;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Numbering {
    /// As on the wire, from 0
    Wire,
    /// Counted from 1, so 501 is 500 on the wire
    #[value(name = "from-1")]
    From1,
    /// 40001 is holding:0, and 30001 is input:0
    Plc,
    /// As on the wire, in hex even without 0x or H
    Hex,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Factors {
    Multiply,
    Divide,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Strings {
    Registers,
    Characters,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Ranges {
    Scaled,
    Raw,
}

#[derive(Args)]
pub struct Flags {
    /// A sheet's name or number [default: all that hold a map]
    #[arg(long = "sheet", value_name = "NAME")]
    pub sheets: Vec<String>,
    /// What a column holds, by its heading or letter, as in C=address or Gain=divisor
    #[arg(long = "column", value_name = "COLUMN=ROLE", value_parser = parse_column)]
    pub columns: Vec<(String, Role)>,
    /// How the addresses are numbered
    #[arg(long, value_enum, value_name = "HOW")]
    pub addresses: Option<Numbering>,
    /// Whether the register is multiplied or divided by the factor
    #[arg(long, value_enum, value_name = "HOW")]
    pub factors: Option<Factors>,
    /// What a private type code means, as in 6=u16, 2=i16/10, 0x42=f32:cdab or 9=skip
    #[arg(long = "type", value_name = "CODE=TYPE", value_parser = parse_code)]
    pub types: Vec<(String, Option<Kind>)>,
    /// The type of rows that give none
    #[arg(long, value_name = "TYPE", value_parser = types::parse_flag)]
    pub default_type: Option<Kind>,
    /// The table of rows that give none: holding, input, coil or discrete [default: holding]
    #[arg(long, value_parser = parse_table)]
    pub table: Option<Table>,
    /// The order of 32-bit and 64-bit values that give none [default: abcd]
    #[arg(long, value_parser = types::ORDERS)]
    pub order: Option<String>,
    /// What the 6 in string[6] counts
    #[arg(long, value_enum, value_name = "UNIT")]
    pub strings: Option<Strings>,
    /// Whether ranges are of the scaled value or of the register [default: scaled]
    #[arg(long, value_enum, value_name = "HOW")]
    pub ranges: Option<Ranges>,
    /// Without an access column, let rows that list function 5, 6, 15 or 16 be written
    #[arg(long)]
    pub writes_from_functions: bool,
    /// The device's id, which also picks its rows from a map of several
    #[arg(long, value_parser = parse_id)]
    pub id: Option<u8>,
}

fn parse_column(text: &str) -> Result<(String, Role), String> {
    let (column, role) = text.rsplit_once('=').unwrap_or((text, ""));
    let roles = || Vec::from_iter(Role::value_variants().iter().map(|role| role.name())).join(", ");
    let role =
        Role::from_str(role.trim(), true).map_err(|_| format!("the role is one of {}", roles()))?;
    Ok((column.trim().to_owned(), role))
}

fn parse_code(text: &str) -> Result<(String, Option<Kind>), String> {
    let (code, kind) = text.rsplit_once('=').ok_or("write it as CODE=TYPE, such as 2=i16/10")?;
    let kind = (kind != "skip").then(|| types::parse_flag(kind)).transpose()?;
    Ok((code.trim().to_lowercase(), kind))
}

fn parse_table(text: &str) -> Result<Table, &'static str> {
    cells::table(text).ok_or("it is holding, input, coil or discrete")
}
