//! Each kind of point, both ways, against register contents worked out by other means.

use fieldhand_device::{Memory, Profile, Span, WritePlan};
use fieldhand_wire::Table;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{assert_has, load};

fn one_point(keys: &str) -> Profile {
    load(&format!("point = [{{ name = 'p', address = 0, access = 'rw', {keys} }}]"))
        .unwrap_or_else(|error| panic!("{error}"))
}

fn holding(words: &[u16]) -> Memory {
    let mut memory = Memory::default();
    memory.insert(Span::new(Table::Holding, 0, words.len()).unwrap(), words.to_vec());
    memory
}

fn decode(profile: &Profile, words: &[u16]) -> Result<String, String> {
    let value = profile.points()[0].decode(&holding(words)).map_err(|error| error.to_string())?;
    Ok(value.map_or_else(|| "missing".to_owned(), |value| value.to_string()))
}

/// The registers that a write of `text` sends to a device that holds zeros.
fn encode(profile: &Profile, text: &str) -> Result<Vec<u16>, String> {
    let assignments =
        profile.assignments(&[format!("p={text}")]).map_err(|error| error.to_string())?;
    let plan = WritePlan::new(profile, &assignments, &holding(&[0; 8]))
        .map_err(|error| error.to_string())?;
    let pdu = plan.requests()[0].pdu();
    let data = &pdu[if pdu.function() == 6 { 3 } else { 6 }..];
    Ok(data.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect())
}

const KINDS: &[(&str, &str, &[u16])] = &[
    ("type = 'u16'", "65535", &[0xFFFF]),
    ("type = 'i16', decimals = 1", "-0.7", &[0xFFF9]),
    ("type = 'i16', scale = 0.1", "147.4", &[1474]),
    ("scale = 0.25, offset = -40", "-39.25", &[3]),
    ("type = 'u32'", "305419896", &[0x1234, 0x5678]),
    ("type = 'i32', order = 'cdab'", "-2", &[0xFFFE, 0xFFFF]),
    ("type = 'u32', order = 'dcba'", "305419896", &[0x7856, 0x3412]),
    ("type = 'u16', order = 'ba'", "258", &[0x0201]),
    ("type = 'u64', decimals = 3", "18446744073709551.615", &[0xFFFF; 4]),
    ("type = 'i64', order = 'ghefcdab'", "-4294967295", &[1, 0, 0xFFFF, 0xFFFF]),
    ("type = 'f32'", "20.1", &[0x41A0, 0xCCCD]),
    ("type = 'f32', order = 'badc', scale = 1000", "1500", &[0xC03F, 0]),
    ("type = 'f64'", "0.1", &[0x3FB9, 0x9999, 0x9999, 0x999A]),
    ("type = 'bcd16', decimals = 2", "12.34", &[0x1234]),
    ("type = 'bcd32'", "99000001", &[0x9900, 1]),
    ("type = 'i8', byte = 'high'", "-2", &[0xFE00]),
    ("bits = [4, 6]", "5", &[0x50]),
    ("bit = 15", "true", &[0x8000]),
    ("enum = { 0 = 'off', 7 = 'Auto' }", "Auto", &[7]),
    ("flags = { 0 = 'run', 9 = 'fault' }", "run,fault", &[0x0201]),
    ("type = 'string', length = 6", "AB1", &[0x4142, 0x3100, 0]),
    ("type = 'string', length = 2, per_register = 1", "AB", &[0x41, 0x42]),
    ("type = 'bytes', length = 4", "DE AD BE EF", &[0xDEAD, 0xBEEF]),
    ("type = 'datetime'", "2025-05-15T23:00:01", &[0x1905, 0x0F17, 1]),
    (
        "type = 'datetime', bcd = true, layout = 'smhDMY'",
        "2025-05-15T23:00:01",
        &[0x0100, 0x2315, 0x0525],
    ),
    ("type = 'datetime', per_register = 1", "2025-05-15T23:00:01", &[2025, 5, 15, 23, 0, 1]),
];

#[test]
fn each_kind_decodes_and_encodes() {
    for (keys, text, words) in KINDS {
        let profile = one_point(keys);
        assert_eq!(decode(&profile, words).as_deref(), Ok(*text), "{keys}");
        assert_eq!(encode(&profile, text).as_deref(), Ok(*words), "{keys}");
    }
}

#[test]
fn sentinels_are_matched_before_scaling_and_nan_is_missing() {
    for (keys, words) in [
        ("type = 'i16', decimals = 1, missing = [0x8000]", &[0x8000][..]),
        ("type = 'i16', scale = 2, missing = [0xFFFF]", &[0xFFFF]),
        ("type = 'u32', decimals = 2, missing = [0xFFFFFFFF]", &[0xFFFF, 0xFFFF]),
        ("type = 'f32'", &[0x7FC0, 0]),
        ("type = 'datetime'", &[0, 0, 0]),
    ] {
        assert_eq!(decode(&one_point(keys), words).as_deref(), Ok("missing"), "{keys}");
    }
}

#[test]
fn contents_that_are_no_value_are_errors() {
    assert_has(&decode(&one_point("type = 'bcd16'"), &[0x12A4]).unwrap_err(), &["12 A4", "BCD"]);
    assert_has(
        &decode(&one_point("type = 'datetime'"), &[0x190D, 0x0100, 0]).unwrap_err(),
        &["date"],
    );
}

#[test]
fn a_value_that_does_not_fit_is_refused_with_what_would() {
    for (keys, text, advice) in [
        ("type = 'u16'", "-1", "0 to 65535"),
        ("type = 'i16', decimals = 1", "3276.8", "3276.7"),
        ("type = 'i16', decimals = 1", "1.25", "more decimals"),
        ("type = 'i16', decimals = 1, missing = [0x8000]", "-3276.8", "-3276.7 to 3276.7"),
        ("range = [1, 16]", "17", "1 to 16"),
        ("type = 'u16'", "1,5", "decimal point"),
        ("unit = 'W'", "5 kW", "give the value in W"),
        ("type = 'f32'", "nan", "not a number"),
        ("type = 'f32'", "1e39", "f32"),
        ("type = 'f32'", "16777217", "16777216"),
        ("type = 'bcd16'", "10000", "9999"),
        ("enum = { 0 = 'off', 7 = 'auto' }", "atuo", "did you mean `auto`"),
        ("enum = { 0 = 'off', 7 = 'auto' }", "3", "off, auto"),
        ("type = 'string', length = 4", "ABCDE", "4"),
        ("type = 'datetime'", "1999-12-31T00:00:00", "2000"),
        ("type = 'datetime'", "2025-02-30T00:00:00", "not a date"),
    ] {
        assert_has(&encode(&one_point(keys), text).unwrap_err(), &["p: ", advice]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..Default::default() })]

    #[test]
    fn whatever_is_read_can_be_written_and_reads_the_same(kind in 0..KINDS.len(), words in any::<[u16; 6]>()) {
        let (keys, _, example) = KINDS[kind];
        // Odd text, unknown codes and scaled floats beyond 28 digits are shown, but refused as input.
        prop_assume!(!["string", "enum", "scale = 1000"].iter().any(|key| keys.contains(key)));
        let profile = one_point(keys);
        if let Ok(text) = decode(&profile, &words[..example.len()]) && text != "missing" {
            let written = encode(&profile, &text);
            prop_assert_eq!(written.and_then(|words| decode(&profile, &words)), Ok(text), "{}", keys);
        }
    }
}

#[test]
fn a_list_may_name_every_address_and_not_millions_of_points() {
    let plain = fieldhand_device::Profile::default();
    let tables = ["holding", "input", "coil", "discrete"].map(|table| format!("{table}:0-65535"));
    assert_eq!(plain.select(&tables).unwrap().len(), 4 * 65_536);
    let large = "point = [{ name = 'r{n}', repeat = [1, 1000], address = 0, access = 'rw' }]";
    let large = load(large).unwrap();
    assert_eq!(large.select(&["*"; 500]).unwrap().len(), 1000);
    for error in [
        plain.select(&["holding:0-65535"; 100]).unwrap_err(),
        plain.assignments(&["holding:0-65535=1"; 100]).unwrap_err(),
        large.select(&["*"; 501]).unwrap_err(),
        large.assignments(&["*=1"; 501]).unwrap_err(),
    ] {
        assert_has(&error.to_string(), &["may name 500000 points", "fewer or shorter"]);
    }
}
