//! Scenarios, the console, the state file and the printer.

use std::fs;

use serde_json::json;

use crate::support::{Simulator, assert_has, run, run_in};

const SCENARIO: &str = r#"format = 1
speed = 0

[[device]]
id = 2
profile = "plr1400"
options = { order = "4321" }
set = { ch1.range_high = 0.125, ch1.decimals = 3, "ch2.signal" = "K", ch3.signal = "Pt100", ch4.signal = "Pt100" }

[device.inputs]
ch1 = { ramp = ["4mA", "20mA"], over = "10m" }
ch2 = { sensor = "K", steps = [["0s", "20C"], ["4m", "open"], ["6m", "500C"]] }
ch3 = { sensor = "Pt100", replay = "oven.csv", column = "zone 2", unit = "C" }
ch4 = "138.5055ohm"
"#;

#[test]
fn a_scenario_moves_the_inputs_whichever_way_its_csv_was_saved() {
    for csv in [
        "time,Zone 1,Zone 2\n0,1,20.5\n600,2,30.5\n",
        "\u{FEFF}Oven log\r\n\r\nTime;Zone 1;Zone 2\r\n2026/1/5 8:00;1;20,5\r\n;;\r\n2026/1/5 8:10;2;30,5\r\n",
        "t\tZone 1\tZone 2\n23:40:00\t\t20.5 °C\n23:50:00\t\t86.9F\n",
        "time,Zone 1,Zone 2\n2026-01-05T08:00:00Z,1,20.5\n2026-01-05T16:10:00+08:00,2,30.5",
    ] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("plant.toml"), SCENARIO).unwrap();
        fs::write(folder.path().join("oven.csv"), csv).unwrap();
        let mut simulator = Simulator::start(&format!(
            "--scenario {}/plant.toml --on tcp://127.0.0.1:0",
            folder.path().display()
        ));
        let read = "-p plr1400 --id 2 --option order=4321 ch1.value ch2.value ch3.value ch4.value";
        assert_eq!(simulator.values(read), json!([0, 20, 20.5, 100]), "{csv}");
        simulator.order("skip 4m");
        assert_eq!(simulator.values(read), json!([0.05, null, 24.5, 100]), "{csv}");
    }
}

#[test]
fn a_mistake_in_a_scenario_is_pointed_at() {
    for (right, wrong, cause) in [
        ("ramp =", "rmap =", "did you mean `ramp`"),
        (", over = \"10m\"", "", "needs `over`"),
        ("\"20mA\"", "\"20\"", "needs one of the units"),
        ("\"500C\"", "\"5000C\"", "-270 to 1372"),
        ("ch4 = ", "ch9 = ", "no input `ch9`"),
        ("ch1.decimals = 3", "ch1.decimals = 2", "more decimals"),
        ("profile = \"plr1400\"", "", "give it a `profile`"),
        ("zone 2", "zone 3", "there is no column"),
        ("oven.csv", "dates.csv", "year first"),
        ("oven.csv", "comma.csv", "line 2: the comma in `1,250`"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        for (name, rows) in
            [("oven", "0,20"), ("dates", "01/02/2026 08:00,20"), ("comma", "0,\"1,250\"")]
        {
            fs::write(folder.path().join(format!("{name}.csv")), format!("time,zone 2\n{rows}"))
                .unwrap();
        }
        fs::write(folder.path().join("plant.toml"), SCENARIO.replace(right, wrong)).unwrap();
        run_in(folder.path(), "simulate --scenario plant.toml")
            .ends(2, &[cause, "plant.toml:", "^"]);
    }
}

#[test]
fn typed_commands_change_inputs_switches_and_power() {
    let mut simulator = Simulator::start("flex4025@1 --speed 0 --input 1/ch0=Pt100@25C");
    simulator.order("input 1/ch0=open 1/ch1=138.5ohm");
    simulator.order("skip 2s");
    assert_eq!(
        simulator.ask("show 1/ch1.*"),
        "ch1.value=100.0 ch1.calibrated=100.0 ch1.offset=0.0 ch1.sensor=Pt100-3851 ch1.filter=3"
    );
    simulator.order("dip 1 6 on");
    simulator.order("power 1");
    assert_eq!(simulator.values("-p flex4025 --id 4 ch0.value ch1.value"), json!([null, 100.0]));
    simulator.order("power 1 off");
    simulator.run("read", "--id 4 input:0 --timeout 50ms").ends(1, &["no reply"]);
    for (command, advice) in [
        ("pwoer 1", "did you mean `power`"),
        ("power", "power ID"),
        ("set 1/dpi=1", "its controls are"),
        ("power 2", "no simulated device"),
    ] {
        assert_has(&simulator.ask(command), &["error: ", advice]);
    }
}

#[test]
fn time_can_be_sped_up() {
    let simulator = Simulator::start("plr1100@1 --speed 3600 --input 1/ch1=20mA");
    let totals = simulator.values("-p plr1100 ch1.total_exact --every 200ms --count 2");
    assert!(totals[1].as_f64().unwrap() - totals[0].as_f64().unwrap() > 1.0, "{totals}");
}

#[test]
fn the_state_file_keeps_settings_and_totals_even_through_a_kill() {
    let folder = tempfile::tempdir().unwrap();
    let state = folder.path().join("plant.state");
    let start =
        |devices| Simulator::start(&format!("{devices} --speed 0 --state {}", state.display()));
    let mut first = start("plr1100@2 flex4025@1 --input 2/ch1=20mA --set 1/ch0.filter=5");
    first.order("skip 3h");
    first.run("write", "-p flex4025 ch0.filter=9 port0.id=7").ok();
    drop(first);
    drop(start("temp-transmitter"));
    let second = start("plr1100@2 flex4025@1 --set 1/ch0.filter=5");
    assert_eq!(second.values("-p flex4025 --id 7 ch0.filter"), json!([9]));
    let kept = second.values("-p plr1100 --id 2 ch1.total_whole last_outage.off");
    assert!(kept[0] == 300 && kept[1].is_string(), "{kept}");
    drop(second);

    for (text, cause) in
        [("format = 2", "newer fieldhand"), ("format = 1\n[[device", "plant.state:2")]
    {
        fs::write(&state, text).unwrap();
        run(&format!("simulate flex4025 --state {}", state.display())).ends(2, &[cause]);
        assert_eq!(fs::read_to_string(&state).unwrap(), text);
    }
}

#[test]
fn printed_lines_go_to_a_text_file() {
    let folder = tempfile::tempdir().unwrap();
    let paper = folder.path().join("paper.txt");
    let mut simulator = Simulator::start(&format!(
        "plr1200@2 --speed 0 --input 2/ch1=12mA --printer {}",
        paper.display()
    ));
    simulator
        .run(
            "write",
            "-p plr1200 --id 2 clock=2025-05-15T23:00:00 printer.channel=1 printer.enabled=on",
        )
        .ok();
    simulator.order("skip 1m");
    assert_eq!(simulator.quit(), Some(0));
    assert_has(
        &fs::read_to_string(paper).unwrap(),
        &["  2  2025-05-15 23:00:00  ch1=", "  2  2025-05-15 23:01:00  ch1=50.00\n"],
    );
}

#[test]
fn the_second_port_reaches_the_same_channels_in_its_own_protocol() {
    let mut simulator =
        Simulator::start("flex4025@1 --port1 pty --set 1/port1.protocol=adam --input 1/ch0=21.5C");
    let second = simulator.next_line();
    run(&format!("write {second} -p flex4025 --protocol adam ch5.sensor=cu50")).ok();
    assert_eq!(simulator.values("-p flex4025 ch5.sensor"), json!(["Cu50"]));
    run(&format!("read {second} -p flex4025 --protocol adam ch0.value ch0.filter"))
        .ends(1, &["ch0.filter: ADAM cannot reach"])
        .prints(&["21.5  °C"]);
    run(&format!("send {second} #010 -p flex4025"))
        .ok()
        .prints(&["< >+0021.5", "ch0.value = 21.5"]);
    run(&format!("send {second} $01Z")).ends(1, &["invalid"]);
    run("simulate plr1100 --port1 pty").ends(2, &["second port"]);
}

#[test]
fn the_adam_checksum_is_added_or_recognised() {
    let simulator = Simulator::start("flex4025@1 --protocol adam --checksum");
    for command in ["$012 --checksum", "$012B7"] {
        simulator.run("send", command).ok().prints(&[
            "> $012B7",
            "< !01000640AC",
            "baud 9600, checksum true",
        ]);
    }
    simulator.run("send", "$012B8").ends(2, &["should be B7"]);
    assert_eq!(simulator.values("-p flex4025 --protocol adam --checksum ch0.value"), json!([25.0]));
}
