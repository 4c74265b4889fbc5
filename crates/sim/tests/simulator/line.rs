//! The simulator's rules, in bytes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_device::Profile;
use fieldhand_device::file::Source;
use fieldhand_sim::{FaultKind, Line, LineOptions, Rack};
use fieldhand_wire::{Hex, Pdu, rtu, tcp};

fn frame(body: &str) -> Vec<u8> {
    let bytes: Vec<u8> =
        body.split_whitespace().map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect();
    [&bytes[..], &rtu::crc(&bytes)].concat()
}

fn line(configure: impl FnOnce(&mut LineOptions)) -> Line {
    let (rack, mut options) = (Rack::default(), LineOptions::default());
    for (name, id) in [("flex4025", 1), ("plr1400", 2), ("plr1100", 3), ("temp-transmitter", 0xC0)]
    {
        rack.add(Arc::new(Profile::builtin(name, &[]).unwrap()), id).unwrap();
    }
    let plain = "format = 1\npoint = [{ name = 'h{n}', repeat = [0, 3], address = 0, access = 'rw' }, { name = 'c{n}', repeat = [0, 9], address = 0, table = 'coil', access = 'rw' }]";
    rack.add(
        Arc::new(
            Profile::load(Source::new("plain", plain), &[], &|_, _| Err(String::new())).unwrap(),
        ),
        5,
    )
    .unwrap();
    configure(&mut options);
    Line::new(rack, options)
}

/// Each request, and its reply without the CRC.
#[track_caller]
fn converse(exchanges: &[(&str, &str)]) {
    let (mut line, mut now) = (line(|_| ()), Instant::now());
    for (request, expected) in exchanges {
        line.hear(&frame(request), None, now);
        now += Duration::from_millis(100);
        let expected = if expected.is_empty() { Vec::new() } else { frame(expected) };
        assert_eq!(Hex(&line.speak(now)).to_string(), Hex(&expected).to_string(), "{request}");
    }
}

#[test]
fn the_transmitter_refuses_with_its_own_codes() {
    converse(&[
        ("C0 03 00 00 00 09", "C0 83 01"),
        ("C0 03 00 1B 00 02", "C0 83 02"),
        ("C0 04 00 01 00 01", "C0 84 04"),
        ("C0 06 00 01 00 01", "C0 86 04"),
        ("C0 06 00 06 00 04", "C0 86 04"),
        ("00 06 00 0C 00 02", ""),
        ("C0 03 00 0C 00 01", "C0 03 02 00 00"),
    ]);
}

#[test]
fn the_flex4025_has_function_4_only_for_its_measurements() {
    converse(&[
        ("01 04 00 60 00 01", "01 84 02"),
        ("01 03 00 0F 00 02", "01 83 02"),
        ("01 06 00 00 00 01", "01 86 02"),
        ("01 06 00 80 00 11", "01 86 03"),
        ("01 06 00 60 00 26", "01 86 03"),
        ("01 01 00 00 00 01", "01 81 01"),
    ]);
}

#[test]
fn the_recorder_swaps_exceptions_2_and_3_and_gives_zero_for_reserved_registers() {
    converse(&[
        ("02 03 00 00 00 7E", "02 83 02"),
        ("02 03 00 10 00 01", "02 83 03"),
        ("02 04 10 08 00 02", "02 04 04 03 E8 00 00"),
        ("02 06 09 00 19 05", "02 86 01"),
        ("02 03 20 00 00 02", "02 83 03"),
        ("02 03 21 00 00 01", "02 03 02 00 00"),
        ("03 06 21 00 00 01", "03 86 03"),
    ]);
}

#[test]
fn a_refused_write_changes_nothing() {
    converse(&[
        ("01 10 00 80 00 02 04 00 05 00 63", "01 90 03"),
        ("01 03 00 80 00 01", "01 03 02 00 03"),
    ]);
}

#[test]
fn a_plain_device_has_every_function() {
    converse(&[
        ("05 0F 00 00 00 0A 02 CD 01", "05 0F 00 00 00 0A"),
        ("05 05 00 01 FF 00", "05 05 00 01 FF 00"),
        ("05 01 00 00 00 0A", "05 01 02 CF 01"),
        ("05 17 00 00 00 02 00 01 00 01 02 00 12", "05 17 04 00 00 00 12"),
        ("05 16 00 01 00 F2 00 25", "05 16 00 01 00 F2 00 25"),
        ("05 03 00 01 00 01", "05 03 02 00 17"),
        ("05 08 00 00 A5 37", "05 08 00 00 A5 37"),
        ("05 11", "05 11 07 05 FF 70 6C 61 69 6E"),
        ("05 2B 0E 04 01", "05 2B 0E 04 81 00 00 01 01 05 70 6C 61 69 6E"),
        ("05 41 01 02", "05 C1 01"),
    ]);
}

#[test]
fn a_bad_crc_gets_silence_and_the_next_request_an_answer() {
    let (mut line, now) = (line(|_| ()), Instant::now());
    line.hear(&[1, 3, 0, 0x80, 0, 1, 0, 0], None, now);
    assert!(line.speak(now + Duration::from_millis(100)).is_empty());
    line.hear(&frame("01 03 00 80 00 01"), None, now + Duration::from_millis(100));
    assert_eq!(line.speak(now + Duration::from_millis(200)), frame("01 03 02 00 03"));
}

#[test]
fn a_paced_line_takes_the_wire_time_and_hears_only_its_own_speed() {
    let (mut line, now) = (line(|options| options.is_paced = true), Instant::now());
    line.hear(&frame("01 03 00 80 00 01"), Some(19_200), now);
    assert!(line.speak(now + Duration::from_secs(1)).is_empty());
    let now = now + Duration::from_secs(1);
    line.hear(&frame("01 03 00 80 00 01"), Some(9600), now);
    // 8 + 7 characters of 10 bits and a silence of 3.5 of 11 bits are 19.64 ms.
    assert!(line.speak(now + Duration::from_micros(19_600)).len() < 7);
    assert!(
        line.speak(now + Duration::from_micros(19_700)).ends_with(&frame("01 03 02 00 03")[5..])
    );
}

/// What comes back at once, for each of 200 requests.
fn faulty_replies(fault: &str, is_modbus_tcp: bool, seed: u64) -> Vec<(Vec<u8>, bool)> {
    let faults = fault.split_terminator(' ').map(|fault| fault.parse().unwrap()).collect();
    let mut line = line(|options| {
        options.is_udp = fault.contains("duplicate");
        (options.faults, options.seed, options.is_modbus_tcp) = (faults, seed, is_modbus_tcp)
    });
    let request = if is_modbus_tcp {
        vec![0, 1, 0, 0, 0, 6, 5, 3, 0, 0, 0, 1]
    } else {
        frame("05 03 00 00 00 01")
    };
    let start = Instant::now();
    let exchange = |now| {
        line.hear(&request, None, now);
        let (early, rest) = (line.speak(now), line.speak(now + Duration::from_secs(5)));
        ([early, vec![b'|'], rest].concat(), line.take_close())
    };
    (0..200).map(|count| start + Duration::from_secs(10) * count).map(exchange).collect()
}

#[test]
fn each_fault_strikes_at_its_rate_and_the_seed_fixes_where() {
    for (_, name, what) in FaultKind::ALL {
        let is_tcp = what.contains("TCP") || what.contains("UDP");
        // Only an exception can be too long.
        let base = if *name == "long-exception" { "busy " } else { "" };
        let (sound, fault) =
            (faulty_replies(base, is_tcp, 0).remove(0), format!("{base}{name}=25%"));
        let replies = faulty_replies(&fault, is_tcp, 7);
        let struck = replies.iter().filter(|reply| **reply != sound).count();
        assert!((30..=70).contains(&struck), "{name} struck {struck} of 200");
        assert_eq!(replies, faulty_replies(&fault, is_tcp, 7));
        assert_ne!(replies, faulty_replies(&fault, is_tcp, 8));
    }
}

fn udp_line(fault: &str) -> Line {
    line(|options| {
        (options.is_modbus_tcp, options.is_udp) = (true, true);
        options.faults.extend(fault.parse::<fieldhand_sim::Fault>());
    })
}

fn datagram(transaction: u16, pdu: [u8; 5]) -> Vec<u8> {
    tcp::encode(transaction, 5, &Pdu::from_slice(&pdu).unwrap()).to_vec()
}

#[test]
fn a_repeated_datagram_is_answered_but_not_obeyed_again() {
    // Only a client that numbers its requests can be told from the network.
    for (transactions, pause, held) in
        [([1, 2, 1], 0, 2), ([1, 2, 1], 3, 1), ([0, 0, 0], 0, 1), ([7, 7, 7], 0, 1)]
    {
        let (mut line, mut now) = (udp_line(""), Instant::now());
        for (transaction, value) in transactions.into_iter().zip([1, 2, 1]) {
            now += Duration::from_secs(pause);
            let write = datagram(transaction, [6, 0, 0, 0, value]);
            line.hear(&write, None, now);
            assert_eq!(line.speak(now), write);
        }
        line.hear(&datagram(9, [3, 0, 0, 0, 1]), None, now);
        assert_eq!(line.speak(now).last(), Some(&held), "{transactions:?}");
    }
}

#[test]
fn datagrams_are_not_joined_in_either_direction() {
    let (mut line, now) = (udp_line("duplicate=1:0ms"), Instant::now());
    let write = datagram(1, [6, 0, 0, 0, 1]);
    line.hear(&write[..9], None, now);
    line.hear(&write[9..], None, now);
    assert!(line.speak(now).is_empty());
    line.hear(&write, None, now);
    assert_eq!([(); 3].map(|()| line.speak(now)), [write.clone(), write, Vec::new()]);
}
