//! Turns the TOML parser's errors into words that name the way out.

use toml::Spanned;
use toml::de::DeValue;

use super::{FileError, Source};
use crate::did_you_mean;

const WINDOWS_PATH: &str = r"inside double quotes a backslash starts an escape; put a Windows path in single quotes: 'C:\folder\file'";

/// `"C:\temp\new.db"` is sound TOML, with a tab and a line break in it.
pub(super) fn check_paths(source: &Source, value: &Spanned<DeValue>) -> Result<(), FileError> {
    match value.get_ref() {
        DeValue::Table(table) => table.values().try_for_each(|value| check_paths(source, value)),
        DeValue::Array(items) => items.iter().try_for_each(|value| check_paths(source, value)),
        DeValue::String(text) => {
            let typed = source.text().get(value.span()).unwrap_or_default();
            let has_drive = matches!(typed.as_bytes(), [b'"', b'A'..=b'z', b':', b'\\', ..]);
            let names_file =
                [".db", ".toml", ".csv", ".pem", ".crt"].iter().any(|end| text.ends_with(end));
            match (has_drive || names_file)
                && typed.contains('\\')
                && text.contains(char::is_control)
            {
                true => {
                    Err(source.error(value.span(), "this path has lost a backslash", WINDOWS_PATH))
                }
                false => Ok(()),
            }
        }
        _ => Ok(()),
    }
}

pub(super) fn explain(source: &Source, error: &toml::de::Error) -> FileError {
    let span = error.span().unwrap_or(0..0);
    let message = error.message();
    // Serde quotes the offending word and then the allowed ones, each in backticks.
    let mut quoted = message.split('`').skip(1).step_by(2);
    let word = quoted.next().unwrap_or_default();
    let (message, help) = if message.starts_with("unknown field") {
        (format!("unknown key `{word}`"), did_you_mean(word, quoted))
    } else if message.starts_with("unknown variant") {
        (format!("unknown value `{word}`"), did_you_mean(word, quoted))
    } else if message.starts_with("missing field") {
        (format!("the key `{word}` is missing"), format!("add a line `{word} = …`"))
    } else {
        (in_plain_words(message), typing_help(line_at(source.text(), span.start), message))
    };
    source.error(span, message, help)
}

fn in_plain_words(message: &str) -> String {
    [
        ("expected u8", "expected a whole number from 0 to 255"),
        ("expected u16", "expected a whole number from 0 to 65535"),
        ("expected u32", "expected a whole number from 0 up"),
        ("expected i64", "expected a whole number"),
        ("a sequence", "a list in square brackets"),
        ("expected a boolean", "expected true or false"),
    ]
    .iter()
    .fold(message.to_owned(), |message, (jargon, plain)| message.replace(jargon, plain))
}

fn line_at(text: &str, position: usize) -> &str {
    let (before, after) = text.split_at_checked(position).unwrap_or_default();
    let start = before.rfind('\n').map_or(0, |newline| newline + 1);
    &text[start..before.len() + after.find('\n').unwrap_or(after.len())]
}

/// What an input method, a word processor or a Windows path may have done to `line`.
fn typing_help(line: &str, message: &str) -> String {
    let outside_strings = line.split('"').step_by(2).flat_map(str::chars);
    let lookalike = outside_strings.take_while(|c| *c != '#').find_map(|typed| {
        let plain = match typed {
            '“' | '”' => '"',
            '‘' | '’' => '\'',
            '【' => '[',
            '】' => ']',
            '。' => '.',
            '、' => ',',
            '\u{3000}' | '\u{A0}' => ' ',
            '！'..='～' => char::from_u32(u32::from(typed) - 0xFEE0)?,
            _ => return None,
        };
        Some((typed, plain))
    });
    match lookalike {
        Some((_, ' ')) => {
            "this line has a full-width or no-break space; type a plain one".to_owned()
        }
        Some((typed, plain)) => {
            format!("`{typed}` is full-width or typographic punctuation; type the plain `{plain}`")
        }
        None if line.contains('\\')
            && (message.contains("escape") || message.contains("unicode")) =>
        {
            WINDOWS_PATH.to_owned()
        }
        None if message.contains("sequence") && line.trim_start().starts_with('[') => {
            "a section that can repeat takes double brackets, as in [[point]]".to_owned()
        }
        None => String::new(),
    }
}
