//! The simulator's framing and devices, with any bytes from a master.
#![no_main]

use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use fieldhand_device::{Profile, Role};
use fieldhand_sim::{Line, LineOptions, Rack};
use fieldhand_wire::Framing;

static PROFILES: LazyLock<Vec<Arc<Profile>>> = LazyLock::new(|| {
    Profile::builtin_names().map(|name| Arc::new(Profile::builtin(name, &[]).unwrap())).collect()
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&mode, rest)) = input.split_first() else { return };
    let (rack, mut options) = (Rack::default(), LineOptions::default());
    rack.add(PROFILES[usize::from(mode >> 4) % PROFILES.len()].clone(), 200).unwrap();
    let framing =
        [Framing::Tcp, Framing::Ascii, Framing::RtuRequests, Framing::Adam][usize::from(mode % 4)];
    let protocol = ["rtu", "ascii", "rtu", "adam"][usize::from(mode % 4)];
    rack.with(0, |device| device.force(Role::Protocol, protocol));
    (options.is_modbus_tcp, options.is_paced) = (framing == Framing::Tcp, mode & 4 > 0);
    options
        .faults
        .extend((mode & 8 > 0).then(|| "all=0.2".parse::<fieldhand_sim::Fault>().unwrap()));
    let (mut line, mut now) = (Line::new(rack.clone(), options), Instant::now());
    for piece in fieldhand_fuzz::pieces(rest, framing) {
        line.hear(&piece, None, now);
        now += Duration::from_millis(if piece.is_empty() { 600 } else { 1 });
        rack.advance(Duration::from_millis(150));
        line.speak(now);
    }
});
