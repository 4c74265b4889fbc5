//! What points refer to by name, gathered from every layer: options and enums.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::budget::Budget;
use super::schema::{ChoiceTable, Ends, Key, OptionKeys};
use super::{Layer, LoadError};
use crate::file::Short;
use crate::file::{At, FileError, Source};
use crate::point::Valid;
use crate::point::order::Order;
use crate::{Choice, Label, ProfileOption, Value, did_you_mean, parse_integer};

const MAX_TEXT: usize = 500;

#[derive(Default)]
pub(super) struct Context {
    pub options: Vec<ProfileOption>,
    /// The letters in force for each option that sets a byte order.
    pub orders: BTreeMap<String, String>,
    pub enums: BTreeMap<String, Arc<[Choice]>>,
    /// The device has 32 bits in each register.
    pub is_wide: bool,
    pub budget: Budget,
    /// What a `default` stands for in an enum, so that no repeat searches the enum again.
    pub chosen: RefCell<HashMap<(*const Choice, String), Value>>,
}

impl Context {
    pub fn new(layers: &[Layer], given: &[(String, String)]) -> Result<Self, LoadError> {
        let mut context = Self::default();
        let mut options = BTreeMap::new();
        for Layer { source, file } in layers {
            for (name, table) in file.enums.iter().flatten() {
                context.enums.insert(name.clone(), choices(source, table)?);
            }
            for (name, keys) in file.options.iter().flatten() {
                options.insert(name.as_str(), (option(source, name, keys)?, keys));
            }
        }
        for (name, value) in given {
            let known: Vec<&str> = options.keys().copied().collect();
            let found =
                options.values_mut().find(|(option, _)| option.name.eq_ignore_ascii_case(name));
            let (option, keys) = found.ok_or_else(|| {
                LoadError::Unknown(format!(
                    "the profile has no option `{name}`; {}",
                    did_you_mean(name, known)
                ))
            })?;
            option.chosen = choose(option, keys, value)?;
        }
        for (option, keys) in options.into_values() {
            if let Some(letters) =
                keys.orders.as_ref().and_then(|orders| orders.get(&option.chosen))
            {
                context.orders.insert(option.name.clone(), letters.to_string());
            }
            context.options.push(option);
        }
        Ok(context)
    }
}

/// The option's value that `typed` names. A byte order may also be named by its letters.
fn choose(option: &ProfileOption, keys: &OptionKeys, typed: &str) -> Result<String, LoadError> {
    let by_letters =
        keys.orders.iter().flatten().filter(|(_, letters)| letters.eq_ignore_ascii_case(typed));
    let by_name = option.values.iter().filter(|value| value.eq_ignore_ascii_case(typed));
    by_name.chain(by_letters.map(|(value, _)| value)).next().cloned().ok_or_else(|| {
        LoadError::Unknown(format!(
            "the option `{}` takes {}, not `{typed}`",
            option.name,
            option.values.join(", ")
        ))
    })
}

fn option(
    source: &Source,
    name: &At<String>,
    keys: &OptionKeys,
) -> Result<ProfileOption, FileError> {
    let values: Vec<String> = match (&keys.values, &keys.orders) {
        (Some(values), None) => values.iter().map(|value| value.0.clone()).collect(),
        (None, Some(orders)) => {
            for letters in orders.values() {
                Order::parse(letters, 4)
                    .map_err(|reason| source.error(letters.span(), "unknown byte order", reason))?;
            }
            orders.keys().cloned().collect()
        }
        _ => {
            let help = r#"write values = ["a", "b"], or for a byte order orders = { normal = "abcd", swapped = "cdab" }"#;
            return Err(source.error(
                name.span(),
                "an option needs either `values` or `orders`",
                help,
            ));
        }
    };
    let chosen = keys.default.0.clone();
    if !values.contains(&chosen) {
        let help = did_you_mean(&chosen, values.iter().map(String::as_str));
        return Err(source.error(
            keys.default.span(),
            "the default is not one of the option's values",
            help,
        ));
    }
    let label = label(source, &keys.label, &keys.label_zh)?;
    let orders = keys.orders.iter().flatten().map(|(_, letters)| letters.to_string()).collect();
    Ok(ProfileOption { name: name.to_string(), label, values, chosen, orders })
}

pub(super) fn choices(source: &Source, table: &ChoiceTable) -> Result<Arc<[Choice]>, FileError> {
    let (mut codes, mut names) = (HashSet::new(), HashSet::new());
    let mut choices = Vec::new();
    for (key, entry) in table {
        let code = parse_integer(key).ok_or_else(|| {
            source.error(
                key.span(),
                format!("`{}` is not a code", **key),
                r#"put the number first, as in 0 = "off""#,
            )
        })?;
        let choice = match &**entry {
            Short::Name(name) => Choice::plain(code, name.clone()),
            Short::Full(keys) => Choice {
                code,
                name: keys.name.to_string(),
                label: label(source, &keys.label, &keys.label_zh)?,
                unit: text(source, &keys.unit)?,
                valid: keys.valid.as_ref().map(|ends| valid(source, ends)).transpose()?,
                valid_in: (keys.valid_in.iter().flatten())
                    .map(|(unit, ends)| Ok((unit.clone(), valid(source, ends)?)))
                    .collect::<Result<_, _>>()?,
            },
        };
        if choice.name.is_empty() || choice.name.trim() != choice.name || !is_plain(&choice.name) {
            return Err(source.error(
                entry.span(),
                "this name cannot be typed",
                "use one short line, with no spaces at its ends",
            ));
        }
        if !codes.insert(code) || !names.insert(choice.name.clone()) {
            return Err(source.error(
                key.span(),
                "this code or its name is listed twice",
                "give each code one name of its own",
            ));
        }
        choices.push(choice);
    }
    choices.sort_by_key(|choice| choice.code);
    Ok(choices.into())
}

pub(super) fn valid(source: &Source, ends: &Ends) -> Result<Valid, FileError> {
    Some(ends[0].0..=ends[1].0).filter(|range| !range.is_empty()).ok_or_else(|| {
        source.error(ends.span(), "the range runs backwards", "put the lower end first")
    })
}

fn is_plain(text: &str) -> bool {
    text.chars().count() <= MAX_TEXT && !text.contains(char::is_control)
}

/// Text that is safe to print in a table.
pub(super) fn text(source: &Source, key: &Key<String>) -> Result<Option<String>, FileError> {
    match key {
        Some(text) if !is_plain(text) => {
            let help = format!("keep it to one line of at most {MAX_TEXT} characters");
            Err(source.error(
                text.span(),
                "this text is too long, or has a control character",
                help,
            ))
        }
        _ => Ok(key.as_ref().map(|text| text.to_string())),
    }
}

pub(super) fn label(
    source: &Source,
    english: &Key<String>,
    chinese: &Key<String>,
) -> Result<Label, FileError> {
    Ok(Label {
        english: text(source, english)?.unwrap_or_default(),
        chinese: text(source, chinese)?.unwrap_or_default(),
    })
}
