use std::fs;

use serde_json::json;

use crate::support::{Simulator, run, run_in};

const METER: &str = "format = 1\n[[point]]\nname = 'level'\nlabel = '液位'\naddress = 3\ndecimals = 2\nunit = 'm'\n";

#[test]
fn the_five_built_in_profiles_are_listed_and_shown() {
    let names = json!(["temp-transmitter", "flex4025", "plr1100", "plr1200", "plr1400"]);
    assert_eq!(run("profile list --format json").ok().column("name"), names);
    run("profile show plr1400").ok().prints(&[
        "Exception 2: bad register count",
        "--option order=",
        "ch8.virtual",
        "4-20mA",
    ]);
    assert_eq!(run("profile show temp-transmitter --format json").ok().json().len(), 30);
}

#[test]
fn a_file_extends_its_neighbour_and_serves_both_master_and_simulator() {
    let folder = tempfile::tempdir().unwrap();
    let as_notepad_saves: Vec<u8> = format!("\u{FEFF}{}", METER.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(folder.path().join("base.toml"), as_notepad_saves).unwrap();
    let path = folder.path().join("meter.toml");
    fs::write(&path, "format = 1\nextends = 'base.toml'\n[link]\nid = 7").unwrap();
    let simulator = Simulator::start(&format!("{} --set level=1.25", path.display()));
    simulator
        .run("read", &format!("-p {}", path.display()))
        .ok()
        .prints(&["level   1.25  m     液位"]);
}

#[test]
fn check_points_at_the_mistake() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("good.toml"), METER).unwrap();
    fs::write(folder.path().join("bad.toml"), METER.replace("unit", "uint")).unwrap();
    fs::write(folder.path().join("huge.toml"), vec![b'#'; 9 << 20]).unwrap();
    run_in(folder.path(), "profile check good.toml").ok().prints(&["ok, 1 point"]);
    run_in(folder.path(), "profile check bad.toml")
        .ends(2, &["bad.toml:7:1", "^^^^", "did you mean `unit`"]);
    run_in(folder.path(), "profile check huge.toml").ends(2, &["limit of 8 MB"]);
    run_in(folder.path(), "profile check none.toml").ends(2, &["cannot read none.toml"]);
}

#[test]
fn the_source_of_a_built_in_profile_is_a_valid_start() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("mine.toml"), run("profile show flex4025 --source").ok().out)
        .unwrap();
    run_in(folder.path(), "profile check mine.toml").ok().prints(&["88 points"]);
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        run(&format!("completions {shell}")).ok().prints(&["simulate", "dry-run"]);
    }
}
