use std::process::Stdio;

use serde_json::json;

use crate::support::{Background, Simulator, command, run};

const FLEX: &str = "flex4025@1 --set 1/ch*.value=missing --set 1/ch0.value=147.4";

#[test]
fn a_profile_alone_gives_the_measurements_with_units_and_labels() {
    let simulator = Simulator::start(FLEX);
    let table = simulator.run("read", "--profile flex4025").ok().out;
    let lines: Vec<_> = table.lines().collect();
    assert_eq!(lines.len(), 17);
    assert_eq!(
        lines[..3],
        [
            "POINT         VALUE  UNIT  LABEL",
            "ch0.value     147.4  °C    Channel 0 value",
            "ch1.value   missing        Channel 1 value"
        ]
    );
    simulator.run("read", "--profile flex4025 --lang zh").ok().prints(&[
        "测点",
        "通道 0 测量值",
        "无数据",
    ]);
}

#[test]
fn json_lines_have_the_documented_shapes() {
    let simulator = Simulator::start(&format!(
        "{FLEX} plr1400@2 --set 2/ch1.alarm=high,high_high --set 2/last_outage.on=2025-05-15T23:00:00"
    ));
    let mut lines = simulator
        .run("read", "-p flex4025 ch0.value ch1.value ch0.sensor --format json")
        .ok()
        .json();
    lines.extend(
        simulator
            .run("read", "-p plr1400 --id 0x02 ch1.alarm last_outage.on --format json")
            .ok()
            .json(),
    );
    for line in &mut lines {
        let time = line.as_object_mut().unwrap().remove("time").unwrap();
        assert_eq!(time.as_str().unwrap().len(), "2026-01-05T08:00:00.120Z".len());
    }
    let expected = [
        json!({"id":1,"point":"ch0.value","value":147.4,"unit":"°C","quality":"good"}),
        json!({"id":1,"point":"ch1.value","value":null,"unit":"°C","quality":"missing"}),
        json!({"id":1,"point":"ch0.sensor","value":"Pt100-3851","raw":0,"quality":"good"}),
        json!({"id":2,"point":"ch1.alarm","value":["high","high_high"],"raw":4352,"quality":"good"}),
        json!({"id":2,"point":"last_outage.on","value":"2025-05-15T23:00:00","quality":"good"}),
    ];
    assert_eq!(lines, expected);
}

#[test]
fn a_resistance_channel_is_in_ohms() {
    let simulator = Simulator::start(&format!("{FLEX} --set 1/ch0.sensor=r-400"));
    assert_eq!(
        simulator.run("read", "-p flex4025 ch0.value ch1.value --format json").ok().column("unit"),
        json!(["Ω", "°C"])
    );
}

#[test]
fn text_from_a_device_is_no_formula_and_no_terminal_command() {
    let simulator = Simulator::start("plr1400@1 --set 1/batch==1+1,2 --set 1/ch1.value=-5");
    let csv = simulator.run("read", "-p plr1400 batch ch1.value --format csv").ok();
    csv.prints(&[
        "time,id,point,value,unit,quality,raw,error\n",
        ",1,batch,\"'=1+1,2\",,good,,\n",
        ",1,ch1.value,-5,,good,,\n",
    ]);
    simulator.run("write", "holding:0x2110=0x1B63").ok();
    assert!(!simulator.run("read", "-p plr1400 batch").ok().out.contains('\x1B'));
}

#[test]
fn a_failure_is_a_row_and_exit_status_1() {
    let simulator = Simulator::start("plr1400@1");
    let ran = simulator
        .run("read", "-p plr1400 holding:0x50 ch1.decimals --format json")
        .ends(1, &["holding:0x50: exception 3: bad address"]);
    assert_eq!(ran.column("quality"), json!(["error", "good"]));
    simulator
        .run("read", "--id 9 holding:0 --timeout 50ms --retries 0")
        .ends(1, &["no reply within 50 ms"]);
}

#[test]
fn bad_arguments_are_exit_status_2_before_any_link_is_opened() {
    for (arguments, advice) in [
        ("-p flex4052", "did you mean `flex4025`"),
        ("-p flex4025 ch0.valu", "did you mean `ch0.value`"),
        ("", "nothing to read"),
        ("holding:0 --id 256", "0 to 255"),
        ("holding:0 --timeout 300", "300ms"),
        ("holding:0 --quirk swaped_crc", "swapped_crc"),
        ("holding:0 --option order=1234", "--profile"),
        (&"holding:0-65535 ".repeat(100), "may name 500000 points"),
        (&format!("--every 1s {}", "coil:0-65535 ".repeat(8)), "may name 500000 points"),
    ] {
        run(&format!("read /dev/no-such-port {arguments}")).ends(2, &[advice]);
    }
}

#[test]
fn a_port_that_is_missing_busy_or_no_port_is_named_as_such() {
    run("read /dev/no-such-port holding:0").ends(1, &["/dev/no-such-port does not exist", "ports"]);
    run("read /dev/null holding:0").ends(1, &["not a serial port"]);
    let simulator = Simulator::start(FLEX);
    let _holder = Background::start(
        command(&format!("read {} input:0 --every 1s", simulator.link)).stderr(Stdio::null()),
    );
    simulator.run("read", "input:0").ends(1, &["is busy"]);
    let refusing = Simulator::start(FLEX);
    refusing.run("read", "input:0 --rs485").ends(1, &["RS-485 mode"]);
    refusing.run("read", "input:0 --rs485 --rts on").ends(2, &["--rts", "--rs485"]);
    refusing.run("read", "input:0 --dtr off --rts off").ends(0, &[]);
}

#[test]
fn every_streams_rows_and_ends_with_the_counts() {
    let simulator = Simulator::start(&format!("{FLEX} --fault stray"));
    let ran = simulator.run("read", "input:0 --every 0 --count 20 --format json");
    let ran = ran.ends(0, &["20 readings", "20 requests, 0 timeouts", "latency", "bias resistors"]);
    assert_eq!(ran.column("value"), json!(vec![1474; 20]));
}

#[test]
fn streamed_json_has_the_rows_of_a_single_read() {
    let simulator = Simulator::start(&format!("{FLEX} --set 1/ch2.value=-20.0"));
    let rows = |more: &str| {
        let points = "--profile flex4025 ch*.value ch*.sensor ch*.filter";
        let ran = simulator.run("read", &format!("{points} --format json {more}")).ok();
        let without_time = |line: &str| {
            let (time, rest) = line.strip_prefix(r#"{"time":""#).unwrap().split_once('"').unwrap();
            assert!(time.len() == 24 && time.parse::<jiff::Timestamp>().is_ok(), "{line}");
            rest.to_owned()
        };
        ran.out.lines().map(without_time).collect::<Vec<_>>()
    };
    let once = rows("");
    assert_eq!(once.len(), 48);
    assert_eq!(
        once[2],
        r#","id":1,"point":"ch2.value","value":-20.0,"unit":"°C","quality":"good"}"#
    );
    assert_eq!(rows("--every 0 --count 2"), [once.clone(), once].concat());
}

#[test]
fn a_late_reply_to_one_command_is_not_taken_by_the_next() {
    let simulator = Simulator::start("flex4025@1 --set 1/ch0.filter=7 --latency 700ms");
    simulator.run("read", "holding:0x80 --timeout 400ms --retries 0").ends(1, &["no reply"]);
    assert_eq!(simulator.values("holding:0x81 --timeout 5s --retries 0"), json!([3]));
}

#[test]
fn a_quirk_can_be_tried_from_the_command_line() {
    let simulator = Simulator::start(&format!("{FLEX} --fault swapped-crc"));
    simulator.run("read", "input:0 --timeout 200ms --retries 0").ends(1, &["quirk swapped_crc"]);
    assert_eq!(simulator.values("input:0 --quirk swapped_crc"), json!([1474]));
}

#[test]
fn trace_shows_frames_on_standard_error() {
    let simulator = Simulator::start(&format!("{FLEX} --protocol ascii"));
    simulator
        .run("read", "input:0-5 --protocol ascii --trace")
        .ends(0, &["> :010400000006F5\n< :01040C05C28000"]);
}

#[test]
fn an_offset_that_the_value_leaves_out_is_told() {
    let simulator = Simulator::start(&format!("{FLEX} --set 1/ch0.offset=-0.4"));
    for flags in ["", "--every 0 --count 3"] {
        let ran = simulator.run("read", &format!("--profile flex4025 {flags}"));
        ran.ends(0, &["ch0.offset = -0.4", "ch0.calibrated"]).prints(&["147.4"]);
    }
    for points in ["ch0.calibrated", "ch0.value ch0.calibrated"] {
        let ran = simulator.run("read", &format!("--profile flex4025 {points}"));
        assert_eq!(ran.ok().prints(&["147.0"]).err, "");
    }
}

#[test]
fn a_wait_for_what_an_earlier_command_is_owed_is_announced() {
    let simulator = Simulator::start("flex4025@1");
    simulator.run("read", "--id 9 holding:0 --timeout 700ms --retries 0").ends(1, &["no reply"]);
    let ran = simulator.run("read", "--id 9 holding:1 --timeout 50ms --retries 0");
    ran.ends(1, &["an earlier command got no reply", "waiting up to"]);
}

#[test]
fn repeated_reads_print_the_same_json_as_a_single_one() {
    let simulator = Simulator::start(&format!("{FLEX} --speed 0"));
    let lines = |flags: &str| {
        let out = simulator.run("read", &format!("-p flex4025 * --format json {flags}")).ok().out;
        Vec::from_iter(out.lines().map(|line| line.split_once("Z\",").unwrap().1.to_owned()))
    };
    assert!(lines("").len() > 50);
    assert_eq!(lines("--every 1s --count 1"), lines(""));
}
