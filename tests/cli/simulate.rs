use serde_json::json;

use crate::support::{Simulator, run};

#[test]
fn several_devices_are_served_on_each_kind_of_link() {
    for place in ["pty", "tcp://127.0.0.1:0", "serial+tcp://127.0.0.1:0"] {
        let simulator = Simulator::start(&format!(
            "flex4025@1-2 temp-transmitter --on {place} --set 2/ch0.value=-0.7 --set 192/value=12.4"
        ));
        assert_eq!(simulator.values("-p flex4025 --id 2 ch0.value"), json!([-0.7]), "{place}");
        assert_eq!(simulator.values("-p temp-transmitter"), json!([12.4]), "{place}");
    }
}

#[test]
fn with_a_speed_a_master_at_another_is_not_understood() {
    let simulator = Simulator::start("flex4025@1,baud=19200 plr1100@2 --baud 38400");
    simulator
        .run("read", "holding:0x80 --baud 38400 --timeout 50ms --retries 0")
        .ends(1, &["no reply"]);
    assert_eq!(simulator.values("-p flex4025 port0.baud --baud 19200"), json!(["19200"]));
    assert_eq!(simulator.values("--id 2 holding:0x1001 --baud 38400"), json!([2]));
}

#[test]
fn options_reach_the_profiles_that_have_them() {
    let simulator = Simulator::start(
        "flex4025@1 plr1100@2 plr1100@3,order=1234 --option order=4321 --set 2-3/ch1.value=20.5",
    );
    assert_eq!(
        [
            simulator.values("--id 2 holding:0:f32:abcd"),
            simulator.values("--id 3 holding:0:f32:dcba")
        ],
        [json!([20.5]), json!([20.5])]
    );
}

#[test]
fn mistakes_in_the_arguments_are_exit_status_2() {
    for (arguments, advice) in [
        ("temp-transmitter@1", "128 to 255"),
        ("flex4025@1 --set 2/ch0.value=1", "no simulated device has id 2"),
        ("flex4025@1 --set 1/ch0.value=hot", "not a number"),
        ("flex4025@1 --option order=1234", "none of these profiles"),
        ("flex4025@1 --fault ecko", "did you mean `echo`"),
        ("flex4025@1 --fault echo=2", "not a rate"),
    ] {
        run(&format!("simulate {arguments}")).ends(2, &[advice]);
    }
}

#[test]
fn the_demo_tells_its_story() {
    let lines = run("demo --duration 7s --format json").ok().json();
    let of = |point: &str| {
        lines
            .iter()
            .filter(|line| line["point"] == point)
            .map(|line| line["value"].clone())
            .collect::<Vec<_>>()
    };
    for growing in ["autoclave/ch1.f0", "autoclave/ch2.total_exact"] {
        assert!(of(growing).last().unwrap().as_f64() > of(growing)[0].as_f64(), "{growing}");
    }
    assert!(of("autoclave/ch1.alarm").contains(&json!(["high"])));
    assert!(
        of("oven/ch3.value")[0].is_null()
            && of("oven/ch2.value")[0].is_number()
            && of("tank/value")[0].is_number()
    );
}
