use super::*;

const SUM: &str = "
[[computed]]
name = 'is_hot'
formula = '{computed/sum} > 50'
[[computed]]
name = 'sum'
formula = '{oven/ch0.value} + {tank/ch0.value}'
unit = 'W'
";

fn rig(more: &str) -> Rig {
    Rig::new(&format!("{OVEN}{}{SUM}{more}", TANK.replace("48h", "1s")))
}

#[test]
fn a_computed_point_has_a_value_only_while_each_input_has_one() {
    let mut rig = rig("");
    let shown = |rig: &Rig| [rig.shown("computed/sum"), rig.shown("computed/is_hot")];
    rig.read(Value("20.1"));
    assert_eq!(shown(&rig), ["nothing", "nothing"]);
    rig.read_from("tank", Value("30.2"));
    assert_eq!(shown(&rig), ["50.3W", "true"]);
    rig.read(Missing);
    assert_eq!(shown(&rig), ["missing", "missing"]);
    rig.read(Silence);
    assert_eq!(
        shown(&rig),
        ["its input oven/ch0.value has no value", "its input computed/sum has no value"]
    );
    rig.read(Value("1"));
    rig.pass(5000);
    assert_eq!(shown(&rig), ["31.2W", "false"]);
    rig.pass(1);
    assert_eq!(
        shown(&rig),
        ["its input tank/ch0.value is stale", "its input computed/sum is stale"]
    );
    rig.read(Value("2"));
    assert_eq!(rig.shown("computed/sum"), "its input tank/ch0.value is stale");
}

#[test]
fn a_computed_point_has_alarms_like_any_other() {
    let mut rig = rig("[[alarm]]\npoint = 'computed/sum'\nhigh = 40");
    rig.read(Value("20"));
    assert_eq!(rig.read_from("tank", Value("30")), ["high raised at 50 W, with the limit at 40 W"]);
    assert_eq!(rig.read(Missing), ["missing raised"]);
}

#[test]
fn an_input_whose_bus_is_restarted_leaves_no_old_value_behind() {
    let mut rig = rig("");
    rig.read(Value("20"));
    rig.read_from("tank", Value("30"));
    rig.adopt(&format!("{OVEN}{TANK}{SUM}"));
    assert_eq!(rig.shown("computed/sum"), "nothing");
}

#[test]
fn loops_and_unknown_names_are_pointed_errors() {
    let computed =
        |name, formula| format!("[[computed]]\nname = '{name}'\nformula = '{formula}'\n");
    let circle = computed("a", "{computed/b}")
        + &computed("b", "{computed/c}")
        + &computed("c", "{computed/b}");
    let off = computed("a", "{oven/ch0.value}") + "[[channel]]\npoint = 'oven/*'\nenabled = false";
    for (text, words) in [
        (circle, "depends on itself: b → c → b"),
        (computed("a", "{computed/a} + 1"), "depends on itself: a → a"),
        (computed("a", "{owen/ch0.value}"), "did you mean `oven`"),
        (computed("a", "{oven/ch1.value}"), "{oven/ch1.value}: this point is not read"),
        (computed("a", "{computed/b}"), "no computed point `b`"),
        (off, "oven/ch0.value is turned off"),
    ] {
        let parsed = Site::parse(Path::new("site.toml"), &format!("format = 1\n{OVEN}{text}"));
        let error = parsed.err().unwrap().to_string();
        assert!(error.contains(words) && error.contains("formula = '"), "{error}");
    }
}
