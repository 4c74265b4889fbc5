//! The files in `src/text/zh`, and an index of their templates.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::LazyLock;

use indexmap::IndexMap;
use serde::Deserialize;

use super::template::{Template, words};

#[derive(rust_embed::Embed)]
#[folder = "src/text/zh"]
struct Files;

/// A file or an entry with a mistake is left out, which the tests do not let pass.
pub static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
    let sheets = Vec::from_iter(sheets().filter_map(|(_, sheet)| sheet.ok()));
    let catalogue = Catalogue::new(sheets.iter().flat_map(Sheet::pairs));
    Catalogue { words: sheets.into_iter().flat_map(|sheet| sheet.words).collect(), ..catalogue }
});

/// One file.
#[derive(Deserialize)]
pub struct Sheet {
    /// Messages that the source puts together from parts, and those of other programs.
    #[serde(default)]
    pub extra: IndexMap<String, String>,
    /// Headings and states, which are looked up as they are.
    #[serde(default)]
    pub words: HashMap<String, String>,
    /// Messages as they stand in the source.
    #[serde(flatten)]
    pub literals: IndexMap<String, Entry>,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub enum Entry {
    Chinese(String),
    /// `false`, for a literal that only looks like a message.
    IsMessage(#[allow(dead_code, reason = "only the tests ask")] bool),
}

pub struct Catalogue {
    /// The heaviest first.
    templates: Vec<Template>,
    /// Each template is listed under its rarest word, or under "" if it has no word.
    by_word: HashMap<String, Vec<usize>>,
    words: HashMap<String, String>,
}

pub fn sheets() -> impl Iterator<Item = (String, Result<Sheet, toml::de::Error>)> {
    Files::iter()
        .filter_map(|name| Some((name.to_string(), toml::from_slice(&Files::get(&name)?.data))))
}

impl Sheet {
    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        let literals = self.literals.iter().filter_map(|(english, entry)| match entry {
            Entry::Chinese(chinese) => Some((english, chinese)),
            Entry::IsMessage(_) => None,
        });
        literals.chain(&self.extra).map(|(english, chinese)| (english.as_str(), chinese.as_str()))
    }
}

impl Catalogue {
    pub fn new<'a>(pairs: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let parsed =
            pairs.into_iter().flat_map(|(english, chinese)| Template::new(english, chinese));
        let mut templates = Vec::from_iter(parsed);
        templates.sort_by_key(|template| Reverse(template.weight()));
        let mut uses = HashMap::<&str, usize>::new();
        for word in templates.iter().flat_map(Template::words) {
            *uses.entry(word).or_default() += 1;
        }
        let mut by_word = HashMap::<_, Vec<_>>::new();
        for (place, template) in templates.iter().enumerate() {
            let rarest = template.words().min_by_key(|word| uses.get(word));
            by_word.entry(rarest.unwrap_or_default().to_owned()).or_default().push(place);
        }
        Self { templates, by_word, words: HashMap::new() }
    }

    pub fn word(&self, english: &str) -> Option<&str> {
        self.words.get(english).map(String::as_str)
    }

    /// The longest English text of each template whose Chinese has `sign`.
    pub fn sources_of(&self, sign: char) -> Vec<&str> {
        let templates = self.templates.iter();
        let having = templates.filter(|one| one.chinese.iter().any(|text| text.contains(sign)));
        having
            .flat_map(|one| one.english.iter().map(String::as_str).max_by_key(|text| text.len()))
            .collect()
    }

    /// The templates that may fit some part of `line`, the heaviest first.
    pub fn candidates(&self, line: &str) -> Vec<&Template> {
        let listed = words(line).chain([""]).filter_map(|word| self.by_word.get(word));
        let mut places = Vec::from_iter(listed.flatten());
        places.sort_unstable();
        places.dedup();
        let templates = places.into_iter().map(|place| &self.templates[*place]);
        templates.filter(|one| one.english.iter().all(|text| line.contains(text))).collect()
    }
}
