use super::*;

fn recorder(more: &str) -> Rig {
    let device = OVEN.replace("flex4025", "plr1400").replace("ch0.value", "ch1.value");
    Rig::new(&format!("{device}{more}"))
}

fn flags(rig: &mut Rig, names: &[&str]) -> Vec<String> {
    let mut sample = rig.sample("oven/ch1.alarm".to_owned(), Value("0"));
    sample.value = PointValue::Flags(names.iter().map(|name| (*name).to_owned()).collect());
    rig.report(Report::OwnAlarms { instrument: rig.instrument("oven"), samples: vec![sample] })
}

fn unread_flags(rig: &mut Rig, answer: Answer) -> Vec<String> {
    let samples = vec![rig.sample("oven/ch1.alarm".to_owned(), answer)];
    rig.report(Report::OwnAlarms { instrument: rig.instrument("oven"), samples })
}

#[test]
fn flags_that_cannot_be_read_are_an_alarm_unless_the_whole_device_is_offline() {
    let mut rig = recorder("");
    rig.read(Value("20"));
    unread_flags(&mut rig, Refusal);
    assert_eq!(rig.pass(5000), ["missing raised: exception 4"]);
    assert_eq!(flags(&mut rig, &[]), ["missing cleared"]);
    unread_flags(&mut rig, Silence);
    rig.read(Silence);
    assert_eq!([rig.pass(5000), rig.pass(5000)].concat(), ["offline raised: no reply"]);
}

#[test]
fn an_instruments_flags_are_alarms_of_their_measurement() {
    let mut rig = recorder("[[channel]]\npoint = 'oven/ch1.value'\nlabel = 'Core'");
    let watched = rig.instrument("oven").unrecorded_alarms().unwrap().points;
    assert_eq!(Vec::from_iter(watched.iter().map(|point| point.name())), ["ch1.alarm"]);
    assert_eq!(flags(&mut rig, &[]), NOTHING);
    assert_eq!(flags(&mut rig, &["high"]), ["high raised on the instrument itself"]);
    let alarm = rig.state.alarms.listed().next().unwrap();
    assert_eq!((alarm.concerns(), alarm.label.as_deref()), ("oven/ch1.value", Some("Core")));
    assert_eq!(unread_flags(&mut rig, Silence), NOTHING);
    assert_eq!(flags(&mut rig, &[]), ["high cleared on the instrument itself"]);
}

#[test]
fn each_further_flag_of_a_fault_must_be_acknowledged() {
    let mut rig = recorder("");
    assert_eq!(flags(&mut rig, &["fan"]), ["fault raised on the instrument itself: fan"]);
    rig.state.acknowledge(&Acknowledgement::default(), "night shift");
    rig.log();
    assert_eq!(
        flags(&mut rig, &["fan", "door"]),
        ["fault raised on the instrument itself: fan, door"]
    );
    assert_eq!(flags(&mut rig, &["door"]), NOTHING);
    assert_eq!(rig.alarms(), [(Level::Fault, true, false)]);
    assert_eq!(rig.health(&[]).0, Health::Ok);
}

#[test]
fn a_site_can_do_without_them() {
    for more in ["own_alarms = false", "[[channel]]\npoint = 'oven/ch1.value'\nenabled = false"] {
        assert_eq!(flags(&mut recorder(more), &["high"]), NOTHING);
    }
}
