use super::*;

const BAR: &str = "[[channel]]
point = 'oven/*'
label = 'Steam'
unit = 'bar'
scale = { from = [4, 20], to = [0, 10] }
valid = [-0.5, 12]
";

impl Rig {
    /// The latest value and unit of `point`, or why it has none.
    pub(super) fn shown(&self, point: &str) -> String {
        let all = self.state.live.all(&self.state.site);
        match all.iter().flat_map(|one| &one.samples).find(|one| &*one.point == point) {
            None => "nothing".to_owned(),
            Some(Sample { error: Some(cause), .. }) => cause.to_string(),
            Some(Sample { quality: Quality::Missing, .. }) => "missing".to_owned(),
            Some(one) => format!("{}{}", one.value, one.unit.as_deref().unwrap_or_default()),
        }
    }
}

#[test]
fn a_value_is_scaled_before_its_range_and_its_limits_are_judged() {
    let mut rig = Rig::new(&format!("{OVEN}{BAR}[[alarm]]\npoint = 'oven/*'\nhigh = 9"));
    assert_eq!(rig.read(Value("12")), NOTHING);
    assert_eq!(rig.shown("oven/ch0.value"), "5bar");
    assert_eq!(rig.read(Value("19.2")), ["high raised at 9.5 bar, with the limit at 9 bar"]);
    assert_eq!(rig.state.alarms.listed().next().unwrap().label.as_deref(), Some("Steam"));
    assert_eq!(rig.read(Value("0")), ["missing raised: the signal is below the valid range"]);
    assert_eq!(rig.shown("oven/ch0.value"), "missing");
    rig.read(Value("30"));
    assert_eq!(rig.state.alarms.listed().last().unwrap().cause, Some(Cause::AboveValid));
    assert!(rig.state.alarms.unread_points().is_empty());
}

#[test]
fn a_new_scale_is_an_event_and_shows_before_the_next_poll() {
    let mut rig = Rig::new(OVEN);
    rig.read(Value("12"));
    assert_eq!(rig.adopt(&format!("{OVEN}{BAR}")), ["its scale is now 4…20 → 0…10"]);
    assert_eq!(rig.shown("oven/ch0.value"), "5bar");
    assert_eq!(rig.adopt(&format!("{OVEN}{}", BAR.replace("10]", "10.0]"))), NOTHING);
    assert_eq!(rig.adopt(OVEN), ["it no longer has the scale 4…20 → 0…10"]);
    assert_eq!(rig.shown("oven/ch0.value"), "12°C");
}

#[test]
fn a_new_limit_is_judged_before_the_next_poll() {
    let mut rig = Rig::new(OVEN);
    rig.read(Value("190"));
    assert_eq!(
        rig.adopt(&format!("{OVEN}{HOT}")),
        ["high raised at 190 °C, with the limit at 180 °C"]
    );
}

#[test]
fn a_later_entry_wins_key_by_key() {
    let later = "[[channel]]\npoint = 'OVEN/ch0.value'\nunit = 'MPa'\nlabel = ''\n";
    let site = site(&format!("{OVEN}{BAR}{later}"));
    let channel = site.channel("oven/ch0.value").unwrap();
    assert_eq!(
        (channel.unit.as_deref(), &channel.label, channel.scale.is_some()),
        (Some("MPa"), &None, true)
    );
}

#[test]
fn degrees_of_one_kind_are_never_shown_as_another() {
    let mut rig = Rig::new(&format!("{OVEN}[[channel]]\npoint = 'oven/*'\nunit = '°F'"));
    rig.read(Value("20"));
    assert!(
        rig.shown("oven/ch0.value").starts_with("the device gives °C, but the channel says °F")
    );
    rig.adopt(&format!("{OVEN}[[channel]]\npoint = 'oven/*'\nunit = '℃'"));
    assert_eq!(rig.shown("oven/ch0.value"), "20℃");
}

#[test]
fn a_point_that_is_turned_off_is_not_read_and_has_no_alarms() {
    let mut rig = Rig::new(&format!("{OVEN}{HOT}"));
    rig.read(Value("190"));
    let removed = rig.adopt(&format!("{OVEN}{HOT}[[channel]]\npoint = 'oven/*'\nenabled = false"));
    assert_eq!(removed, ["high removed by a change of the site file"]);
    assert_eq!(rig.instrument("oven").points().count(), 0);
    assert_eq!(rig.shown("oven/ch0.value"), "nothing");
    assert_eq!([rig.pass(1), rig.pass(400 * 3_600_000), rig.pass(9000)].concat(), NOTHING);
}

#[test]
fn an_active_alarm_has_the_limit_and_the_unit_that_are_in_force() {
    let mut rig = Rig::new(&format!("{OVEN}{HOT}"));
    rig.read(Value("190"));
    let listed = |rig: &Rig| {
        let Alarm { value, limit, unit, .. } = rig.state.alarms.listed().next().unwrap().clone();
        (value.map(|value| value.to_string()), limit.unwrap().to_string() + &unit.unwrap())
    };
    let warmer = format!("{OVEN}{}", HOT.replace("180", "185"));
    assert_eq!(rig.adopt(&warmer), NOTHING);
    assert_eq!(listed(&rig), (Some("190".to_owned()), "185°C".to_owned()));
    rig.adopt(&format!("{warmer}[[channel]]\npoint = 'oven/*'\nunit = 'kPa'"));
    assert_eq!(listed(&rig), (None, "185kPa".to_owned()));
}
