use crate::wired::Wired;

fn transmitter(input: &str, settings: &str) -> Wired {
    let transmitter = Wired::new("temp-transmitter", &format!("input={input}"));
    transmitter.write(settings);
    transmitter
}

#[test]
fn each_input_type_measures_to_the_ends_of_its_range_and_no_further() {
    for (name, low, high) in [
        ("K", -199, 1300),
        ("E", -200, 900),
        ("S", -50, 1600),
        ("R", -50, 1600),
        ("J", -200, 1200),
        ("B", 350, 1800),
        ("N", -50, 1200),
        ("T", -200, 400),
        ("WRe3-25", 0, 2300),
        ("WRe5-26", 0, 2300),
        ("Pt100", -199, 600),
        ("Cu50", -50, 150),
    ] {
        let read = |input: String| {
            transmitter(&input, &format!("input_type={name} decimals=0")).read("value input_status")
        };
        assert_eq!(
            [read(format!("{name}@{low}C")), read(format!("{name}@{high}C"))],
            [format!("{low} 0"), format!("{high} 0")]
        );
        assert_eq!(
            [read(format!("{}C", low - 2)), read(format!("{}C", high + 1))],
            ["missing 2", "missing 1"],
            "{name}"
        );
    }
}

#[test]
fn the_wrong_sensor_reads_wrong_and_an_open_one_goes_upscale() {
    assert_eq!(transmitter("J@400C", "input_type=K").read("value"), "521.7");
    assert_eq!(transmitter("Pt100@400C", "input_type=K").read("value"), "25.0");
    let broken =
        |input| transmitter(input, "input_type=Pt100").read("value holding:1:i16 input_status");
    assert_eq!([broken("open"), broken("0ohm")], ["missing 9999 1", "-199.9 -1999 2"]);
}

#[test]
fn decimals_offset_fahrenheit_and_display_limits_shape_the_value() {
    assert_eq!(transmitter("Pt100@12.345C", "decimals=2").read("value holding:1"), "12.35 1235");
    assert_eq!(transmitter("Pt100@100C", "offset=-2.5").read("value"), "97.5");
    assert_eq!(transmitter("Pt100@100C", "temperature_unit=°F offset=1").read("value"), "213.0");
    assert_eq!(transmitter("Pt100@100C", "display_high=80").read("value input_status"), "80.0 1");
}

#[test]
fn the_output_is_4_to_20_ma_between_its_limits() {
    let output = |celsius| transmitter(celsius, "output_low=50 output_high=150").read("output");
    assert_eq!(["0C", "75C", "200C"].map(output), ["4000", "8000", "20000"]);
}

#[test]
fn the_filter_is_a_lag() {
    for (filter, after_two_seconds) in [(0, "100.0"), (1, "86.5"), (2, "63.2"), (3, "39.3")] {
        let transmitter = transmitter("0C", &format!("filter={filter}"));
        transmitter.wire("input=100C");
        transmitter.wait("2s");
        assert_eq!(transmitter.read("value"), after_two_seconds);
    }
}

#[test]
fn a_new_id_and_speed_count_after_the_reply() {
    let mut transmitter = Wired::new("temp-transmitter", "");
    transmitter.baud = Some(1200);
    transmitter.write("id=200 baud=9600");
    transmitter.id = 200;
    assert_eq!(transmitter.read("value"), "silence");
    transmitter.baud = Some(9600);
    transmitter.cycle_power();
    assert_eq!(transmitter.read("value"), "25.0");
}

#[test]
fn the_password_lock_refuses_writes_with_exception_3() {
    let transmitter = transmitter("20C", "gain=3 cal11=-30000");
    transmitter.set("locked=on");
    assert_eq!(transmitter.try_write("gain=0"), Err("exception 3".to_owned()));
    assert_eq!(transmitter.read("gain cal11 value"), "3 -30000 20.0");
}
