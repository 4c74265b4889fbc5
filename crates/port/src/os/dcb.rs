//! The bit fields of the `DCB`, in which Windows keeps the settings of a port.

use crate::signals::Signals;

const BINARY: u32 = 1 << 0;
const PARITY: u32 = 1 << 1;
const DTR_ENABLE: u32 = 1 << 4;
const ERROR_CHAR: u32 = 1 << 10;
const RTS_ENABLE: u32 = 1 << 12;

/// All others are off: each kind of flow control, dropping 00, and `fAbortOnError`, with which one
/// framing error would end all reading.
pub(super) fn flags(has_parity: bool, signals: Signals) -> u32 {
    let when = |is_on: bool, flags: u32| if is_on { flags } else { 0 };
    // A character with a wrong parity reads as 00, and its frame fails the checksum.
    BINARY
        | when(has_parity, PARITY | ERROR_CHAR)
        | when(signals.dtr, DTR_ENABLE)
        | when(signals.rts, RTS_ENABLE)
}

#[test]
fn only_parity_and_the_two_signals_are_ever_turned_on() {
    assert_eq!(flags(false, Signals::ON), 0x1011);
    assert_eq!(flags(true, Signals::ON), 0x1413);
    assert_eq!(flags(false, Signals { dtr: false, rts: true }), 0x1001);
    assert_eq!(flags(false, Signals { dtr: true, rts: false }), 0x0011);
}
