use std::process::Stdio;

use serde_json::json;

use crate::support::{Background, Simulator, command, run_in};

const THREE: &str = "temp-transmitter@192,baud=1200 flex4025@1,baud=19200 plr1400@2,baud=9600";

#[test]
fn three_instruments_at_three_speeds_are_named_and_make_a_site() {
    let (simulator, folder) = (Simulator::start(THREE), tempfile::tempdir().unwrap());
    let scan = format!(
        "scan {} --ids 1-3,192 --baud 9600,19200,1200 --timeout 150ms --site s.toml --format json",
        simulator.link
    );
    let mut finds: Vec<_> = (run_in(folder.path(), &scan).ok().json().iter())
        .map(|find| {
            json!([find["id"], find["baud"], find["parity"], find["protocol"], find["profile"]])
                .to_string()
        })
        .collect();
    finds.sort();
    assert_eq!(
        finds,
        [
            r#"[1,19200,"none","rtu","flex4025"]"#,
            r#"[192,1200,"none","rtu","temp-transmitter"]"#,
            r#"[2,9600,"none","rtu","plr1400"]"#
        ]
    );
    run_in(folder.path(), &scan).ends(2, &["s.toml exists already"]);
}

#[test]
fn a_module_in_set_up_mode_and_other_protocols_are_found() {
    let mut simulator =
        Simulator::start("flex4025@1 flex4025@2,protocol=ascii flex4025@3,protocol=adam");
    simulator.order("dip 1 9 on");
    simulator.order("power 1");
    let ran = simulator.run("scan", "--ids 0-3 --protocol all --patience 300ms --format json").ok();
    let finds: Vec<_> = ran
        .json()
        .iter()
        .map(|find| json!([find["id"], find["protocol"], find["profile"]]))
        .collect();
    assert_eq!(
        json!(finds),
        json!([[0, "rtu", "flex4025"], [2, "ascii", "flex4025"], [3, "adam", "flex4025"]])
    );
    ran.prints(&["set-up mode"]);
}

#[test]
fn an_empty_line_fails_with_advice() {
    Simulator::start("flex4025@9")
        .run("scan", "--ids 1-2 --patience 100ms")
        .ends(1, &["no device answered", "--baud all"]);
}

#[test]
fn an_interrupted_scan_keeps_its_finds() {
    let (simulator, folder) = (Simulator::start("flex4025@1"), tempfile::tempdir().unwrap());
    let mut scan =
        command(&format!("scan {} --baud all --site s.toml --format json", simulator.link));
    let (mut scan, first) =
        Background::start(scan.current_dir(folder.path()).stderr(Stdio::null()));
    assert!(first.contains("flex4025"));
    assert_eq!(scan.stop(), Some(0));
    assert!(std::fs::read_to_string(folder.path().join("s.toml")).unwrap().contains("flex4025-1"));
}
