#![no_main]

use fieldhand_wire::Framing;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    fieldhand_fuzz::check_framer(Framing::Adam, input);
});
