//! Text for TOML files that are written line by line.

use std::fmt::Write;

/// `text` as a string on one line.
pub fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            _ if c.is_control() => write!(quoted, "\\u{:04X}", u32::from(c)).unwrap_or(()),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}
