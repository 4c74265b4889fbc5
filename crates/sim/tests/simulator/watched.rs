//! What a rack's watcher is told, and faults that come and go.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use fieldhand_device::Profile;
use fieldhand_sim::{Exchange, FaultKind, Line, LineOptions, Rack};

const READ: &[u8] = &[1, 4, 0, 0, 0, 1, 0x31, 0xCA];

fn watched() -> (Rack, Line, Receiver<Exchange>) {
    let (rack, (sender, told)) = (Rack::default(), channel());
    rack.add(Arc::new(Profile::builtin("flex4025", &[]).unwrap()), 1).unwrap();
    rack.watch(move |exchange| sender.send(exchange).unwrap());
    (rack.clone(), Line::new(rack, LineOptions::default()), told)
}

#[test]
fn a_fault_of_the_rack_strikes_a_line_that_is_already_open() {
    let (rack, mut line, told) = watched();
    let mut ask = |fault: &str| {
        rack.set_fault(fault.parse().unwrap());
        let now = Instant::now();
        line.hear(READ, None, now);
        let (sent, exchange) = (line.speak(now), told.try_recv().unwrap());
        assert_eq!((&exchange.heard[..], &exchange.sent), (READ, &sent));
        (sent.len(), exchange.reply.is_some(), exchange.faults)
    };
    assert_eq!(ask("no-path"), (7, true, vec![]));
    assert_eq!(ask("echo"), (15, true, vec![FaultKind::Echo]));
    assert_eq!(ask("mute"), (8, false, vec![FaultKind::Echo, FaultKind::Mute]));
    assert_eq!(ask("all=0"), (7, true, vec![]));
}

#[test]
fn every_byte_is_told_once_whether_or_not_it_is_a_request() {
    let damaged = &[1, 4, 0, 0, 0, 1, 0x31, 0xCB][..];
    for (pieces, expected) in [
        (vec![damaged], vec![(damaged, false)]),
        (vec![&READ[..3], &READ[3..]], vec![(READ, true)]),
        (vec![&READ[..3]], vec![(&READ[..3], false)]),
        (vec![&[READ, READ].concat()], vec![(READ, true), (READ, true)]),
        (vec![damaged, READ], vec![(damaged, false), (READ, true)]),
    ] {
        let (_, mut line, told) = watched();
        let now = Instant::now();
        for piece in pieces {
            line.hear(piece, None, now);
        }
        line.speak(now + Duration::from_secs(2));
        let told = Vec::from_iter(told.try_iter());
        let told = Vec::from_iter(told.iter().map(|one| (&one.heard[..], one.request.is_some())));
        assert_eq!(told, expected);
    }
}
