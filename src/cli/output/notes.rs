//! Errors and notes on standard error, in the user's language.

use std::fmt::Display;
use std::io::Write;
use std::sync::LazyLock;

use clap::ValueEnum;
use clap::error::ErrorKind;

use super::terminal::{STDERR, printable_lines};
use crate::text::{Language, Tone};

/// `--lang` is looked for by hand, since a mistake among the other arguments is told in it too.
static LANGUAGE: LazyLock<Language> = LazyLock::new(|| {
    let arguments = std::env::args_os().map(|argument| argument.to_string_lossy().into_owned());
    asked_for(&Vec::from_iter(arguments)).unwrap_or_else(Language::of_environment)
});

fn asked_for(arguments: &[String]) -> Option<Language> {
    let flags = arguments.split(|argument| argument == "--").next()?;
    let name = flags.iter().enumerate().rev().find_map(|(place, flag)| match flag.as_str() {
        "--lang" => flags.get(place + 1).map(String::as_str),
        _ => flag.strip_prefix("--lang="),
    });
    Language::from_str(name?, true).ok()
}

pub fn said(message: impl Display) -> String {
    LANGUAGE.say(message)
}

/// A message as standard error gets it. The label of an error or a warning has a colour.
pub fn shown(english: &str) -> String {
    let tone = match english.split_once(':') {
        Some(("error", _)) => Tone::Bad,
        Some(("warning", _)) => Tone::Warning,
        _ => Tone::Plain,
    };
    let text = printable_lines(&said(english));
    let label = text.split_inclusive([':', '：']).next().unwrap_or_default();
    STDERR.paint(tone, label) + &text[label.len()..]
}

pub fn write(message: impl Display) {
    write_line(shown(&message.to_string()));
}

/// For a command that the user may copy.
pub fn write_untranslated(text: &str) {
    write_line(printable_lines(text));
}

/// Unlike `eprintln!`, it does not panic if nobody reads standard error.
fn write_line(line: String) {
    std::io::stderr().write_all((line + "\n").as_bytes()).ok();
}

/// A mistake in the arguments, or the help that stands in for those that are lacking.
pub fn write_mistake(error: &clap::Error) {
    if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        error.print().ok();
    } else {
        write(error.render().to_string().trim_end());
    }
}

#[test]
fn the_language_is_found_among_any_arguments() {
    let asked = |line: &str| asked_for(&Vec::from_iter(line.split(' ').map(str::to_owned)));
    assert_eq!(asked("read --id x --lang ZH"), Some(Language::Chinese));
    assert_eq!(asked("--lang=zh-CN read --lang en"), Some(Language::English));
    assert_eq!(asked("send -- --lang zh"), None);
    assert_eq!(asked("read --lang"), None);
}
