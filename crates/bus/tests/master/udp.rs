//! What networks do to datagrams.

use fieldhand_bus::{Device, Link, Master, Outcome};

use crate::rig::{Rig, assert_has, hex, ms, read, write};

/// The reply to a master's first request.
const R: &str = "00 01 00 00 00 05 05 03 02 00 2A";

fn connect(retries: u8) -> (Rig, Device, Master) {
    let mut rig = Rig::udp();
    rig.settings.retries = retries;
    (rig.clone(), rig.add_plain(), rig.master())
}

fn arrivals(rig: &Rig, script: &[&[u64]]) {
    rig.world().network.as_mut().unwrap().script = script.iter().map(|one| one.to_vec()).collect();
}

/// Lets all that is under way arrive.
fn drain(rig: &Rig) {
    let end = rig.now() + ms(1000);
    while rig.clone().receive(&mut [0; 512], end).unwrap() > 0 {}
}

#[test]
fn a_repeated_reply_is_not_taken_for_the_next_even_with_the_quirk() {
    for has_quirk in [false, true] {
        let (rig, mut device, mut master) = connect(0);
        device.quirks.any_transaction_id = has_quirk;
        rig.script(vec![(1, hex(R)), (5, hex(R))]);
        arrivals(&rig, &[&[20]]);
        assert_eq!(read(&mut master, &device, "holding:10 holding:20"), ["42", "7"]);
        assert_eq!(master.counts(5).late_replies, 1);
    }
}

#[test]
fn a_repeated_reply_before_a_lost_one_does_not_suggest_the_quirk() {
    let (rig, device, mut master) = connect(0);
    rig.script(vec![(1, hex(R)), (5, hex(R))]);
    arrivals(&rig, &[&[]]);
    let error = read(&mut master, &device, "holding:10 holding:20").remove(1);
    assert_has(&error, &["no reply", "transaction id 1 where 2", "tcp://"]);
    assert!(!error.contains("quirk"), "{error}");
}

#[test]
fn a_lost_request_is_sent_again() {
    let (rig, device, mut master) = connect(1);
    arrivals(&rig, &[&[]]);
    assert_eq!(read(&mut master, &device, "holding:10"), ["42"]);
    arrivals(&rig, &[&[], &[]]);
    assert_has(&read(&mut master, &device, "holding:10")[0], &["no reply", "takes UDP"]);
}

#[test]
fn two_datagrams_are_never_joined() {
    for length in 4..=10 {
        let (rig, device, mut master) = connect(0);
        rig.script(vec![(1, hex(R)[..length].to_vec()), (2, hex(R)[length..].to_vec())]);
        assert_has(&read(&mut master, &device, "holding:10")[0], &["cut short"]);
        assert_eq!(read(&mut master, &device, "holding:11"), ["43"]);
    }
    let (rig, device, mut master) = connect(0);
    rig.script(vec![(1, vec![0]), (2, b"heartbeat".to_vec()), (3, hex(R))]);
    assert_eq!(read(&mut master, &device, "holding:10"), ["42"]);
}

#[test]
fn a_stale_write_does_not_undo_a_newer_one() {
    let repeated: &[&[u64]] = &[&[1, 99]];
    let overtaken_by_its_retry: &[&[u64]] = &[&[299], &[1, 2]];
    for script in [repeated, overtaken_by_its_retry] {
        for (older, newer) in
            [("holding:20=1", "holding:20=2"), ("holding:19=1 holding:20=1", "holding:20=2")]
        {
            let (rig, device, mut master) = connect(1);
            arrivals(&rig, script);
            for values in [older, newer] {
                assert_eq!(write(&mut master, &device, values).outcomes[0], Outcome::Verified);
            }
            drain(&rig);
            assert_eq!(rig.value(0, "h20"), "2", "{script:?} {older}");
        }
    }
}

#[test]
fn writes_of_different_registers_do_not_wait_for_each_other() {
    let (rig, device, mut master) = connect(0);
    let start = rig.now();
    for values in ["holding:20=1", "holding:21=1", "coil:20=1", "holding:20=1"] {
        assert_eq!(write(&mut master, &device, values).outcomes, [Outcome::Verified]);
    }
    assert!(rig.now() < start + ms(50));
}

#[test]
fn no_transaction_id_is_used_twice_on_one_socket() {
    let (rig, device, mut master) = connect(0);
    let question = device.question(fieldhand_wire::Pdu::from_slice(&[3, 0, 10, 0, 1]).unwrap());
    let mut seen = std::collections::HashSet::new();
    for _ in 0..66_000 {
        master.ask(&question).0.unwrap();
        let mut world = rig.world();
        let (_, frame) = world.sent.pop().unwrap();
        assert!(seen.insert((world.opens, frame[0], frame[1])));
    }
}
