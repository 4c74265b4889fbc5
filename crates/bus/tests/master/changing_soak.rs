//! Polls and writes through every fault, while scales, units, byte orders and models change.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use fieldhand_bus::{Device, Event, Medium, Poller, Write};
use fieldhand_device::Role;
use fieldhand_sim::Rack;
use fieldhand_wire::Protocol;

use crate::polling::poll;
use crate::rig::{Rig, builtin, ms, recorder, set, shown};

/// All that is true of each polled point, whatever the settings are.
const TRUE: [&[&str]; 4] = [
    &["20.5"],
    &["20.5", "20.50", "20.500"],
    &["80 °C", "80.0 °C", "176 °F", "176.0 °F"],
    &["100.0 °C", "138.5 Ω"],
];
/// By their places in the rack, those that take the recorder's id in turn. The first is the recorder.
const IN_TURN: [usize; 5] = [0, 3, 4, 5, 6];
const CHANGES: [(usize, &str); 9] = [
    (0, "ch1.decimals=1"),
    (0, "ch1.decimals=2"),
    (0, "ch1.decimals=3"),
    (1, "decimals=0"),
    (1, "decimals=1"),
    (1, "temperature_unit=°F"),
    (1, "temperature_unit=°C"),
    (2, "ch0.sensor=R-400"),
    (2, "ch0.sensor=Pt100-3851"),
];

#[derive(Debug, Default)]
struct Score {
    exchanges: usize,
    changes: usize,
    right: u64,
    errors: u64,
    doubts: u64,
    writes_done: u64,
    writes_held_back: u64,
}

/// Someone at the keys, who acts before any request.
#[derive(Default)]
struct Hand {
    is_off: AtomicBool,
    in_place: AtomicUsize,
    changes: AtomicUsize,
}

impl Hand {
    fn act(&self, rack: &Rack, random: &mut fastrand::Rng) {
        self.changes.fetch_add(1, Relaxed);
        let present = self.in_place.load(Relaxed);
        if present == 0 && random.u8(..5) > 0 {
            let (index, change) = CHANGES[random.usize(..CHANGES.len())];
            return set(rack, index, change);
        }
        let next = if present == 0 { IN_TURN[random.usize(1..IN_TURN.len())] } else { 0 };
        rack.with(present, |device| device.force(Role::Id, &(210 + present).to_string()));
        rack.with(next, |device| device.force(Role::Id, "200"));
        self.in_place.store(next, Relaxed);
    }
}

fn plant(rig: &Rig) -> [Device; 3] {
    let devices = [
        rig.add(recorder("4321"), 200, "ch1.decimals=1 ch1.value=20.5"),
        rig.add(builtin("temp-transmitter"), 192, "input_type=Pt100 decimals=1"),
        rig.add(builtin("flex4025"), 3, ""),
    ];
    rig.wire(1, "input", "Pt100@80C");
    rig.wire(2, "ch0", "Pt100@100C");
    rig.add(recorder("2143"), 203, "ch1.decimals=1 ch1.value=20.5");
    rig.add(recorder("1234"), 204, "ch1.decimals=1 ch1.value=20.5");
    rig.add(builtin("flex4025"), 205, "");
    rig.add(builtin("temp-transmitter"), 206, "");
    devices
}

/// Writes as the page does: only to a device that is in no doubt.
fn check_write(
    rig: &Rig,
    poller: &mut Poller,
    (index, device): (usize, &Device),
    hand: &Hand,
    value: u8,
    score: &mut Score,
) {
    let (master, point) = (poller.master(), ["ch1.hysteresis", "output_high"][index]);
    let held = || rig.value(index, point).parse::<f64>().unwrap();
    let before = held();
    if !matches!(device.doubt(master), Ok(None)) {
        return score.writes_held_back += 1;
    }
    assert!(index > 0 || hand.in_place.load(Relaxed) == 0, "another device passed after {score:?}");
    let assignments = device.profile.assignments(&[format!("{point}={value}")]).unwrap();
    let is_done = Write::prepare(master, device, assignments)
        .is_ok_and(|write| write.send(master).outcomes[0].is_success());
    assert!(held() == f64::from(value) || !is_done && held() == before, "{point} after {score:?}");
    score.writes_done += u64::from(is_done);
}

fn soak((medium, pipeline): (Medium, u8), faults: &str, seed: u64, exchanges: usize) {
    let (mut random, mut score) = (fastrand::Rng::with_seed(seed), Score::default());
    while score.exchanges < exchanges {
        let mut rig = Rig::new(medium, Protocol::Rtu);
        (rig.settings.retries, rig.settings.line.baud) = (random.u8(..3), 19_200);
        rig.settings.pipeline = pipeline;
        let devices = plant(&rig);
        rig.world().options.latency = ms(random.u64(..3) * 5);
        rig.faults(&format!("all=0.003 echo=0 close=0 {faults}"), random.u64(..u64::MAX / 2));
        let (mut poller, every) = (Poller::new(rig.master()), [0, 200, 1000][random.usize(..3)]);
        let polled = [(0, "ch1.value"), (0, "ch1.value_fixed"), (1, "value"), (2, "ch0.value")];
        let jobs = polled.map(|(index, point)| poll(&mut poller, &devices[index], point, every));
        let hand = Arc::<Hand>::default();
        let (own, mut dice, mut wait) = (hand.clone(), random.fork(), 50);
        // A setting that changes and changes back between two reads of it is outside the claim.
        rig.world().meddle = Some(Box::new(move |rack| {
            wait -= u32::from(!own.is_off.load(Relaxed));
            if wait == 0 {
                own.act(rack, &mut dice);
                wait = dice.u32(80..160);
            }
        }));
        while rig.world().sent.len() < 5000 {
            if pipeline > 1 && random.u8(..100) == 0 {
                rig.wait_a_day();
            }
            match poller.step() {
                Some(Event::Samples(_, samples)) if samples[0].value.is_err() => score.errors += 1,
                Some(Event::Samples(job, samples)) => {
                    let place = jobs.iter().position(|own| *own == job).unwrap();
                    let unit = samples[0].unit.as_deref().filter(|_| place > 1).unwrap_or_default();
                    let found = format!("{} {unit}", shown(&samples[0]));
                    assert!(
                        TRUE[place].contains(&found.trim()),
                        "{found} for {:?} every {every} after {score:?}",
                        polled[place]
                    );
                    score.right += 1;
                }
                Some(Event::DeviceInDoubt(..)) => score.doubts += 1,
                _ if random.u8(..200) == 0 => {
                    let index = random.usize(..2);
                    hand.is_off.store(true, Relaxed);
                    check_write(
                        &rig,
                        &mut poller,
                        (index, &devices[index]),
                        &hand,
                        random.u8(1..10),
                        &mut score,
                    );
                    hand.is_off.store(false, Relaxed);
                }
                _ => {}
            }
        }
        score.exchanges += rig.world().sent.len();
        score.changes += hand.changes.load(Relaxed);
    }
    println!("{medium:?}: {score:?}");
    // A master that only ever reported errors would pass the checks above.
    assert!(
        score.right > 3 * score.errors && score.writes_done > 2 * score.writes_held_back,
        "{score:?}"
    );
    assert!(score.doubts > 20, "{score:?}");
}

#[test]
fn no_wrong_value_while_devices_change_on_a_serial_line() {
    soak((Medium::Serial, 1), "late=0.01:180ms", 11, 100_000);
}

#[test]
fn no_wrong_value_while_devices_change_behind_a_server_that_stalls() {
    soak((Medium::SerialOverTcp, 1), "late=0.01:180ms stall=0.002:2s", 12, 100_000);
}

#[test]
fn no_wrong_value_while_devices_change_behind_a_gateway_that_restamps() {
    soak((Medium::Tcp, 1), "late=0 old-transaction=0 restamp=0.01:180ms", 13, 100_000);
}

#[test]
fn no_wrong_value_while_devices_change_behind_a_pipeline() {
    soak((Medium::Tcp, 16), "late=0.003:180ms", 14, 50_000);
}
