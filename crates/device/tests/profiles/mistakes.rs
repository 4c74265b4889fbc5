use fieldhand_device::Profile;
use fieldhand_device::file::Source;

use crate::{assert_has, load};

#[test]
fn a_mistake_is_shown_with_file_line_caret_and_suggestion() {
    let error = load("[[point]]\nname = 'level'\naddress = 0\ndecimal = 1\n").unwrap_err();
    let expected = "\
unknown key `decimal`
 --> meter.toml:5:1
  |
5 | decimal = 1
  | ^^^^^^^
  |
  = help: did you mean `decimals`?";
    assert_eq!(error, expected);
}

#[test]
fn each_kind_of_mistake_names_its_cause() {
    for (points, cause) in [
        ("{ name = 'a' }", "address"),
        ("{ name = 'a', address = 0, type = 'f23' }", "did you mean `f32`"),
        ("{ name = 'a', address = 0 }, { name = 'A', address = 1 }", "used twice"),
        ("{ name = 'a', address = 0, type = 'f32' }, { name = 'b', address = 1 }", "overlaps"),
        ("{ name = 'a', address = 65535, type = 'u32' }", "past the last address"),
        ("{ name = 'a', address = 0, table = 'input', access = 'rw' }", "cannot be written"),
        (
            "{ name = 'a', address = 0, decimals_from = 'dott' }, { name = 'dot', address = 1 }",
            "did you mean `dot`",
        ),
        ("{ name = 'a', address = 0, decimals_from = 'a' }", "depends on another"),
        ("{ name = 'a', address = 0, type = 'u32', order = 'abdd' }", "byte order"),
        ("{ name = 'a', address = 0, bits = [12, 16] }", "no such bits"),
        ("{ name = 'a', address = 0, range = [5, 1] }", "backwards"),
        ("{ name = 'a', address = 0, range = [1, 5], default = 9 }", "cannot hold"),
        ("{ name = 'a', address = 0, type = 'string' }", "length"),
        ("{ name = 'a', address = 0, scale = 0 }", "scale"),
        ("{ name = 'a', address = 0, enum = 'modes' }", "modes"),
        ("{ name = '1a', address = 0 }", "cannot be a point's name"),
        ("{ name = 'a{n}', address = 0, repeat = [0, 60000] }", "50000"),
    ] {
        assert_has(
            &load(&format!("point = [{points}]")).unwrap_err(),
            &[cause, "meter.toml:2:", "^"],
        );
    }
}

#[test]
fn a_value_too_long_for_one_request_is_a_mistake() {
    let error =
        load("point = [{ name = 'a', address = 0, type = 'f64' }]\n[requests]\nmax_read = 2");
    assert_has(&error.unwrap_err(), &["needs 4 addresses", "max_read"]);
}

#[test]
fn the_format_is_judged_before_the_keys() {
    let error = |text| {
        Profile::load(Source::new("new.toml", text), &[], &|_, _| Err(String::new()))
            .unwrap_err()
            .to_string()
    };
    assert_has(&error("format = 2\nshiny = true"), &["unknown format 2", "newer fieldhand"]);
    assert_has(&error("label = 'x'"), &["format = 1"]);
}

#[test]
fn profiles_that_extend_each_other_in_a_circle_are_refused() {
    let source = || Source::new("a.toml", "format = 1\nextends = 'a.toml'");
    assert_has(
        &Profile::load(source(), &[], &|_, _| Ok(source())).unwrap_err().to_string(),
        &["circle"],
    );
}

#[test]
fn typographic_punctuation_and_windows_paths_are_named() {
    assert_has(&load("label = “Meter”").unwrap_err(), &["typographic"]);
    assert_has(&load("label ＝ 'Meter'").unwrap_err(), &["full-width"]);
    assert_has(&load(r#"extends = "C:\Users\plant\base.toml""#).unwrap_err(), &["Windows path"]);
}

#[test]
fn a_list_that_is_too_long_is_never_cut_short() {
    let point = |key: &str| format!("point = [{{ name = 'a', address = 0, {key} = [0, 1, 2] }}]");
    let block = |key: &str| {
        format!(
            "[[block]]\naddress = 0\nstride = 9\n{key} = [1, 2, 3]\npoint = [{{ name = 'a', address = 0 }}]"
        )
    };
    let others = ["[link]\nids = [1, 2, 3]", "[enums.e]\n0 = { name = 'a', valid = [1, 2, 3] }"];
    let points = ["bits", "range", "raw_range", "repeat", "valid"].map(point);
    let blocks = ["repeat", "reserved"].map(block);
    for body in points.iter().chain(&blocks).map(String::as_str).chain(others) {
        assert_has(&load(body).unwrap_err(), &["too long", "meter.toml:", "^"]);
    }
}
