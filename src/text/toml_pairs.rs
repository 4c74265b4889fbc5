//! TOML tables of `POINT = VALUE`, where `ch1.signal` and `"ch1.signal"` are the same key.

use std::ops::Range;

use fieldhand_device::file::{FileError, Source};
use toml::de::{DeTable, DeValue};

/// A name, and its value as a user would type it.
#[derive(Debug, Clone)]
pub struct Pair {
    pub name: String,
    pub text: String,
    pub name_span: Range<usize>,
    pub value_span: Range<usize>,
}

/// The pairs of the table that `find` picks, in the order of the file, which must be valid TOML.
pub fn read(
    source: &Source,
    find: impl for<'a> Fn(&'a DeValue<'a>) -> Option<&'a DeValue<'a>>,
) -> Result<Vec<Pair>, FileError> {
    let document = DeTable::parse(source.text())
        .map_err(|error| source.error(error.span().unwrap_or_default(), error.message(), ""))?;
    let document = DeValue::Table(document.into_inner());
    let mut pairs = Vec::new();
    if let Some(table) = find(&document).and_then(DeValue::as_table) {
        flatten(source, table, "", &mut pairs)?;
    }
    pairs.sort_by_key(|pair| pair.value_span.start);
    Ok(pairs)
}

fn flatten(
    source: &Source,
    table: &DeTable,
    prefix: &str,
    pairs: &mut Vec<Pair>,
) -> Result<(), FileError> {
    for (key, value) in table {
        let name = format!("{prefix}{}", key.get_ref());
        match value.get_ref() {
            DeValue::Table(inner) => flatten(source, inner, &format!("{name}."), pairs)?,
            other => {
                let text = typed(other).ok_or_else(|| {
                    source.error(
                        value.span(),
                        "this is no value of a point",
                        "give a number, a name in quotes, or a list of flags",
                    )
                })?;
                pairs.push(Pair { name, text, name_span: key.span(), value_span: value.span() });
            }
        }
    }
    Ok(())
}

/// Numbers keep their very digits, which a float would not.
fn typed(value: &DeValue) -> Option<String> {
    Some(match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix()).ok()?.to_string()
        }
        DeValue::Float(number) => number.as_str().to_owned(),
        DeValue::Boolean(is_on) => is_on.to_string(),
        DeValue::Datetime(time) => time.to_string(),
        DeValue::Array(flags) if flags.is_empty() => "none".to_owned(),
        DeValue::Array(flags) => {
            flags.iter().map(|flag| flag.get_ref().as_str()).collect::<Option<Vec<_>>>()?.join(",")
        }
        DeValue::Table(_) => return None,
    })
}
