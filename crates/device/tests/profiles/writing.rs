//! The order of writes, and what goes into the bits that the user did not give.

use fieldhand_device::{Memory, WritePlan};
use fieldhand_wire::Hex;

use crate::{assert_has, load};

const LOCKED: &str = "point = [
  { name = 'places', address = 10, access = 'rw' },
  { name = 'limit', address = 11, access = 'rw', decimals_from = 'places' },
  { name = 'period', address = 23, access = 'rw' },
  { name = 'password', address = 24, access = 'w', role = 'action' },
  { name = 'id', address = 28, access = 'rw', role = 'id' },
  { name = 'gain', address = 89, access = 'rw' },
  { name = 'save', address = 90, access = 'w', role = 'action' },
]";

/// The requests, where each register that must be read holds `word`.
fn plan(body: &str, texts: &str, word: u16) -> Result<String, String> {
    let profile = load(body).unwrap();
    let assignments = profile
        .assignments(&Vec::from_iter(texts.split(' ')))
        .map_err(|error| error.to_string())?;
    let mut present = Memory::default();
    for span in WritePlan::needs(&assignments) {
        present.insert(span, vec![word; span.words()]);
    }
    let plan =
        WritePlan::new(&profile, &assignments, &present).map_err(|error| error.to_string())?;
    let pdus =
        plan.requests().iter().map(|request| Hex(request.pdu()).to_string().replace(' ', ""));
    Ok(Vec::from_iter(pdus).join(" "))
}

#[test]
fn nothing_is_merged_or_reordered_across_an_action() {
    for (texts, wanted) in [
        ("password=1 period=2 gain=3 save=4", "0600180001 0600170002 0600590003 06005A0004"),
        ("password=1 id=2 gain=3 save=4", "0600180001 0600590003 06001C0002 06005A0004"),
        // The limit has the device's one place, since the new places come after the action.
        ("limit=2 save=1 places=0 limit=2", "06000B0014 06005A0001 10000A00020400000002"),
        ("password=1 gain=3 password=0", "0600180001 0600590003 0600180000"),
        ("save=1 save=1", "06005A0001"),
    ] {
        assert_eq!(plan(LOCKED, texts, 1).unwrap(), wanted, "{texts}");
    }
    assert_has(&plan(LOCKED, "save=1 gain=1 gain=2", 1).unwrap_err(), &["both 1 and 2"]);
}

#[test]
fn the_profiles_own_writes_go_round_the_users_in_the_order_of_the_file() {
    let body = format!(
        "{LOCKED}\n[writes]\nbefore = {{ password = 7 }}\nafter = {{ save = 1, password = 0 }}"
    );
    for (texts, wanted) in [
        ("gain=3", "0600180007 0600590003 06005A0001 0600180000"),
        ("password=9 gain=3", "0600180009 0600590003 06005A0001 0600180000"),
        ("save=1", "0600180007 06005A0001 0600180000"),
    ] {
        assert_eq!(plan(&body, texts, 0).unwrap(), wanted, "{texts}");
    }
    for (rule, cause) in [
        ("pasword = 1", "did you mean `password`"),
        ("limit = 1", "depends on"),
        ("save = 70000", "out of range"),
    ] {
        assert_has(
            &load(&format!("{LOCKED}\n[writes]\nbefore = {{ {rule} }}")).unwrap_err(),
            &[cause],
        );
    }
}

#[test]
fn a_bit_is_not_merged_into_a_word_that_is_write_only() {
    let with = |other: &str| {
        format!(
            "point = [{{ name = 'a', address = 0, bit = 0, access = 'w' }}, {{ name = 'b', address = 0, {other} }}]"
        )
    };
    for (other, texts, wanted) in [
        ("overlaps = true", "a=on", "0600000001"),
        ("bit = 1, access = 'w', role = 'action'", "a=on", "0600000001"),
        ("bit = 1, access = 'w', role = 'action'", "a=on b=on", "0600000003"),
        ("bit = 1, access = 'w'", "b=on a=off", "0600000002"),
        ("bit = 4, access = 'rw'", "a=on", "0600004833"),
    ] {
        assert_eq!(plan(&with(other), texts, 0x4832).unwrap(), wanted, "{other}");
    }
    assert_has(&plan(&with("bit = 1, access = 'w'"), "a=on", 0).unwrap_err(), &["together with b"]);
}

#[test]
fn an_action_is_not_set_off_by_a_write_to_another_bit() {
    let with = |access: &str| {
        format!(
            "point = [{{ name = 'run', address = 0, bit = 0, access = 'rw' }}, {{ name = 'reset', address = 0, bit = 1, access = '{access}', role = 'action' }}]"
        )
    };
    assert_eq!(plan(&with("w"), "run=on", 0x12).unwrap(), "0600000011");
    assert_eq!(plan(&with("w"), "reset=on run=on", 0x10).unwrap(), "0600000012 0600000011");
    assert_eq!(plan(&with("w"), "run=on reset=on", 0x10).unwrap(), "0600000011 0600000013");
    assert_has(&plan(&with("rw"), "reset=on run=on", 0).unwrap_err(), &["a command of its own"]);
}

#[test]
fn a_bit_is_not_merged_into_a_word_that_holds_a_missing_code() {
    for points in [
        "{ name = 'a', address = 0, bit = 0, access = 'rw', missing = [0x8000] }",
        "{ name = 'a', address = 0, bit = 0, access = 'rw' }, { name = 'all', address = 0, overlaps = true, missing = [0x8000] }",
        "{ name = 'a', address = 0, bit = 0, access = 'rw' }, { name = 'b', address = 0, byte = 'high', missing = [0x80] }",
    ] {
        let body = format!("point = [{points}]");
        assert_has(&plan(&body, "a=on", 0x8000).unwrap_err(), &["code for a missing value"]);
        assert_eq!(plan(&body, "a=on", 0x4000).unwrap(), "0600004001");
    }
}

#[test]
fn writes_keep_to_a_boundary_and_to_wide_registers() {
    let with = |rules: &str| {
        format!(
            "point = [{{ name = 'r{{n}}', repeat = [0, 1], address = 39, access = 'rw' }}]\n{rules}"
        )
    };
    assert_eq!(
        plan(&with("[requests]\nboundary = 40"), "r*=1", 0).unwrap(),
        "0600270001 0600280001"
    );
    let wide = with("[quirks]\nwide_registers = true");
    assert_eq!(plan(&wide, "r0=65536 r1=2", 0).unwrap(), "1000270002080001000000000002");
}

#[test]
fn an_action_bit_that_is_set_is_not_written_back() {
    let body = "point = [
      { name = 'reset', address = 0, bit = 1, access = 'rw', role = 'action' },
      { name = 'speed', address = 0, bits = [4, 7], access = 'rw' },
    ]";
    assert_has(&plan(body, "speed=3", 0x0003).unwrap_err(), &["the action reset"]);
    assert_eq!(plan(body, "speed=3", 0x0001).unwrap(), "0600000031");
}

#[test]
fn a_unit_goes_ahead_of_the_value_that_is_given_in_it() {
    let body = "point = [
      { name = 'limit', address = 0, access = 'rw', unit_from = 'unit' },
      { name = 'unit', address = 9, access = 'rw', enum = { 0 = 'W', 1 = 'kW' } },
    ]";
    assert_eq!(plan(body, "limit=5 unit=kW", 0).unwrap(), "0600090001 0600000005");
}
