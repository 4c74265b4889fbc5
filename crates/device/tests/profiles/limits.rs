//! What is shared so that it stays small, and what is refused as too much.

use fieldhand_device::Profile;
use fieldhand_device::file::Source;

use crate::{assert_has, load};

fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..count).map(item)).join(", ")
}

fn repeated(count: usize, keys: &str) -> String {
    format!("point = [{{ name = 'r{{n}}', repeat = [1, {count}], address = 0, {keys} }}]\n")
}

/// `base`, extended by a file that gives each of its `count` points a label.
fn relabelled(base: &str, count: usize) -> Result<Profile, String> {
    let file = |name, body: &str| Source::new(name, format!("format = 1\n{body}"));
    let own = format!(
        "extends = 'base'\npoint = [{{ name = 'r{{n}}', repeat = [1, {count}], label = 'R' }}]"
    );
    Profile::load(file("own", &own), &[], &|_, _| Ok(file("base", base)))
        .map_err(|error| error.to_string())
}

#[test]
fn repeats_and_amendments_share_one_enum_or_set_of_flags() {
    let codes = |count| list(count, |code| format!("{code} = 'choice_{code}'"));
    let enumerated = format!("default = 1999, enum = {{ {} }}", codes(2000));
    for keys in [enumerated, format!("flags = {{ {} }}", codes(16))] {
        let base = repeated(1000, &keys);
        for profile in [load(&base).unwrap(), relabelled(&base, 999).unwrap()] {
            let first = &profile.points()[0];
            for point in profile.points() {
                assert!(std::ptr::eq(point.choices(), first.choices()));
                assert_eq!(point.default_value(), first.default_value());
            }
        }
    }
}

#[test]
fn one_default_means_another_code_in_another_enum() {
    let profile = load(
        "point = [{ name = 'a', address = 0, default = 'on', enum = { 1 = 'on' } },
                  { name = 'b', address = 1, default = 'on', enum = { 2 = 'on' } }]",
    )
    .unwrap();
    let memory = profile.default_memory();
    assert!(profile.points().iter().map(|point| point.raw(&memory)).eq([Some(1), Some(2)]));
}

#[test]
fn repeats_that_would_take_too_much_memory_are_refused() {
    for keys in [
        format!("aliases = [{}]", list(1000, |one| format!("'a{one}_{{n}}'"))),
        format!("missing = [{}]", list(1000, |one| one.to_string())),
        format!("type = 'string', length = 2, default = '{}'", "x".repeat(10_000)),
    ] {
        let error = load(&repeated(50_000, &keys)).unwrap_err();
        assert_has(&error, &["may take 256 MB", "shorten the `repeat`", "meter.toml:2:"]);
    }
}

#[test]
fn the_most_points_may_have_the_longest_texts() {
    let (english, chinese) = ("x".repeat(500), "温".repeat(500));
    let keys = format!("label = '{english}', label_zh = '{chinese}', note = '{chinese}'");
    assert_eq!(load(&repeated(50_000, &keys)).unwrap().points().len(), 50_000);
}

#[test]
fn globs_that_would_take_too_much_memory_are_refused() {
    let events = format!("events = {{ {} }}", list(3000, |one| format!("e{one} = '*'")));
    let error = load(&(repeated(1000, "label = 'R'") + &events)).unwrap_err();
    assert_has(&error, &["may take 256 MB", "fewer globs"]);
}
