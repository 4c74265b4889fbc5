//! Several reads in flight on Modbus TCP.

use std::sync::{Arc, Mutex};

use fieldhand_bus::{Device, Link, Master, Medium, Poller};
use fieldhand_wire::{Pdu, Protocol};

use crate::polling::{poll, run};
use crate::rig::{Burst, PLAIN, Rig, assert_has, hex, ms, profile, read, write};

const THREE: &str = "holding:10 holding:20 holding:30";
const TRUE: [&str; 3] = ["42", "7", "0"];

type Told = Arc<Mutex<Vec<String>>>;

/// Across 50 ms of delay.
fn connect() -> (Rig, Device, Master, Told) {
    let rig = Rig::new(Medium::Tcp, Protocol::Rtu).with_pipeline();
    rig.world().options.latency = ms(50);
    rig.faults("", 0);
    let (mut master, told) = (rig.master(), Told::default());
    let own = told.clone();
    master.on_fallback(move |fallback| own.lock().unwrap().push(fallback.to_string()));
    master.open().unwrap();
    (rig.clone(), rig.add_plain(), master, told)
}

/// How many requests went out at each instant, since this was last asked.
fn batches(rig: &Rig) -> Vec<usize> {
    let sent = std::mem::take(&mut rig.world().sent);
    sent.chunk_by(|one, next| one.0 == next.0).map(<[_]>::len).collect()
}

/// With the transaction id of a master's first, second or third request of a batch.
fn reply(at: u64, place: u8, value: u8) -> Burst {
    stamped(at, 4 * place - 3, value)
}

fn stamped(at: u64, transaction: u8, value: u8) -> Burst {
    (at, hex(&format!("00 {transaction:02X} 00 00 00 05 05 03 02 00 {value:02X}")))
}

/// All that comes after a batch of three.
fn script(rig: &Rig, bursts: Vec<Burst>) {
    for bursts in [bursts, vec![], vec![]] {
        rig.script(bursts);
    }
}

#[test]
fn forty_devices_are_polled_in_three_round_trips() {
    let (rig, _, master, told) = connect();
    let (mut poller, plain) = (Poller::new(master), profile(PLAIN));
    let jobs = Vec::from_iter((10..50).map(|id| {
        (id, poll(&mut poller, &rig.add(plain.clone(), id, &format!("h0={id}")), "h0", 1000))
    }));
    let log = run(&mut poller, 900);
    assert_eq!(batches(&rig), [16, 16, 8]);
    for (id, job) in jobs {
        assert_eq!(log.last(job), [id.to_string()]);
    }
    assert_eq!(poller.load().shortest_period, ms(150));
    assert!(told.lock().unwrap().is_empty());
}

#[test]
fn replies_may_come_in_any_order_and_in_pieces_and_each_has_its_own_time() {
    let stream = [reply(0, 3, 0).1, reply(0, 1, 42).1, reply(0, 2, 7).1].concat();
    for cut in 1..stream.len() {
        let (rig, device, mut master, told) = connect();
        script(&rig, vec![(1, stream[..cut].to_vec()), (90, stream[cut..].to_vec())]);
        assert_eq!(read(&mut master, &device, THREE), TRUE);
        assert_eq!((batches(&rig), told.lock().unwrap().len()), (vec![3], 0));
    }
    // A gateway may take most of a timeout for each.
    let (rig, device, mut master, _) = connect();
    script(&rig, vec![reply(90, 1, 42), reply(180, 2, 7), reply(270, 3, 0)]);
    let points = device.profile.select(&Vec::from_iter(THREE.split(' '))).unwrap();
    let samples = device.read(&mut master, &points);
    assert_eq!(batches(&rig), [3]);
    assert!(samples[2].time.duration_since(samples[0].time).as_millis() >= 180);
}

#[test]
fn a_server_that_mixes_requests_up_gives_no_wrong_value() {
    let busy = (20, hex("00 05 00 00 00 03 05 83 06"));
    let silent = (20, hex("00 05 00 00 00 03 05 83 0B"));
    for (bursts, cause) in [
        // It keeps the newest header; the oldest header and the newest request; only the first.
        (vec![reply(10, 3, 42), reply(20, 3, 7), reply(30, 3, 0)], "stray"),
        (vec![reply(10, 1, 0)], "timeout"),
        (vec![reply(10, 1, 42)], "timeout"),
        // It loses the first request, and hands out its headers in turn.
        (vec![reply(10, 1, 7), reply(20, 2, 0)], "timeout"),
        (vec![reply(10, 1, 99), reply(20, 1, 42), reply(30, 2, 7), reply(40, 3, 0)], "stray"),
        (vec![stamped(10, 2, 42), reply(20, 2, 7), reply(30, 3, 0)], "stray"),
        (vec![reply(10, 1, 42), busy, reply(30, 3, 0)], "busy"),
        (vec![reply(10, 1, 42), silent, reply(30, 3, 7)], "timeout"),
    ] {
        let (rig, device, mut master, told) = connect();
        script(&rig, bursts);
        for _ in 0..2 {
            assert_eq!(read(&mut master, &device, THREE), TRUE, "{cause}");
        }
        assert_eq!(batches(&rig), [3, 1, 1, 1, 1, 1, 1]);
        let [said] = &told.lock().unwrap()[..] else { panic!("{told:?}") };
        assert_has(said, &[cause, "one request at a time"]);
    }
}

#[test]
fn a_gateway_that_works_through_its_queue_is_waited_for() {
    let (rig, device, mut master, _) = connect();
    // The last of these comes after more than three timeouts, with the id of the next request.
    script(&rig, vec![reply(90, 3, 42), reply(180, 3, 7), reply(460, 3, 9), stamped(500, 10, 9)]);
    assert_eq!(read(&mut master, &device, THREE), TRUE);
}

#[test]
fn trouble_with_a_single_request_ends_the_pipeline_for_a_growing_time() {
    for first in [vec![], vec![stamped(1, 0, 9), reply(2, 1, 42)]] {
        let (rig, device, mut master, told) = connect();
        rig.script(first);
        read(&mut master, &device, "holding:10");
        let mut after = |minutes: u64| {
            rig.world().now += ms(minutes * 60_000);
            rig.world().sent.clear();
            master.open().unwrap();
            assert_eq!(read(&mut master, &device, THREE), TRUE);
            batches(&rig)
        };
        assert_eq!(after(9), [1, 1, 1]);
        script(&rig, vec![]);
        assert_eq!(after(2), [3, 1, 1, 1]);
        assert_eq!(after(19), [1, 1, 1]);
        assert_eq!(after(2), [3]);
        let told = told.lock().unwrap();
        assert!(
            told.len() == 2 && told[0].contains("10 minutes") && told[1].contains("20 minutes"),
            "{told:?}"
        );
    }
}

#[test]
fn a_server_that_hangs_up_on_a_batch_is_asked_one_at_a_time() {
    let (rig, device, mut master, told) = connect();
    let soon = rig.now() + ms(10);
    rig.world().closes = Some(soon);
    assert_eq!(read(&mut master, &device, THREE), TRUE);
    assert_has(&told.lock().unwrap()[0], &["link was lost"]);
}

#[test]
fn a_write_is_never_in_flight_with_another_request() {
    let (rig, device, mut master, _) = connect();
    let question = |pdu: &str| device.question(Pdu::from_slice(&hex(pdu)).unwrap());
    let (old, new) = (["03 00 14 00 01"; 2], ["06 00 14 00 01", "06 00 14 00 02"]);
    let replies =
        master.ask_all(&Vec::from_iter([old, new, old].concat().into_iter().map(question)));
    let last_bytes =
        Vec::from_iter(replies.iter().map(|reply| *reply.as_ref().unwrap().last().unwrap()));
    assert_eq!((last_bytes, batches(&rig)), (vec![7, 7, 1, 2, 2, 2], vec![2, 1, 1, 2]));

    write(&mut master, &device, "holding:0=1 holding:5=1 holding:9=1");
    let sent = &rig.world().sent;
    for (at, _) in sent.iter().filter(|(_, frame)| frame[7] > 4) {
        assert_eq!(sent.iter().filter(|(other, _)| other == at).count(), 1);
    }
}

#[test]
fn a_refused_read_costs_only_its_own_points() {
    let (rig, device, mut master, told) = connect();
    let values = read(&mut master, &device, "holding:10 holding:20 holding:31-32");
    assert_eq!(values[..3], TRUE);
    assert_has(&values[3], &["exception 2"]);
    assert_eq!((batches(&rig), told.lock().unwrap().len()), (vec![3, 2], 0));
}

#[test]
fn a_scale_is_still_read_before_and_after_its_value() {
    let (rig, _, mut master, _) = connect();
    let device = rig.add(crate::rig::recorder("4321"), 9, "ch1.decimals=1 ch1.value=20.5");
    assert_eq!(read(&mut master, &device, "ch1.value_fixed"), ["20.5"]);
    assert_eq!(batches(&rig), [1, 1, 1]);
}

#[test]
fn a_device_that_needs_a_rest_or_ignores_transaction_ids_is_asked_one_at_a_time() {
    for quirk in 0..3 {
        let (rig, mut device, mut master, _) = connect();
        match quirk {
            0 => device.quirks.any_transaction_id = true,
            1 => device.quirks.min_interval = ms(1),
            _ => device.quirks.pause_before_request = ms(1),
        }
        assert_eq!(read(&mut master, &device, THREE), TRUE);
        assert_eq!(batches(&rig), [1, 1, 1]);
    }
}
