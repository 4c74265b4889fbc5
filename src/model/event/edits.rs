//! The changes of a site file, as the log holds them.

use schemars::JsonSchema;
use serde::Serialize;

/// Null is a key that is left out. A secret is `***`.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
pub struct KeyChange {
    pub key: &'static str,
    pub old: Option<String>,
    pub new: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[serde(tag = "change", rename_all = "snake_case")]
pub enum SiteChange {
    Added {
        section: &'static str,
        keys: Vec<KeyChange>,
    },
    Removed {
        section: &'static str,
        keys: Vec<KeyChange>,
    },
    Changed {
        section: &'static str,
        #[serde(flatten)]
        key: KeyChange,
    },
    /// One edit has changed more than the log takes.
    More {
        count: usize,
    },
}

fn listed(keys: &[KeyChange]) -> String {
    let pair = |one: &KeyChange| {
        format!("{} = {}", one.key, one.new.as_ref().or(one.old.as_ref()).map_or("", |text| text))
    };
    Vec::from_iter(keys.iter().map(pair)).join(", ")
}

impl SiteChange {
    pub fn said(&self, by: &str) -> String {
        match self {
            Self::Added { section, keys } => format!("{section} added by {by}: {}", listed(keys)),
            Self::Removed { section, keys } => {
                format!("{section} removed by {by}: {}", listed(keys))
            }
            Self::Changed { section, key: KeyChange { key, old, new } } => {
                let [old, new] = [old, new].map(|text| text.as_deref().unwrap_or("—"));
                // These have no name that could be the subject.
                if ["site", "webhook", "mqtt", "postgres", "retention"].contains(section) {
                    format!("{key} of {section} changed by {by}: {old} → {new}")
                } else {
                    format!("{key} changed by {by}: {old} → {new}")
                }
            }
            Self::More { count } => format!("{count} more changes were made by {by}"),
        }
    }
}
