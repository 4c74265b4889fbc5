//! Each folder of `src` imports only from the layers under it.

use std::fs;
use std::path::{Path, PathBuf};

use regex_lite::Regex;

/// The lowest first. The folders of one layer do not import each other.
const LAYERS: [&[&str]; 10] = [
    &["text"],
    &["model"],
    &["catalog", "traffic", "store"],
    &["commission", "simulation"],
    &["site"],
    &["batch"],
    &["report", "outlets"],
    &["runtime"],
    &["web"],
    &["cli"],
];
/// What only one folder may use.
const OWN: [(&str, &str); 4] =
    [("clap::", "cli"), ("note!", "cli"), ("axum::", "web"), ("rusqlite::", "store")];
const MAX_ENTRIES: usize = 15;

fn layer_of(folder: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&folder))
}

/// The first name of each path in `a::b` or in `{a::{b, c}, d}`.
fn heads(tree: &str) -> Vec<&str> {
    fn name(path: &str) -> &str {
        path.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
    }
    if !tree.starts_with('{') {
        return vec![name(tree)];
    }
    let mut heads = Vec::new();
    let mut depth = 0;
    for (place, sign) in tree.char_indices() {
        depth += i32::from(sign == '{') - i32::from(sign == '}');
        match (depth, sign) {
            (0, _) => break,
            (1, '{' | ',') => heads.push(name(&tree[place + 1..])),
            _ => {}
        }
    }
    heads
}

/// What `source` may not use, as the file `path` under `src`.
fn faults(path: &Path, source: &str) -> Vec<String> {
    let folder = path.iter().next().unwrap().to_str().unwrap();
    let Some(layer) = layer_of(folder) else { return vec![format!("{folder} is in no layer")] };
    let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
    let lines = source.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = Vec::from_iter(lines).join("\n");
    let mut faults = Vec::new();
    for start in Regex::new(r"\bcrate::|(?:\bsuper::)+").unwrap().find_iter(&code) {
        if start.as_str() == "crate::" || start.as_str().matches("super").count() >= depth {
            for other in heads(&code[start.end()..]) {
                if other != folder && layer_of(other).is_some_and(|other| other >= layer) {
                    faults.push(format!("{} imports {other}", path.display()));
                }
            }
        }
    }
    for (name, owner) in OWN {
        if folder != owner && code.contains(name) {
            faults.push(format!("{} uses {name}", path.display()));
        }
    }
    faults
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn no_import_points_upward_or_sideways() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut waiting = entries(&root);
    assert!(waiting.len() <= MAX_ENTRIES, "src has {} entries", waiting.len());
    waiting.retain(|path| !path.ends_with("main.rs"));
    let mut all = Vec::new();
    while let Some(path) = waiting.pop() {
        if path.is_dir() {
            waiting.extend(entries(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            all.extend(faults(
                path.strip_prefix(&root).unwrap(),
                &fs::read_to_string(&path).unwrap(),
            ));
        }
    }
    assert!(all.is_empty(), "{all:#?}");
}

#[test]
fn each_way_to_write_such_an_import_is_noticed() {
    let count = |path: &str, source| faults(Path::new(path), source).len();
    assert_eq!(count("store/open.rs", "use crate::web::Style;"), 1);
    assert_eq!(count("store/open.rs", "let x = crate::traffic::hex(1);"), 1);
    assert_eq!(
        count("store/open.rs", "use crate::{\n    text::{file, site},\n    site, cli::run,\n};"),
        2
    );
    assert_eq!(count("store/open.rs", "use super::super::site;"), 1);
    assert_eq!(count("store/mod.rs", "use super::site;"), 1);
    assert_eq!(count("store/open.rs", "use clap::Args;"), 1);
    assert_eq!(count("new/mod.rs", ""), 1);
    assert_eq!(count("store/open.rs", "use super::site;\nuse crate::{model, store};"), 0);
}
