//! A value is good only while there is evidence for its scale, its unit, its order and its device.

use std::collections::BTreeSet;

use fieldhand_bus::{Device, Event, JobId, Poller, WrongOrder};

use crate::polling::{Log, poll, run};
use crate::rig::{Rig, assert_has, builtin, profile, read, recorder, set, shown};

/// The different values that a job's first point had, without its errors.
fn values(log: &Log, job: JobId) -> Vec<&str> {
    let all = log.readings[&job].iter().map(|(_, values)| values[0].as_str());
    Vec::from_iter(BTreeSet::from_iter(all.filter(|value| !value.starts_with("error"))))
}

fn is_doubt(log: &Log) -> bool {
    log.events.iter().any(|(_, event)| matches!(event, Event::DeviceInDoubt(..)))
}

#[test]
fn decimals_may_change_before_any_request_of_an_idle_or_a_full_line() {
    for (every, requests) in [500, 0].into_iter().flat_map(|every| (0..12).map(move |n| (every, n)))
    {
        let rig = Rig::rtu();
        let device = rig.add(builtin("plr1400"), 1, "ch1.decimals=1 ch1.value=20.5");
        let mut poller = Poller::new(rig.master());
        let job = poll(&mut poller, &device, "ch1.value_fixed", every);
        let mut left = requests + 1;
        rig.world().meddle = Some(Box::new(move |rack| {
            left -= 1;
            (left == 0).then(|| set(rack, 0, "ch1.decimals=3"));
        }));
        let log = run(&mut poller, 8000);
        assert!(values(&log, job).iter().all(|value| ["20.5", "20.500"].contains(value)));
        assert_eq!(log.last(job), ["20.500"]);
        assert!(log.good(job) + 1 >= log.readings[&job].len());
    }
}

#[test]
fn a_new_unit_never_labels_an_old_number() {
    for requests in 0..12 {
        let rig = Rig::rtu();
        let device = rig.add(builtin("flex4025"), 1, "");
        rig.wire(0, "ch0", "Pt100@100C");
        let mut poller = Poller::new(rig.master());
        poll(&mut poller, &device, "ch0.value", 0);
        let (mut left, mut seen) = (requests + 1, Vec::new());
        rig.world().meddle = Some(Box::new(move |rack| {
            left -= 1;
            (left == 0).then(|| set(rack, 0, "ch0.sensor=R-400"));
        }));
        while seen.len() < 20 {
            if let Some(Event::Samples(_, samples)) = poller.step() {
                seen.push(format!("{} {}", shown(&samples[0]), samples[0].unit.as_ref().unwrap()));
            }
        }
        assert!(seen.iter().all(|one| one == "100.0 °C" || one == "138.5 Ω"), "{seen:?}");
        assert_eq!(seen[19], "138.5 Ω");
    }
}

#[test]
fn another_byte_order_is_a_doubt_until_it_is_set_back() {
    for order in ["1234", "2143", "3412", "4321"]
        .into_iter()
        .filter(|order| *order != builtin("plr1400").options()[0].chosen)
    {
        // The bytes of the second stand for a likely number in any order.
        for (value, every) in [("20.5", 1000), ("20.53", 1000), ("20.53", 0)] {
            let rig = Rig::rtu();
            let device = rig.add(builtin("plr1400"), 1, &format!("ch1.value={value}"));
            rig.add(recorder(order), 100, &format!("ch1.value={value}"));
            let mut poller = Poller::new(rig.master());
            let job = poll(&mut poller, &device, "ch1.value", every);
            assert_eq!(values(&run(&mut poller, 3000), job), [value]);
            rig.move_to(&[101, 1]);
            let log = run(&mut poller, 20_000);
            assert!(
                is_doubt(&log) && values(&log, job).is_empty(),
                "{order}: {:?}",
                values(&log, job)
            );
            assert_has(&log.last(job)[0], &["byte order", &format!("order={order}")]);
            rig.move_to(&[1, 100]);
            let log = run(&mut poller, 6000);
            assert!(log.events.iter().any(|(_, event)| matches!(event, Event::DeviceTrusted(1))));
            assert_eq!(values(&log, job), [value]);
        }
    }
}

#[test]
fn a_single_read_looks_at_the_order_only_if_a_value_is_unusual() {
    let vetted = |order: &str, value: &str| {
        let rig = Rig::rtu();
        rig.add(recorder(order), 1, &format!("ch1.value={value}"));
        let (device, mut master) = (Device::new(1, recorder("4321")), rig.master());
        let points = device.profile.select(&["ch1.value"]).unwrap();
        let (mut samples, memory) = device.read_with_registers(&mut master, &points);
        let requests = rig.sent().len();
        WrongOrder::vet(&mut master, &device, &mut samples, &memory);
        (shown(&samples[0]), rig.sent().len() > requests)
    };
    assert_eq!(vetted("4321", "20.53"), ("20.53".to_owned(), false));
    assert_eq!(vetted("4321", "20.53125"), ("20.53125".to_owned(), true));
    assert_has(&vetted("2143", "20.53").0, &["error", "order=2143"]);
}

#[test]
fn another_model_at_the_id_is_a_doubt_with_or_without_a_silence_between() {
    let models =
        [("plr1400", "ch1.value"), ("flex4025", "ch1.value"), ("temp-transmitter", "value")];
    for (own, point) in models {
        for ((other, _), silence) in models
            .iter()
            .filter(|(other, _)| *other != own)
            .flat_map(|other| [(other, 0), (other, 1500)])
        {
            let rig = Rig::rtu();
            let device = rig.add(builtin(own), 200, &format!("{point}=20.5"));
            rig.add(builtin(other), 202, "");
            let mut poller = Poller::new(rig.master());
            let job = poll(&mut poller, &device, point, 1000);
            assert_eq!(values(&run(&mut poller, 2500), job), ["20.5"]);
            rig.move_to(&[201, 202]);
            run(&mut poller, silence);
            rig.move_to(&[201, 200]);
            let log = run(&mut poller, 10_000);
            assert!(
                is_doubt(&log) && values(&log, job).is_empty(),
                "{other} for {own}: {:?}",
                values(&log, job)
            );
            assert_has(&log.last(job)[0], &[&format!("does not look like a {own}")]);
        }
    }
}

#[test]
fn a_device_that_is_not_checked_is_only_read() {
    let rig = Rig::rtu();
    rig.add(profile(r#"point = [{ name = "v", address = 1, default = 7 }]"#), 1, "");
    let signed = r#"identify = { valid = ["kind"] }
      point = [{ name = "v", address = 1 }, { name = "kind", address = 9, range = [1, 2] }]"#;
    for is_checked in [true, false] {
        let (mut device, mut poller) = (Device::new(1, profile(signed)), Poller::new(rig.master()));
        device.is_checked = is_checked;
        let job = poll(&mut poller, &device, "v", 1000);
        assert_eq!(run(&mut poller, 3000).last(job) == ["7"], !is_checked);
    }
}

#[test]
fn a_sum_is_right_when_its_high_word_flips_and_flips_back() {
    let meter = profile(
        r#"point = [
          { name = "low", address = 625 },
          { name = "high", address = 690, type = "i16", scale = 65536 },
          { name = "power", sum = ["high", "low"] },
        ]"#,
    );
    let rig = Rig::rtu();
    let (device, mut poller) = (rig.add(meter, 1, ""), Poller::new(rig.master()));
    let job = poll(&mut poller, &device, "power", 0);
    let (mut random, mut is_above) = (fastrand::Rng::with_seed(3), true);
    rig.world().meddle = Some(Box::new(move |rack| {
        is_above ^= random.u8(..5) == 0;
        set(rack, 0, if is_above { "high=0 low=20" } else { "high=-65536 low=65516" });
    }));
    let log = run(&mut poller, 300_000);
    assert_eq!(values(&log, job), ["-20", "20"]);
    assert!(log.good(job) * 10 > log.readings[&job].len() * 8);

    // In step with the requests: below zero only while the low word is read.
    let mut requests = 0;
    rig.world().meddle = Some(Box::new(move |rack| {
        requests += 1;
        set(rack, 0, if requests == 2 { "high=-65536 low=65516" } else { "high=0 low=20" });
    }));
    assert_eq!(read(&mut rig.master(), &device, "power"), ["20"]);
}

#[test]
fn on_a_full_line_the_checks_cost_under_a_tenth_of_the_samples() {
    // The same registers by their bare addresses depend on nothing, and show no identity.
    let kinds = [
        ("temp-transmitter", "value", "holding:1-6"),
        ("flex4025", "ch*.value", "input:0-15"),
        ("plr1400", "ch1.value_fixed", "holding:0x200-0x201"),
    ];
    for ((name, points, bare), every) in kinds.into_iter().flat_map(|kind| [(kind, 0), (kind, 100)])
    {
        let samples = |is_bare: bool| {
            let rig = Rig::rtu();
            let (mut poller, mut random) = (Poller::new(rig.master()), fastrand::Rng::with_seed(1));
            let jobs = Vec::from_iter((201..=210).map(|id| {
                let device = rig.add(builtin(name), id, "");
                match is_bare {
                    true => poll(&mut poller, &Device::new(id, Default::default()), bare, every),
                    false => poll(&mut poller, &device, points, every),
                }
            }));
            let wandering = if name == "temp-transmitter" { "value" } else { "ch1.value" };
            rig.world().meddle = Some(Box::new(move |rack| {
                set(rack, random.usize(..10), &format!("{wandering}=20.{}", random.u8(..6)))
            }));
            let log = run(&mut poller, 120_000);
            jobs.iter().map(|job| log.good(*job)).sum::<usize>()
        };
        let (checked, bare) = (samples(false), samples(true));
        println!("{name} every {every} ms: {checked} of {bare}");
        assert!(checked * 10 > bare * 9 && bare > 1000, "{name}: {checked} of {bare}");
    }
}
