//! The worked examples of the application protocol specification, and the errors for near misses.

use std::time::Duration;

use fieldhand_wire::*;

fn hex(text: &str) -> Vec<u8> {
    text.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

#[test]
fn every_function_has_the_layout_of_the_specification() {
    let registers = |bytes| Registers::new(bytes).unwrap();
    let read = |table, address, count| Request::Read { table, address, count };
    let cases = [
        (
            "01 00 13 00 13",
            read(Table::Coil, 19, 19),
            "01 03 CD 6B 05",
            Reply::Bits { function: 1, bits: Bits::new(&[0xCD, 0x6B, 0x05], 24).unwrap() },
        ),
        (
            "02 00 C4 00 16",
            read(Table::Discrete, 196, 22),
            "02 03 AC DB 35",
            Reply::Bits { function: 2, bits: Bits::new(&[0xAC, 0xDB, 0x35], 24).unwrap() },
        ),
        (
            "03 00 6B 00 03",
            read(Table::Holding, 107, 3),
            "03 06 02 2B 00 00 00 64",
            Reply::Registers { function: 3, registers: registers(&[2, 0x2B, 0, 0, 0, 0x64]) },
        ),
        (
            "04 00 08 00 01",
            read(Table::Input, 8, 1),
            "04 02 00 0A",
            Reply::Registers { function: 4, registers: registers(&[0, 10]) },
        ),
        (
            "05 00 AC FF 00",
            Request::WriteCoil { address: 172, on: true },
            "05 00 AC FF 00",
            Reply::CoilWritten { address: 172, on: true },
        ),
        (
            "06 00 01 00 03",
            Request::WriteRegister { address: 1, value: 3 },
            "06 00 01 00 03",
            Reply::RegisterWritten { address: 1, value: 3 },
        ),
        (
            "08 00 00 A5 37",
            Request::Diagnostics { sub_function: 0, data: &[0xA5, 0x37] },
            "08 00 00 A5 37",
            Reply::Diagnostics { sub_function: 0, data: &[0xA5, 0x37] },
        ),
        (
            "0F 00 13 00 0A 02 CD 01",
            Request::WriteCoils { address: 19, bits: Bits::new(&[0xCD, 1], 10).unwrap() },
            "0F 00 13 00 0A",
            Reply::Written { function: 15, address: 19, count: 10 },
        ),
        (
            "10 00 01 00 02 04 00 0A 01 02",
            Request::WriteRegisters { address: 1, registers: registers(&[0, 10, 1, 2]) },
            "10 00 01 00 02",
            Reply::Written { function: 16, address: 1, count: 2 },
        ),
        ("11", Request::ReportServerId, "11 02 07 FF", Reply::ServerId { data: &[7, 0xFF] }),
        (
            "16 00 04 00 F2 00 25",
            Request::MaskWrite { address: 4, and_mask: 0xF2, or_mask: 0x25 },
            "16 00 04 00 F2 00 25",
            Reply::MaskWritten { address: 4, and_mask: 0xF2, or_mask: 0x25 },
        ),
        (
            "17 00 03 00 01 00 0E 00 01 02 00 FF",
            Request::ReadWrite {
                read_address: 3,
                read_count: 1,
                write_address: 14,
                registers: registers(&[0, 0xFF]),
            },
            "17 02 00 FE",
            Reply::Registers { function: 23, registers: registers(&[0, 0xFE]) },
        ),
        (
            "2B 0E 01 00",
            Request::DeviceIdentification { code: 1, object: 0 },
            "2B 0E 01 01 FF 02 02 00 01 41 01 02 42 43",
            Reply::DeviceIdentification {
                code: 1,
                conformity: 1,
                next: Some(2),
                objects: Objects::new(b"\x00\x01A\x01\x02BC").unwrap(),
            },
        ),
    ];
    for (request_hex, request, reply_hex, reply) in cases {
        let (request_bytes, reply_bytes) = (hex(request_hex), hex(reply_hex));
        assert_eq!(Request::parse(&request_bytes), Ok(request));
        assert_eq!(*request.encode().unwrap(), request_bytes);
        assert_eq!(Reply::parse(&reply_bytes), Ok(reply));
        assert_eq!(*reply.encode().unwrap(), reply_bytes);
        assert!(ReplyShape::of(&request.encode().unwrap()).fits(&reply_bytes), "{request_hex}");
        for (pdu, direction) in
            [(request_bytes, Direction::Request), (reply_bytes, Direction::Reply)]
        {
            assert_eq!(Length::of(&pdu, direction), Length::Exactly(pdu.len()));
        }
    }
}

#[test]
fn a_malformed_request_is_refused_with_its_reason() {
    for (pdu, reason) in [
        ("03 00 00 00 7E", "function 3 takes a quantity from 1 to 125, not 126"),
        ("01 00 00 00 00", "function 1 takes a quantity from 1 to 2000, not 0"),
        ("03 FF FF 00 02", "2 addresses from 65535 run past the last address, 65535"),
        ("03 00 00 00", "function 3 needs at least 4 bytes of data here, and has 3"),
        ("06 00 00 00 01 09", "function 6 has 1 byte(s) left over after its last field"),
        ("05 00 00 00 01", "a coil is written as 0000 or FF00, not 0001"),
        ("10 00 00 00 02 02 00 01", "the byte count is 2 where 4 is needed"),
    ] {
        assert_eq!(Request::parse(&hex(pdu)).unwrap_err().to_string(), reason);
    }
}

#[test]
fn a_bad_checksum_is_told_with_the_right_one() {
    let error = rtu::parse(&hex("01 03 06 08 00 01 64 83")).unwrap_err();
    assert_eq!(error.to_string(), "the CRC is 64 83 and should be 05 40");
    let error = ascii::parse(b":010400000006F4\r\n").unwrap_err();
    assert_eq!(error.to_string(), "the LRC is F4 and should be F5");
}

#[test]
fn ascii_is_accepted_in_lower_case_and_after_a_greater_than_sign() {
    let expected = ascii::parse(b":010400000006F5\r\n").unwrap();
    for frame in [&b":010400000006f5\r\n"[..], b">010400000006F5\r\n", b":010400000006F5\n"] {
        assert_eq!(ascii::scan(frame), Scan::Frame(expected.clone(), frame.len()));
    }
}

#[test]
fn a_prefix_that_passes_the_crc_is_not_a_frame() {
    let frame = hex("05 03 02 00 F1 88 00");
    assert!(rtu::parse(&frame[..6]).is_ok());
    assert_eq!(rtu::scan(&frame[..6], Direction::Reply), Scan::Incomplete);
    assert!(matches!(rtu::scan(&frame, Direction::Reply), Scan::Frame(_, 7)));
}

#[test]
fn an_unknown_function_ends_at_the_silence() {
    let pdu = Pdu::from_slice(&[0x41, 0xAA, 0xBB]).unwrap();
    let mut framer = Framer::new(Framing::RtuRequests);
    framer.push(&rtu::encode(9, &pdu));
    assert_eq!(framer.next_event(), None);
    let expected = Event::Frame(Adu { transaction: 0, id: 9, pdu });
    assert_eq!(framer.next_event_after_silence(), Some(expected));
}

#[test]
fn the_silence_is_three_and_a_half_characters_of_11_bits_up_to_19200_baud() {
    let line = |baud, parity| LineSettings { baud, parity, ..LineSettings::default() };
    assert_eq!(line(9600, Parity::None).silence().as_micros(), 4010);
    let longest = LineSettings { stop_bits: 2, ..line(9600, Parity::Even) };
    assert_eq!(longest.silence().as_micros(), 4375);
    assert_eq!(line(19_200, Parity::Even).silence().as_micros(), 2005);
    assert_eq!(line(115_200, Parity::None).silence(), Duration::from_micros(1750));
}
