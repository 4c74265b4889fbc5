//! A million exchanges with every fault mixed in.

use std::collections::HashMap;

use fieldhand_bus::{Device, Master, Medium, Outcome};
use fieldhand_wire::Protocol;

use crate::rig::{PLAIN, Rig, SERIAL, ms, profile, read, write};

const IDS: [u8; 3] = [1, 5, 9];

#[derive(Debug, Default)]
struct Score {
    exchanges: usize,
    /// Requests that went out at the same instant as the one before.
    in_batches: usize,
    right: u64,
    errors: u64,
    writes_done: u64,
}

/// The last value that was written to each point of each device, if that write was reported as done.
type Written = HashMap<(usize, String), String>;

fn check_read(
    rig: &Rig,
    master: &mut Master,
    device: &Device,
    random: &mut fastrand::Rng,
    (score, written): (&mut Score, &mut Written),
) {
    // A frame with a right checksum that is corrupted into the very shape of another request's
    // reply is outside the claim. No fault turns one of these shapes into another.
    let (table, count) = [("h", 1), ("h", 1), ("h", 3), ("i", 5), ("c", 3)][random.usize(..5)];
    let first = random.usize(..12);
    let names: Vec<_> = (first..first + count).map(|address| format!("{table}{address}")).collect();
    let index = IDS.iter().position(|id| *id == device.id).unwrap();
    // A write that was given up may still arrive, on a network that reorders.
    let may_change = rig.world().network.is_some();
    let before =
        Vec::from_iter(names.iter().map(|name| may_change.then(|| rig.value(index, name))));
    for ((name, value), before) in
        names.iter().zip(read(master, device, &names.join(" "))).zip(before)
    {
        if value.starts_with("error") {
            score.errors += 1;
        } else {
            if before.as_ref() != Some(&value) {
                assert_eq!(
                    value,
                    rig.value(index, name),
                    "{name} of id {} after {score:?}",
                    device.id
                );
            }
            if let Some(meant) = written.get(&(index, name.clone())) {
                assert_eq!(value, *meant, "{name} of id {} was undone after {score:?}", device.id);
            }
            score.right += 1;
        }
    }
}

fn check_write(
    rig: &Rig,
    master: &mut Master,
    device: &Device,
    random: &mut fastrand::Rng,
    (score, written): (&mut Score, &mut Written),
) {
    let first = random.usize(..12);
    let values: Vec<(String, String)> = match random.u8(..3) {
        0 => vec![(format!("c{first}"), random.bool().to_string())],
        1 => vec![(format!("h{first}"), random.u16(..).to_string())],
        _ => (first..first + 3)
            .map(|address| (format!("h{address}"), random.u16(..).to_string()))
            .collect(),
    };
    let texts: Vec<_> = values.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let index = IDS.iter().position(|id| *id == device.id).unwrap();
    for ((name, value), outcome) in
        values.iter().zip(write(master, device, &texts.join(" ")).outcomes)
    {
        let is_held = rig.value(index, name) == *value;
        written.remove(&(index, name.clone()));
        match outcome {
            Outcome::Verified | Outcome::Acknowledged | Outcome::NotReadBack(_) => {
                assert!(
                    is_held,
                    "{name}={value} of id {} is {outcome:?} after {score:?}",
                    device.id
                );
                written.insert((index, name.clone()), value.clone());
                score.writes_done += 1;
            }
            Outcome::Differs(_) => {
                panic!("{name}={value} of id {} is {outcome:?} after {score:?}", device.id)
            }
            _ => score.errors += 1,
        }
    }
}

fn soak((medium, protocol): (Medium, Protocol), more_faults: &str, seed: u64, exchanges: usize) {
    soak_on(|_| Rig::new(medium, protocol), more_faults, seed, exchanges);
}

fn soak_on(rig: impl Fn(u64) -> Rig, more_faults: &str, seed: u64, exchanges: usize) -> Score {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut score = Score::default();
    while score.exchanges < exchanges {
        let mut rig = rig(seed + score.exchanges as u64);
        (rig.settings.retries, rig.settings.line.baud) =
            (random.u8(..3), [9600, 115_200][random.usize(..2)]);
        let plain = profile(PLAIN);
        let mut values = || {
            (0..32)
                .map(|n| format!("h{n}={} i{n}={} ", random.u16(..), random.u16(..)))
                .collect::<String>()
        };
        let devices = IDS.map(|id| rig.add(plain.clone(), id, &values()));
        let is_pipelined = rig.settings.pipeline > 1;
        let singly = profile(&format!("{PLAIN}[requests]\nmax_read = 1\nmax_read_bits = 1"));
        let devices =
            devices.map(|one| if is_pipelined { Device::new(one.id, singly.clone()) } else { one });
        // The bound is three timeouts, and pieces and strays can add 145 ms to the delay.
        let (late, pieces) =
            [(110, "0.02"), (150, "0.02"), (200, "0"), (250, "0")][random.usize(..4)];
        // An adapter echoes always or never.
        let close = if rig.settings.medium == Medium::Serial { 0.0 } else { 0.02 };
        let faults = format!(
            "all=0.02 late=0.05:{late}ms pieces={pieces} close={close} echo={} {more_faults}",
            random.u8(..2)
        );
        rig.world().options.latency = ms(is_pipelined.into());
        rig.faults(&faults, random.u64(..u64::MAX / 2));
        let (mut master, mut written) = (rig.master(), Written::new());
        for round in 0..2000 {
            if is_pipelined && round % 4 == 0 {
                rig.wait_a_day();
            }
            let check = if random.u8(..5) == 0 { check_write } else { check_read };
            check(
                &rig,
                &mut master,
                &devices[random.usize(..3)],
                &mut random,
                (&mut score, &mut written),
            );
        }
        let sent = &rig.world().sent;
        score.exchanges += sent.len();
        score.in_batches += sent.windows(2).filter(|pair| pair[0].0 == pair[1].0).count();
    }
    println!("seed {seed}: {score:?}");
    // A master that only ever reported errors would pass the checks above.
    // With a pipeline, a read here takes several requests.
    let per_write = if rig(0).settings.pipeline > 1 { 15 } else { 10 };
    assert!(
        score.right > 4 * score.errors && score.writes_done > score.exchanges as u64 / per_write,
        "{score:?}"
    );
    score
}

#[test]
fn no_wrong_value_in_rtu() {
    soak(SERIAL[0], "", 1, 400_000);
}

#[test]
fn no_wrong_value_in_ascii() {
    soak(SERIAL[1], "", 2, 200_000);
}

#[test]
fn no_wrong_value_through_a_serial_server() {
    soak(SERIAL[2], "", 3, 150_000);
    soak(SERIAL[2], "stall=0.003:2s", 6, 50_000);
    soak(SERIAL[3], "", 4, 50_000);
}

#[test]
fn no_wrong_value_in_modbus_tcp() {
    soak((Medium::Tcp, Protocol::Rtu), "", 5, 150_000);
    soak((Medium::Tcp, Protocol::Rtu), "stall=0.003:2s long-exception=0.5", 7, 50_000);
    // A gateway that keeps only the newest header has no old one to send.
    soak((Medium::Tcp, Protocol::Rtu), "late=0 old-transaction=0 restamp=0.05:150ms", 8, 50_000);
    soak((Medium::Tcp, Protocol::Rtu), "late=0 old-transaction=0 restamp=0.04:250ms", 9, 50_000);
}

fn bad_network(seed: u64) -> Rig {
    let rig = Rig::udp();
    let mut world = rig.world();
    let network = world.network.as_mut().unwrap();
    (network.random, network.rate) = (fastrand::Rng::with_seed(seed), 0.03);
    drop(world);
    rig
}

#[test]
fn no_wrong_value_in_datagrams() {
    // The network does the delaying.
    soak_on(bad_network, "late=0 duplicate=0.03:250ms", 10, 150_000);
}

#[test]
fn no_wrong_value_with_a_pipeline() {
    let tcp = |_| Rig::new(Medium::Tcp, Protocol::Rtu).with_pipeline();
    let udp = |seed| bad_network(seed).with_pipeline();
    for score in [
        soak_on(tcp, "stall=0.003:2s", 11, 75_000),
        soak_on(tcp, "late=0 old-transaction=0 restamp=0.05:150ms", 12, 50_000),
        soak_on(udp, "late=0 duplicate=0.03:250ms", 13, 50_000),
    ] {
        assert!(score.in_batches > score.exchanges / 10, "{score:?}");
    }
}
