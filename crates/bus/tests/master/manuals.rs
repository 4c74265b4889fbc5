//! Every exchange that the three manuals print, with their misprints corrected.

use fieldhand_bus::Medium;
use fieldhand_sim::{Line, LineOptions};
use fieldhand_wire::Protocol;

use crate::rig::{Rig, assert_has, builtin, hex, read, with_crc, write};

fn bytes(frame: &str) -> Vec<u8> {
    if frame.starts_with(':') { format!("{frame}\r\n").into_bytes() } else { hex(frame) }
}

fn rig_for(request: &str) -> (Rig, u8) {
    match request.starts_with(':') {
        true => (Rig::new(Medium::Serial, Protocol::Ascii), 1),
        false => (Rig::rtu(), hex(request)[0]),
    }
}

/// What a simulator that holds `values` answers, with no master of ours involved.
fn simulated(profile: &str, values: &str, request: &str) -> (Rig, Vec<u8>) {
    let (rig, id) = rig_for(request);
    rig.add(builtin(profile), id, values);
    let (mut line, now) = (Line::new(rig.rack.clone(), LineOptions::default()), rig.world().now);
    line.hear(&bytes(request), None, now);
    (rig, line.speak(now))
}

/// The master's device holds only `settings`, so its values can come only from the printed reply.
fn check_read(profile: &str, settings: &str, values: &str, request: &str, reply: &str) {
    let (rig, id) = rig_for(request);
    let device = rig.add(builtin(profile), id, settings);
    rig.world().canned = Some((bytes(request), bytes(reply)));
    let (points, expected): (Vec<_>, Vec<_>) =
        values.split_whitespace().map(|pair| pair.split_once('=').unwrap()).unzip();
    assert_eq!(read(&mut rig.master(), &device, &points.join(" ")), expected);
    assert!(rig.sent().contains(&bytes(request)), "sent {:02X?}", rig.sent());
    assert_eq!(simulated(profile, &format!("{settings} {values}"), request).1, bytes(reply));
}

fn check_write(profile: &str, settings: &str, values: &str, request: &str, reply: &str) {
    let (rig, id) = rig_for(request);
    let device = rig.add(builtin(profile), id, settings);
    rig.world().canned = Some((bytes(request), bytes(reply)));
    let report = write(&mut rig.master(), &device, values);
    assert!(report.outcomes.iter().all(|outcome| outcome.is_success()), "{report:?}");
    let writes: Vec<_> = rig.sent().into_iter().filter(|frame| frame[1] != 3).collect();
    assert_eq!(writes, [bytes(request)]);

    let (rig, answer) = simulated(profile, settings, request);
    assert_eq!(answer, bytes(reply));
    for (point, value) in values.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        assert_eq!(rig.value(0, point), value);
    }
}

fn one_channel(value: &str, channels: usize) -> String {
    (1..channels)
        .fold(format!("ch0.value={value}"), |text, n| format!("{text} ch{n}.value=missing"))
}

macro_rules! exchanges {
    ($($name:ident: $check:ident($profile:literal, $settings:literal, $values:expr) $request:literal => $reply:expr;)*) => {$(
        #[test]
        fn $name() {
            $check($profile, $settings, &$values, $request, &$reply);
        }
    )*};
}

exchanges! {
    transmitter_value: check_read("temp-transmitter", "", "holding:1=1478")
        "C0 03 00 01 00 01 C5 1B" => "C0 03 02 05 C6 06 97";
    transmitter_input_type: check_write("temp-transmitter", "", "input_type=K")
        "C0 06 00 05 00 00 89 1A" => "C0 06 00 05 00 00 89 1A";

    flex_sixteen_channels: check_read("flex4025", "", one_channel("147.4", 16))
        "01 04 00 00 00 10 F1 C6" => format!("01 04 20 05 C2 {} E7 13", "80 00 ".repeat(15));
    flex_sixteen_channels_again: check_read("flex4025", "", one_channel("147.1", 16))
        "01 04 00 00 00 10 F1 C6" => format!("01 04 20 05 BF {} B7 2A", "80 00 ".repeat(15));
    flex_in_ascii: check_read("flex4025", "", one_channel("-0.7", 6))
        ":010400000006F5" => ":01040CFFF98000800080008000800077";

    recorder_value: check_read("plr1400", "", "ch1.value=20.5")
        "01 03 00 00 00 02 C4 0B" => "01 03 04 00 00 41 A4 CB D8";
    recorder_four_values: check_read("plr1400", "", "ch1.value=4 ch2.value=8 ch3.value=12 ch4.value=16")
        "01 03 00 00 00 08 44 0C" => "01 03 10 00 00 40 80 00 00 41 00 00 00 41 40 00 00 41 80 36 27";
    recorder_total: check_read("plr1400", "", "ch1.total=20.5")
        "01 03 01 00 00 02 C5 F7" => "01 03 04 00 00 41 A4 CB D8";
    recorder_fixed_point_value: check_read("plr1400", "ch1.decimals=1", "ch1.value_fixed=25.6")
        "01 03 02 00 00 02 C5 B3" => "01 03 04 01 00 00 00 FB CF";
    recorder_whole_total: check_read("plr1400", "", "ch1.total_whole=16777216")
        "01 03 03 00 00 02 C4 4F" => "01 03 04 00 00 01 00 FB A3";
    recorder_fraction_of_total: check_read("plr1400", "", "ch1.total_fraction=0.800")
        "01 03 04 00 00 01 85 3A" => "01 03 02 03 20 B9 6C";
    recorder_f0: check_read("plr1400", "", "ch1.f0=20.5")
        "01 03 05 00 00 02 C4 C7" => "01 03 04 00 00 41 A4 CB D8";
    recorder_alarm: check_read("plr1400", "", "ch1.alarm=low_low")
        "01 03 06 00 00 01 84 82" => "01 03 02 00 01 79 84";
    recorder_relays: check_read("plr1400", "", "relays=relay1,relay2,relay3,relay4")
        "01 03 06 08 00 01 05 40" => "01 03 02 00 0F F8 40";
    recorder_last_alarm: check_read("plr1400", "", "last_alarm.time=2023-05-30T01:00:00 last_alarm.kind=low \
        last_alarm.channel=2 last_alarm.relay=4 last_alarm.active=true")
        "01 03 07 00 00 05 84 BD" => "01 03 0A 17 05 1E 01 00 00 01 02 04 01 58 D5";
    recorder_last_outage: check_read("plr1400", "", "last_outage.off=2023-05-30T01:00:00 last_outage.on=2023-05-30T02:00:00")
        "01 03 07 20 00 06 C5 76" => "01 03 0C 17 05 1E 01 00 00 17 05 1E 02 00 00 B3 B7";
    recorder_printer: check_write("plr1400", "", "printer.enabled=true")
        "01 06 08 00 00 01 4A 6A" => "01 06 08 00 00 01 4A 6A";
    recorder_clock: check_write("plr1400", "", "clock=2025-05-15T23:00:00")
        "01 10 09 00 00 03 06 19 05 0F 17 00 00 B5 05" => "01 10 09 00 00 03 83 94";
    recorder_reads_a_channel: check_read("plr1400", "ch1.decimals=0", "ch1.signal=4-20mA ch1.decimals=2 ch1.range_low=0.00 \
        ch1.range_high=100.00 ch1.adjust_k=1.000 ch1.adjust_b=0.00 ch1.total_k=1.000")
        "01 03 10 00 00 09 81 0C" => "01 03 12 00 00 00 02 00 00 00 00 27 10 00 00 03 E8 00 00 03 E8 6D 69";
    recorder_writes_a_channel: check_write("plr1400", "", "ch1.signal=0-20mA ch1.decimals=1 ch1.range_low=0.0 \
        ch1.range_high=200.0 ch1.adjust_k=1.000 ch1.adjust_b=0.0 ch1.total_k=1.000")
        "01 10 10 00 00 09 12 00 01 00 01 00 00 00 00 07 D0 00 00 03 E8 00 00 03 E8 9F 75" => "01 10 10 00 00 09 04 CF";
    recorder_alarm_limits: check_read("plr1400", "ch1.decimals=2", "ch1.alarm_enabled=true ch1.hysteresis=0.00 \
        ch1.limit_low_low=0.00 ch1.limit_low=20.00 ch1.limit_high=60.00 ch1.limit_high_high=80.00")
        "01 03 18 00 00 0A C3 6D" => "01 03 14 00 01 00 00 00 00 00 00 07 D0 00 00 17 70 00 00 1F 40 00 00 F4 BE";
    recorder_hysteresis: check_write("plr1400", "ch1.decimals=2", "ch1.hysteresis=2.00")
        "01 06 18 01 00 C8 DF 3C" => "01 06 18 01 00 C8 DF 3C";
    recorder_virtual_channel: check_write("plr1400", "", "ch1.virtual=4")
        "01 10 20 00 00 02 04 00 00 40 80 5A 0E" => "01 10 20 00 00 02 4A 08";
    recorder_recording: check_write("plr1400", "", "recording=true")
        "01 06 21 00 00 01 42 36" => "01 06 21 00 00 01 42 36";
    recorder_batch: check_write("plr1400", "", "batch=123456")
        "01 10 21 10 00 03 06 31 32 33 34 35 36 AC 00" => "01 10 21 10 00 03 8B F1";
}

#[test]
fn recorder_exception_2_is_a_bad_register_count() {
    let (rig, reply) = (Rig::rtu(), hex("01 83 02 C0 F1"));
    let device = rig.add(builtin("plr1400"), 1, "");
    rig.script(vec![(5, reply.clone())]);
    assert_has(
        &read(&mut rig.master(), &device, "ch1.value")[0],
        &["exception 2: bad register count"],
    );
    let no_registers = fieldhand_wire::Hex(&with_crc("01 03 00 00 00 00")).to_string();
    assert_eq!(simulated("plr1400", "", &no_registers).1, reply);
}
