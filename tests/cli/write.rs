use serde_json::json;

use crate::support::{Simulator, run};

#[test]
fn values_and_labels_are_taken_in_any_letter_case_and_read_back() {
    let simulator = Simulator::start("flex4025@1");
    let ran = simulator.run("write", "-p FLEX4025 CH3.sensor=pt1000-3851 ch*.filter=8 ch1.filter=2 ch0.offset=-1.5 --format json").ok();
    assert_eq!(ran.column("result"), json!(vec!["verified"; 18]));
    assert_eq!(
        simulator.values("holding:0x63 holding:0x80-0x82 holding:0x40:i16"),
        json!([3, 8, 2, 8, -15])
    );
}

#[test]
fn the_clock_is_set_to_local_time() {
    let simulator = Simulator::start("plr1100@1");
    let mut write =
        crate::support::command(&format!("write {} -p plr1100 clock=now", simulator.link));
    crate::support::finish(write.env("TZ", "CST-8")).ok();
    let held: jiff::civil::DateTime =
        simulator.values("-p plr1100 clock")[0].as_str().unwrap().parse().unwrap();
    let expected = jiff::tz::offset(8).to_datetime(jiff::Timestamp::now());
    assert!(held.duration_until(expected).as_secs().abs() < 60, "{held}");
}

#[test]
fn a_bad_value_is_exit_status_2_and_nothing_is_written() {
    let simulator = Simulator::start("temp-transmitter@192");
    for (bad, advice) in [
        ("decimals=4", "0 to 3"),
        ("offset=0.25", "more decimals"),
        ("offset=1000", "-199.9 to 999.9"),
        ("value=1", "read-only"),
        ("ofset=1", "did you mean `offset`"),
        ("inp=Pt10", "Pt100"),
        ("filter=1", "both 2 and 1"),
        ("offset", "POINT=VALUE"),
    ] {
        let ran = simulator
            .run("write", &format!("-p temp-transmitter --baud 9600 filter=2 {bad} --trace"));
        let trace = ran.ends(2, &[advice, "Nothing was written"]).err;
        assert!(!trace.contains("> C0 06") && !trace.contains("> C0 10"), "{trace}");
    }
}

#[test]
fn a_dry_run_shows_the_frames_and_needs_no_port_unless_a_value_depends_on_the_device() {
    run("write /dev/no-such-port -p temp-transmitter input_type=k --dry-run")
        .ok()
        .prints(&["C0 06 00 05 00 00 89 1A"]);
    let simulator = Simulator::start("plr1400@1");
    simulator
        .run("write", "-p plr1400 ch1.hysteresis=2 --dry-run")
        .ok()
        .prints(&["01 06 18 01 00 C8 DF 3C"]);
    assert_eq!(simulator.values("holding:0x1801"), json!([0]));
}

#[test]
fn a_write_that_fails_part_way_says_exactly_what_was_written() {
    let simulator = Simulator::start("flex4025@1");
    let ran = simulator.run("write", "holding:0x80=5 holding:0x82=99 holding:0x84=5 --format json");
    let ran = ran.ends(
        1,
        &["exception 3", "Written: holding:0x80\n", "Not written: holding:0x82, holding:0x84"],
    );
    assert_eq!(ran.column("result"), json!(["verified", "refused", "not_sent"]));
}

#[test]
fn a_write_without_a_reply_is_not_reported_as_done_and_its_repeats_are_told() {
    let folder = tempfile::tempdir().unwrap();
    let profile = folder.path().join("p.toml").display().to_string();
    let points = "{ name = 'seen', address = 0, access = 'rw' }, { name = 'unseen', address = 5, access = 'w' }";
    std::fs::write(&profile, format!("format = 1\npoint = [{points}]")).unwrap();
    let simulator = Simulator::start(&format!("{profile}@1 --fault echo,mute"));
    let times_sent = |value: &str, words| {
        let flags = format!("--profile {profile} {value} --timeout 50ms --format json");
        simulator
            .run("write", &flags)
            .ends(1, &["echo, but no reply", "Perhaps written", words])
            .column("times_sent")
    };
    // Where reading shows nothing either, the device may be restarting.
    assert_eq!(times_sent("seen=1", "seen"), json!([1]));
    assert_eq!(times_sent("unseen=1", "sent more than once"), json!([3]));
}

#[test]
fn id_0_needs_yes_on_a_serial_line() {
    let simulator = Simulator::start("flex4025@1-2");
    simulator.run("write", "--id 0 holding:0x80=5").ends(2, &["--yes"]);
    simulator.run("write", "--broadcast holding:0x80=5").ends(2, &["--yes"]);
    simulator.run("write", "--broadcast --yes --id 1 holding:0x80=5").ends(2, &["id 0"]);
    simulator
        .run("write", "--broadcast --yes -p temp-transmitter filter=1")
        .ends(2, &["obeys no broadcast"]);
    simulator
        .run("write", "--broadcast --yes -p plr1100 ch1.hysteresis=1")
        .ends(2, &["ch1.decimals"]);
    assert_eq!(simulator.values("holding:0x80"), json!([3]));
    simulator.run("write", "--broadcast --yes -p flex4025 ch0.filter=5").ok();
    assert_eq!(
        [simulator.values("holding:0x80"), simulator.values("holding:0x80 --id 2")],
        [json!([5]), json!([5])]
    );
}

#[test]
fn side_effects_are_pointed_out() {
    let simulator = Simulator::start("plr1100@1 flex4025@2");
    simulator
        .run("write", "-p plr1100 ch1.decimals=1")
        .ends(0, &["ch1.limit_high", "check what they hold"]);
    simulator.run("write", "-p flex4025 --id 2 port1.baud=19200").ends(0, &["switched"]);
}

#[test]
fn a_dry_run_checks_the_byte_order_as_the_write_does() {
    let simulator = Simulator::start("plr1400@1,order=4321");
    let write = "--profile plr1400 ch1.virtual=20.1 --dry-run";
    simulator.run("write", write).ends(1, &["--option order=4321", "Nothing was written"]);
    simulator.run("write", &format!("{write} --option order=4321")).ends(0, &["Dry run"]);
}
