//! The topics of a site.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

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
}

#[test]
fn a_name_stays_within_its_level() {
    assert_eq!(level("a/b+c#d%\0\u{FFFF} 炉"), "a%2Fb%2Bc%23d%25%00%EF%BF%BF 炉");
}
