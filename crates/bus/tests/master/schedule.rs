//! The poll scheduler.

use std::collections::BTreeMap;
use std::time::Duration;

use fieldhand_bus::{Device, Event, JobId, Outcome, Poller};

use crate::rig::{PLAIN, Rig, assert_has, builtin, ms, profile, shown, write};

/// Each job's readings with their times, and all other events.
#[derive(Default)]
struct Log {
    readings: BTreeMap<JobId, Vec<(Duration, Vec<String>)>>,
    events: Vec<(Duration, Event)>,
}

impl Log {
    fn good(&self, job: JobId) -> usize {
        let is_good = |values: &[String]| values.iter().all(|value| !value.starts_with("error"));
        self.readings[&job].iter().filter(|(_, values)| is_good(values)).count()
    }

    fn last(&self, job: JobId) -> &[String] {
        &self.readings[&job].last().unwrap().1
    }
}

fn run(poller: &mut Poller, milliseconds: u64) -> Log {
    let (mut log, start) = (Log::default(), poller.master().now());
    while poller.master().now() < start + ms(milliseconds) {
        let (event, time) = (poller.step(), poller.master().now() - start);
        match event {
            Some(Event::Samples(job, samples)) => log
                .readings
                .entry(job)
                .or_default()
                .push((time, samples.iter().map(shown).collect())),
            event => log.events.extend(event.map(|event| (time, event))),
        }
    }
    log
}

fn poll(poller: &mut Poller, device: &Device, points: &str, every: u64) -> JobId {
    let points = device.profile.select(&points.split_whitespace().collect::<Vec<_>>()).unwrap();
    poller.add(device.clone(), points, ms(every))
}

#[test]
fn each_job_keeps_its_own_period_without_drift() {
    let rig = Rig::rtu();
    let (device, mut poller) = (rig.add_plain(), Poller::new(rig.master()));
    let (fast, slow) = (
        poll(&mut poller, &device, "holding:10", 250),
        poll(&mut poller, &device, "input:0-15", 7000),
    );
    let log = run(&mut poller, 3_599_900);
    assert_eq!((log.good(fast), log.good(slow)), (14_400, 515));
    for (period, (time, _)) in log.readings[&fast].iter().enumerate() {
        assert!(*time - ms(250) * period as u32 <= ms(90), "reading {period} came at {time:?}");
    }
}

#[test]
fn with_one_of_ten_devices_dead_the_others_keep_their_rate_and_it_returns_by_itself() {
    for (every, baud, points) in
        [(1000, 9600, "holding:0-15"), (250, 115_200, "holding:0-15"), (0, 9600, "h0 i0")]
    {
        let mut rig = Rig::rtu();
        (rig.settings.timeout, rig.settings.retries, rig.settings.line.baud) = (ms(300), 2, baud);
        let (mut poller, plain) = (Poller::new(rig.master()), profile(PLAIN));
        let jobs: Vec<_> = (1..=10)
            .map(|id| poll(&mut poller, &rig.add(plain.clone(), id, ""), points, every))
            .collect();
        let healthy = run(&mut poller, 60_000);
        rig.world().dead.push(10);
        let log = run(&mut poller, 60_000);
        for job in &jobs[..9] {
            assert!(
                log.good(*job) * 100 >= healthy.good(*job) * 95,
                "{} of {}",
                log.good(*job),
                healthy.good(*job)
            );
        }
        assert!(log.events.iter().any(|(_, event)| matches!(event, Event::DeviceLost(10, _))));
        assert_has(&log.last(jobs[9])[0], &["no reply within 300 ms"]);

        // Whenever in its back-off it returns.
        for outage in (30_000..43_000).step_by(1300) {
            rig.world().dead = vec![10];
            run(&mut poller, outage);
            rig.world().dead.clear();
            let log = run(&mut poller, 15_000);
            assert!(log.events.iter().any(|(_, event)| matches!(event, Event::DeviceBack(10))));
            assert!(log.good(jobs[9]) > 0);
        }
    }
}

#[test]
fn other_devices_are_polled_while_one_owes_a_reply() {
    let rig = Rig::rtu();
    let (slow, other) = (rig.add_plain(), rig.add(profile(PLAIN), 6, ""));
    let mut poller = Poller::new(rig.master());
    let slow = poll(&mut poller, &slow, "holding:10 holding:20", 1000);
    let other = poll(&mut poller, &other, "h0", 0);
    rig.script(vec![]);
    let log = run(&mut poller, 400);
    assert_eq!(log.last(slow)[1], "7");
    assert!(log.good(other) >= 9, "{}", log.good(other));
}

#[test]
fn a_write_goes_ahead_of_polls_that_are_due() {
    let rig = Rig::rtu();
    let (device, mut poller) = (rig.add_plain(), Poller::new(rig.master()));
    poll(&mut poller, &device, "holding:0 holding:2 holding:4 holding:6", 0);
    run(&mut poller, 30);
    let before = rig.sent().len();
    let report = poller.handle().run(move |poller| write(poller.master(), &device, "holding:20=5"));
    run(&mut poller, 200);
    assert_eq!(rig.sent()[before][1], 6);
    assert_eq!(report.try_recv().unwrap().outcomes, [Outcome::Verified]);
}

#[test]
fn a_refused_merged_read_is_split_once_and_loses_only_the_refused_point() {
    let rig = Rig::rtu();
    let with_hole = r#"point = [
      { name = "a{n}", repeat = [0, 4], address = 0, default = 1 },
      { name = "b{n}", repeat = [0, 3], address = 6, default = 2 },
    ]"#;
    rig.add(profile(with_hole), 5, "");
    let mut poller = Poller::new(rig.master());
    let job = poll(&mut poller, &Device::new(5, profile(PLAIN)), "holding:0-9", 1000);
    for first_pass in [true, false] {
        rig.world().sent.clear();
        let log = run(&mut poller, 999);
        let refused = "error: exception 2: illegal data address";
        assert_eq!(log.last(job), ["1", "1", "1", "1", "1", refused, "2", "2", "2", "2"]);
        assert_eq!(rig.sent().len(), if first_pass { 7 } else { 4 });
    }
}

#[test]
fn settings_are_cached_and_read_again_after_a_write_a_reconnection_and_ten_seconds() {
    let rig = Rig::rtu();
    let (device, mut poller) =
        (rig.add(builtin("plr1100"), 1, "ch1.value_fixed=12"), Poller::new(rig.master()));
    let job = poll(&mut poller, &device, "ch1.value_fixed", 500);
    let readings_of_decimals = || {
        std::mem::take(&mut rig.world().sent)
            .iter()
            .filter(|(_, frame)| frame[1..3] == [3, 0x10])
            .count()
    };
    assert_eq!((run(&mut poller, 4900).good(job), readings_of_decimals()), (10, 1));

    write(poller.master(), &device, "ch1.decimals=1");
    assert!(run(&mut poller, 1000).readings[&job].iter().all(|(_, values)| values == &["12.0"]));

    rig.world().is_plugged = false;
    run(&mut poller, 200);
    rig.set(0, "ch1.decimals=3");
    rig.world().is_plugged = true;
    assert_eq!(run(&mut poller, 2000).last(job), ["12.000"]);

    rig.set(0, "ch1.decimals=0");
    assert_eq!(run(&mut poller, 10_500).last(job), ["12"]);
}

#[test]
fn an_unplugged_port_is_closed_at_once_reopened_with_back_off_and_leaves_a_gap() {
    let rig = Rig::rtu();
    let (device, mut poller) = (rig.add_plain(), Poller::new(rig.master()));
    let job = poll(&mut poller, &device, "holding:10", 1000);
    run(&mut poller, 1200);
    rig.world().is_plugged = false;
    run(&mut poller, 150);
    assert!(!rig.world().is_open);
    let log = run(&mut poller, 20_000);
    assert_eq!((log.good(job), log.readings[&job].len()), (0, 20));
    assert!(matches!(log.events[..], [(_, Event::LinkLost(_))]));
    rig.world().is_plugged = true;
    let log = run(&mut poller, 6000);
    assert!(matches!(log.events[..], [(_, Event::LinkBack)]));
    assert_eq!(log.last(job), ["42"]);
}

#[test]
fn periods_that_do_not_fit_are_reported_with_numbers_and_shared_fairly() {
    let rig = Rig::rtu();
    let (mut poller, plain) = (Poller::new(rig.master()), profile(PLAIN));
    let jobs: Vec<_> = (1..=4)
        .map(|id| poll(&mut poller, &rig.add(plain.clone(), id, ""), "holding:0-15", 100))
        .collect();
    let log = run(&mut poller, 30_000);
    let [(_, Event::Overloaded(load))] = log.events[..] else { panic!("{:?}", log.events) };
    // An exchange is 45 characters and two silences: 54.2 ms.
    assert_has(&load.to_string(), &["40.0 requests a second", "217%", "216.7 ms"]);
    assert!(jobs.iter().all(|job| (137..=139).contains(&log.good(*job))));
}
