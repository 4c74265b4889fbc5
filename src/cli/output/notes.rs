//! Errors and notes on standard error, in the user's language.

use std::fmt::Display;
use std::io::Write;
use std::sync::LazyLock;

use clap::ValueEnum;
use clap::error::ErrorKind;

use crate::text::Language;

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

/// Unlike `eprintln!`, it does not panic if nobody reads standard error.
pub fn write(message: impl Display) {
    std::io::stderr().write_all((said(message) + "\n").as_bytes()).ok();
}

/// Ends the program for a mistake in its arguments, or after its help.
pub fn exit_for(error: &clap::Error) -> ! {
    let is_help = error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand;
    if is_help || !error.use_stderr() || !LANGUAGE.is_chinese() {
        error.exit()
    }
    write(error.render().to_string().trim_end());
    std::process::exit(error.exit_code())
}

#[test]
fn the_language_is_found_among_any_arguments() {
    let asked = |line: &str| asked_for(&Vec::from_iter(line.split(' ').map(str::to_owned)));
    assert_eq!(asked("read --id x --lang ZH"), Some(Language::Chinese));
    assert_eq!(asked("--lang=zh-CN read --lang en"), Some(Language::English));
    assert_eq!(asked("send -- --lang zh"), None);
    assert_eq!(asked("read --lang"), None);
}
