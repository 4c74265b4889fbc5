use std::time::Duration;

use fieldhand_sim::Device;

use crate::wired::Wired;

const CLOCK: &str = "clock=2025-05-15T23:00:00";

fn recorder(inputs: &str, settings: &str) -> Wired {
    let recorder = Wired::new("plr1400", inputs);
    recorder.write(&format!("{CLOCK} {settings}"));
    recorder
}

#[test]
fn every_signal_type_gives_its_value() {
    let linear = [
        ("4-20mA", "8mA", "12.5"),
        ("0-20mA", "8mA", "50"),
        ("0-10mA", "8mA", "150"),
        ("4-20mA-sqrt", "8mA", "75"),
        ("0-20mV", "5mV", "12.5"),
        ("0-100mV", "0.05V", "75"),
        ("1-5V", "2V", "12.5"),
        ("0-5V", "2V", "50"),
        ("0-10V", "2V", "0"),
        ("frequency", "50Hz", "50"),
        ("4-20mA", "open", "missing"),
        ("4-20mA", "21mA", "missing"),
        ("0-20mA", "open", "-50"),
        ("Pt100", "open", "missing"),
        ("Cu53", "53ohm", "missing"),
        ("F1", "900C", "900"),
    ];
    for (signal, input, value) in linear {
        let recorder = recorder(
            &format!("ch8={input}"),
            &format!("ch8.signal={signal} ch8.range_low=-50 ch8.range_high=200"),
        );
        assert_eq!(recorder.read("ch8.value"), value, "{signal}");
        assert_eq!(recorder.read("ch8.value_fixed") == "missing", value == "missing");
    }
    for signal in "K S B J R N T E WRe3-25 WRe5-26 Pt100 Cu50 Cu100".split(' ') {
        let recorder = recorder(&format!("ch1={signal}@123.45C"), &format!("ch1.signal={signal}"));
        assert_eq!(recorder.read("ch1.value ch1.value_fixed"), "123.45 123.45", "{signal}");
    }
}

#[test]
fn the_demonstration_signals_swing_over_the_range() {
    let recorder = recorder("", "ch1.signal=sin ch2.signal=cos");
    for values in ["50 100", "100 50", "50 0", "0 50"] {
        assert_eq!(recorder.read("ch1.value ch2.value"), values);
        recorder.wait("15s");
    }
}

#[test]
fn k_and_b_correct_the_value_and_the_total_grows_by_the_hour() {
    let recorder = recorder("ch1=12mA", "ch1.adjust_k=2 ch1.adjust_b=-10 ch1.total_k=0.5");
    recorder.wait("90m");
    assert_eq!(
        recorder.read("ch1.value ch1.total ch1.total_whole ch1.total_fraction ch1.total_exact"),
        "90 67.5 67 0.500 67.500"
    );
}

#[test]
fn the_total_wraps_after_nine_nines() {
    let recorder = recorder("ch1=20mA", "ch1.range_high=3.6");
    recorder.set("ch1.total_from=999999999.998");
    for total in ["999999999.999", "0.000", "0.001"] {
        recorder.wait("1s");
        assert_eq!(recorder.read("ch1.total_exact"), total);
    }
}

#[test]
fn f0_counts_lethal_minutes_above_the_cut_off() {
    let recorder = recorder("ch1=121.1C ch2=111.1C ch3=124C ch4=99C", "ch*.signal=Pt100");
    recorder.wait("10m");
    assert_eq!(recorder.read("ch1.f0 ch2.f0 ch3.f0 ch4.f0"), "10 1 19.498 0");
    recorder.set("f0_reference=109 f0_z=5 f0_cutoff=90C");
    recorder.wait("100m");
    assert_eq!(recorder.read("ch4.f0"), "1");
}

#[test]
fn a_pinned_value_drives_the_total_f0_and_alarms() {
    let recorder = recorder("", "ch1.alarm_enabled=on ch1.limit_high=100 ch1.limit_high_high=200");
    recorder.set("ch1.value=121.1");
    recorder.wait("1h");
    assert_eq!(
        recorder.read("ch1.value_fixed ch1.total_exact ch1.f0 ch1.alarm"),
        "121.10 121.100 60 high"
    );
    recorder.with(|device| device.unpin("ch1.*")).unwrap();
    assert_eq!(recorder.read("ch1.value ch1.alarm"), "0 none");
}

#[test]
fn alarms_set_hold_inside_the_hysteresis_and_clear_and_the_last_is_recorded() {
    let limits = "ch2.limit_low_low=10 ch2.limit_low=20 ch2.limit_high=60 ch2.limit_high_high=80 ch2.hysteresis=2";
    let recorder = recorder("ch2=40C", &format!("ch2.signal=K {limits}"));
    recorder.write("ch2.alarm_enabled=on");
    recorder.set("ch2.high_high_relay=16 ch2.low_low_relay=0");
    for (celsius, expected) in [
        ("60", "none none missing missing missing missing"),
        ("60.01", "high relay2 high 2 2 true"),
        ("58.01", "high relay2 high 2 2 true"),
        ("85", "high,high_high relay2,relay16 high_high 2 16 true"),
        ("78", "high relay2 high_high 2 16 false"),
        ("58", "none none high 2 2 false"),
        ("5", "low_low,low relay2 low_low 2 0 true"),
        ("21.99", "low relay2 low_low 2 0 false"),
        ("22", "none none low 2 2 false"),
    ] {
        recorder.wire(&format!("ch2={celsius}C"));
        recorder.wait("1m");
        assert_eq!(recorder.read("ch2.alarm relays last_alarm.kind last_alarm.channel last_alarm.relay last_alarm.active"), expected, "{celsius}");
    }
    assert_eq!(recorder.read("last_alarm.time"), "2025-05-15T23:08:00");
    recorder.wire("ch2=90C");
    recorder.wait("1s");
    recorder.write("ch2.alarm_enabled=off");
    assert_eq!(recorder.read("ch2.alarm relays"), "none none");
}

#[test]
fn the_clock_runs_through_an_outage_and_the_total_does_not() {
    let recorder = recorder("ch1=20mA", "");
    recorder.wait("1h");
    assert_eq!(recorder.read("clock last_outage.off"), "2025-05-16T00:00:00 missing");
    recorder.with(Device::power_off);
    recorder.wait("2h");
    recorder.with(Device::power_up);
    assert_eq!(
        recorder.read("last_outage.off last_outage.on ch1.total_exact"),
        "2025-05-16T00:00:00 2025-05-16T02:00:00 100.000"
    );
}

#[test]
fn what_it_remembers_comes_back_in_another_process() {
    let old = recorder(
        "ch1=20mA",
        "ch1.decimals=1 ch1.range_high=1000 ch1.limit_high=90 ch1.limit_high_high=9999 ch1.alarm_enabled=on recording=on batch=B7",
    );
    old.wait("1h");
    old.wire("ch1=4mA");
    old.wait("1s");
    let points = "ch1.decimals ch1.limit_high ch1.total_exact ch1.f0 last_alarm.* recording batch";
    let new = Wired::new("plr1400", "");
    new.with(|device| {
        device.recall(&old.with(|device| device.remembered()), Duration::from_secs(600))
    })
    .unwrap();
    assert_eq!(new.read(points), old.read(points));
    assert_eq!(
        new.read("ch1.total_exact last_outage.off last_outage.on clock"),
        "1000.000 2025-05-16T00:00:01 2025-05-16T00:10:01 2025-05-16T00:10:01"
    );
}

#[test]
fn the_printer_prints_data_or_a_curve_at_its_interval() {
    let recorder = recorder("ch1=8mA ch2=open", "printer.data_interval=5 printer.channel=1");
    recorder.write("printer.enabled=on");
    recorder.wait("6m");
    recorder.write("batch=A7 recording=on");
    recorder.write("printer.mode=curve printer.curve_interval=30");
    recorder.wait("29s");
    recorder.write("printer.enabled=off");
    recorder.wait("1h");
    let expected = [
        "2025-05-15 23:00:00  ch1=25.00".to_owned(),
        "2025-05-15 23:05:00  ch1=25.00".to_owned(),
        "2025-05-15 23:06:00  recording started  batch A7".to_owned(),
        format!("2025-05-15 23:06:00  |{:13}1{:37}|", "", ""),
    ];
    assert_eq!(recorder.with(Device::take_printed), expected);
}

#[test]
fn a_busy_recorder_gives_exception_4() {
    let recorder = recorder("", "");
    recorder.set("busy=on");
    assert_eq!(recorder.read("ch1.value"), "exception 4");
    recorder.set("busy=off");
    assert_eq!(recorder.read("ch1.value"), "0");
}

#[test]
fn a_virtual_channel_takes_what_is_written_and_a_new_recording_starts_f0_afresh() {
    let recorder = recorder("", "ch7.virtual=121.1");
    recorder.wait("3m");
    assert_eq!(recorder.read("ch7.value ch7.f0"), "121.1 3");
    recorder.write("batch=LONG-BATCH-NUMBER");
    recorder.write("batch=B2 recording=on");
    recorder.wait("1m");
    recorder.write("recording=off");
    assert_eq!(recorder.read("ch7.f0 batch recording"), "1 B2 false");
    for lesser in ["plr1100", "plr1200"] {
        assert_eq!(
            Wired::new(lesser, "").try_write("holding:0x2000:f32=4"),
            Err("exception 3".to_owned())
        );
    }
}
