//! Points that a profile gives again.

use fieldhand_device::Profile;

use crate::{assert_has, load};

fn facts(profile: &Profile, name: &str) -> String {
    let point = profile.point(name).unwrap();
    let (span, values) = (point.request_span(), point.describe_values());
    format!("{span:?} {} {} {values:?}", point.describe_type(), point.describe_unit())
}

#[test]
fn a_point_without_an_address_changes_only_the_keys_that_it_gives() {
    for (base, name) in [
        ("flex4025", "ch3.value"),
        ("plr1400", "ch2.range_high"),
        ("plr1400", "ch2.total_exact"),
        ("plr1400", "last_alarm.kind"),
        ("plr1400", "ch2.virtual"),
        ("temp-transmitter", "offset"),
    ] {
        let old = Profile::builtin(base, &[]).unwrap();
        let new = load(&format!(
            "extends = '{base}'\npoint = [{{ name = '{name}', label = 'Freezer' }}]"
        ))
        .unwrap();
        assert_eq!(facts(&new, name), facts(&old, name));
        let labels = |profile: &Profile| {
            [false, true].map(|zh| profile.point(name).unwrap().label().text(zh).to_owned())
        };
        assert_eq!(labels(&new), ["Freezer", &labels(&old)[1]]);
        let names = |profile: &Profile| {
            Vec::from_iter(profile.points().iter().map(|point| point.name().to_owned()))
        };
        assert_eq!((names(&new), new.warnings()), (names(&old), &[][..]));
        assert_eq!(new.corrections().len(), old.corrections().len());
    }
}

#[test]
fn a_repeat_amends_many_and_a_scale_takes_the_place_of_decimals() {
    let new = load("extends = 'flex4025'\npoint = [{ name = 'ch{n}.value', repeat = [2, 3], label = 'Shelf {n}', scale = 0.5 }]").unwrap();
    let labels =
        ["ch1.value", "ch3.value"].map(|name| new.point(name).unwrap().label().text(false));
    assert_eq!(labels, ["Channel 1 value", "Shelf 3"]);
    assert_has(&facts(&new, "ch3.value"), &["first: 3", "i16", "× 0.5", "ch3.sensor"]);
}

#[test]
fn a_mistake_in_an_amendment_is_shown_in_its_own_file() {
    let error = load("extends = 'flex4025'\npoint = [{ name = 'ch0.value', type = 'string' }]");
    assert_has(&error.unwrap_err(), &["does not apply", "meter.toml:3:"]);
}

#[test]
fn a_replacement_with_another_type_or_scale_gets_a_warning() {
    let warnings = |keys: &str| {
        let point = format!(
            "{{ name = 'ch{{n}}.value', repeat = [0, 15], table = 'input', address = 0, {keys} }}"
        );
        load(&format!("extends = 'flex4025'\npoint = [{point}]")).unwrap().warnings().to_vec()
    };
    let [warning] = &warnings("label = 'Freezer'")[..] else { panic!() };
    assert_has(
        warning,
        &["`ch0.value` was i16 × 0.1", "with u16", "meter.toml:3:", "leave out the address"],
    );
    assert_eq!(warnings("type = 'i16', decimals = 2").len(), 1);
    assert_eq!(warnings("type = 'i16', scale = 0.10").len(), 0);
}

#[test]
fn a_profile_may_remove_what_a_valid_range_or_a_correction_refers_to() {
    let module = load("extends = 'flex4025'\nremove = ['ch*.calibrated']").unwrap();
    assert!(module.corrections().is_empty());
    let transmitter = load("extends = 'temp-transmitter'\nremove = ['input_type']").unwrap();
    assert_eq!(transmitter.point("value").unwrap().dependencies().len(), 2);
}
