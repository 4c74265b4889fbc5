//! The topics of a site.

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::text::digest::sha256;

#[derive(Clone)]
pub struct Topics {
    pub root: String,
}

/// 23 letters and digits, which every broker takes as a client id, and Home Assistant in a topic.
pub fn short_id(names: &[&str]) -> String {
    format!("fieldhand{}", &sha256(&names.join("\0"))[..14])
}

/// A name as one level of a topic. Brokers also refuse control characters and non-characters.
pub fn level(name: &str) -> String {
    let is_special = |c: char| {
        "/+#%".contains(c)
            || c.is_control()
            || ('\u{FDD0}'..='\u{FDEF}').contains(&c)
            || u32::from(c) & 0xFFFE == 0xFFFE
    };
    let escaped = |c: char| match is_special(c) {
        true => utf8_percent_encode(&c.to_string(), NON_ALPHANUMERIC).to_string(),
        false => c.to_string(),
    };
    name.chars().map(escaped).collect()
}

impl Topics {
    pub fn new(site: &str) -> Self {
        Self { root: format!("fieldhand/{}", level(site)) }
    }

    pub fn status(&self) -> String {
        format!("{}/status", self.root)
    }

    pub fn events(&self) -> String {
        format!("{}/events", self.root)
    }

    /// That of the samples of `point`, which is `DEVICE/POINT`.
    pub fn of(&self, point: &str) -> String {
        let (device, point) = point.split_once('/').unwrap_or_default();
        format!("{}/{}/{}", self.root, level(device), level(point))
    }

    pub fn set(&self, point: &str) -> String {
        format!("{}/set", self.of(point))
    }

    pub fn all_sets(&self) -> String {
        format!("{}/+/+/set", self.root)
    }

    /// The point whose [`set`](Self::set) it is.
    pub fn set_point(&self, topic: &str) -> Option<String> {
        let levels = topic.strip_prefix(&self.root)?.strip_prefix('/')?.strip_suffix("/set")?;
        Some(percent_decode_str(levels).decode_utf8_lossy().into_owned())
    }

    pub fn result(&self, point: &str) -> String {
        format!("{}/result", self.of(point))
    }
}

#[test]
fn a_name_stays_within_its_level() {
    assert_eq!(level("a/b+c#d%\0\u{FFFF} 炉"), "a%2Fb%2Bc%23d%25%00%EF%BF%BF 炉");
}
