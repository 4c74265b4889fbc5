//! The poll scheduler.

use fieldhand_bus::{Device, Event, Medium, Outcome, Poller};
use fieldhand_wire::Protocol;

use crate::polling::{poll, run};
use crate::rig::{PLAIN, Rig, assert_has, ms, profile, write};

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
    for (medium, every, baud, points) in [
        (Medium::Serial, 1000, 9600, "holding:0-15"),
        (Medium::Serial, 250, 115_200, "holding:0-15"),
        (Medium::Serial, 0, 9600, "h0 i0"),
        (Medium::SerialOverTcp, 0, 9600, "holding:0 holding:20"),
        (Medium::Tcp, 1000, 9600, "holding:0 holding:20"),
        (Medium::Tcp, 0, 9600, "holding:0 holding:20"),
    ] {
        let mut rig = Rig::new(medium, Protocol::Rtu);
        rig.world().options.latency = ms(if medium == Medium::Tcp { 25 } else { 0 });
        rig.faults("", 0);
        (rig.settings.timeout, rig.settings.retries, rig.settings.line.baud) = (ms(300), 2, baud);
        let (mut poller, plain) = (Poller::new(rig.master()), profile(PLAIN));
        let jobs: Vec<_> = (1..=10)
            .map(|id| poll(&mut poller, &rig.add(plain.clone(), id, ""), points, every))
            .collect();
        let healthy = run(&mut poller, 60_000);
        rig.world().dead.push(10);
        let log = run(&mut poller, 60_000);
        println!("{medium:?} every {every} ms: {} of {}", log.good(jobs[0]), healthy.good(jobs[0]));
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
        let failures = &log.readings[&jobs[9]];
        assert!(failures.windows(2).all(|pair| pair[0].0 < pair[1].0), "two at one time");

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
    // An exchange is 45 characters and two silences: 54.9 ms.
    assert_has(&load.to_string(), &["40.0 requests a second", "220%", "219.6 ms"]);
    assert!(jobs.iter().all(|job| (135..=137).contains(&log.good(*job))));
}
