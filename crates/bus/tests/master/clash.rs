//! Two devices at one id, and what only looks like that.

use fieldhand_bus::{Device, FailureKind, Master};

use crate::rig::*;

const CLASH: &str = "two devices seem to have id";

fn first(master: &mut Master, device: &Device, points: &str) -> String {
    read(master, device, points).remove(0)
}

#[test]
fn replies_that_overlap_are_a_clash_at_every_id() {
    for (medium, protocol) in SERIAL {
        for id in 1..=247 {
            let mut rig = Rig::new(medium, protocol);
            rig.settings.retries = 2;
            let plain = profile(PLAIN);
            let device = rig.add(plain.clone(), id, "h10=42 i3=251");
            rig.add(plain, id, "h10=17 i3=260");
            for points in ["h10", "i*"] {
                let shown = first(&mut rig.master(), &device, points);
                assert!(!shown.contains("baud"), "{protocol:?} {id} {points}: {shown}");
                // A last byte of 00 or FF passes for that of an idle line.
                let is_named = shown.contains(CLASH) || shown.contains("no two devices share");
                assert!(is_named, "{protocol:?} {id} {points}: {shown}");
                assert!(id > 16 || shown.contains(CLASH), "{protocol:?} {id} {points}: {shown}");
            }
        }
    }
}

#[test]
fn a_clash_of_two_kinds_ends_when_one_device_leaves() {
    let mut rig = Rig::rtu();
    rig.settings.retries = 2;
    let device = rig.add(builtin("flex4025"), 1, "ch0.value=21.5");
    rig.add(builtin("plr1400"), 1, "");
    let mut master = rig.master();
    let points = device.profile.select(&["ch*.value"]).unwrap();
    let failure = device.read(&mut master, &points).remove(0).value.unwrap_err();
    assert_eq!(failure.kind(), FailureKind::IdClash, "{failure}");
    rig.move_to(&[1, 2]);
    assert_eq!(first(&mut master, &device, "ch*.value"), "21.5");
}

#[test]
fn a_wrong_baud_rate_is_no_clash() {
    // What a UART makes of slower and of faster senders. C0 is the transmitter's usual id.
    for (id, garbage) in [
        (5, "E6 18 7E 00 98 06 60 9E 86"),
        (5, "F9 A5 FD"),
        (5, "05 F1 FE"),
        (192, "C0 00 F8 80 00 E0 FE 00 80 F8"),
    ] {
        let mut rig = Rig::rtu();
        rig.settings.retries = 2;
        (0..3).for_each(|_| rig.script(vec![(20, hex(garbage))]));
        let shown = first(&mut rig.master(), &Device::new(id, profile(PLAIN)), "h10");
        assert_has(&shown, &["another baud rate"]);
    }
}

#[test]
fn noise_is_no_clash() {
    for (medium, protocol) in SERIAL {
        for faults in [
            "bad-checksum",
            "cut-short",
            "bad-checksum leftover",
            "bad-checksum stray",
            "bad-checksum noise",
            "cut-short noise",
            "all=10%",
        ] {
            let rig = Rig::new(medium, protocol);
            let device = rig.add_plain();
            rig.faults(faults, 7);
            let mut master = rig.master();
            for _ in 0..200 {
                let shown = first(&mut master, &device, "holding:10");
                assert!(!shown.contains(CLASH), "{protocol:?} {faults}: {shown}");
            }
        }
    }
}

#[test]
fn two_different_replies_to_each_request_give_no_value_and_two_equal_ones_do() {
    for (second, clashes) in [("05 03 02 00 11", 4), ("05 03 02 00 2A", 0)] {
        let rig = Rig::rtu();
        let device = rig.add_plain();
        let mut master = rig.master();
        for _ in 0..6 {
            rig.script(vec![(10, with_crc("05 03 02 00 2A")), (11, with_crc(second))]);
        }
        let mut next = || first(&mut master, &device, "holding:10");
        let shown = Vec::from_iter((0..6).map(|_| next()));
        assert_eq!(shown.iter().filter(|one| one.contains(CLASH)).count(), clashes, "{shown:?}");
        assert_eq!((0..5).map(|_| next()).last().unwrap(), "42");
    }
}
