//! Adds, changes and removes entries.

use indexmap::IndexMap;
use toml_edit::Table;

use super::document::{self, Document};
use super::references::{rename_computed, rename_device, rename_notifier};
use super::{EntryEdit, Field, Kind, Result, Section, SetupError};
use crate::site::credentials::{self, MIN_PASSWORD};
use crate::site::edit::text_of;

/// Every place counts as it was before the edits. Gives the tokens that it has made.
pub fn apply(
    document: &mut Document,
    edits: &[EntryEdit],
    is_admin: bool,
) -> Result<IndexMap<String, String>> {
    let mut tokens = IndexMap::new();
    let mut removals = Vec::new();
    for edit in edits {
        let EntryEdit { section, at, remove, .. } = edit;
        if section.needs_admin() && !is_admin {
            return Err(SetupError::NeedsAdmin(section.name()));
        }
        if *remove {
            removals.push((at, *section));
            continue;
        }
        let table = table_of(document, *section, at)?;
        let old_name = text_of(table, "name").trim().to_owned();
        change(table, edit, is_admin)?;
        let name = text_of(table, "name").trim().to_owned();
        match section {
            Section::Token if !table.contains_key("hash") => {
                let token = credentials::new_token()?;
                document::set(table, "hash", Some(credentials::hash_token(&token).into()));
                tokens.insert(name, token);
            }
            _ if old_name.is_empty() || old_name == name => {}
            Section::Device => rename_device(document, &old_name, &name)?,
            Section::Computed => rename_computed(document, &old_name, &name)?,
            Section::Notify => rename_notifier(document, &old_name, &name)?,
            _ => {}
        }
    }
    removals.sort_by_key(|(at, section)| (*at, section.name()));
    removals.dedup();
    for (at, section) in removals.into_iter().rev() {
        remove(document, section, at)?;
    }
    Ok(tokens)
}

fn table_of<'a>(
    document: &'a mut Document,
    section: Section,
    at: &[usize],
) -> Result<&'a mut Table> {
    let lists = section.lists();
    let table = match at.split_last() {
        None if lists.is_empty() && section != Section::Point => document.only(section, true),
        Some((place, parents)) if at.len() == lists.len() => {
            document.list(lists, parents)?.get_mut(*place)
        }
        _ => {
            let list = document.list(lists, at)?;
            list.push(Table::new());
            list.iter_mut().last()
        }
    };
    table.ok_or(SetupError::NoEntry)
}

fn remove(document: &mut Document, section: Section, at: &[usize]) -> Result<()> {
    match at.split_last() {
        None if section.lists().is_empty() => document.remove_only(section),
        None => return Err(SetupError::NoEntry),
        Some((place, parents)) => {
            let list = document.list(section.lists(), parents)?;
            list.get(*place).ok_or(SetupError::NoEntry)?;
            list.remove(*place);
        }
    }
    Ok(())
}

pub fn field<'a>(fields: &'a [Field], key: &str) -> Result<&'a Field> {
    let found = fields.iter().find(|field| field.key == key);
    found.ok_or_else(|| SetupError::UnknownKey { key: key.to_owned() })
}

fn change(table: &mut Table, edit: &EntryEdit, is_admin: bool) -> Result<()> {
    let fields = edit.section.fields();
    for key in edit.values.keys() {
        let field = field(&fields, key)?;
        if field.needs_admin && !is_admin {
            return Err(SetupError::NeedsAdmin(field.key));
        }
    }
    let has_new_address = ["url", "kind"].iter().any(|key| edit.values.contains_key(*key));
    // In the order of the form, which suits the file too.
    for field in &fields {
        let is_for_kind =
            field.only_for.is_empty() || field.only_for.contains(&text_of(table, "kind"));
        let key = if field.kind == Kind::Password { "hash" } else { field.key };
        match edit
            .values
            .get(field.key)
            .map(|setting| document::value(field, setting.as_ref()))
            .transpose()?
        {
            _ if !is_for_kind => document::set(table, key, None),
            Some(Some(password)) if field.kind == Kind::Password => {
                let password = password.as_str().unwrap_or_default();
                if password.chars().count() < MIN_PASSWORD {
                    return Err(SetupError::ShortPassword);
                }
                document::set(table, key, Some(credentials::hash_password(password)?.into()));
            }
            Some(value) => document::set(table, key, value),
            // Or whoever may set the address could learn the secret.
            None if field.kind == Kind::Secret && has_new_address && table.contains_key(key) => {
                return Err(SetupError::SecretAgain { key });
            }
            None => {}
        }
        if is_for_kind && field.is_required && !table.contains_key(key) {
            return Err(SetupError::Required { key: field.key });
        }
    }
    Ok(())
}
