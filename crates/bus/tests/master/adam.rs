//! The master in the ADAM protocol.

use fieldhand_bus::{Device, Medium, Outcome, PrepareError, Write};
use fieldhand_wire::Protocol;

use crate::rig::{Rig, assert_has, builtin, read, write};

const VALUES: &str = "ch0.value=147.4 ch1.value=-0.7 ch2.sensor=R-400 ch2.value=138.5";

fn modules(has_checksum: bool) -> (Rig, [Device; 2]) {
    let mut rig = Rig::new(Medium::Serial, Protocol::Adam);
    rig.settings.checksum = has_checksum;
    let add = |(id, values)| {
        rig.add(builtin("flex4025"), id, &format!("{values} checksum={has_checksum}"))
    };
    let devices = [(1, VALUES), (2, "ch*.value=20")].map(add);
    (0..2).for_each(|index| rig.rack.with(index, |device| device.power_up()).unwrap());
    (rig, devices)
}

fn lines(rig: &Rig) -> Vec<String> {
    rig.sent().iter().map(|line| String::from_utf8_lossy(line).trim_end().to_owned()).collect()
}

#[test]
fn it_gives_the_same_points_values_and_units_as_modbus() {
    let readings = |rig: &Rig, device: &Device| {
        let samples = device
            .read(&mut rig.master(), &device.profile.select(&["ch*.value", "ch*.sensor"]).unwrap());
        samples
            .into_iter()
            .map(|sample| (sample.point.name().to_owned(), sample.value.unwrap(), sample.unit))
            .collect::<Vec<_>>()
    };
    let modbus = Rig::rtu();
    let expected = readings(&modbus, &modbus.add(builtin("flex4025"), 1, VALUES));
    for has_checksum in [false, true] {
        let (rig, [module, _]) = modules(has_checksum);
        assert_eq!(readings(&rig, &module), expected);
        assert_eq!(
            lines(&rig)[15..],
            if has_checksum { ["$018CF46", "#0184"] } else { ["$018CF", "#01"] }
        );
    }
}

#[test]
fn a_sensor_type_is_written_and_read_back() {
    let (rig, [module, _]) = modules(false);
    assert_eq!(
        write(&mut rig.master(), &module, "ch10.sensor=Cu100 ch11.sensor=Cu50").outcomes,
        vec![Outcome::Verified; 2]
    );
    assert_eq!(lines(&rig), ["$017CAR21", "$017CBR20", "$018CA", "$018CB"]);
}

#[test]
fn a_point_that_it_cannot_reach_says_so_and_costs_no_other() {
    let (rig, [module, _]) = modules(false);
    let values = read(&mut rig.master(), &module, "ch0.filter ch0.offset port0.baud ch0.value");
    values[..3].iter().for_each(|value| assert_has(value, &["ADAM cannot reach"]));
    assert_eq!(
        (values[3].as_str(), lines(&rig)),
        ("147.4", ["$018C0", "#010", "$018C0"].map(str::to_owned).to_vec())
    );
    let assignments = module.profile.assignments(&["ch0.sensor=Cu50", "ch0.filter=1"]).unwrap();
    assert!(
        matches!(Write::prepare(&mut rig.master(), &module, assignments), Err(PrepareError::OutOfReach(name, _)) if name == "ch0.filter")
    );
}

#[test]
fn a_late_reply_without_an_address_is_credited_to_no_other_module() {
    for delay in (150..310).step_by(10) {
        let (rig, [slow, other]) = modules(false);
        let mut master = rig.master();
        rig.script(vec![(delay, b">+0147.4\r".to_vec())]);
        assert_has(&read(&mut master, &slow, "input:0")[0], &["no reply", "--checksum"]);
        rig.faults("late=1:90ms", 0);
        (0..3).for_each(|_| assert_eq!(read(&mut master, &other, "input:0"), ["200"], "{delay}"));
    }
}

#[test]
fn a_reply_that_is_damaged_or_does_not_fit_is_never_a_value() {
    for (has_checksum, points, reply, cause) in [
        (true, "input:0", ">+0147.597\r", "bad checksum"),
        (false, "input:0", ">+0147", "cut short"),
        (false, "input:0", ">+147.4\r", "damaged"),
        (false, "input:0", ">+036.85\r", "engineering units"),
        (false, "input:0-1", ">+0147.4+0020.0\r", "2 values where the profile has 16"),
        (false, "input:0", "?01\r", "invalid"),
        (false, "holding:0x60", "!07C0R00\r", "id 7 replied"),
        (false, "input:0", "#010\r", "echo, but no reply"),
    ] {
        let (rig, [module, _]) = modules(has_checksum);
        let mut master = rig.master();
        rig.script(vec![(10, reply.into())]);
        assert_has(&read(&mut master, &module, points)[0], &["error", cause]);
        assert_eq!(read(&mut master, &module, "ch1.value"), ["-0.7"]);
    }
}

#[test]
fn with_a_checksum_no_mix_of_faults_gives_a_wrong_value() {
    let (mut rig, modules) = modules(true);
    rig.settings.retries = 1;
    rig.faults("all=0.03 late=0.05:150ms close=0 echo", 1);
    let (mut master, mut right) = (rig.master(), 0);
    for round in 0..10_000 {
        let (module, point, expected) =
            [(0, "ch0.value", "147.4"), (1, "ch0.value", "20.0"), (0, "ch2.value", "138.5")]
                [round % 3];
        let value = read(&mut master, &modules[module], point).remove(0);
        assert!(value == expected || value.starts_with("error"), "{value} in round {round}");
        right += usize::from(value == expected);
    }
    assert!(right > 8000, "{right}");
}
