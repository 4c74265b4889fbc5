//! What real serial lines do. The master asks id 5 for `holding:10`, which is 42, with no retry.

use fieldhand_bus::{Counts, Device, Echo, Medium, Outcome};
use fieldhand_wire::Protocol;

use crate::rig::{Burst, PLAIN, Rig, SERIAL, assert_has, hex, ms, profile, read, write};

const Q: &str = "05 03 00 0A 00 01";
const R: &str = "05 03 02 00 2A";

/// Plays `parts` joined, apart and byte by byte, each twice running, and returns the one result.
/// The reads that follow must succeed with their own values.
#[track_caller]
fn play(
    link: (Medium, Protocol),
    points: &str,
    parts: impl Fn(&Rig) -> Vec<Vec<u8>>,
) -> (String, Counts) {
    let mut results = Vec::new();
    for spacing in 0..3 {
        let rig = Rig::new(link.0, link.1);
        let (device, mut master, parts) = (rig.add_plain(), rig.master(), parts(&rig));
        let bursts: Vec<Burst> = match spacing {
            0 => vec![(10, parts.concat())],
            1 => (10..).step_by(12).zip(parts).collect(),
            _ => (10..).zip(parts.concat().into_iter().map(|byte| vec![byte])).collect(),
        };
        for _ in 0..2 {
            rig.script(bursts.clone());
            let result = read(&mut master, &device, points).join(" ");
            assert_eq!(read(&mut master, &device, "holding:11"), ["43"], "{link:?} after {result}");
            assert_eq!(read(&mut master, &device, "holding:10"), ["42"], "{link:?} after {result}");
            results.push((result, master.counts(5)));
        }
    }
    assert!(results.iter().all(|(result, _)| *result == results[0].0), "{link:?}: {results:#?}");
    results.remove(0)
}

#[track_caller]
fn everywhere(expected: &[&str], parts: impl Fn(&Rig) -> Vec<Vec<u8>>) {
    SERIAL.into_iter().for_each(|link| check(&play(link, "holding:10", &parts).0, expected));
}

#[track_caller]
fn in_rtu(points: &str, expected: &[&str], parts: &[&str]) {
    for medium in [Medium::Serial, Medium::SerialOverTcp] {
        check(
            &play((medium, Protocol::Rtu), points, |_| {
                parts.iter().map(|part| hex(part)).collect()
            })
            .0,
            expected,
        );
    }
}

/// `expected` is the value, or parts of the error.
#[track_caller]
fn check(result: &str, expected: &[&str]) {
    if result.starts_with("error") && expected[0].starts_with(char::is_alphabetic) {
        assert_has(result, expected);
    } else {
        assert_eq!([result], expected);
    }
}

#[test]
fn an_echo_is_passed_over() {
    everywhere(&["42"], |rig| vec![rig.frame(Q), rig.frame(R)]);
}

#[test]
fn an_echo_alone_is_named() {
    everywhere(&["echo, but no reply"], |rig| vec![rig.frame(Q)]);
}

#[test]
fn stray_bytes_are_passed_over_and_counted() {
    for link in SERIAL {
        for (before, after) in [("00", ""), ("FF FF", ""), ("", "00"), ("00", "00")] {
            let parts = |rig: &Rig| {
                [hex(before), rig.frame(R), hex(after)]
                    .into_iter()
                    .filter(|part| !part.is_empty())
                    .collect()
            };
            let (result, counts) = play(link, "holding:10", parts);
            assert_eq!(
                (result.as_str(), counts.stray_bytes as usize),
                ("42", hex(before).len() + hex(after).len())
            );
        }
    }
}

#[test]
fn an_exception_among_stray_bytes_is_found() {
    everywhere(&["exception 2"], |rig| vec![hex("00"), rig.frame("05 83 02"), hex("00")]);
}

#[test]
fn bytes_that_wait_before_the_request_are_discarded() {
    for (medium, protocol) in SERIAL {
        let rig = Rig::new(medium, protocol);
        let (device, mut master, stale) =
            (rig.add_plain(), rig.master(), rig.frame("05 03 02 00 63"));
        for waiting in [&stale[..], &stale[..3], &stale[..stale.len() - 1], b"\x7E\x05\x83"] {
            let now = rig.world().now;
            rig.world().coming.push((now, waiting.to_vec()));
            assert_eq!(read(&mut master, &device, "holding:10"), ["42"], "{waiting:02X?}");
        }
    }
}

#[test]
fn a_reply_in_slow_pieces_is_joined_even_past_the_timeout() {
    for (medium, protocol) in SERIAL {
        for gap in [16, 35] {
            let rig = Rig::new(medium, protocol);
            let device = rig.add_plain();
            rig.script(
                (90..).step_by(gap).zip(rig.frame(R).chunks(2).map(<[u8]>::to_vec)).collect(),
            );
            assert_eq!(read(&mut rig.master(), &device, "holding:10"), ["42"]);
        }
    }
}

#[test]
fn noise_that_starts_like_a_reply_does_not_hide_it() {
    for noise in [
        "05 03 F8 7E 91 00 E0",
        "05 03 02",
        "05 03 02 11 22 33 44",
        "05 83",
        "05",
        "3A 30 35 30 33",
    ] {
        everywhere(&["42"], |rig| vec![hex(noise), rig.frame(R)]);
    }
}

#[test]
fn a_frame_from_another_id_is_passed_over_or_named() {
    everywhere(&["42"], |rig| vec![rig.frame("07 03 02 00 63"), rig.frame(R)]);
    everywhere(&["id 7 replied where id 5 was asked", "--id 7"], |rig| {
        vec![rig.frame("07 03 02 00 63")]
    });
}

#[test]
fn a_reply_hidden_in_the_data_of_another_frame_is_not_taken() {
    let foreign = |rig: &Rig| rig.frame("07 03 08 05 03 02 00 63 09 AD 00");
    assert_eq!(Rig::rtu().frame("05 03 02 00 63"), hex("05 03 02 00 63 09 AD"));
    everywhere(&["42"], |rig| vec![foreign(rig), rig.frame(R)]);
}

#[test]
fn all_the_harmless_faults_at_once_still_give_the_value() {
    everywhere(&["42"], |rig| {
        vec![
            hex("00"),
            rig.frame(Q),
            hex("FF"),
            rig.frame("07 03 02 00 63"),
            hex("05 03 F8 7E"),
            rig.frame(R),
            hex("00"),
        ]
    });
}

#[test]
fn a_frame_needs_both_its_length_and_its_crc() {
    in_rtu("holding:10", &["241"], &["05 03 02 00 F1 88", "00"]);
    in_rtu("holding:10", &["cut short", "6 of 7 bytes"], &["05 03 02 00 F1 88"]);
    in_rtu("holding:10", &["57584"], &["05 03 02 E0 F0 00 00"]);
}

#[test]
fn data_that_looks_like_an_exception_is_data() {
    in_rtu("holding:10-12", &["1411 641 12295"], &["05 03 06 05 83 02 81 30", "07 52 6C"]);
}

#[test]
fn a_damaged_reply_is_an_error_that_says_how_and_shows_the_bytes() {
    in_rtu(
        "holding:10",
        &["bad checksum", "C8 5C", "C8 5B", "05 03 02 00 2A C8 5C"],
        &["05 03 02 00 2A C8 5C"],
    );
    check(
        &play(SERIAL[1], "holding:10", |_| vec![b":050302002ACD\r\n".to_vec()]).0,
        &["bad checksum", "LRC is CD", ":050302002ACD"],
    );
    everywhere(&["cut short"], |rig| vec![rig.frame(R)[..5].to_vec()]);
    everywhere(&["wrong function", "4 where 3"], |rig| vec![rig.frame("05 04 02 00 2A")]);
    everywhere(&["wrong byte count"], |rig| vec![rig.frame("05 03 04 00 2A 00 2B")]);
    everywhere(&["wrong byte count"], |rig| vec![rig.frame("05 03 04 00 2A")]);
}

#[test]
fn silence_and_garbage_say_what_to_try() {
    everywhere(&["no reply within 100 ms", "id (5)", "A and B"], |_| vec![]);
    everywhere(&["garbage", "baud rate or parity"], |_| vec![hex("F8 80 1E 98 E0 FE")]);
    in_rtu("holding:10", &["try --protocol ascii"], &["3A 30 35 38 33 30 32 37 36 0D 0A"]);
}

#[test]
fn a_late_reply_is_never_credited_to_another_request() {
    for (medium, protocol) in SERIAL {
        for (delay, retries) in (135..310).step_by(5).flat_map(|delay| [(delay, 0), (delay, 2)]) {
            let mut rig = Rig::new(medium, protocol);
            rig.settings.retries = retries;
            let (device, mut master) = (rig.add_plain(), rig.master());
            // With retries, each of the three tries is answered late.
            (0..=retries).for_each(|_| rig.script(vec![(delay + 5, rig.frame(R))]));
            let first = read(&mut master, &device, "holding:10").remove(0);
            assert!(
                first.contains("no reply") || first == "42" && retries > 0,
                "{delay} ms: {first}"
            );
            rig.world().script.clear();
            rig.faults("late=1:60ms", 0);
            for _ in 0..3 {
                assert_eq!(
                    read(&mut master, &device, "holding:11 holding:20"),
                    ["43", "7"],
                    "{delay} ms"
                );
            }
        }
    }
}

#[test]
fn a_late_exception_is_not_credited_to_a_request_of_another_shape() {
    let rig = Rig::rtu();
    let (device, mut master) = (rig.add_plain(), rig.master());
    rig.script(vec![(125, rig.frame("05 83 02"))]);
    assert_has(&read(&mut master, &device, "holding:99")[0], &["no reply"]);
    assert_eq!(read(&mut master, &device, "holding:10-11"), ["42", "43"]);
}

#[test]
fn a_late_reply_from_before_a_write_is_not_taken_for_the_present_value() {
    let mut rig = Rig::rtu();
    rig.settings.echo = Echo::Off;
    let (device, mut master) = (rig.add_plain(), rig.master());
    rig.script(vec![(155, rig.frame(R))]);
    assert_has(&read(&mut master, &device, "holding:10")[0], &["no reply"]);
    assert_eq!(write(&mut master, &device, "holding:10=1").outcomes, [Outcome::Verified]);
}

#[test]
fn a_reply_that_is_paid_frees_the_device_at_once() {
    let rig = Rig::rtu();
    let (device, mut master) = (rig.add_plain(), rig.master());
    rig.script(vec![(130, rig.frame(R))]);
    read(&mut master, &device, "holding:10");
    assert_eq!(read(&mut master, &device, "holding:11"), ["43"]);
    let world = rig.world();
    assert!(world.sent[1].0 - world.sent[0].0 < ms(140));
    assert_eq!(master.counts(5).late_replies, 1);
}

#[test]
fn an_echoed_write_is_no_success_unless_the_device_answers_too() {
    for ((medium, protocol), assignment) in
        SERIAL.into_iter().flat_map(|link| [(link, "holding:10=1"), (link, "coil:3=1")])
    {
        for (faults, is_written) in
            [("echo", true), ("", true), ("echo deaf", false), ("deaf", false)]
        {
            let rig = Rig::new(medium, protocol);
            let device = rig.add_plain();
            rig.faults(faults, 0);
            let report = write(&mut rig.master(), &device, assignment);
            let outcomes = (report.outcomes[0] == Outcome::Verified, report.failure.is_none());
            assert_eq!(outcomes, (is_written, is_written), "{faults}: {report:?}");
        }
    }
}

#[test]
fn an_echoed_write_that_is_refused_is_reported_as_refused() {
    let rig = Rig::rtu();
    let device = rig.add_plain();
    rig.faults("echo", 0);
    assert!(matches!(
        write(&mut rig.master(), &device, "holding:99=1").outcomes[..],
        [Outcome::Refused(_)]
    ));
}

#[test]
fn a_reply_quirk_is_named_until_the_profile_sets_it() {
    for (quirk, reply) in
        [("swapped_crc", "05 03 02 00 2A 5B C8"), ("two_byte_count", "05 03 00 02 00 2A 64 51")]
    {
        in_rtu("holding:10", &[quirk, reply], &[reply]);
        let rig = Rig::rtu();
        let device = Device::new(5, profile(&format!("{PLAIN}\n[quirks]\n{quirk} = true")));
        rig.script(vec![(5, hex(reply))]);
        assert_eq!(read(&mut rig.master(), &device, "h10"), ["42"]);
    }
}

#[test]
fn high_ids_and_loose_ascii_are_always_accepted() {
    for id in [0, 248, 255] {
        let rig = Rig::rtu();
        let device = rig.add(profile(PLAIN), id, "h0=9");
        assert_eq!(read(&mut rig.master(), &device, "h0"), ["9"]);
    }
    for reply in [":050302002acc\r\n", ">050302002ACC\r\n"] {
        check(&play(SERIAL[1], "holding:10", |_| vec![reply.into()]).0, &["42"]);
    }
}

#[test]
fn the_silence_is_kept_before_every_request() {
    for (baud, least_micros) in [(1200, 32_083), (9600, 4010), (115_200, 1750)] {
        let mut rig = Rig::rtu();
        rig.settings.line.baud = baud;
        let (device, mut master) = (rig.add_plain(), rig.master());
        rig.faults("stray=0.5 leftover=0.5", 1);
        (0..200).for_each(|_| assert_eq!(read(&mut master, &device, "holding:10"), ["42"]));
        let world = rig.world();
        let pauses = world
            .sent
            .iter()
            .zip(&world.heard_before)
            .filter_map(|((at, _), heard)| Some(*at - (*heard)?));
        assert_eq!(pauses.min().unwrap().as_micros(), least_micros);
    }
}

#[test]
fn a_line_that_is_never_silent_is_not_talked_over() {
    let rig = Rig::rtu();
    let (device, now) = (rig.add_plain(), rig.world().now);
    rig.world().coming.extend((0..3000).map(|at| (now + ms(at), vec![0x55])));
    assert_has(&read(&mut rig.master(), &device, "holding:10")[0], &["never silent"]);
    assert!(rig.sent().is_empty());
}
