//! A write does just what was asked, also with devices that are slow, locked or silent.

use fieldhand_bus::{Device, Echo, Outcome, Write};

use crate::rig::{Rig, assert_has, builtin, ms, profile, set, with_crc, write};

const POINTS: &str = r#"point = [
  { name = "period", address = 23, access = "rw" },
  { name = "password", address = 24, access = "w", role = "action" },
  { name = "gain", address = 25, access = "rw" },
  { name = "save", address = 26, access = "w", role = "action" },
]"#;
const LOCK: &str = "writes = { before = { password = 1000 }, after = { save = 1 } }";

fn rig_with(rules: &str, controls: &str) -> (Rig, Device) {
    let mut rig = Rig::rtu();
    (rig.settings.echo, rig.settings.retries) = (Echo::Off, 2);
    let device = rig.add(profile(&format!("{rules}\n{POINTS}")), 1, controls);
    (rig, device)
}

/// The first address of each write that was sent.
fn written(rig: &Rig) -> Vec<u8> {
    rig.sent().iter().filter(|frame| frame[1] > 4).map(|frame| frame[3]).collect()
}

#[test]
fn nothing_is_merged_or_reordered_across_an_action() {
    let (rig, device) = rig_with("", "");
    let report = write(&mut rig.master(), &device, "password=1000 gain=2 save=1 period=15 save=1");
    assert!(report.outcomes.iter().all(Outcome::is_success), "{report:?}");
    assert_eq!(written(&rig), [24, 25, 26, 23, 26]);
}

#[test]
fn an_action_is_sent_once_whatever_comes_back() {
    for reply in [vec![], vec![(20, vec![1, 6, 0, 26, 0, 1, 0, 0])]] {
        let (rig, device) = rig_with("", "");
        rig.script(reply);
        let report = write(&mut rig.master(), &device, "save=1 period=2");
        assert!(matches!(report.outcomes[..], [Outcome::Unconfirmed { .. }, Outcome::NotSent]));
        assert_eq!(written(&rig), [26]);
    }
}

#[test]
fn a_write_that_has_arrived_is_not_repeated() {
    // An acknowledgement of another address, exception 5, and none at all.
    for reply in [with_crc("01 06 00 00 00 0F"), with_crc("01 86 05"), Vec::new()] {
        let (rig, device) = rig_with("", "");
        rig.world().canned = Some((with_crc("01 06 00 17 00 0F"), reply));
        let report = write(&mut rig.master(), &device, "period=15");
        assert_eq!((report.outcomes, written(&rig)), (vec![Outcome::Verified], vec![23]));
    }
}

#[test]
fn exception_5_without_an_effect_is_unconfirmed_and_no_refusal() {
    let (rig, device) = rig_with("", "");
    rig.script(vec![(20, with_crc("01 86 05"))]);
    let report = write(&mut rig.master(), &device, "period=15");
    assert!(matches!(report.outcomes[..], [Outcome::Unconfirmed { .. }]), "{report:?}");
    assert_eq!(written(&rig), [23]);
}

#[test]
fn a_device_that_is_busy_or_stale_after_a_write_is_waited_for() {
    for (rules, controls) in [
        ("", "busy_after_write=2s"),
        ("", "stale_after_write=800ms"),
        (r#"writes.settle = "5s""#, ""),
    ] {
        let (rig, device) = rig_with(rules, controls);
        let report = write(&mut rig.master(), &device, "period=15 gain=2");
        assert_eq!(report.outcomes, [Outcome::Verified, Outcome::Verified], "{controls}");
    }
    let (rig, device) = rig_with("", "busy_after_write=1h");
    let (mut master, start) = (rig.master(), rig.world().now);
    let report = write(&mut master, &device, "period=15 gain=2");
    assert!(matches!(report.outcomes[..], [Outcome::NotReadBack(_), Outcome::Refused(_)]));
    assert!(master.now() - start < ms(10_000));
}

#[test]
fn the_profile_unlocks_and_saves_round_each_write() {
    let (rig, device) = rig_with(LOCK, "");
    let unaware = Device::new(1, profile(POINTS));
    assert!(matches!(
        write(&mut rig.master(), &unaware, "gain=2").outcomes[..],
        [Outcome::Refused(_)]
    ));
    rig.world().sent.clear();
    let report = write(&mut rig.master(), &device, "period=15 gain=2");
    assert_eq!(report.outcomes, [Outcome::Verified, Outcome::Verified]);
    assert_eq!(written(&rig), [24, 23, 25, 26]);
}

#[test]
fn a_save_that_fails_is_told() {
    let (rig, device) = rig_with(LOCK, "");
    rig.world().canned = Some((with_crc("01 06 00 1A 00 01"), with_crc("01 86 04")));
    let report = write(&mut rig.master(), &device, "period=15");
    assert!(matches!(report.outcomes[..], [Outcome::NotSaved(_)]), "{report:?}");
    assert_has(&report.failure.unwrap().to_string(), &["save=1", "exception 4"]);
}

#[test]
fn a_shorter_batch_number_leaves_nothing_of_a_longer_one() {
    let rig = Rig::rtu();
    let (device, mut master) =
        (rig.add(builtin("plr1400"), 1, "keeps_longer_text=on"), rig.master());
    for text in ["LOT-2025-0917", "A-0012", "B-1"] {
        assert!(write(&mut master, &device, &format!("batch={text}")).outcomes[0].is_success());
        assert_eq!(rig.value(0, "batch"), text);
    }
}

#[test]
fn a_write_is_not_repeated_once_it_would_mean_something_else() {
    let kind = r#"identify.valid = ["kind"]
    writes.after = { save = 1 }
    point = [
      { name = "kind", address = 0, range = [7, 7], default = 7, overlaps = true },
      { name = "raw_kind", address = 0, default = 7 },
      { name = "places", address = 10, access = "rw", default = 1 },
      { name = "limit", address = 20, access = "rw", decimals_from = "places" },
      { name = "run", address = 30, bit = 0, access = "rw", default = true },
      { name = "speed", address = 30, bits = [4, 7], access = "rw" },
      { name = "save", address = 40, access = "w", role = "action" },
    ]"#;
    let (lost, busy) = (vec![], vec![(20, with_crc("01 86 06"))]);
    for (assignment, first_reply, change, wanted) in [
        ("limit=12.5", &lost, "", &[20, 20, 40][..]),
        ("limit=12.5", &lost, "places=0", &[20, 40]),
        ("limit=12.5", &lost, "raw_kind=8", &[20]),
        ("limit=12.5", &busy, "", &[20, 20, 40]),
        ("limit=12.5", &busy, "places=0", &[20]),
        ("speed=3", &lost, "", &[30, 30, 40]),
        ("speed=3", &lost, "run=off", &[30, 40]),
    ] {
        let mut rig = Rig::rtu();
        (rig.settings.echo, rig.settings.retries) = (Echo::Off, 2);
        let (device, mut master) = (rig.add(profile(kind), 1, ""), rig.master());
        let assignments = device.profile.assignments(&[assignment]).unwrap();
        let write = Write::prepare(&mut master, &device, assignments).unwrap();
        rig.script(first_reply.clone());
        set(&rig.rack, 0, change);
        let is_done = write.send(&mut master).outcomes[0].is_success();
        assert_eq!(
            (&written(&rig)[..], is_done),
            (wanted, change.is_empty()),
            "{assignment} {change}"
        );
    }
}
