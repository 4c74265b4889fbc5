use super::*;

fn shelved() -> Rig {
    let mut rig = Rig::new(&format!("{OVEN}{HOT}"));
    rig.read(Value("190"));
    let alarm = ("oven/ch0.value".to_owned(), Level::High);
    assert!(rig.state.shelve(alarm, Duration::from_mins(1), Some("defrost".into()), "qa", rig.now));
    assert_eq!(rig.log(), ["high shelved until 2026-01-05T08:01:00.000Z by qa: defrost"]);
    rig
}

#[test]
fn a_shelved_alarm_comes_back_unacknowledged_if_its_cause_is_still_there() {
    let mut rig = shelved();
    rig.read(Value("20"));
    rig.read(Value("191"));
    assert!(rig.saved[0].shelved_until.is_some());
    assert_eq!(rig.state.acknowledge(&Acknowledgement::default(), "qa"), 0);
    assert_eq!(rig.pass(59_999), NOTHING);
    assert_eq!(rig.pass(1), ["high unshelved at 191 °C, with the limit at 180 °C"]);
    assert_eq!(rig.alarms(), [(Level::High, true, false)]);
}

#[test]
fn one_that_has_cleared_on_its_shelf_leaves_the_list() {
    let mut rig = shelved();
    rig.read(Value("20"));
    rig.pass(60_000);
    assert_eq!((rig.alarms(), rig.saved), (vec![], vec![]));
}

#[test]
fn a_shelf_outlasts_a_restart_but_not_a_day() {
    let mut alarms = shelved().saved;
    for (until, lasts) in [(START + 60_000, 60_000), (START + 365 * 86_400_000, 86_400_000)] {
        alarms[0].shelved_until = Some(Time::from_millis(until));
        let saved = SavedState { alarms: alarms.clone(), ..SavedState::default() };
        let mut rig = Rig::after(&saved, &format!("{OVEN}{HOT}"));
        rig.log();
        assert_eq!(rig.pass(lasts - 1), NOTHING);
        assert_eq!(rig.pass(1).len(), 1);
    }
}

#[test]
fn an_acknowledgement_keeps_its_comment() {
    let mut rig = Rig::new(&format!("{OVEN}{HOT}"));
    rig.read(Value("190"));
    let comment = Some("door was open".to_owned());
    rig.state
        .acknowledge(&Acknowledgement { comment: comment.clone(), ..Default::default() }, "qa");
    assert_eq!(rig.log(), ["high acknowledged by qa: door was open"]);
    assert_eq!(rig.saved[0].comment, comment);
}

#[test]
fn a_shelf_follows_a_device_that_is_renamed() {
    let mut rig = shelved();
    let removed = rig.adopt(&format!("{OVEN}{HOT}").replace("oven", "kiln"));
    assert_eq!(removed, ["high removed by a change of the site file"]);
    assert_eq!(rig.read_from("kiln", Value("190")), NOTHING);
    assert_eq!(Vec::from_iter(rig.saved.iter().map(|alarm| &*alarm.subject)), ["kiln/ch0.value"]);
    assert_eq!(rig.pass(60_000).len(), 1);
    assert_eq!(rig.alarms(), [(Level::High, true, false)]);
}

#[test]
fn an_alarm_that_nobody_has_seen_outlives_a_rename() {
    let mut rig = Rig::new(&format!("{OVEN}{HOT}"));
    rig.read(Value("190"));
    rig.read(Value("20"));
    rig.adopt(&format!("{OVEN}{HOT}").replace("oven", "kiln"));
    assert_eq!(rig.alarms(), [(Level::High, false, false)]);
    assert_eq!(rig.saved[0].subject, "kiln/ch0.value");
}

#[test]
fn an_acknowledgement_follows_a_computed_point_that_is_renamed() {
    let twice = "[[computed]]\nname = 'twice'\nformula = '2 * {oven/ch0.value}'\n[[alarm]]\npoint = 'computed/twice'\nhigh = 9";
    let mut rig = Rig::new(&format!("{OVEN}{twice}"));
    rig.read(Value("20"));
    rig.state.acknowledge(&Acknowledgement::default(), "qa");
    rig.log();
    let events = rig.adopt(&format!("{OVEN}{}", twice.replace("twice", "double")));
    assert_eq!(events, ["high removed by a change of the site file"]);
    assert_eq!(rig.alarms(), [(Level::High, true, true)]);
}
