//! The examples of Advantech's ADAM-4000 manual.

use fieldhand_wire::adam::{self, Command, Configuration, Mask, Reply, Request, Values};
use fieldhand_wire::{Event, Framer, Framing};

fn request(text: &str) -> Request {
    Request::parse(text.as_bytes()).unwrap()
}

#[test]
fn each_command_and_its_reply_go_both_ways() {
    let configuration = |type_code| Configuration { type_code, baud_code: 6, format: 0 };
    let mask = |bits, is_wide| Mask { bits, is_wide };
    let values = |text: &'static str| Reply::Values(Values::new(text.as_bytes()).unwrap());
    for (asked, id, command, answered, reply) in [
        ("#12", 0x12, Command::ReadAll, ">+1.4567-0147.4", values("+1.4567-0147.4")),
        ("#120", 0x12, Command::ReadChannel(0), ">+1.4567", values("+1.4567")),
        (
            "$452",
            0x45,
            Command::ReadConfiguration,
            "!45050600",
            Reply::Configuration(configuration(5)),
        ),
        (
            "%01070F0600",
            1,
            Command::Configure { id: 7, configuration: configuration(15) },
            "!07",
            Reply::Done,
        ),
        ("$01M", 1, Command::ReadName, "!014015", Reply::Text(b"4015")),
        ("$01F", 1, Command::ReadFirmware, "!01A1.0", Reply::Text(b"A1.0")),
        ("$0158001", 1, Command::Enable(mask(0x8001, true)), "!01", Reply::Done),
        ("$016", 1, Command::ReadEnabled, "!01F0", Reply::Channels(mask(0xF0, false))),
        ("$027CFR21", 2, Command::SetType { channel: 15, code: 0x21 }, "!02", Reply::Done),
        ("$028C5", 2, Command::ReadType(5), "!02C5R21", Reply::Type { channel: 5, code: 0x21 }),
        ("$01B", 1, Command::Diagnose, "?01", Reply::Invalid),
    ] {
        let request = Request { id, command };
        assert_eq!(Request::parse(asked.as_bytes()).as_ref(), Some(&request));
        assert_eq!(*request.encode(), *asked.as_bytes());
        assert_eq!(Reply::parse(&request, answered.as_bytes()), Some(reply));
        assert_eq!(*reply.encode(if answered == "!07" { 7 } else { id }), *answered.as_bytes());
    }
    assert_eq!(configuration(5).baud(), Some(9600));
    assert_eq!(
        Configuration::new(0, 115_200, true),
        Configuration { type_code: 0, baud_code: 0x0A, format: 0x40 }
    );
}

#[test]
fn every_mark_for_out_of_range_is_missing_and_minus_zero_is_not() {
    let values = Values::new(b"+9999-0000+9999.9-9999.9-3276.8-0000.0").unwrap();
    assert!(values.iter().eq([None, None, None, None, None, Some("-0000.0")]));
}

#[test]
fn what_does_not_answer_the_request_is_no_reply() {
    for (asked, answered) in [
        ("#01", ">+147.4"),
        ("#01", ">+0147.4+"),
        ("#01", ">0147.4"),
        ("#01", ">"),
        ("#010", ">+0147.4+0147.4"),
        ("#01", "?02"),
        ("$028C5", "!02C4R21"),
        ("$028C5", "!03C5R21"),
        ("$012", ">+0147.4"),
    ] {
        assert_eq!(Reply::parse(&request(asked), answered.as_bytes()), None, "{answered}");
    }
    for bad_syntax in ["#1", "#0G", "#0184", "$01", "$012B7", "$015F", "%0107", "!01"] {
        assert_eq!(Request::parse(bad_syntax.as_bytes()), None, "{bad_syntax}");
    }
}

#[test]
fn a_wrong_checksum_gives_the_right_one() {
    assert_eq!(
        adam::without_checksum(b">+3.56719E").unwrap_err().to_string(),
        "the checksum is 9E and should be 9D"
    );
}

#[test]
fn lines_are_found_amid_noise_in_any_pieces() {
    let stream = b"\x00>+01#0588\r\n\xFF>+3.56719D\r!0";
    for size in 1..stream.len() {
        let (mut framer, mut lines) = (Framer::new(Framing::Adam), Vec::new());
        for piece in stream.chunks(size) {
            framer.push(piece);
            while let Some(event) = framer.next_event() {
                if let Event::Frame(adu) = event {
                    lines.push((adu.id, adu.pdu.to_vec()));
                }
            }
        }
        assert_eq!(lines, [(5, b"#0588".to_vec()), (0, b">+3.56719D".to_vec())]);
    }
}
