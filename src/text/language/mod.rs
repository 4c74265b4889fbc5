//! The language of labels, headings and messages.
//!
//! Messages are made and stored in English. A catalogue turns them into Chinese where they are shown.

mod catalogue;
mod flags;
mod template;
#[cfg(test)]
mod tests;
mod translate;

use std::fmt::Display;

use fieldhand_device::Label;

use catalogue::CATALOGUE;

/// For a text that holds people's own words in several places. It is made in each language, and not
/// translated afterwards.
macro_rules! worded {
    ($language:expr, $english:literal, $chinese:literal) => {
        if $language.is_chinese() { format!($chinese) } else { format!($english) }
    };
}
pub(crate) use worded;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Language {
    English,
    /// Simplified.
    Chinese,
}

impl Language {
    /// The language of the locale, as POSIX ranks the variables, or else that of Windows.
    pub fn of_environment() -> Self {
        let mut settings = ["LC_ALL", "LC_MESSAGES", "LANG"].into_iter().flat_map(std::env::var);
        match settings.find(|setting| !setting.is_empty()) {
            Some(locale) if locale.starts_with("zh") => Self::Chinese,
            None if super::os::speaks_chinese() => Self::Chinese,
            _ => Self::English,
        }
    }

    pub fn is_chinese(self) -> bool {
        self == Self::Chinese
    }

    pub fn label(self, label: &Label) -> &str {
        label.text(self.is_chinese())
    }

    /// An English message in this language. What the catalogue does not know stays English.
    pub fn say(self, message: impl Display) -> String {
        let english = message.to_string();
        if self.is_chinese() { CATALOGUE.translate(&english).text } else { english }
    }

    /// The same for somebody who is not at a command line.
    pub fn say_without_flags(self, message: impl Display) -> String {
        flags::without_flags(self.say(message))
    }

    /// A heading or a state, which stays English where there is no translation.
    pub fn word(self, english: &str) -> &str {
        self.is_chinese().then(|| CATALOGUE.word(english)).flatten().unwrap_or(english)
    }

    /// Whether translating a message may bring out the Chinese `sought`. It is quick, and rules out most.
    pub fn may_say(self, sought: &str) -> impl Fn(&str) -> bool + use<> {
        let hanzi = sought.chars().filter(|sign| !sign.is_ascii() && sign.is_alphabetic());
        let sources =
            hanzi.filter(|_| self.is_chinese()).map(|sign| (sign, CATALOGUE.sources_of(sign)));
        let rarest = sources.min_by_key(|(_, sources)| sources.len());
        move |english| {
            rarest.as_ref().is_some_and(|(sign, sources)| {
                english.contains(*sign) || sources.iter().any(|source| english.contains(source))
            })
        }
    }
}
