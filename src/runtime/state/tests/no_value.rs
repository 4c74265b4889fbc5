//! A point that gives no good value raises an alarm, whatever the reason.

use super::*;

const GOOD: Answer = Value("20");

/// Two points at each second, and a third in a group of its own.
fn rig(more: &str) -> Rig {
    let oven = OVEN.replace("48h", "1s").replace(r#""ch0.value""#, r#""ch0.value", "ch1.value""#);
    Rig::new(&format!("{oven}[[bus.device.group]]\nevery = '2s'\npoints = ['ch2.value']\n{more}"))
}

/// The second of each event, and its message. A group with no answers is not read.
fn poll(rig: &mut Rig, seconds: u64, groups: [&[Answer]; 2]) -> Vec<String> {
    let mut log = Vec::new();
    for second in 0..seconds {
        for (group, answers) in groups.iter().enumerate().filter(|(_, own)| !own.is_empty()) {
            log.extend(
                rig.read_group("oven", group, answers).iter().map(|one| format!("{second} {one}")),
            );
        }
        log.extend(rig.pass(1000).iter().map(|one| format!("{} {one}", second + 1)));
    }
    log
}

#[test]
fn a_device_that_refuses_every_read_has_one_alarm() {
    let mut rig = rig("");
    assert_eq!(poll(&mut rig, 20, [&[Refusal; 2], &[Refusal]]), ["5 offline raised: exception 4"]);
    assert_eq!(rig.health(&[]).0, Health::Failing);
    assert_eq!(poll(&mut rig, 20, [&[GOOD; 2], &[GOOD]]), ["0 offline cleared"]);
}

#[test]
fn a_point_that_alone_is_refused_has_its_own_alarm() {
    let mut rig = rig("");
    assert_eq!(poll(&mut rig, 20, [&[GOOD, Refusal], &[GOOD]]), ["5 missing raised: exception 4"]);
    assert_eq!(rig.health(&[]), (Health::Degraded, vec![(Part::Device, "oven".to_owned())]));
    assert_eq!(poll(&mut rig, 1, [&[GOOD; 2], &[GOOD]]), ["0 missing cleared"]);
}

#[test]
fn a_group_that_alone_gets_no_reply_is_not_hidden_by_the_other() {
    for groups in [[&[Silence; 2][..], &[GOOD]], [&[GOOD; 2], &[Silence]]] {
        let log = poll(&mut rig(""), 20, groups);
        assert!(
            !log.is_empty() && log.iter().all(|one| one == "5 missing raised: no reply"),
            "{log:?}"
        );
    }
}

#[test]
fn a_broken_sensor_is_an_alarm_with_no_rule_unless_it_is_turned_off() {
    let broken: [&[Answer]; 2] = [&[GOOD, Missing], &[GOOD]];
    let mut plain = rig("");
    assert_eq!(poll(&mut plain, 20, broken), ["5 missing raised"]);
    assert_eq!(plain.health(&[]).0, Health::Ok);
    let mut spare = rig("[[alarm]]\npoint = 'oven/ch1.value'\nmissing = false");
    assert_eq!(poll(&mut spare, 20, broken), NOTHING);
    assert_eq!(poll(&mut spare, 20, [&[GOOD, Refusal], &[GOOD]]).len(), 1);
}

#[test]
fn failures_of_different_kinds_count_together() {
    let mut rig = rig("");
    assert_eq!(poll(&mut rig, 3, [&[GOOD, Missing], &[GOOD]]), NOTHING);
    assert_eq!(poll(&mut rig, 3, [&[GOOD, Refusal], &[GOOD]]), ["2 missing raised: exception 4"]);
}

#[test]
fn polls_that_stop_coming_are_an_alarm() {
    let [log] = &poll(&mut rig(""), 60, [&[GOOD; 2], &[]])[..] else { panic!() };
    assert!(log.starts_with("14 missing raised: its polls have stopped"), "{log}");
    let [log] = &poll(&mut rig(""), 60, [&[], &[]])[..] else { panic!() };
    assert!(log.starts_with("14 offline raised: its polls have stopped"), "{log}");
}

#[test]
fn an_alarm_for_late_polls_takes_the_cause_that_the_next_poll_finds() {
    let mut rig = Rig::new(&OVEN.replace("48h", "1s"));
    rig.read(Value("20"));
    assert!([rig.pass(6000), rig.pass(6000)].concat().concat().contains("its polls have stopped"));
    assert_eq!(rig.read(Silence), NOTHING);
    let causes = rig.state.alarms.listed().flat_map(|alarm| &alarm.cause);
    assert_eq!(Vec::from_iter(causes.map(Cause::to_string)), ["no reply"]);
}
