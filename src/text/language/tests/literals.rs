//! The string literals of the program's source, without those of its tests.

use std::path::{Path, PathBuf};

use regex_lite::Regex;

pub struct Literal {
    pub file: String,
    pub text: String,
    /// Whether it stands where only programmers, or readers of `--help`, see it.
    pub is_aside: bool,
}

const TOKEN: &str = concat!(
    r##"(?s)//[^\n]*|/\*.*?\*/|[bc]?r#".*?"#|[bc]?r"[^"]*"|[bc]?"(?:[^"\\]|\\.)*"|"##,
    r"'(?:[^'\\]|\\.[^']*)'|\w+!?|\S"
);
/// Attributes that hold words for users.
const SPEAKING: [&str; 3] = ["error", "strum", "serde"];
/// Calls whose arguments are set aside. `worded!` has its own Chinese.
const ASIDES: [&str; 8] = [
    "worded!",
    "expect",
    "panic!",
    "unreachable!",
    "assert!",
    "assert_eq!",
    "debug_assert!",
    "schema_name",
];

pub fn of_the_program() -> Vec<Literal> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let crates = root.join("crates").read_dir().unwrap();
    let mut files = Vec::from_iter(crates.map(|entry| entry.unwrap().path().join("src/lib.rs")));
    files.push(root.join("src/main.rs"));
    let (token, mut literals) = (Regex::new(TOKEN).unwrap(), Vec::new());
    while let Some(path) = files.pop() {
        let file = path.strip_prefix(root).unwrap().to_str().unwrap().replace('\\', "/");
        let source = std::fs::read_to_string(&path).unwrap();
        let (found, modules) = read(&token, &file, &source);
        literals.extend(found);
        files.extend(modules.into_iter().filter_map(|name| module_file(&path, name)));
    }
    literals.sort_by(|one, other| one.file.cmp(&other.file));
    literals
}

fn module_file(parent: &Path, name: &str) -> Option<PathBuf> {
    let has_own_folder = ["mod.rs", "lib.rs", "main.rs"].iter().any(|end| parent.ends_with(end));
    let folder =
        if has_own_folder { parent.parent()?.to_owned() } else { parent.with_extension("") };
    let files = [folder.join(format!("{name}.rs")), folder.join(name).join("mod.rs")];
    files.into_iter().find(|file| file.exists())
}

/// The literals of one file, and the modules that it declares.
fn read<'a>(token: &Regex, file: &str, source: &'a str) -> (Vec<Literal>, Vec<&'a str>) {
    let tokens = token.find_iter(source).map(|found| found.as_str());
    let tokens =
        Vec::from_iter(tokens.filter(|one| !one.starts_with("//") && !one.starts_with("/*")));
    let (mut literals, mut modules) = (Vec::new(), Vec::new());
    let (mut place, mut aside_until) = (0, 0);
    while place < tokens.len() {
        let rest = &tokens[place..];
        let mut set_aside = |length| aside_until = aside_until.max(place + length);
        match rest {
            ["#", "[", "test", "]", ..] | ["#", "[", "cfg", "(", "test", ")", ..] => {
                place += length(rest, &["}", ";", ","]) - 1;
            }
            ["#", "[", name, ..] | ["#", "!", "[", name, ..] if !SPEAKING.contains(name) => {
                set_aside(length(rest, &["]"]));
            }
            [name, "(", ..] if ASIDES.contains(name) => set_aside(length(rest, &[")"])),
            ["const", name, ..] if name.ends_with("HELP") || name.ends_with("EXAMPLES") => {
                set_aside(length(rest, &[";"]));
            }
            ["fn", "to_possible_value" | "more_help", ..] => set_aside(length(rest, &["}"])),
            ["mod", name, ";", ..] => modules.push(*name),
            [token, ..] if token.starts_with(['"', 'r']) && token.ends_with(['"', '#']) => {
                let is_aside = place < aside_until;
                literals.push(Literal { file: file.to_owned(), text: text_of(token), is_aside });
            }
            _ => {}
        }
        place += 1;
    }
    (literals, modules)
}

/// How many of `tokens` there are up to the first of `ends` that is in no brackets.
fn length(tokens: &[&str], ends: &[&str]) -> usize {
    let mut depth = 0;
    let end = tokens.iter().position(|token| {
        depth += i32::from(["(", "[", "{"].contains(token));
        depth -= i32::from([")", "]", "}"].contains(token));
        depth <= 0 && ends.contains(token)
    });
    end.map_or(tokens.len(), |end| end + 1)
}

fn text_of(token: &str) -> String {
    let inside = &token[token.find('"').unwrap() + 1..token.rfind('"').unwrap()];
    if token.starts_with('r') {
        return inside.to_owned();
    }
    let (mut text, mut signs) = (String::new(), inside.chars().peekable());
    while let Some(sign) = signs.next() {
        match (sign, signs.next_if(|_| sign == '\\')) {
            (_, Some('\n')) => while signs.next_if(|sign| sign.is_whitespace()).is_some() {},
            (_, Some('n' | 'r' | '0')) => text.push('\n'),
            (_, Some('t')) => text.push('\t'),
            (sign, None) | (_, Some(sign)) => text.push(sign),
        }
    }
    text
}

#[test]
fn literals_are_found_in_code_and_not_in_comments_or_tests() {
    let source = r##"
        mod one; // "no"
        #[cfg(test)] mod two;
        #[test] fn t() { if a { "no" } "no" }
        #[error("a \"b\" \
                 c")] #[doc = "aside"]
        fn f<'a>() { x.expect("aside"); g('"', r#"d "e""#, b"no") }"##;
    let (literals, modules) = read(&Regex::new(TOKEN).unwrap(), "", source);
    let found = Vec::from_iter(literals.iter().map(|one| (one.text.as_str(), one.is_aside)));
    assert_eq!(found, [("a \"b\" c", false), ("aside", true), ("aside", true), ("d \"e\"", false)]);
    assert_eq!(modules, ["one"]);
}
