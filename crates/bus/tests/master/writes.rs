//! What a write sends, and what it reports.

use fieldhand_bus::{Echo, Outcome, PrepareError, Write};
use fieldhand_device::Value;

use crate::rig::{PLAIN, Rig, assert_has, builtin, profile, read, with_crc, write};

fn without_echo() -> Rig {
    let mut rig = Rig::rtu();
    rig.settings.echo = Echo::Off;
    rig
}

fn writes(rig: &Rig) -> Vec<Vec<u8>> {
    rig.sent().into_iter().filter(|frame| frame[1] > 4).collect()
}

#[test]
fn a_value_uses_the_decimals_of_the_same_command_or_else_the_devices() {
    let rig = without_echo();
    let (device, mut master) =
        (rig.add(builtin("temp-transmitter"), 192, "decimals=1"), rig.master());
    write(&mut master, &device, "offset=2.5");
    assert_eq!(
        write(&mut master, &device, "offset=2.25 decimals=2").outcomes,
        [Outcome::Verified, Outcome::Verified]
    );
    assert_eq!(
        writes(&rig),
        ["C0 06 00 0B 00 19", "C0 06 00 06 00 02", "C0 06 00 0B 00 E1"].map(with_crc)
    );
}

#[test]
fn one_bad_value_stops_all_before_anything_is_written() {
    let rig = without_echo();
    let device = rig.add(builtin("temp-transmitter"), 192, "decimals=1");
    for (bad, reason) in [("offset=1000", "999.9"), ("offset=0.25", "more decimals")] {
        let assignments = device.profile.assignments(&["filter=1", bad]).unwrap();
        let Err(PrepareError::Value(error)) =
            Write::prepare(&mut rig.master(), &device, assignments)
        else {
            panic!()
        };
        assert_has(&error.to_string(), &["offset", reason]);
    }
    assert!(writes(&rig).is_empty());
}

#[test]
fn a_write_that_fails_part_way_tells_what_was_written() {
    let rig = without_echo();
    let device = rig.add_plain();
    let report = write(&mut rig.master(), &device, "holding:1=1 holding:99=2 holding:3=3");
    assert!(matches!(
        report.outcomes[..],
        [Outcome::Verified, Outcome::Refused(_), Outcome::NotSent]
    ));
    assert_eq!([rig.value(0, "h1"), rig.value(0, "h3")], ["1", "0"]);
}

#[test]
fn an_acknowledgement_is_not_trusted_over_the_read_back() {
    let rig = without_echo();
    let device = rig.add_plain();
    rig.script(vec![(5, with_crc("05 06 00 0A 00 01"))]);
    let outcomes = write(&mut rig.master(), &device, "holding:10=1").outcomes;
    assert_eq!(outcomes, [Outcome::Differs(Some(Value::Number(42.into())))]);
}

#[test]
fn a_lost_acknowledgement_is_unconfirmed_and_tells_what_the_device_holds() {
    let rig = without_echo();
    let device = rig.add_plain();
    rig.world().canned = Some((with_crc("05 06 00 0A 00 01"), vec![0]));
    let outcomes = write(&mut rig.master(), &device, "holding:10=1").outcomes;
    assert!(
        matches!(&outcomes[..], [Outcome::Unconfirmed { holds: Some(held), .. }] if held.to_string() == "1")
    );
}

#[test]
fn a_device_with_one_write_function_gets_only_that() {
    for (functions, expected) in
        [("[3, 6]", vec![6, 6, 6]), ("[3, 16]", vec![16, 16]), ("[3, 6, 16]", vec![16, 6])]
    {
        let rig = without_echo();
        let registers =
            r#"point = [{ name = "h{n}", repeat = [0, 9], address = 0, access = "rw" }]"#;
        let device =
            rig.add(profile(&format!("{registers}\n[requests]\nfunctions = {functions}")), 5, "");
        assert_eq!(
            write(&mut rig.master(), &device, "h0=1 h1=2 h5=3").outcomes,
            vec![Outcome::Verified; 3]
        );
        assert_eq!(writes(&rig).iter().map(|frame| frame[1]).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_bit_field_leaves_its_neighbours_as_they_are() {
    let fields = r#"point = [
      { name = "mode", address = 0, bits = [4, 7], access = "rw" },
      { name = "run", address = 0, bit = 0, access = "rw" },
    ]"#;
    let rig = without_echo();
    let (device, mut master) = (rig.add(profile(fields), 5, "holding:0=0xAB01"), rig.master());
    assert_eq!(write(&mut master, &device, "mode=12").outcomes, [Outcome::Verified]);
    assert_eq!(read(&mut master, &device, "holding:0"), [0xABC1.to_string()]);
}

#[test]
fn the_master_follows_a_new_id_and_speed_whichever_id_acknowledges() {
    for acknowledging in ["C0", "C8"] {
        let rig = without_echo();
        let device = rig.add(builtin("temp-transmitter"), 192, "");
        rig.world().canned = Some((
            with_crc("C0 10 00 22 00 02 04 00 C8 00 04"),
            with_crc(&format!("{acknowledging} 10 00 22 00 02")),
        ));
        let mut master = rig.master();
        let report = write(&mut master, &device, "id=200 baud=19200 filter=2");
        assert_eq!(report.outcomes, vec![Outcome::Verified; 3]);
        assert_eq!((report.device.id, master.settings().line.baud), (200, 19_200));
    }
}

#[test]
fn a_broadcast_reaches_every_device_that_obeys_one() {
    let rig = without_echo();
    rig.add(profile(PLAIN), 1, "");
    rig.add(profile(PLAIN), 2, "");
    rig.add(builtin("temp-transmitter"), 192, "");
    let pdu = fieldhand_wire::Request::WriteRegister { address: 12, value: 3 }.encode().unwrap();
    rig.master().broadcast(pdu, Default::default()).unwrap();
    assert_eq!([rig.value(0, "h12"), rig.value(1, "h12"), rig.value(2, "filter")], ["3", "3", "0"]);
}

#[test]
fn a_move_whose_acknowledgement_is_lost_is_followed() {
    let rig = Rig::rtu();
    let device = rig.add(builtin("temp-transmitter"), 192, "");
    rig.world().canned = Some((with_crc("C0 06 00 22 00 C8"), Vec::new()));
    let report = write(&mut rig.master(), &device, "id=200");
    assert_eq!((report.device.id, &report.outcomes[..]), (200, &[Outcome::Verified][..]));
}
