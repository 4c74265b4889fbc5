//! Devices that break the standard in a way that has a name.

use fieldhand_bus::{Device, Medium, Outcome};
use fieldhand_wire::Protocol;

use crate::rig::{Rig, assert_has, hex, profile, read, with_crc, write};

const POINTS: &str = r#"point = [
  { name = "a", address = 22, type = "u32", default = 100022, access = "rw" },
  { name = "b", address = 500, type = "u32", default = 7 },
]"#;

#[test]
fn the_error_names_the_quirk_and_with_it_the_device_is_read_and_written() {
    let all = [Medium::Serial, Medium::SerialOverTcp, Medium::Tcp];
    for (quirk, media) in [
        ("any_reply_id", &all[..]),
        ("any_transaction_id", &all[2..]),
        ("surplus_bytes", &all[..]),
        ("wide_registers", &all[..]),
    ] {
        for medium in media {
            let rig = Rig::new(*medium, Protocol::Rtu);
            let device = rig.add(profile(&format!("quirks.{quirk} = true\n{POINTS}")), 5, "");
            let mut master = rig.master();
            let plain = Device::new(5, profile(POINTS));
            let pattern = if quirk == "wide_registers" { "holding:22" } else { "a" };
            assert_has(&read(&mut master, &plain, pattern)[0], &["error", quirk]);
            assert_eq!(read(&mut master, &device, "a b"), ["100022", "7"], "{quirk} on {medium:?}");
            assert_eq!(write(&mut master, &device, "a=70000").outcomes, [Outcome::Verified]);
            assert_eq!(rig.value(0, "a"), "70000");
        }
    }
}

#[test]
fn a_wide_register_is_asked_for_as_one() {
    let rig = Rig::rtu();
    let mut device = Device::new(5, Default::default());
    let mut quirks = device.quirks;
    quirks.wide_registers = true;
    device.set_quirks(quirks).unwrap();
    rig.script(vec![(20, with_crc("05 04 08 00 01 86 B6 00 01 86 B7"))]);
    assert_eq!(read(&mut rig.master(), &device, "input:22-23:u32"), ["100022", "100023"]);
    assert_eq!(rig.sent(), [with_crc("05 04 00 16 00 02")]);
}

#[test]
fn no_quirk_lets_a_late_reply_pass_for_another() {
    for (quirk, medium) in [
        ("any_reply_id", Medium::Serial),
        ("any_transaction_id", Medium::Tcp),
        ("surplus_bytes", Medium::Serial),
    ] {
        let rig = Rig::new(medium, Protocol::Rtu);
        let kind = profile(&format!("quirks.{quirk} = true\n{POINTS}"));
        let devices = [rig.add(kind.clone(), 5, ""), rig.add(kind, 6, "a=1 b=2")];
        rig.faults("late=0.3:150ms", 1);
        let (mut master, mut right) = (rig.master(), 0);
        for _ in 0..200 {
            for (device, wanted) in devices.iter().zip([["100022", "7"], ["1", "2"]]) {
                for (value, wanted) in read(&mut master, device, "a b").iter().zip(wanted) {
                    assert!(value == wanted || value.starts_with("error"), "{quirk}: {value}");
                    right += usize::from(value == wanted);
                }
            }
        }
        assert!(right > 400, "{quirk}: {right}");
    }
}

#[test]
fn an_exception_whose_length_is_one_too_large_is_still_told() {
    let rig = Rig::new(Medium::Tcp, Protocol::Rtu);
    let (device, mut master) = (rig.add_plain(), rig.master());
    rig.script(vec![(1, hex("00 01 00 00 00 04 05 83 02"))]);
    assert_has(&read(&mut master, &device, "holding:99")[0], &["exception 2"]);
    rig.faults("long-exception", 0);
    let values = read(&mut master, &device, "holding:99 input:99 holding:10");
    assert!(values[..2].iter().all(|value| value.contains("exception 2")), "{values:?}");
    assert_eq!(values[2], "42");
}
