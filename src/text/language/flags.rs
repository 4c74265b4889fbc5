//! The libraries' advice names flags, which the page and the API do not have.

const PHRASES: [(&str, &str); 10] = [
    ("give --option ", "it needs the option "),
    (", or options = {", ", so set options = {"),
    ("or give --option", "or change its options in the site file"),
    ("give --force, or identify", "set identify"),
    ("try --id ", "try id "),
    ("try --protocol ", "try the protocol "),
    ("try --baud and --parity", "try another baud rate and parity"),
    ("longer --timeout", "longer timeout"),
    ("needs --checksum", "needs a checksum"),
    ("--profile", "profile"),
];

pub fn without_flags(mut text: String) -> String {
    if text.contains(" --") {
        text = text.replace("needs --profile", "needs a profile");
        for (phrase, plain) in PHRASES {
            text = text.replace(phrase, plain);
        }
    }
    // The Chinese names a flag in brackets of its own.
    while let Some((before, rest)) = text.split_once("（--")
        && let Some((_, after)) = rest.split_once('）')
    {
        text = [before, after].concat();
    }
    text
}

#[test]
fn no_flag_is_left_in_any_message_of_the_libraries() {
    let flag = regex_lite::Regex::new(r#"[ "`(]--[a-z]"#).unwrap();
    let mut folders = vec![std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("crates")];
    let mut messages = 0;
    while let Some(folder) = folders.pop() {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() && !path.ends_with("tests") {
                folders.push(path);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let source = std::fs::read_to_string(&path).unwrap();
                let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
                for line in code.filter(|line| flag.is_match(line)) {
                    assert!(!flag.is_match(&without_flags(line.to_owned())), "{path:?}: {line}");
                    messages += 1;
                }
            }
        }
    }
    assert!(messages > 10);
}
