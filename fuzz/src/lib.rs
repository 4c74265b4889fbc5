//! What the fuzz targets share.

use fieldhand_wire::{
    Event, Framer, Framing, Pdu, Reply, ReplyShape, Request, adam, ascii, rtu, tcp,
};

/// Splits the input into pieces that each start with their length. A fuzzer cannot guess a
/// checksum, so the top bit of the length asks for the piece to be wrapped in a sound frame.
pub fn pieces(mut input: &[u8], framing: Framing) -> Vec<Vec<u8>> {
    let mut pieces = Vec::new();
    while let [head, rest @ ..] = input {
        let (piece, after) = rest.split_at(rest.len().min(usize::from(head & 0x7F)));
        input = after;
        pieces.push(match piece {
            [id, pdu @ ..]
                if *head > 0x7F
                    && let Ok(pdu) = Pdu::from_slice(pdu) =>
            {
                match framing {
                    Framing::Tcp => tcp::encode(1, *id, &pdu).to_vec(),
                    Framing::Ascii => ascii::encode(*id, &pdu).to_vec(),
                    Framing::Adam => adam::encode(&pdu, id % 2 == 1).to_vec(),
                    _ => rtu::encode(*id, &pdu).to_vec(),
                }
            }
            _ => piece.to_vec(),
        });
    }
    pieces
}

fn frames<'a>(framing: Framing, pieces: impl Iterator<Item = &'a [u8]>) -> Vec<Pdu> {
    let (mut framer, mut events) = (Framer::new(framing), Vec::new());
    for piece in pieces {
        assert_eq!(framer.push(piece), piece.len());
        events.extend(std::iter::from_fn(|| framer.next_event()));
    }
    while framer.next_event_after_silence().is_some() {}
    let pdu = |event| if let Event::Frame(adu) = event { Some(adu.pdu) } else { None };
    events.into_iter().filter_map(pdu).collect()
}

/// A stream gives the same frames however it is cut, and a request survives a round trip.
pub fn check_framer(framing: Framing, input: &[u8]) {
    let pieces = pieces(input, framing);
    let found = frames(framing, pieces.iter().map(Vec::as_slice));
    assert_eq!(found, frames(framing, pieces.concat().chunks(1)));
    for pdu in found {
        if let Ok(request) = Request::parse(&pdu) {
            assert_eq!(request.encode().as_ref(), Ok(&pdu));
        }
        if let Ok(reply) = Reply::parse(&pdu) {
            assert_eq!(Reply::parse(&reply.encode().unwrap()), Ok(reply));
        }
        if let Some(request) = adam::Request::parse(&pdu) {
            assert_eq!(adam::Request::parse(&request.encode()).as_ref(), Some(&request));
            adam::Reply::parse(
                &request,
                input.rsplit(|byte| *byte == b'\r').next().unwrap_or_default(),
            );
        }
        ReplyShape::of(&pdu).length_of(input);
    }
}
