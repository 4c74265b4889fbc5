//! Passwords and the like: where they come from, and keeping them out of messages.

use std::fmt::Display;
use std::path::Path;
use std::sync::LazyLock;

use fieldhand_device::file::{At, Short, Source};
use regex_lite::{Captures, Regex};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::keys::SiteKeys;
use super::{Context, FORMAT, Result};
use crate::text;

/// The secret itself, or where it is.
pub type SecretKey = Short<Place>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Place {
    file: Option<String>,
    env: Option<String>,
}

impl Context {
    pub(super) fn secret(&self, key: &At<SecretKey>) -> Result<String> {
        self.secret_or(key, "0")
    }

    /// `stand_in` is of use only while the file is being checked.
    pub(super) fn secret_or(&self, key: &At<SecretKey>, stand_in: &str) -> Result<String> {
        let unreadable = |why: &dyn Display| self.error(key, "this secret cannot be read", why);
        match &**key {
            Short::Name(text) => Ok(text.clone()),
            Short::Full(Place { file: Some(file), env: None }) => {
                let source = text::file::read_source(&self.folder.join(file));
                Ok(source.map_err(|why| unreadable(&why))?.text().trim_end_matches('\n').to_owned())
            }
            Short::Full(Place { file: None, env: Some(name) })
                if let Some(unset) = &self.unset_variables
                    && std::env::var_os(name).is_none() =>
            {
                unset.borrow_mut().insert(name.clone());
                Ok(stand_in.to_owned())
            }
            Short::Full(Place { file: None, env: Some(name) }) => std::env::var(name)
                .map_err(|_| unreadable(&format!("the environment has no variable {name}"))),
            Short::Full(_) => Err(unreadable(&r#"write { file = "PATH" } or { env = "NAME" }"#)),
        }
    }
}

/// `text` with stars for what may be secret, and everything in its old place.
fn masked(text: &str) -> String {
    static SECRET: LazyLock<Regex> = LazyLock::new(|| {
        let value = r#"("(?:[^"\\\n]|\\.)*"[ \t]*[,}#]|[^{\s].*)"#;
        let pattern = format!(
            r#"(?i)((?:pas+w?o?r?d?|pwd|tokens?|secret|hash|ur[li]|dsn)["']?[ \t]*[=＝:：][ \t]*){value}"#
        );
        Regex::new(&pattern).expect("it is tested")
    });
    let mask = |found: &Captures| {
        let (value, closing) = found[2]
            .split_at(found[2].rfind(['"', '\'']).filter(|end| *end > 0).unwrap_or(found[2].len()));
        let star = |c: char| {
            if "\"'“”".contains(c) { c.to_string() } else { "*".repeat(c.len_utf8()) }
        };
        format!("{}{}{closing}", &found[1], value.chars().map(star).collect::<String>())
    };
    SECRET.replace_all(text, mask).into_owned()
}

/// The keys of a site file, and its masked text for later errors.
pub fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<(T, Source)> {
    let name = path.display().to_string();
    let safe = Source::new(&name, masked(text));
    match Source::new(&name, text).parse(FORMAT) {
        Ok(keys) => Ok((keys, safe)),
        Err(_) => Err(safe.parse::<T>(FORMAT).err().unwrap_or_else(|| {
            let error = toml::de::DeTable::parse(text).err();
            let help = r"inside double quotes a backslash starts an escape; use single quotes";
            safe.error(
                error.and_then(|error| error.span()).unwrap_or_default(),
                "this text cannot be read",
                help,
            )
        })),
    }
}

pub(super) fn context(path: &Path, text: &str) -> Result<(SiteKeys, Context)> {
    let (keys, source) = parse(path, text)?;
    let folder = path.parent().unwrap_or(Path::new("")).to_owned();
    Ok((keys, Context { source, folder, unset_variables: None }))
}
