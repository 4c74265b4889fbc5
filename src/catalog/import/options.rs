//! What the user says about a map, where the map itself does not.

use fieldhand_wire::Table;
use strum::{IntoStaticStr, VariantArray};

use super::columns::Role;
use super::types::Kind;

#[derive(Clone, Copy, PartialEq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Numbering {
    Wire,
    #[strum(serialize = "from-1")]
    From1,
    Plc,
    Hex,
}

#[derive(Clone, Copy, PartialEq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Factors {
    Multiply,
    Divide,
}

#[derive(Clone, Copy, PartialEq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Strings {
    Registers,
    Characters,
}

#[derive(Clone, Copy, PartialEq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Ranges {
    Scaled,
    Raw,
}

/// What is left out is read from the map, assumed or asked.
pub struct ImportOptions {
    /// By name or by number.
    pub sheets: Vec<String>,
    /// By heading or by letter.
    pub columns: Vec<(String, Role)>,
    pub addresses: Option<Numbering>,
    pub factors: Option<Factors>,
    /// Private type codes in lower case. The rows of a code with no kind are skipped.
    pub types: Vec<(String, Option<Kind>)>,
    pub default_type: Option<Kind>,
    pub table: Option<Table>,
    /// One of [`super::ORDERS`].
    pub order: Option<String>,
    pub strings: Option<Strings>,
    pub ranges: Option<Ranges>,
    pub writes_from_functions: bool,
    pub id: Option<u8>,
}
