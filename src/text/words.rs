//! Small helpers for text that people read.

use toml_writer::{ToTomlValue, TomlStringBuilder};

/// `1 point`, `2 points`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Text from a device or a file, with nothing in it that a terminal would obey.
pub fn printable(text: &str) -> String {
    let shown =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    if text.contains(char::is_control) {
        text.chars().map(shown).collect()
    } else {
        text.to_owned()
    }
}

/// `text` as a TOML string on one line.
pub fn quoted(text: &str) -> String {
    TomlStringBuilder::new(text).as_basic().to_toml_value()
}

/// The plain sign for one that a Chinese keyboard or a word processor gives.
pub fn narrow(c: char) -> char {
    match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xFEE0).unwrap_or(c),
        '。' => '.',
        '−' => '-',
        _ => c,
    }
}

/// `text` on one line of at most `most` characters, with nothing that turns it round.
pub fn one_line(text: &str, most: usize) -> String {
    let is_gap =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let parts = Vec::from_iter(text.split(is_gap).filter(|part| !part.is_empty())).join(" ");
    match parts.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &parts[..end]),
        None => parts,
    }
}

/// A length of time as `0:15:00`.
pub fn clock_time(seconds: i64) -> String {
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
