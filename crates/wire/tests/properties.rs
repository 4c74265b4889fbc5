//! Round trips, and streams split anywhere.

use fieldhand_wire::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn pdu(parts: &[&[u8]]) -> Pdu {
    Pdu::from_slice(&parts.concat()).unwrap()
}

/// A request and its reply, built byte by byte so that the codec is not its own witness.
fn exchange() -> impl Strategy<Value = (Pdu, Pdu)> {
    (0..13, 0..60_000u16, 1..=121u8, vec(any::<u8>(), 242)).prop_map(
        |(kind, address, count, data)| {
            let at = &address.to_be_bytes()[..];
            let words = &[&[0, count, 2 * count], &data[..2 * usize::from(count)]].concat();
            let bits =
                &[&[0, count, count.div_ceil(8)], &data[..count.div_ceil(8).into()]].concat();
            let echoed = |request: Pdu| (request.clone(), request);
            match kind {
                0 | 1 => (
                    pdu(&[&[1 + kind as u8], at, &bits[..2]]),
                    pdu(&[&[1 + kind as u8], &bits[2..]]),
                ),
                2 | 3 => (
                    pdu(&[&[1 + kind as u8], at, &words[..2]]),
                    pdu(&[&[1 + kind as u8], &words[2..]]),
                ),
                4 => echoed(pdu(&[&[5], at, &[0xFF * (count & 1), 0]])),
                5 => echoed(pdu(&[&[6], at, &data[..2]])),
                6 => echoed(pdu(&[&[8], at, &data[..2]])),
                7 => (pdu(&[&[15], at, bits]), pdu(&[&[15], at, &bits[..2]])),
                8 => (pdu(&[&[16], at, words]), pdu(&[&[16], at, &words[..2]])),
                9 => (pdu(&[&[17]]), pdu(&[&[17], &words[2..]])),
                10 => echoed(pdu(&[&[22], at, &data[..4]])),
                11 => (pdu(&[&[23], at, &words[..2], at, words]), pdu(&[&[23], &words[2..]])),
                _ => (pdu(&[&[43, 14, 1, 0]]), pdu(&[&[43, 14, 1, 1, 0, 0, 1, 0], &bits[2..]])),
            }
        },
    )
}

fn framing() -> impl Strategy<Value = Framing> {
    proptest::sample::select(&[
        Framing::RtuRequests,
        Framing::RtuReplies,
        Framing::Ascii,
        Framing::Tcp,
    ])
}

/// The frames in `stream` when it arrives in pieces of the given sizes, and the bytes left over.
fn split(framing: Framing, mut stream: &[u8], sizes: &[usize]) -> (Vec<Adu>, usize) {
    let (mut framer, mut frames, mut skipped) = (Framer::new(framing), Vec::new(), 0);
    for &size in sizes.iter().cycle() {
        if stream.is_empty() {
            break;
        }
        let size = size.min(stream.len());
        assert_eq!(framer.push(&stream[..size]), size);
        stream = &stream[size..];
        while let Some(event) = framer.next_event() {
            match event {
                Event::Frame(adu) => frames.push(adu),
                Event::Skipped(count, _) => skipped += count,
            }
        }
    }
    (frames, skipped + framer.pending().len())
}

fn framed(framing: Framing, id: u8, (request, reply): (Pdu, Pdu)) -> (Adu, Frame) {
    let pdu = if framing == Framing::RtuRequests { request } else { reply };
    let (transaction, frame) = match framing {
        Framing::Ascii => (0, ascii::encode(id, &pdu)),
        Framing::Tcp => (0x1234, tcp::encode(0x1234, id, &pdu)),
        _ => (0, rtu::encode(id, &pdu)),
    };
    (Adu { transaction, id, pdu }, frame)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(485),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn requests_and_replies_survive_a_round_trip((request, reply) in exchange()) {
        prop_assert_eq!(&Request::parse(&request)?.encode()?, &request);
        prop_assert_eq!(&Reply::parse(&reply)?.encode()?, &reply);
        prop_assert!(ReplyShape::of(&request).fits(&reply));
    }

    #[test]
    fn any_pdu_that_parses_as_a_request_encodes_to_itself(bytes in vec(0..48u8, 0..12)) {
        if let Ok(request) = Request::parse(&bytes) {
            prop_assert_eq!(&*request.encode()?, &bytes[..]);
        }
    }

    #[test]
    fn frames_come_out_the_same_from_any_split(
        framing in framing(),
        exchanges in vec((any::<u8>(), exchange()), 1..8),
        sizes in vec(1..=512usize, 1..6),
    ) {
        let (sent, frames): (Vec<_>, Vec<_>) =
            exchanges.into_iter().map(|(id, exchange)| framed(framing, id, exchange)).unzip();
        let stream: Vec<u8> = frames.iter().flat_map(|frame| frame.to_vec()).collect();
        prop_assert_eq!(split(framing, &stream, &sizes), (sent.clone(), 0));
        prop_assert_eq!(split(framing, &stream, &[1]), (sent, 0));
    }

    #[test]
    fn noise_gives_the_same_frames_from_any_split(
        framing in framing(),
        pieces in vec((vec(any::<u8>(), 0..700), exchange()), 1..4),
        sizes in vec(1..=40usize, 1..6),
    ) {
        let stream: Vec<u8> = pieces
            .into_iter()
            .flat_map(|(noise, exchange)| [noise, framed(framing, 5, exchange).1.to_vec()].concat())
            .collect();
        prop_assert_eq!(split(framing, &stream, &sizes), split(framing, &stream, &[512]));
    }

    #[test]
    fn one_flipped_bit_never_passes_the_crc((_, reply) in exchange(), bit in any::<usize>()) {
        let mut frame = rtu::encode(5, &reply).to_vec();
        let bit = bit % (frame.len() * 8);
        frame[bit / 8] ^= 1 << (bit % 8);
        prop_assert!(rtu::parse(&frame).is_err());
    }
}
