//! A network that loses, repeats and reorders datagrams, before devices that obey all that comes.

use std::time::{Duration, Instant};

use fieldhand_sim::{Line, LineOptions, Rack};

use crate::rig::ms;

#[derive(Default)]
pub struct Network {
    pub random: fastrand::Rng,
    /// The share of datagrams that each of the three mishaps strikes.
    pub rate: f64,
    /// After how many milliseconds each copy of the next requests arrives.
    pub script: Vec<Vec<u64>>,
    /// Each with its time of arrival, and the socket that it came from.
    requests: Vec<(Instant, u32, Vec<u8>)>,
}

impl Network {
    /// With a timeout of 100 ms, these stay within the documented bounds.
    fn copies(&mut self) -> Vec<Duration> {
        let random = &mut self.random;
        let mut strikes = || random.f64() < self.rate;
        let (is_lost, is_late, is_repeated) = (strikes(), strikes(), strikes());
        let first = if is_late { random.u64(..145) } else { 1 };
        let second = (is_repeated && !is_lost).then(|| random.u64(..100));
        (!is_lost).then_some(first).into_iter().chain(second).map(ms).collect()
    }

    pub fn send(&mut self, bytes: &[u8], socket: u32, now: Instant) {
        let copies = match self.script.is_empty() {
            true => self.copies(),
            false => self.script.remove(0).into_iter().map(ms).collect(),
        };
        self.requests.extend(copies.into_iter().map(|delay| (now + delay, socket, bytes.to_vec())));
        self.requests.sort_by_key(|(at, ..)| *at);
    }

    pub fn next_arrival(&self) -> Option<Instant> {
        self.requests.first().map(|(at, ..)| *at)
    }

    /// Hands over the requests that have arrived, and gives the replies that will reach `socket`.
    pub fn deliver(
        &mut self,
        (rack, options): (&Rack, &LineOptions),
        socket: u32,
        now: Instant,
    ) -> Vec<(Instant, Vec<u8>)> {
        let mut replies = Vec::new();
        while self.next_arrival().is_some_and(|at| at <= now) {
            let (at, sender, request) = self.requests.remove(0);
            // A new line knows no earlier request, and so obeys a repeated one again.
            let mut options = options.clone();
            (options.is_udp, options.seed) = (true, self.random.u64(..));
            let mut line = Line::new(rack.clone(), options);
            line.hear(&request, None, at);
            while let Some(due) = line.next_deadline() {
                let reply = line.speak(due);
                for delay in self.copies() {
                    replies.extend((sender == socket).then(|| (due + delay, reply.clone())));
                }
            }
        }
        replies.retain(|(_, reply)| !reply.is_empty());
        replies
    }
}
