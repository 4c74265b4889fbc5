//! What Modbus TCP servers and serial servers do.

use fieldhand_bus::{Device, Master, Medium, Outcome};
use fieldhand_wire::Protocol;

use crate::rig::{Burst, Rig, SERIAL, assert_has, hex, ms, read, write};

/// The reply to a master's first request, and one with an older transaction id.
const R: &str = "00 01 00 00 00 05 05 03 02 00 2A";
const OLD: &str = "00 00 00 00 00 05 05 03 02 00 63";

fn connect() -> (Rig, Device, Master) {
    let rig = Rig::new(Medium::Tcp, Protocol::Rtu);
    (rig.clone(), rig.add_plain(), rig.master())
}

/// The result, and how many connections it took until the next read had succeeded.
fn play(bursts: Vec<Burst>) -> (String, u32) {
    let (rig, device, mut master) = connect();
    rig.script(bursts);
    let result = read(&mut master, &device, "holding:10").remove(0);
    rig.faults("late=1:40ms", 0);
    assert_eq!(read(&mut master, &device, "holding:11"), ["43"], "after {result}");
    (result, rig.world().opens)
}

#[test]
fn old_transactions_are_dropped_however_the_stream_is_cut() {
    let stream = hex(&format!("{OLD} {R} {OLD}"));
    for cut in 1..stream.len() {
        let (head, tail) = stream.split_at(cut);
        assert_eq!(
            play(vec![(1, head.to_vec()), (30, tail.to_vec())]),
            ("42".to_owned(), 1),
            "{cut}"
        );
    }
}

#[test]
fn a_late_reply_is_dropped_by_its_transaction_id() {
    let (rig, device, mut master) = connect();
    rig.script(vec![(120, hex(R))]);
    assert_has(&read(&mut master, &device, "holding:10")[0], &["no reply"]);
    rig.faults("late=1:50ms", 0);
    assert_eq!(read(&mut master, &device, "holding:11"), ["43"]);
    assert_eq!(master.counts(5).late_replies, 1);
}

#[test]
fn a_broken_frame_is_an_error_and_then_a_fresh_connection() {
    for (reply, cause) in [
        ("00 01 00 00 FF FF 05 03 02 00 2A", "length field is 65535"),
        ("00 01 00 00 00 00", "length field is 0"),
        ("00 01 00 00 00 09 05 03 02 00 2A", "cut short"),
        ("00 01 00 00 00 05 05 04 02 00 2A", "wrong function"),
        ("00 01 00 00 00 05 07 03 02 00 2A", "id 7 replied"),
        ("05 03 02 00 2A C8 5B", "serial+tcp://"),
    ] {
        let (result, connections) = play(vec![(1, hex(reply))]);
        assert_has(&result, &["error", cause]);
        assert_eq!(connections, 2, "{result}");
    }
}

#[test]
fn a_reply_that_breaks_off_is_not_filled_up_with_what_follows() {
    for follower in [hex(OLD), b"heartbeat".to_vec()] {
        for length in 8..=10 {
            let (result, _) = play(vec![(1, hex(R)[..length].to_vec()), (20, follower.clone())]);
            assert_has(&result, &["cut short"]);
        }
    }
}

#[test]
fn gateway_exceptions_are_told_in_words() {
    assert_has(
        &play(vec![(1, hex("00 01 00 00 00 03 05 83 0A"))]).0,
        &["0x0A", "the gateway has no path"],
    );
    assert_has(
        &play(vec![(1, hex("00 01 00 00 00 03 05 83 0B"))]).0,
        &["0x0B", "behind the gateway is silent"],
    );
}

#[test]
fn a_greeting_or_heartbeat_is_skipped() {
    for greeting in [&b"www.example\r\n"[..], b"\0\0\0\0", b"Q"] {
        assert_eq!(play(vec![(1, greeting.to_vec()), (5, hex(R))]), ("42".to_owned(), 1));
    }
    for (medium, protocol) in SERIAL {
        let rig = Rig::new(medium, protocol);
        let device = rig.add_plain();
        rig.faults("heartbeat", 0);
        assert_eq!(read(&mut rig.master(), &device, "holding:10 input:0"), ["42", "0"]);
    }
}

#[test]
fn a_connection_closed_while_idle_is_reopened_unnoticed() {
    for medium in [Medium::Tcp, Medium::SerialOverTcp] {
        let rig = Rig::new(medium, Protocol::Rtu);
        let (device, mut master) = (rig.add_plain(), rig.master());
        rig.faults("close", 0);
        for _ in 0..3 {
            assert_eq!(read(&mut master, &device, "holding:10"), ["42"]);
            let report = write(&mut master, &device, "holding:20=1");
            assert_eq!((report.outcomes, report.times_sent), (vec![Outcome::Verified], vec![1]));
        }
    }
}

#[test]
fn a_write_that_is_cut_off_is_repeated_only_openly() {
    for (retries, times_sent, is_done) in [(0, 1, false), (1, 2, true)] {
        let (mut rig, device, _) = connect();
        rig.settings.retries = retries;
        rig.script(vec![]);
        let soon = rig.world().now + ms(10);
        rig.world().closes = Some(soon);
        let report = write(&mut rig.master(), &device, "holding:20=1");
        assert_eq!(rig.sent().iter().filter(|frame| frame[7] == 6).count(), times_sent);
        assert_eq!(
            (report.times_sent[0] as usize, report.outcomes[0].is_success()),
            (times_sent, is_done)
        );
    }
}

#[test]
fn a_stale_reply_with_the_present_transaction_id_is_not_taken() {
    // After silence, and after the gateway has given up.
    for first in [vec![], vec![(50, hex("00 01 00 00 00 03 05 83 0B"))]] {
        let (rig, device, mut master) = connect();
        rig.script([first, vec![(170, hex("00 02 00 00 00 05 05 03 02 00 2A"))]].concat());
        assert_has(&read(&mut master, &device, "holding:10")[0], &["error"]);
        rig.faults("late=1:90ms", 0);
        assert_eq!(read(&mut master, &device, "holding:11"), ["43"]);
    }
}

#[test]
fn a_silent_serial_server_is_left_before_its_backlog_can_pass_for_replies() {
    for stall in (500..2000).step_by(37) {
        let rig = Rig::new(Medium::SerialOverTcp, Protocol::Rtu);
        let (device, mut master) = (rig.add_plain(), rig.master());
        master.open().unwrap();
        rig.faults(&format!("stall=1:{stall}ms"), 0);
        // The next connection is sound.
        rig.world().options.faults[0].rate = 0.0;
        let mut last = String::new();
        for (point, value) in
            [("holding:10", "42"), ("holding:20", "7"), ("holding:11", "43")].repeat(8)
        {
            last = read(&mut master, &device, point).remove(0);
            assert!(last == value || last.starts_with("error"), "{point} is {last}");
        }
        assert_eq!((last.as_str(), rig.world().opens), ("43", 2));
    }
}

#[test]
fn restamped_replies_to_retries_answer_the_oldest_requests() {
    let (mut rig, device, _) = connect();
    rig.settings.retries = 2;
    let reply = |transaction: u8| hex(&format!("00 {transaction:02X} 00 00 00 05 05 03 02 00 2A"));
    // Each of three tries is answered in time. The last reply comes when the second has lapsed.
    for bursts in [vec![], vec![], vec![(40, reply(3)), (50, reply(3)), (240, reply(4))]] {
        rig.script(bursts);
    }
    rig.faults("late=1:90ms", 0);
    assert_eq!(read(&mut rig.master(), &device, "holding:10 holding:20"), ["42", "7"]);
}
