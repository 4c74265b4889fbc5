//! Finds the entries in the text of a site file, and turns settings into TOML and back.

use fieldhand_device::parse_decimal;
use strum::VariantArray;
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, Value};

use super::{Entry, Field, Kind, Result, Section, Setting, Settings, SetupError};
use crate::site::edit::{parse, sections};
use crate::text::narrow;

/// More digits than this would be rounded by a reader of TOML.
const FLOAT_DIGITS: usize = 15;

pub struct Document(DocumentMut);

impl Document {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self(parse(text)?))
    }

    pub fn text(&self) -> String {
        self.0.to_string()
    }

    /// Each with its table, which has the secrets.
    pub fn entries(mut self) -> Result<Vec<(Entry, Table)>> {
        let mut entries = Vec::new();
        for &section in Section::VARIANTS {
            let mut found = Vec::new();
            match section {
                Section::Point => {}
                _ if !section.lists().is_empty() => {
                    walk(&mut self.0, section.lists(), &[], &mut found)?
                }
                Section::Site => found.push((Vec::new(), own_keys(&self.0))),
                _ => found
                    .extend(self.only(section, false).map(|table| (Vec::new(), own_keys(table)))),
            }
            let fields = section.fields();
            for (at, table) in found {
                entries.push((Entry { section, at, values: settings(&table, &fields) }, table));
            }
        }
        Ok(entries)
    }

    /// The table of a section of which there is only one.
    pub fn only(&mut self, section: Section, may_add: bool) -> Option<&mut Table> {
        if section == Section::Site {
            return Some(&mut self.0);
        }
        if may_add && !self.0.contains_key(section.name()) {
            self.0.insert(section.name(), Table::new().into());
        }
        let item = self.0.get_mut(section.name())?;
        *item = std::mem::take(item).into_table().map_or_else(|same| same, Item::Table);
        item.as_table_mut()
    }

    pub fn remove_only(&mut self, section: Section) {
        self.0.remove(section.name());
    }

    /// `parents` are the places in all but the last of the `lists`.
    pub fn list(
        &mut self,
        lists: &[&'static str],
        parents: &[usize],
    ) -> Result<&mut ArrayOfTables> {
        let (last, outer) = lists.split_last().ok_or(SetupError::NoEntry)?;
        if outer.len() != parents.len() {
            return Err(SetupError::NoEntry);
        }
        let mut table: &mut Table = &mut self.0;
        for (list, place) in outer.iter().zip(parents) {
            table = sections(table, list)?.get_mut(*place).ok_or(SetupError::NoEntry)?;
        }
        Ok(sections(table, last)?)
    }
}

fn walk(
    table: &mut Table,
    lists: &[&'static str],
    at: &[usize],
    found: &mut Vec<(Vec<usize>, Table)>,
) -> Result<()> {
    let Some((list, inner)) = lists.split_first() else {
        found.push((at.to_vec(), own_keys(table)));
        return Ok(());
    };
    for (place, one) in sections(table, list)?.iter_mut().enumerate() {
        walk(one, inner, &[at, &[place]].concat(), found)?;
    }
    Ok(())
}

/// A copy without comments, and without the lists of sections under it.
pub fn own_keys(table: &Table) -> Table {
    own_keys_but(table, "")
}

pub fn own_keys_but(table: &Table, left_out: &str) -> Table {
    let own = table.iter().filter(|(key, item)| *key != left_out && !item.is_array_of_tables());
    let values = own
        .filter_map(|(key, item)| Some((key, item.clone().into_value().ok()?.decorated(" ", ""))));
    Table::from_iter(values)
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.value().clone(),
        Value::Integer(number) => number.value().to_string(),
        Value::Float(number) => number.value().to_string(),
        other => other.clone().decorated("", "").to_string(),
    }
}

/// Those of `fields` that `table` has. No secret is among them.
pub fn settings(table: &Table, fields: &[Field]) -> Settings {
    let setting = |field: &Field| {
        if field.kind == Kind::Password {
            return table.contains_key("hash").then_some(Setting::Switch(true));
        }
        Some(match (field.kind, get(table, field.key)?) {
            (Kind::Secret, _) => Setting::Switch(true),
            (Kind::Switch, Value::Boolean(on)) => Setting::Switch(*on.value()),
            (_, Value::Array(all)) => Setting::List(all.iter().map(text).collect()),
            (_, Value::InlineTable(pairs)) => Setting::List(
                pairs.iter().map(|(name, value)| format!("{name}={}", text(value))).collect(),
            ),
            (_, value) => Setting::Text(text(value)),
        })
    };
    fields.iter().filter_map(|field| Some((field.key, setting(field)?))).collect()
}

/// What is no number stays text, so that the check of the site can say so.
fn number(typed: &str) -> Value {
    let typed = String::from_iter(typed.trim().chars().map(narrow));
    let digits = parse_decimal(&typed).map(|number| number.to_string());
    let short =
        digits.filter(|digits| digits.bytes().filter(u8::is_ascii_digit).count() <= FLOAT_DIGITS);
    short.and_then(|digits| digits.parse().ok()).unwrap_or_else(|| typed.into())
}

fn literal(typed: &str) -> Value {
    match typed.trim() {
        word @ ("true" | "false") => (word == "true").into(),
        word => word
            .parse::<i64>()
            .ok()
            .filter(|whole| whole.to_string() == word)
            .map_or_else(|| word.into(), Value::from),
    }
}

/// `None` if the key is to be left out.
pub fn value(field: &Field, setting: Option<&Setting>) -> Result<Option<Value>> {
    let wrong = SetupError::WrongValue { key: field.key };
    let numbers = |all: &[String]| Value::from(Array::from_iter(all.iter().map(|one| number(one))));
    Ok(Some(match (field.kind, setting) {
        (_, None) => return Ok(None),
        (_, Some(Setting::Text(text))) if text.trim().is_empty() => return Ok(None),
        (_, Some(Setting::List(all))) if all.iter().all(|one| one.trim().is_empty()) => {
            return Ok(None);
        }
        (Kind::Switch, Some(Setting::Switch(on))) if *on == (field.usual == "true") => {
            return Ok(None);
        }
        (Kind::Switch, Some(Setting::Switch(on))) => (*on).into(),
        (Kind::Number, Some(Setting::Text(text))) => number(text),
        (Kind::Time, Some(Setting::Text(text))) => {
            String::from_iter(text.trim().chars().map(narrow)).into()
        }
        (Kind::Choice, Some(Setting::Text(text))) => literal(text),
        (Kind::Secret | Kind::Password, Some(Setting::Text(text))) => text.into(),
        (Kind::Text | Kind::Link | Kind::Profile | Kind::Formula, Some(Setting::Text(text))) => {
            text.trim().into()
        }
        (
            Kind::List | Kind::Choices | Kind::Points | Kind::SitePoints,
            Some(Setting::List(all)),
        ) => {
            Array::from_iter(all.iter().map(|one| one.trim()).filter(|one| !one.is_empty())).into()
        }
        (Kind::Pairs, Some(Setting::List(all))) => {
            let pairs = all.iter().filter(|one| !one.trim().is_empty());
            let pairs = pairs.map(|one| one.split_once('=').unwrap_or((one, "true")));
            InlineTable::from_iter(pairs.map(|(name, value)| (name.trim(), literal(value)))).into()
        }
        (Kind::Range | Kind::Scale, Some(Setting::List(all)))
            if all.iter().any(|one| one.trim().is_empty()) =>
        {
            return Err(SetupError::Incomplete { key: field.key });
        }
        (Kind::Range, Some(Setting::List(all))) => numbers(all),
        (Kind::Scale, Some(Setting::List(all))) if all.len() == 4 => {
            InlineTable::from_iter([("from", numbers(&all[..2])), ("to", numbers(&all[2..]))])
                .into()
        }
        _ => return Err(wrong),
    }))
}

fn get<'a>(table: &'a Table, key: &str) -> Option<&'a Value> {
    match key.split_once('.') {
        Some((outer, inner)) => table.get(outer)?.get(inner)?.as_value(),
        None => table.get(key)?.as_value(),
    }
}

/// The comments round the key stay.
pub fn set(table: &mut Table, key: &str, value: Option<Value>) {
    if let Some((outer, inner)) = key.split_once('.') {
        if let Some(own) = table.get_mut(outer).and_then(Item::as_table_mut) {
            set(own, inner, value);
            return if own.is_empty() {
                set(table, outer, None)
            };
        }
        let mut own =
            get(table, outer).and_then(Value::as_inline_table).cloned().unwrap_or_default();
        match value {
            Some(value) => own.insert(inner, value),
            None => own.remove(inner),
        };
        own.fmt();
        return set(table, outer, (!own.is_empty()).then(|| own.into()));
    }
    match (table.get_mut(key), value) {
        (Some(Item::Value(old)), Some(mut new)) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        (_, Some(new)) => drop(table.insert(key, Item::Value(new))),
        (_, None) => drop(table.remove(key)),
    }
}
