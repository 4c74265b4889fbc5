use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;

use serde_json::json;

use crate::support::{Ran, Simulator, assert_has, run_in};

const RECORDER: [&str; 2] = [
    "ch*.range_high=250.5 ch2.signal=K ch3.limit_high=80.25 printer.channel=2 ch8.alarm_enabled=on",
    "ch*.decimals=0 ch*.signal=Pt100 ch*.adjust_k=2 ch*.limit_low=-5 ch*.hysteresis=3 printer.mode=curve",
];
/// Each profile with its id, settings that are not the defaults, and a scrambling of them.
const CASES: [(&str, u8, [&str; 2]); 5] = [
    (
        "temp-transmitter",
        192,
        [
            "input_type=K offset=-1.5 cal7=77",
            "decimals=0 cal*=9 filter=3 temperature_unit=F offset=4",
        ],
    ),
    (
        "flex4025",
        1,
        ["ch3.sensor=R-400 ch9.offset=-0.7", "ch*.sensor=Cu50 ch*.filter=9 ch*.offset=2"],
    ),
    ("plr1100", 1, RECORDER),
    ("plr1200", 1, RECORDER),
    ("plr1400", 1, RECORDER),
];

fn writes(ran: &Ran) -> usize {
    let is_write =
        |line: &&str| line.starts_with('>') && matches!(line.split(' ').nth(2), Some("06" | "10"));
    ran.err.lines().filter(is_write).count()
}

fn backups(folder: &Path) -> Vec<String> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.to_str().unwrap().contains(".before-"))
        .map(|path| fs::read_to_string(path).unwrap())
        .collect()
}

/// A serial server in front of `link` that drops the connection for good at the second write.
fn cutting(link: &str) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let own = format!("serial+tcp://{}", listener.local_addr().unwrap());
    let mut far = TcpStream::connect(link.split_once("://").unwrap().1).unwrap();
    std::thread::spawn(move || {
        let (mut near, mut buffer, mut writes) = (listener.accept().unwrap().0, [0; 512], 0);
        drop(listener);
        while let Ok(count @ 1..) = near.read(&mut buffer) {
            writes += u8::from(buffer[1] > 4);
            if writes == 2 {
                break;
            }
            far.write_all(&buffer[..count]).unwrap();
            let count = far.read(&mut buffer).unwrap();
            near.write_all(&buffer[..count]).unwrap();
        }
    });
    own
}

#[test]
fn a_scrambled_device_is_restored_even_after_a_cut() {
    for (profile, id, [own, scramble]) in CASES {
        let simulator = Simulator::start(&format!("{profile}@{id} --on serial+tcp://127.0.0.1:0"));
        let (folder, device) =
            (tempfile::tempdir().unwrap(), format!("--profile {profile} --id {id}"));
        let config = |verb: &str, link: &str| {
            run_in(folder.path(), &format!("config {verb} {link} good.toml --trace --baud 115200"))
        };
        let dump = || simulator.run("config dump --baud 115200", &device).ok().out;
        let write =
            |values: &str| simulator.run("write --baud 115200", &format!("{device} {values}")).ok();
        write(own);
        let good = dump();
        fs::write(folder.path().join("good.toml"), &good).unwrap();
        for is_cut in [false, true] {
            write(scramble);
            let scrambled = dump();
            assert_eq!(writes(&config("diff", &simulator.link).ends(3, &["differs"])), 0);
            if is_cut {
                config("apply", &cutting(&simulator.link))
                    .ends(1, &["Not written", "again to finish"]);
                assert!(![&good, &scrambled].contains(&&dump()), "{profile}");
            }
            assert!(writes(&config("apply", &simulator.link).ok()) > 0);
            assert_eq!(dump(), good, "{profile}");
            assert!(backups(folder.path()).contains(&scrambled));
            let saved = backups(folder.path()).len();
            assert_eq!(writes(&config("apply", &simulator.link).ok()), 0, "{profile}");
            assert_eq!(backups(folder.path()).len(), saved);
            config("diff", &simulator.link).ok();
        }
        assert!(
            !good.contains("clock")
                && !good.contains("printer.enabled")
                && !good.contains("recording")
        );
    }
}

fn apply(simulator: &Simulator, profile: &str, settings: &str, flags: &str) -> Ran {
    let folder = tempfile::tempdir().unwrap();
    let text = format!("format = 1\nprofile = \"{profile}\"\n[settings]\n{settings}\n");
    fs::write(folder.path().join("f.toml"), text).unwrap();
    run_in(
        folder.path(),
        &format!("config apply {} f.toml --trace --timeout 200ms {flags}", simulator.link),
    )
}

#[test]
fn a_value_is_rewritten_when_only_its_scale_changes() {
    let simulator = Simulator::start("plr1400@1");
    let ran = apply(
        &simulator,
        "plr1400",
        "ch1.range_high = 100\nch1.decimals = 1\nch2.decimals = 2",
        "--format json",
    )
    .ok();
    assert_eq!(ran.column("point"), json!(["ch1.decimals", "ch1.range_high"]));
    assert_eq!(simulator.values("--profile plr1400 ch1.range_high"), json!([100.0]));
}

#[test]
fn a_setting_that_the_file_does_not_name_keeps_its_value_at_a_new_scale() {
    let simulator = Simulator::start("plr1400@1 --set 1/ch3.limit_high=80");
    apply(&simulator, "plr1400", "ch3.decimals = 1", "").ok();
    assert_eq!(
        simulator.values("--profile plr1400 ch3.limit_high ch3.range_high"),
        json!([80.0, 100.0])
    );
}

#[test]
fn a_write_in_a_wrong_byte_order_is_refused_with_the_right_one() {
    let simulator = Simulator::start("plr1400@1,order=4321");
    simulator
        .run("write", "--profile plr1400 ch8.limit_high=0.05")
        .ends(1, &["--option order=4321"]);
    assert_eq!(
        simulator.values("--profile plr1400 --option order=4321 ch8.limit_high"),
        json!([0.0])
    );
    simulator.run("write", "--profile plr1400 ch1.virtual=20.1").ends(1, &["--option order=4321"]);
}

#[test]
fn unusual_values_in_a_wrong_order_or_of_another_device_are_errors_unless_forced() {
    let simulator = Simulator::start(
        "plr1400@1,order=4321 flex4025@2 --set 1/ch1.value=50 --set 1/ch2.value=20.2 --set 2/ch0.value=20 --set 2/ch1.value=0",
    );
    for (flags, error, warning) in [
        ("ch1.range_high", "--option order=4321", "--option order=4321"),
        ("ch1.value", "--option order=4321", "unlikely size"),
        ("ch1.value --every 0 --count 2", "--option order=4321", "unlikely size"),
        ("ch2.value", "--option order=4321", "unlikely size"),
        ("ch1.value --id 2", "does not look like a plr1400", "unlikely size"),
    ] {
        let ran = simulator.run("read", &format!("--profile plr1400 {flags} --format json"));
        assert_eq!(ran.ends(1, &[error]).column("quality")[0], "error", "{flags}");
        let ran = simulator.run("read", &format!("--profile plr1400 {flags} --force"));
        assert_eq!(ran.ok().err.matches(warning).count(), 1, "{flags}");
    }
    let right = simulator.run("read", "--profile plr1400 --option order=4321 ch2.*").ok();
    assert_eq!(right.err, "");
}

#[test]
fn diff_lists_the_values_that_other_decimals_have_changed() {
    let simulator = Simulator::start("plr1400@1");
    let folder = tempfile::tempdir().unwrap();
    let text =
        "format = 1\nprofile = \"plr1400\"\n[settings]\nch1.decimals = 1\nch1.range_high = 1000";
    fs::write(folder.path().join("f.toml"), text).unwrap();
    let config = |verb| {
        run_in(folder.path(), &format!("config {verb} {} f.toml --format json", simulator.link))
    };
    let listed = config("diff").ends(3, &[]).column("point");
    assert!(listed.as_array().unwrap().contains(&json!("ch1.range_high")));
    assert_eq!(config("apply").ok().column("point"), json!(["ch1.decimals"]));
    assert_eq!(simulator.values("--profile plr1400 ch1.range_high"), json!([1000.0]));
}

#[test]
fn a_file_that_cannot_be_compared_tells_the_way_out() {
    let simulator = Simulator::start("temp-transmitter@192 --baud 9600");
    apply(&simulator, "temp-transmitter", "baud = 9600", "--retries 0")
        .ends(1, &["give --baud 9600"]);
    apply(&simulator, "gone.toml", "a = 1", "").ends(2, &["f.toml:2", "give --profile"]);
    apply(&simulator, "plr1400", "'channel 1 virtual input' = 1", "").ends(2, &["`ch1.virtual`"]);
}

#[test]
fn nothing_is_written_unless_all_is_right() {
    let simulator = Simulator::start("plr1400@1");
    for (profile, settings, flags, status, parts) in [
        (
            "plr1400",
            "ch1.signal = \"K\"\nch1.range_high = 1.234",
            "",
            2,
            &["f.toml:5", "more decimals"][..],
        ),
        ("plr1400", "ch1.signal = \"K\"\nch1.sgnal = 1", "", 2, &["did you mean `ch1.signal`"]),
        ("plr1400", "ch1.value = 1", "", 2, &["not a setting"]),
        ("plr1400", "clock = \"now\"\nrecording = true", "", 0, &["clock, recording: left out"]),
        ("plr1400", "ch1.signal = \"K\"", "--dry-run", 0, &["Dry run"]),
        ("plr1400", "ch1.signal = \"K\"", "--backup missing/b.toml", 2, &["Nothing was written"]),
        (
            "plr1400",
            "ch1.range_high = 5",
            "--option order=4321",
            1,
            &["out of its range", "--option order=2143"],
        ),
        ("flex4025", "ch0.filter = 5", "", 1, &["does not look like a flex4025"]),
    ] {
        assert_eq!(writes(&apply(&simulator, profile, settings, flags).ends(status, parts)), 0);
    }
    simulator.run("config dump", "--profile flex4025").ends(1, &["does not look like"]);
}

#[test]
fn communication_settings_need_their_flag_and_a_free_id() {
    let simulator = Simulator::start("temp-transmitter@192 temp-transmitter@193 --baud 19200");
    let go = |settings: &str, flags: &str| {
        apply(&simulator, "temp-transmitter", settings, &format!("--baud 19200 {flags}"))
    };
    assert_eq!(writes(&go("id = 200", "").ends(0, &["without --with-comms"])), 0);
    assert_eq!(
        writes(&go("id = 193\nfilter = 2", "--with-comms").ends(1, &["id 193 is taken"])),
        0
    );
    let taken = simulator.run("write --profile temp-transmitter --baud 19200 --trace", "id=193");
    assert_eq!(writes(&taken.ends(1, &["id 193 is taken", "Nothing was written"])), 0);
    go("id = 200\nbaud = 9600\nfilter = 2", "--with-comms")
        .ends(0, &["has moved", "--id 200 --baud 9600"]);
    assert_eq!(
        simulator.values("--profile temp-transmitter --id 200 --baud 9600 filter"),
        json!([2])
    );
}

#[test]
fn the_command_given_for_after_a_power_cycle_works() {
    let mut simulator = Simulator::start("flex4025@1 --baud 9600");
    let ran = simulator
        .run(
            "write --profile flex4025 --timeout 200ms",
            "port0.id=7 port0.baud=19200 port0.protocol=ascii",
        )
        .ok();
    assert_has(&ran.err, &["needs a power cycle"]);
    simulator.order("power 1");
    let command =
        ran.err.split_once("reach it with: fieldhand ").unwrap().1.lines().next().unwrap();
    crate::support::run(command).ok().prints(&["ch15.value"]);
}
