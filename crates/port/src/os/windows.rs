use std::io::{self, ErrorKind, Read};
use std::net::TcpStream;
use std::os::windows::io::{AsRawHandle, AsSocket};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serial2::SerialPort;
use windows_sys::Win32::Devices::Communication::{COMSTAT, ClearCommError};
use windows_sys::Win32::Foundation::ERROR_OPERATION_ABORTED;

use crate::signals::Signals;

/// Windows opens a port for one program only, and tells a second one that access is denied.
pub(crate) fn open_locked(path: &Path) -> io::Result<SerialPort> {
    // Other programs need this prefix from COM10 on, and the library adds it.
    let name = path.to_str().and_then(|name| name.strip_prefix(r"\\.\")).map_or(path, Path::new);
    SerialPort::open(name, serial2::KeepSettings).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => ErrorKind::ResourceBusy.into(),
        _ => error,
    })
}

pub(crate) fn is_pty(_: &SerialPort) -> bool {
    false
}

pub(crate) fn identity(_: &Path) -> Option<String> {
    None
}

pub(crate) fn pty() -> io::Result<(SerialPort, SerialPort, PathBuf)> {
    Err(io::Error::new(
        ErrorKind::Unsupported,
        "Windows has no pseudo-terminals; use a COM port or tcp://127.0.0.1:5020",
    ))
}

pub(crate) fn set_baud(settings: &mut serial2::Settings, baud: u32) -> io::Result<()> {
    settings.set_baud_rate(baud)
}

/// Sets every field of the `DCB` that the library leaves as the last program had it.
pub(crate) fn set_the_rest(settings: &mut serial2::Settings, has_parity: bool, signals: Signals) {
    let dcb = settings.as_raw_dbc_mut();
    dcb.DCBlength = size_of_val(dcb) as u32;
    dcb._bitfield = super::dcb::flags(has_parity, signals);
    // Flow control is off, yet drivers refuse equal characters, and limits beyond their buffer.
    (dcb.XonChar, dcb.XoffChar, dcb.XonLim, dcb.XoffLim) = (0x11, 0x13, 128, 128);
    (dcb.ErrorChar, dcb.EofChar, dcb.EvtChar, dcb.wReserved) = (0, 0, 0, 0);
}

pub(crate) fn can_list_ports() -> bool {
    true
}

pub(crate) fn enable_rs485(_: &SerialPort) -> io::Result<()> {
    Err(io::Error::other("only Linux has it"))
}

pub(crate) fn switches_rts(_: &SerialPort) -> bool {
    false
}

/// Takes what has come, or else waits for one byte. The special timeouts that would do both in one
/// read hang under Wine, and rest on each driver.
pub(crate) fn read_serial(
    port: &mut SerialPort,
    buffer: &mut [u8],
    timeout: Duration,
) -> io::Result<usize> {
    let mut count = 0;
    if waiting_bytes(port)? == 0 && !timeout.is_zero() {
        count = read_within(port, buffer.get_mut(..1).unwrap_or_default(), timeout)?;
    }
    let end = buffer.len().min(count + waiting_bytes(port)?);
    if end > count {
        count += read_within(port, &mut buffer[count..end], timeout)?;
    }
    if count == 0 { Err(ErrorKind::TimedOut.into()) } else { Ok(count) }
}

/// It also acknowledges errors of the line, for a driver that would wait for that.
#[allow(unsafe_code)]
fn waiting_bytes(port: &SerialPort) -> io::Result<usize> {
    let (mut errors, mut status) = (0, COMSTAT::default());
    // SAFETY: the handle is open, and both results have the types that the call fills in.
    match unsafe { ClearCommError(port.as_raw_handle(), &mut errors, &mut status) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(status.cbInQue as usize),
    }
}

/// Returns once `buffer` is full, or the time is over.
fn read_within(port: &SerialPort, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
    let mut timeouts = port.get_windows_timeouts()?;
    timeouts.read_interval_timeout = 0;
    timeouts.read_total_timeout_multiplier = 0;
    // Zero would mean for ever.
    timeouts.read_total_timeout_constant =
        timeout.as_nanos().div_ceil(1_000_000).clamp(1, i32::MAX as u128) as u32;
    port.set_windows_timeouts(&timeouts)?;
    match port.read(buffer) {
        Ok(0) => Err(ErrorKind::UnexpectedEof.into()),
        // Rust calls a read that the driver has aborted a timeout too, but it is no silence.
        Err(error) if error.raw_os_error() == Some(ERROR_OPERATION_ABORTED as i32) => {
            Err(io::Error::other(error))
        }
        Err(error) if error.kind() == ErrorKind::TimedOut => Ok(0),
        result => result,
    }
}

pub(crate) fn prepare_tcp(stream: &TcpStream) -> io::Result<()> {
    stream.set_read_timeout(None)
}

pub(crate) fn read_tcp(
    stream: &mut TcpStream,
    buffer: &mut [u8],
    timeout: Duration,
    _spin: Duration,
) -> io::Result<usize> {
    wait_readable(&*stream, timeout)?;
    stream.read(buffer)
}

/// Fails with `TimedOut` unless a read would return at once. A socket's own timeout will not do:
/// once that has expired, Windows calls the socket's state indeterminate, and may have lost bytes.
pub(crate) fn wait_readable(socket: impl AsSocket, timeout: Duration) -> io::Result<()> {
    // The wait is in milliseconds, as an `int`.
    let timeout = timeout.min(Duration::from_millis(i32::MAX as u64));
    let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
    match poll(&mut [PollFd::new(&socket, PollFlags::RDNORM)], Some(&timeout))? {
        0 => Err(ErrorKind::TimedOut.into()),
        _ => Ok(()),
    }
}
