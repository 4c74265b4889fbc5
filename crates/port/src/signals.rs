//! DTR and RTS, from which some converters take their power.

use std::io;

use serial2::SerialPort;

use crate::os;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Signals {
    pub dtr: bool,
    pub rts: bool,
}

impl Signals {
    pub const ON: Self = Self { dtr: true, rts: true };

    /// Comes after each change of the settings, with which a driver may move the signals.
    pub fn set(self, port: &SerialPort) -> Result<(), (&'static str, io::Error)> {
        if os::is_pty(port) {
            return Ok(());
        }
        checked(self.dtr, port.set_dtr(self.dtr)).map_err(|cause| ("DTR off", cause))?;
        // Holding it would keep the transmitter on, and jam the line.
        if os::switches_rts(port) {
            return Ok(());
        }
        checked(self.rts, port.set_rts(self.rts)).map_err(|cause| ("RTS off", cause))
    }
}

/// Many adapters lack the signals, which matters only to a user who has asked to turn one off.
fn checked(is_on: bool, result: io::Result<()>) -> io::Result<()> {
    if is_on { Ok(()) } else { result }
}

#[cfg(target_os = "linux")]
#[test]
fn a_port_without_the_signals_refuses_only_to_turn_them_off() {
    let file = std::fs::File::open("/dev/null").unwrap();
    let port = SerialPort::from(std::os::fd::OwnedFd::from(file));
    let refused = |dtr, rts| Signals { dtr, rts }.set(&port).err().map(|(what, _)| what);
    assert_eq!(refused(true, true), None);
    assert_eq!(refused(false, true), Some("DTR off"));
    assert_eq!(refused(true, false), Some("RTS off"));
}
