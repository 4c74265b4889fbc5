//! Keeps the docs true. `UPDATE_DOCS=1 cargo test` rewrites the parts that are generated.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Simulator, command, finish, run, run_in};

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paths = fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain(["README.md", "README.zh-CN.md"].map(|name| root.join(name)));
    let paths = paths.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn check_current(path: &Path, expected: &str) {
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, expected).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == expected,
        "{} is out of date; run UPDATE_DOCS=1 cargo test",
        path.display()
    );
}

#[test]
fn generated_parts_are_current() {
    let mut count = 0;
    for (path, text) in pages() {
        let mut parts = text.split("<!-- fieldhand ");
        let mut expected = parts.next().unwrap().to_owned();
        for part in parts {
            let (arguments, rest) =
                (part.split_once(" -->").unwrap().0, part.split_once("<!-- end -->").unwrap().1);
            expected += &format!(
                "<!-- fieldhand {arguments} -->\n{}<!-- end -->{rest}",
                run(arguments).ok().out
            );
            count += 1;
        }
        check_current(&path, &expected);
    }
    assert!(count >= 3);
    check_current(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/profile.schema.json"),
        &run("profile schema").ok().out,
    );
}

#[test]
fn the_table_of_the_catalogue_is_current() {
    let mut table = "| Profile | Device | Line | `scan` names it | Traps |\n".to_owned();
    table += "| --- | --- | --- | --- | --- |\n";
    for row in &run("profile list --format json").ok().json()[5..] {
        let [name, label, line, note] =
            ["name", "label", "line", "note"].map(|field| row[field].as_str().unwrap());
        let source = run(&format!("profile show {name} --source")).ok().out;
        let is_named = if source.contains("\n[identify]") { "yes" } else { "no" };
        table += &format!("| `{name}` | {label} | {line} | {is_named} | {note} |\n");
    }
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/catalogue.md");
    let (text, [start, end]) =
        (fs::read_to_string(&path).unwrap(), ["<!-- devices -->\n", "<!-- end of devices -->"]);
    let (before, after) = (text.split_once(start).unwrap().0, text.split_once(end).unwrap().1);
    check_current(&path, &format!("{before}{start}{table}{end}{after}"));
}

#[test]
fn every_example_of_a_profile_is_valid() {
    let (folder, mut count) = (tempfile::tempdir().unwrap(), 0);
    for (_, text) in pages()
        .iter()
        .filter(|(path, _)| path.ends_with("profiles.md") || path.ends_with("catalogue.md"))
    {
        for example in text.split("```toml\n").skip(1).map(|part| part.split_once("```").unwrap().0)
        {
            let head = if example.contains("format = 1") { "" } else { "format = 1\n" };
            fs::write(folder.path().join("example.toml"), format!("{head}{example}")).unwrap();
            run_in(folder.path(), "profile check example.toml").ok();
            count += 1;
        }
    }
    assert!(count >= 3);
}

#[test]
fn every_example_of_a_site_is_valid() {
    let (folder, pages) = (tempfile::tempdir().unwrap(), pages());
    let examples = |name: &str| {
        let (_, text) =
            pages.iter().find(|(path, _)| path.ends_with(format!("{name}.md"))).unwrap();
        Vec::from_iter(
            text.split("```toml\n").skip(1).map(|part| part.split_once("```").unwrap().0),
        )
    };
    let whole = examples("site-file")[0];
    let sites = [
        [examples("access"), vec![whole], examples("recording"), examples("postgres")].concat(),
        [vec![whole], examples("mqtt"), examples("home-assistant")].concat(),
        [vec![whole.split_once("[[alarm]]").unwrap().0], examples("alarms")].concat(),
        [vec!["format = 1\n"], examples("gateway")].concat(),
        [vec!["format = 1\n"], examples("notifications")].concat(),
        examples("autoclave"),
        examples("cold-store"),
        examples("meter"),
        vec![include_str!("../../packaging/site.toml")],
    ];
    for parts in sites {
        fs::write(folder.path().join("site.toml"), parts.concat()).unwrap();
        let secrets =
            ["HOOK_TOKEN", "MAIL_PASSWORD", "MQTT_PASSWORD", "PG_PASSWORD"].map(|name| (name, "x"));
        finish(command("run site.toml --check").current_dir(&folder).envs(secrets)).ok();
    }
}

#[test]
fn the_example_of_a_scenario_runs() {
    let (folder, pages) = (tempfile::tempdir().unwrap(), pages());
    let (_, text) = pages.iter().find(|(path, _)| path.ends_with("simulator.md")).unwrap();
    let path = folder.path().join("example.toml");
    fs::write(&path, text.split_once("```toml\n").unwrap().1.split_once("```").unwrap().0).unwrap();
    assert_eq!(
        Simulator::start(&format!("--scenario {}", path.display())).ask("show 2/ch5.value"),
        "ch5.value=50"
    );
}

/// The names by which links reach the headings of `text`.
fn anchors(text: &str) -> Vec<String> {
    let headings = text.lines().filter_map(|line| line.strip_prefix('#'));
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|sign: char| !sign.is_alphanumeric() && !"-_".contains(sign), "")
    };
    headings.map(anchor).collect()
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    for (path, text) in pages() {
        let links = text.split("](").skip(1).map(|part| part.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_anchor =
                || anchors(&fs::read_to_string(&target).unwrap()).contains(&anchor.into());
            assert!(
                target.exists() && (anchor.is_empty() || has_anchor()),
                "{link} in {}",
                path.display()
            );
        }
    }
}

#[test]
fn every_flag_in_an_example_is_one_of_its_command() {
    let mut helps = HashMap::new();
    for (path, text) in pages() {
        let blocks = text.split("```").skip(1).step_by(2).flat_map(str::lines);
        let lines =
            blocks.filter_map(|line| line.trim_start_matches("$ ").strip_prefix("fieldhand "));
        for line in lines.filter(|line| !line.starts_with('-')) {
            let words = Vec::from_iter(line.split(" #").next().unwrap().split_whitespace());
            let is_nested = ["batch", "config", "db", "notify", "profile"].contains(&words[0]);
            let name = words[..=usize::from(is_nested)].join(" ");
            let help =
                helps.entry(name).or_insert_with_key(|name| run(&format!("help {name}")).ok().out);
            for flag in words.iter().filter(|word| word.starts_with("--")) {
                let is_known =
                    help.split_whitespace().any(|word| word.trim_end_matches('.') == *flag);
                assert!(is_known, "{flag} of `{line}` in {}", path.display());
            }
        }
    }
    assert!(helps.len() > 20);
}
