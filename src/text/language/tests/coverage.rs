//! The catalogue has each message of the source, and no message that the source has lost.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::LazyLock;

use regex_lite::Regex;

use super::literals::{Literal, of_the_program};
use crate::text::language::catalogue::{CATALOGUE, Sheet, sheets};
use crate::text::language::template::{Content, Pattern, Template, words};
use crate::text::quoted;

/// Files whose words are for programs, or for those who write them.
const ENGLISH_FILES: [&str; 6] = [
    "src/text/language/template.rs",
    "src/web/guard.rs",
    "src/text/language/flags.rs",
    "src/web/api/metrics.rs",
    "src/web/openapi.rs",
    "src/web/routes.rs",
];
/// SQL, regular expressions, HTTP headers, and what has Chinese in it already.
const NO_MESSAGE: &str = concat!(
    r"\b(SELECT|INSERT|UPDATE|DELETE|REPLACE|PRAGMA|CREATE|WHERE|SET|COPY|VACUUM|WITH|BEGIN|DROP)\b",
    r"|\(\?|\\[dsb]|charset=|[一-龥]"
);
/// A comment, a section or a key of a TOML file that is being written.
const TOML_LINE: &str = r"^(#|\[\[?[\w.{}]+\]\]?($| #)|[\w{}]+ = )";

static LITERALS: LazyLock<Vec<Literal>> = LazyLock::new(of_the_program);

/// The texts around a message's holes. Holes that touch count as one.
type Shape = Vec<String>;

fn shape(format: &str) -> Shape {
    let texts = Pattern::parse(format).texts;
    let last = texts.len() - 1;
    let kept = texts.into_iter().enumerate();
    kept.filter(|(at, text)| !text.is_empty() || [0, last].contains(at))
        .map(|(_, text)| text)
        .collect()
}

/// A text that starts or ends in the middle of a sentence gets a hole for the rest.
fn completed(part: &str) -> String {
    let is_tail = part.starts_with([',', ':']) || part.starts_with(' ') && !part.starts_with("  ");
    let [before, after] = [is_tail, part.ends_with(' ')].map(|is| if is { "{}" } else { "" });
    [before, if is_tail { part } else { part.trim_start() }, after].concat()
}

/// The keys under which `part` may be listed. Its braces are holes only if it is a format string.
fn shapes(part: &str) -> [Shape; 3] {
    [shape(&completed(part)), shape(part.trim()), vec![part.to_owned()]]
}

fn has_words(part: &str) -> bool {
    shape(part).iter().flat_map(|text| words(text)).any(|word| word.len() > 1)
}

fn all_sheets() -> Vec<(String, Sheet)> {
    let read = |(name, sheet): (String, Result<_, _>)| match sheet {
        Ok(sheet) => (name, sheet),
        Err(error) => panic!("{name}: {error}"),
    };
    sheets().map(read).collect()
}

fn assert_none(what: &str, lines: Vec<String>) {
    assert!(lines.is_empty(), "{what} (see docs/languages.md):\n\n{}\n", lines.join("\n"));
}

#[test]
fn every_message_is_in_chinese_too() {
    let sheets = all_sheets();
    let keys = sheets.iter().flat_map(|(_, sheet)| sheet.literals.keys().chain(sheet.extra.keys()));
    let mut listed = HashSet::<_>::from_iter(keys.map(|key| shape(key)));
    let [no_message, toml_line] = [NO_MESSAGE, TOML_LINE].map(|one| Regex::new(one).unwrap());
    let messages = Vec::from_iter(LITERALS.iter().filter(|Literal { file, text, is_aside }| {
        text.contains(' ')
            && !(*is_aside || ENGLISH_FILES.contains(&file.as_str()) || no_message.is_match(text))
    }));
    assert!(messages.len() > 1000);
    let (mut missing, mut last_file) = (Vec::new(), "");
    for Literal { file, text, .. } in messages {
        for line in text.lines().filter(|line| !toml_line.is_match(line)) {
            if shapes(line).iter().any(|shape| listed.contains(shape)) {
                continue;
            }
            for clause in line.split("; ").filter(|clause| has_words(clause)) {
                if !shapes(clause).iter().any(|shape| listed.contains(shape)) {
                    if std::mem::replace(&mut last_file, file) != file {
                        missing.push(format!("# {file}"));
                    }
                    missing.push(format!("{} = \"\"", quoted(&completed(clause))));
                    listed.insert(shape(&completed(clause)));
                }
            }
        }
    }
    assert_none("a file in src/text/zh needs these, in Chinese or as `false`", missing);
}

#[test]
fn every_entry_is_in_the_source() {
    let lines = LITERALS.iter().flat_map(|literal| literal.text.lines());
    let parts = lines.flat_map(|line| line.split("; ").chain([line]));
    let present = HashSet::<_>::from_iter(parts.flat_map(shapes));
    let mut stale = Vec::new();
    for (name, sheet) in all_sheets() {
        let lost = sheet.literals.keys().filter(|key| !present.contains(&shape(key)));
        stale.extend(lost.map(|key| format!("{name}: {key}")));
    }
    assert_none("the source has no such literal; delete these, or move them to [extra]", stale);
}

fn mistake(english: &str, chinese: &str) -> Option<String> {
    let template = match Template::new(english, chinese) {
        Ok(template) => template,
        Err(error) => return Some(error.to_string()),
    };
    let keeps_a_message =
        Pattern::parse(english).names.iter().zip(&template.holes).any(|(name, hole)| {
            ["error", "failure", "cause", "why"].contains(&name.as_str())
                && hole.content == Content::Name
        });
    // Each hole is filled with a number of its own, or with that of the hole that it repeats.
    let filled = |texts: &[String], holes: &mut dyn Iterator<Item = usize>| {
        let number = |place: usize| format!("7{}", template.holes[place].repeats.unwrap_or(place));
        let parts =
            texts.iter().map(|text| text.clone() + &holes.next().map(number).unwrap_or_default());
        parts.collect::<String>()
    };
    let said = CATALOGUE.translate(&filled(&template.english, &mut (0..template.holes.len()))).text;
    if chinese.is_empty() || chinese == english {
        Some("it is not translated".to_owned())
    } else if keeps_a_message {
        Some("a hole for a message is written {*name}".to_owned())
    } else if said.replace(' ', "")
        != filled(&template.chinese, &mut template.order.iter().copied()).replace(' ', "")
    {
        Some(format!("another entry takes it first, and makes it {said}"))
    } else {
        None
    }
}

#[test]
fn every_entry_translates_its_own_message() {
    let (mut mistakes, mut first_files) = (Vec::new(), HashMap::new());
    for (name, sheet) in all_sheets() {
        for (english, chinese) in sheet.pairs() {
            let first = first_files.entry(shape(english)).or_insert_with(|| name.clone());
            let twin =
                if *first == name { String::new() } else { format!(" ({first} has it too)") };
            mistakes.extend(
                mistake(english, chinese).map(|why| format!("{name}: {english}: {why}{twin}")),
            );
        }
    }
    assert_none("these entries do not work", mistakes);
}

#[test]
fn every_heading_of_a_table_is_in_chinese_too() {
    let list = r"(?:\.print\(|Printer::new\(style, |TABLE_COLUMNS.* = |const COLUMNS.* = )\s*&?\[([^\]]*)\]";
    let [list, name] = [list, r#""(\w+)""#].map(|pattern| Regex::new(pattern).unwrap());
    let files =
        LITERALS.iter().map(|literal| &literal.file).filter(|file| file.starts_with("src/cli"));
    let mut headings = HashSet::new();
    for file in HashSet::<_>::from_iter(files) {
        let source =
            std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(file)).unwrap();
        for columns in list.captures_iter(&source) {
            headings.extend(name.captures_iter(&columns[1]).map(|found| found[1].to_owned()));
        }
    }
    assert!(headings.len() > 20);
    // `usb` is written as it is, and only CSV has the other two.
    headings
        .retain(|one| CATALOGUE.word(one).is_none() && !["usb", "from", "to"].contains(&&**one));
    assert_none("[words] needs these", Vec::from_iter(headings));
}
