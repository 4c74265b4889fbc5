//! Valid ranges, half precision, sums, and registers of 32 bits.

use fieldhand_device::{Memory, Profile, ReadPlan};

use crate::{assert_has, load};

/// The value of `name` where each of the plan's requests is answered from `held`, by address.
fn shown(profile: &Profile, name: &str, held: &[(u16, i32)]) -> String {
    let (points, mut memory) = (profile.select(&[name]).unwrap(), Memory::default());
    for span in ReadPlan::new(profile, &points).requests().iter().map(|request| request.span()) {
        let words = span.cells().flat_map(|cell| {
            let value =
                held.iter().find(|(at, _)| *at == cell.first()).map_or(0, |(_, value)| *value);
            [(value >> 16) as u16, value as u16].into_iter().skip(usize::from(!span.is_wide()))
        });
        memory.insert(span, words.collect());
    }
    points[0].decode(&memory).unwrap().map_or("missing".to_owned(), |value| value.to_string())
}

#[test]
fn a_reading_outside_its_valid_range_is_missing() {
    let meter = load(
        "point = [{ name = 'a', address = 0, decimals = 1, valid = [1, 200], access = 'rw' }]",
    )
    .unwrap();
    let values = [9, 10, 2000, 2001].map(|raw| shown(&meter, "a", &[(0, raw)]));
    assert_eq!(values, ["missing", "1.0", "200.0", "missing"]);
    assert_has(&meter.assignments(&["a=201"]).unwrap_err().to_string(), &["1 to 200"]);
}

#[test]
fn the_transmitter_is_valid_by_its_input_type_and_its_unit() {
    let transmitter = Profile::builtin("temp-transmitter", &[]).unwrap();
    let (pt100, k, custom, cu50) = (11, 0, 10, 12);
    for (input_type, fahrenheit, raw, wanted) in [
        (pt100, 0, 9999, "missing"),
        (pt100, 0, 6050, "605.0"),
        (pt100, 1, 9000, "900.0"),
        (k, 0, 9000, "900.0"),
        (custom, 0, 9999, "999.9"),
        (cu50, 0, -1999, "missing"),
        (cu50, 1, 3000, "300.0"),
        (cu50, 1, 4000, "missing"),
    ] {
        let held = [(1, raw), (5, input_type), (6, 1), (13, fahrenheit)];
        assert_eq!(shown(&transmitter, "value", &held), wanted, "{held:?}");
    }
}

#[test]
fn the_flex4025_is_valid_by_its_sensor_even_with_an_offset_on_its_missing_code() {
    let module = Profile::builtin("flex4025", &[]).unwrap();
    let (pt100, cu50, r3200) = (0, 32, 36);
    for (sensor, raw, wanted) in [
        (pt100, 8500, "850.0"),
        (cu50, 8500, "missing"),
        (r3200, 32_000, "3200.0"),
        (pt100, 0x8005, "missing"),
        (r3200, 0x8000 - 5, "missing"),
    ] {
        for name in ["ch0.value", "ch0.calibrated"] {
            assert_eq!(shown(&module, name, &[(0, raw), (0x20, raw), (0x60, sensor)]), wanted);
        }
    }
}

#[test]
fn half_precision_has_the_fewest_digits_that_identify_it() {
    let plain = Profile::default();
    let values = [0x4A40, 0x2E66, 0xC000, 0x7BFF, 0x0001, 0x7E00, 0x7C00]
        .map(|raw| shown(&plain, "holding:24:f16", &[(24, raw)]));
    assert_eq!(values, ["12.5", "0.1", "-2", "65504", "0.00000006", "missing", "missing"]);
    assert_eq!(shown(&plain, "holding:24:f16:ba", &[(24, 0x404A)]), "12.5");
    let error = plain.assignments(&["holding:24:f16=12.501"]).unwrap_err().to_string();
    assert_has(&error, &["more digits than an f16", "nearest is 12.5"]);
}

#[test]
fn a_sum_has_two_to_four_parts() {
    let parts = "{ name = 'a', address = 0, scale = 1e6 }, { name = 'b', address = 1, scale = 1000 }, { name = 'c', address = 2 }, { name = 'd', address = 3, decimals = 3 }";
    let with = |sum: &str| load(&format!("point = [{parts}, {{ name = 's', sum = [{sum}] }}]"));
    let meter = with("'a', 'b', 'c', 'd'").unwrap();
    assert_eq!(shown(&meter, "s", &[(0, 1), (1, 2), (2, 3), (3, 4)]), "1002003.004");

    let (sum, mut memory) = (meter.point("s").unwrap(), meter.default_memory());
    sum.store(Some(&sum.parse("9008007.006").unwrap()), &mut memory).unwrap();
    assert_eq!(
        ["a", "b", "c", "d"].map(|name| meter.point(name).unwrap().raw(&memory)),
        [9, 8, 7, 6].map(Some)
    );
    for odd in ["'a'", "'a', 'b', 'c', 'd', 'a'"] {
        assert_has(&with(odd).unwrap_err(), &["two to four parts"]);
    }
}

#[test]
fn a_bit_is_missing_where_its_whole_register_is() {
    let meter =
        load("point = [{ name = 'run', address = 0, bit = 0, missing = [0xFFFF] }]").unwrap();
    assert_eq!([1, 0xFFFF].map(|raw| shown(&meter, "run", &[(0, raw)])), ["true", "missing"]);
}

#[test]
fn a_wide_register_holds_a_whole_value_of_32_bits() {
    let points = "point = [{ name = 'v{n}', repeat = [0, 99], address = 7001, type = 'f32' }, { name = 'n', address = 5001 }]";
    let meter = load(&format!("{points}\n[quirks]\nwide_registers = true")).unwrap();
    let held = [(5001, 100_022), (7002, 20.5f32.to_bits() as i32)];
    assert_eq!(["n", "v1"].map(|name| shown(&meter, name, &held)), ["100022", "20.5"]);
    let plan = ReadPlan::new(&meter, &meter.select(&["v*"]).unwrap());
    let spans = Vec::from_iter(plan.requests().iter().map(|request| request.span().to_string()));
    assert_eq!(spans, ["holding:7001-7062", "holding:7063-7100"]);

    let widened = load(points).unwrap().with_wide_registers(true).unwrap();
    assert_eq!(shown(&widened, "v1", &held), "20.5");
    assert_has(&meter.select(&["holding:1:i16"]).unwrap_err().to_string(), &["use i32"]);
}

#[test]
fn no_read_crosses_a_boundary() {
    let with = |point: &str| load(&format!("point = [{point}]\n[requests]\nboundary = 40"));
    let meter = with("{ name = 'r{n}', repeat = [0, 59], address = 32 }").unwrap();
    let plan = ReadPlan::new(&meter, meter.points());
    let spans = Vec::from_iter(plan.requests().iter().map(|request| request.span().to_string()));
    assert_eq!(spans, ["holding:32-39", "holding:40-79", "holding:80-91"]);
    assert_has(
        &with("{ name = 'a', address = 39, type = 'u32' }").unwrap_err(),
        &["across a boundary"],
    );
}

#[test]
fn a_sum_of_unlike_units_gets_a_warning() {
    let warnings = |high: &str| {
        let body = format!(
            "point = [{{ name = 'high', address = 0, {high} }}, {{ name = 'low', address = 1, unit = 'kWh' }}, {{ name = 'all', sum = ['high', 'low'] }}]"
        );
        load(&body).unwrap().warnings().join("")
    };
    assert!(warnings("unit = 'MWh'").contains("`all` adds up MWh and kWh"));
    assert_eq!(warnings("unit = 'kWh', scale = 1000"), "");
}
