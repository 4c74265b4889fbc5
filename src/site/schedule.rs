//! The reports that a site makes by itself.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fieldhand_device::Form;
use fieldhand_device::file::At;
use indexmap::IndexSet;
use jiff::civil;
use serde::Deserialize;

use super::keys::Key;
use super::notify::{Kind, LanguageKey, Notifier};
use super::points::Points;
use super::{Context, Result};
use crate::model::{FileKind, Paper, Period};
use crate::text::whole_file::safe_stem;
use crate::text::{Language, narrow};

const MAX_REPORTS: usize = 100;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReportKeys {
    name: At<String>,
    points: At<Vec<At<String>>>,
    period: Period,
    at: Key<String>,
    #[serde(default)]
    notify: Vec<At<String>>,
    folder: Option<String>,
    #[serde(default)]
    format: FileKind,
    #[serde(default)]
    paper: Paper,
    lang: Option<LanguageKey>,
}

/// It covers a whole period, and is made on the first day of the next.
#[derive(Debug, Clone, PartialEq)]
pub struct ScheduledReport {
    pub name: String,
    pub points: Vec<String>,
    pub period: Period,
    pub at: civil::Time,
    /// Notifiers that send e-mail.
    pub notify: Vec<String>,
    pub folder: PathBuf,
    pub kind: FileKind,
    pub paper: Paper,
    pub language: Language,
}

fn time_of_day(context: &Context, key: &At<String>) -> Result<civil::Time> {
    let text = String::from_iter(key.trim().chars().map(narrow));
    let parsed =
        ["%H:%M", "%H:%M:%S"].iter().find_map(|form| civil::Time::strptime(form, &text).ok());
    parsed.ok_or_else(|| context.error(key, "this is no time of day", "write it as 06:00 or 18:30"))
}

pub(super) fn all(
    context: &Context,
    all: &[ReportKeys],
    points: &Points,
    notifiers: &[Arc<Notifier>],
    database: &Path,
) -> Result<Vec<ScheduledReport>> {
    if let Some(keys) = all.get(MAX_REPORTS) {
        let message = format!("a site has at most {MAX_REPORTS} reports");
        return Err(context.error(&keys.name, message, "give one of them more points"));
    }
    let index = points.index();
    let notifier = |key: &At<String>| {
        let is_named = |one: &&Arc<Notifier>| one.name.to_lowercase() == key.trim().to_lowercase();
        match notifiers.iter().find(is_named) {
            Some(one) if one.kind == Kind::Email => Ok(one.clone()),
            _ => Err(context.error(
                key,
                "no notifier of this name sends e-mail",
                "only e-mail can carry a file",
            )),
        }
    };
    let (mut taken, mut stems) = (HashSet::new(), HashSet::new());
    let mut reports = Vec::new();
    for keys in all {
        let mut names = IndexSet::new();
        for pattern in keys.points.iter() {
            let found = index.points_but(context, pattern, &[])?.into_iter();
            names.extend(found.filter(|(_, form)| *form == Form::Number).map(|(point, _)| point));
        }
        if names.is_empty() {
            return Err(context.error(&keys.points, "none of these points is a number", ""));
        }
        let notify = keys.notify.iter().map(notifier).collect::<Result<Vec<_>>>()?;
        let folder = keys.folder.as_ref().map(|folder| context.folder.join(folder));
        let language = keys.lang.map(Language::from).or(notify.first().map(|one| one.language));
        let name = context.name(&keys.name, &mut taken)?;
        if !stems.insert(safe_stem(&name).to_lowercase()) {
            return Err(context.error(
                &keys.name,
                "its files would have the names of another report's",
                "choose another",
            ));
        }
        reports.push(ScheduledReport {
            name,
            points: names.into_iter().collect(),
            period: keys.period,
            at: keys
                .at
                .as_ref()
                .map_or(Ok(civil::time(6, 0, 0, 0)), |key| time_of_day(context, key))?,
            notify: IndexSet::<_>::from_iter(notify.iter().map(|one| one.name.clone()))
                .into_iter()
                .collect(),
            folder: folder.unwrap_or_else(|| database.with_file_name("reports")),
            kind: keys.format,
            paper: keys.paper,
            language: language.unwrap_or(Language::English),
        });
    }
    Ok(reports)
}
