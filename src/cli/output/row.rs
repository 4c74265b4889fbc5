//! One result, which every output format can show.

use std::fmt;

use fieldhand_device::Value;
use serde::ser::{Error, Serialize, Serializer};
use serde_json::value::RawValue;

/// Named cells, in order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Row(Vec<(std::borrow::Cow<'static, str>, Cell)>);

#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Null,
    Bool(bool),
    /// Digits, so that 147.40 and a 64-bit counter stay exactly as they are.
    Number(String),
    Text(String),
    List(Vec<Cell>),
    Row(Row),
    /// An object whose keys come from a user or a device.
    Map(Vec<(String, Cell)>),
    /// What is JSON already.
    Json(String),
}

impl Row {
    pub fn of(record: &impl Serialize) -> Self {
        let fields = crate::model::fields::Fields::of(record).0.into_iter();
        Self(fields.map(|(name, json)| (name.into(), Cell::Json(json.get().to_owned()))).collect())
    }

    pub fn with(mut self, name: &'static str, cell: impl Into<Cell>) -> Self {
        self.0.push((name.into(), cell.into()));
        self
    }

    /// Leaves the field out where there is nothing, which [`with`](Self::with) would show as null.
    pub fn with_some(self, name: &'static str, cell: Option<impl Into<Cell>>) -> Self {
        match cell {
            Some(cell) => self.with(name, cell),
            None => self,
        }
    }

    pub fn join(mut self, mut other: Self) -> Self {
        self.0.append(&mut other.0);
        self
    }

    pub fn get(&self, name: &str) -> Option<&Cell> {
        self.0.iter().find(|(known, _)| *known == name).map(|(_, cell)| cell)
    }

    pub fn text(&self, name: &str) -> String {
        self.get(name).map(Cell::to_string).unwrap_or_default()
    }

    pub fn cells(&self) -> impl Iterator<Item = (&str, &Cell)> {
        self.0.iter().map(|(name, cell)| (&**name, cell))
    }
}

impl Cell {
    /// The text for a CSV file, in which only numbers may start like a formula.
    pub fn for_spreadsheet(&self) -> String {
        // An empty cell is a gap, which no flags being set is not.
        let text =
            if *self == Self::List(Vec::new()) { "none".to_owned() } else { self.to_string() };
        let is_formula = text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']);
        if is_formula && !matches!(self, Self::Number(_)) { format!("'{text}") } else { text }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |parts: Vec<String>| parts.join(",");
        match self {
            Self::Null => Ok(()),
            Self::Bool(on) => write!(f, "{on}"),
            Self::Number(text) | Self::Text(text) | Self::Json(text) => f.write_str(text),
            Self::Map(cells) => f.write_str(&joined(
                cells.iter().map(|(name, cell)| format!("{name}={cell}")).collect(),
            )),
            Self::List(cells) => f.write_str(&joined(cells.iter().map(Self::to_string).collect())),
            Self::Row(row) => f.write_str(&joined(
                row.cells().map(|(name, cell)| format!("{name}={cell}")).collect(),
            )),
        }
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.cells())
    }
}

impl Serialize for Cell {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(on) => serializer.serialize_bool(*on),
            Self::Map(cells) => {
                serializer.collect_map(cells.iter().map(|(name, cell)| (name, cell)))
            }
            Self::Number(json) | Self::Json(json) => serde_json::from_str::<&RawValue>(json)
                .map_err(S::Error::custom)?
                .serialize(serializer),
            Self::Text(text) => serializer.serialize_str(text),
            Self::List(cells) => serializer.collect_seq(cells),
            Self::Row(row) => row.serialize(serializer),
        }
    }
}

impl From<&Value> for Cell {
    fn from(value: &Value) -> Self {
        match value {
            Value::Number(_) | Value::Float(_) | Value::Choice { name: None, .. } => {
                Self::Number(value.to_string())
            }
            Value::Bool(on) => Self::Bool(*on),
            Value::Flags { names, .. } => names.clone().into(),
            _ => Self::Text(value.to_string()),
        }
    }
}

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(cell: Option<T>) -> Self {
        cell.map_or(Self::Null, Into::into)
    }
}

impl<T: Into<Cell>> From<Vec<T>> for Cell {
    fn from(cells: Vec<T>) -> Self {
        Self::List(cells.into_iter().map(Into::into).collect())
    }
}

macro_rules! convert {
    ($($source:ty),* => |$value:ident| $cell:expr) => {$(
        impl From<$source> for Cell {
            fn from($value: $source) -> Self {
                $cell
            }
        }
    )*};
}

convert!(u8, u16, u32, u64, usize, i64, i128 => |number| Self::Number(number.to_string()));
convert!(f64 => |number| if number.is_finite() { Self::Number(number.to_string()) } else { Self::Null });
convert!(&str, &String => |text| Self::Text(text.to_owned()));
convert!(String => |text| Self::Text(text));
convert!(bool => |on| Self::Bool(on));
convert!(Row => |row| Self::Row(row));
