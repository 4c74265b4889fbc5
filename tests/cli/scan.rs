use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::{Background, Simulator, assert_has, command, run_in};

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

#[test]
fn registers_are_found_by_reads_alone_and_their_profile_reads_at_once() {
    let simulator = Simulator::start("temp-transmitter@192,baud=19200");
    let folder = tempfile::tempdir().unwrap();
    let scan = format!(
        "scan {} --id 192 --baud 19200 --registers 40001-40030,holding:34-40 -o t.toml --trace --format json",
        simulator.link
    );
    let ran = run_in(folder.path(), &scan).ends(0, &["at most 8 registers", "0 not asked"]);
    assert_eq!(ran.column("address"), json!(["holding:0-27", "holding:34-35"]));
    assert_eq!(ran.column("plc"), json!(["40001-40028", "40035-40036"]));
    let sent = Vec::from_iter(ran.err.lines().filter_map(|line| line.strip_prefix("> ")));
    assert!(sent.iter().all(|frame| frame.starts_with("C0 03 00")), "{sent:?}");
    let read = format!("read {} --profile t.toml --format json", simulator.link);
    assert_eq!(run_in(folder.path(), &read).ok().json().len(), 30);
    assert_has(&ran.err, &[&format!("Made {} requests", sent.len())]);
    run_in(folder.path(), &scan).ends(2, &["t.toml exists already"]);
    run_in(folder.path(), &scan.replace("t.toml", "none/t.toml")).ends(2, &["cannot write"]);
}

#[test]
fn a_search_of_all_tables_says_what_it_did_not_ask() {
    let simulator = Simulator::start("rtu-relay-d@1 --on tcp://127.0.0.1:0");
    let ran =
        simulator.run("scan", "--id 1 --registers --trace").prints(&["coil:0-7", "00001-00008"]);
    let sent = ran.err.lines().filter_map(|line| line.strip_prefix("> ")?.split(' ').nth(7));
    assert_eq!(Vec::from_iter(BTreeSet::from_iter(sent)), ["01", "02", "03", "04"]);
    ran.ends(0, &["input: exception 1", "may have been missed", "--thorough"]);
    simulator.run("scan", "--id 1 --registers coil:0-999 --gaps --format csv").prints(&[
        "table,first,last,count",
        ",refused,2,",
        ",not_asked,",
    ]);
    let chinese = simulator.run("scan", "--id 1 --registers --lang zh").prints(&["有应答"]);
    assert!(!chinese.err.contains("ask"), "{}", chinese.err);
}

#[test]
fn a_search_of_registers_needs_one_modbus_device_that_replies() {
    let mut simulator = Simulator::start("flex4025@1 --on tcp://127.0.0.1:0");
    simulator.run("scan", "--registers").ends(2, &["one value for --id"]);
    simulator.run("scan", "--id 1 --registers --baud all").ends(2, &["one value for --baud"]);
    simulator.run("scan", "--id 1 --thorough").ends(2, &["--registers"]);
    simulator.run("scan", "--id 1 --registers 40900").ends(1, &["the device is there"]);
    simulator.order("power 1 off");
    simulator.run("scan", "--id 1 --registers 40001 --timeout 50ms").ends(1, &["nothing is known"]);
    Simulator::start("flex4025@1,protocol=adam")
        .run("scan", "--id 1 --registers --protocol adam")
        .ends(2, &["ADAM module has no registers"]);
}

#[test]
fn an_interrupted_search_of_registers_gives_what_it_has_as_partial() {
    let simulator = Simulator::start("flex4025@1");
    let scan = format!("scan {} --id 1 --registers input --thorough --trace", simulator.link);
    let mut scan = command(&scan).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut trace = BufReader::new(scan.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(trace.any(|line| line.starts_with("> 01 04 00 14 00 01")));
    Command::new("kill").arg(scan.id().to_string()).status().unwrap();
    assert_has(&Vec::from_iter(trace).join("\n"), &["the result is partial"]);
    assert_has(
        &String::from_utf8(scan.wait_with_output().unwrap().stdout).unwrap(),
        &["input:0-15"],
    );
}
