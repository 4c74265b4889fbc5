//! What the master asks for, and what it makes of values that take several requests.

use std::sync::Arc;

use fieldhand_bus::Device;
use fieldhand_device::Profile;

use crate::rig::{PLAIN, Rig, assert_has, builtin, hex, profile, read, set, with_crc, write};

#[test]
fn all_transmitter_points_take_five_requests_of_at_most_eight_registers() {
    let rig = Rig::rtu();
    let device = rig.add(builtin("temp-transmitter"), 192, "value=12.4");
    let values = read(&mut rig.master(), &device, "*");
    assert_eq!((values.len(), values[1].as_str()), (30, "12.4"));
    assert!(values.iter().all(|value| !value.starts_with("error")), "{values:?}");
    let asked: Vec<_> = rig.sent().iter().map(|frame| (frame[3], frame[5])).collect();
    assert_eq!(asked, [(0, 8), (8, 8), (16, 8), (24, 4), (34, 2)]);
}

#[test]
fn the_recorder_is_right_in_all_four_byte_orders() {
    let orders = [
        ("1234", "45 44 43 42"),
        ("2143", "44 45 42 43"),
        ("3412", "43 42 45 44"),
        ("4321", "42 43 44 45"),
    ];
    for (order, wire) in orders {
        let profile =
            Arc::new(Profile::builtin("plr1400", &[("order".into(), order.into())]).unwrap());
        let rig = Rig::rtu();
        let (device, mut master) = (rig.add(profile, 1, ""), rig.master());
        for (point, value) in [("ch1.value", "48.81667"), ("ch1.total_whole", "1111704645")] {
            rig.script(vec![(5, with_crc(&format!("01 03 04 {wire}")))]);
            assert_eq!(read(&mut master, &device, point), [value], "{order}");
        }
        assert!(write(&mut master, &device, "ch1.virtual=48.81667").outcomes[0].is_success());
        assert_eq!(rig.sent().last().unwrap()[7..11], hex(wire), "{order}");
        rig.set(0, "ch2.total_whole=1111704645");
        let words = read(&mut master, &device, "holding:0x302-0x303");
        let bytes: Vec<u8> =
            words.iter().flat_map(|word| word.parse::<u16>().unwrap().to_be_bytes()).collect();
        assert_eq!(bytes, hex(wire), "{order}");
    }
}

#[test]
fn a_carry_between_the_two_parts_of_a_total_never_shows() {
    for carry_before in 0..4 {
        let rig = Rig::rtu();
        let device = rig.add(builtin("plr1100"), 1, "ch1.total_exact=99.999");
        let mut requests = 0..;
        rig.world().meddle = Some(Box::new(move |rack| {
            if requests.next() == Some(carry_before) {
                set(rack, 0, "ch1.total_exact=100.001");
            }
        }));
        let total = read(&mut rig.master(), &device, "ch1.total_exact").remove(0);
        assert!(["99.999", "100.001"].contains(&total.as_str()), "{total}");
    }
}

#[test]
fn a_scale_that_changes_between_requests_is_never_paired_with_the_other_value() {
    let meter = r#"point = [
      { name = "power", address = 0, exponent_from = "scale" },
      { name = "scale", address = 50, type = "i16" },
    ]"#;
    for change_before in 0..4 {
        let rig = Rig::rtu();
        let device = rig.add(profile(meter), 1, "scale=0 power=900");
        let mut requests = 0..;
        rig.world().meddle = Some(Box::new(move |rack| {
            if requests.next() == Some(change_before) {
                set(rack, 0, "scale=1 power=1100");
            }
        }));
        let power = read(&mut rig.master(), &device, "power").remove(0);
        assert!(["900", "1100"].contains(&power.as_str()), "{power}");
    }
}

#[test]
fn without_a_profile_only_adjacent_addresses_share_a_request() {
    let rig = Rig::rtu();
    let device = rig.add_plain();
    assert_eq!(
        read(&mut rig.master(), &device, "holding:20 40012 holding:10 holding:13"),
        ["7", "43", "42", "0"]
    );
    assert_eq!(
        rig.sent(),
        ["05 03 00 0A 00 02", "05 03 00 0D 00 01", "05 03 00 14 00 01"].map(with_crc)
    );
}

#[test]
fn a_failed_request_costs_only_its_own_points() {
    let rig = Rig::rtu();
    let device = rig.add_plain();
    let values = read(&mut rig.master(), &device, "holding:10 holding:99 input:0");
    assert_eq!(values, ["42", "error: exception 2: illegal data address", "0"]);
}

#[test]
fn a_device_that_answers_neither_of_two_requests_is_given_up() {
    let rig = Rig::rtu();
    let values = read(
        &mut rig.master(),
        &Device::new(9, Arc::default()),
        "holding:0 holding:2 holding:4 input:0",
    );
    assert_eq!((values.len(), rig.sent().len()), (4, 2));
    values.iter().for_each(|value| assert_has(value, &["no reply within 100 ms"]));
}

#[test]
fn request_quirks_shape_what_is_asked() {
    let counts = |rules: &str| {
        let rig = Rig::rtu();
        let device = rig.add(profile(&format!("{PLAIN}\n[requests]\n{rules}")), 5, "h4=4");
        assert_eq!(read(&mut rig.master(), &device, "h0 h1 h2 h4"), ["0", "0", "0", "4"]);
        rig.sent().iter().map(|frame| frame[5]).collect::<Vec<_>>()
    };
    assert_eq!(counts(""), [5]);
    assert_eq!(counts("max_read = 2"), [2, 1, 1]);
    assert_eq!(counts("gaps = 'never'"), [3, 1]);
    assert_eq!(counts("one_point = true"), [1, 1, 1, 1]);
}

#[test]
fn pause_quirks_are_kept() {
    let starts = |quirk: &str| {
        let rig = Rig::rtu();
        let device = rig.add(profile(&format!("{PLAIN}\n[quirks]\n{quirk} = '300ms'")), 5, "");
        let opened = rig.world().now;
        assert_eq!(read(&mut rig.master(), &device, "h0 i0"), ["0", "0"]);
        let world = rig.world();
        [
            world.sent[0].0 - opened,
            world.sent[1].0 - world.sent[0].0,
            world.sent[1].0 - world.heard_before[1].unwrap(),
        ]
        .map(|time| time.as_millis() >= 300)
    };
    assert_eq!(starts("pause_after_connect"), [true, false, false]);
    assert_eq!(starts("min_interval"), [false, true, false]);
    assert_eq!(starts("pause_before_request"), [true, true, true]);
}

#[test]
fn a_long_range_that_is_mostly_refused_takes_under_two_requests_a_register() {
    for count in [656, 6554] {
        let rig = Rig::rtu();
        let device = rig.add_plain();
        let values = read(&mut rig.master(), &device, &format!("holding:0-{}", count - 1));
        assert_eq!(values.iter().rposition(|value| !value.starts_with("error")), Some(31));
        assert_eq!((values.len(), values[10].as_str()), (count, "42"));
        assert!(rig.sent().len() < 2 * count, "{}", rig.sent().len());
    }
}

#[test]
fn refusals_that_part_many_values_from_their_scales_cost_one_more_pass() {
    let channels = |count: usize, hole: &str| {
        profile(&format!(
            "[[block]]\naddress = 0\nrepeat = [1, {count}]\nstride = 4\npoint = [{hole}
              {{ name = 'value{{n}}', address = 0, decimals_from = 'dot{{n}}', default = 1.5 }},
              {{ name = 'dot{{n}}', address = 2, default = 1 }}]"
        ))
    };
    let requests = |count| {
        let rig = Rig::rtu();
        rig.add(channels(count, ""), 5, "");
        let device = Device::new(5, channels(count, "{ name = 'hole{n}', address = 1 },"));
        assert_eq!(read(&mut rig.master(), &device, "value*"), vec!["1.5"; count]);
        rig.sent().len()
    };
    // Three to find the split, and then the scale before and after the value.
    assert_eq!([requests(20), requests(200)], [6 * 20, 6 * 200]);
}
