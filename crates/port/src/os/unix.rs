use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, IsTerminal, Read};
use std::net::TcpStream;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::net::{RecvFlags, recv};
use serial2::SerialPort;

use crate::signals::Signals;

/// Locks before anything is set, so that a port in use keeps its speed.
pub(crate) fn open_locked(path: &Path) -> io::Result<SerialPort> {
    let file = open_terminal(path)?;
    if !file.is_terminal() {
        return Err(ErrorKind::InvalidInput.into());
    }
    // The lock ends when we close the port. Not every system has it for terminals.
    if let Err(held @ TryLockError::WouldBlock) = file.try_lock() {
        return Err(held.into());
    }
    let port = SerialPort::from(OwnedFd::from(file));
    // This also keeps out programs that take no lock. On a pseudo-terminal it would outlast us.
    if !is_pty(&port) {
        rustix::termios::ioctl_tiocexcl(&port)?;
        ask_for_low_latency(&port);
    }
    Ok(port)
}

fn open_terminal(path: &Path) -> io::Result<File> {
    File::options()
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY)
        .open(path)
}

pub(crate) fn is_pty(port: &SerialPort) -> bool {
    if !cfg!(target_os = "linux") {
        return name_of(port).is_ok_and(|name| is_pty_name(&name));
    }
    // Linux gives the far ends of pseudo-terminals these major numbers.
    let is_linux_pty =
        |stat: rustix::fs::Stat| (136..=143).contains(&rustix::fs::major(stat.st_rdev));
    rustix::fs::fstat(port).is_ok_and(is_linux_pty)
}

/// The system's own name for it, whatever link it was opened through.
fn name_of(port: &SerialPort) -> io::Result<String> {
    Ok(rustix::termios::ttyname(port, Vec::new())?.to_string_lossy().into_owned())
}

/// macOS calls them `/dev/ttys003`, and its adapters `/dev/tty.usbserial-1`. Others use `/dev/pts`.
fn is_pty_name(name: &str) -> bool {
    let number = name.strip_prefix("/dev/ttys").or_else(|| name.strip_prefix("/dev/pts/"));
    number.is_some_and(|number| number.parse::<u32>().is_ok())
}

pub(crate) fn identity(path: &Path) -> Option<String> {
    let node = path.metadata().ok()?;
    Some(format!("{}-{}.{}", node.rdev(), node.ctime(), node.ctime_nsec()))
}

pub(crate) fn pty() -> io::Result<(SerialPort, SerialPort, PathBuf)> {
    let (near, far) = pair()?;
    let name = name_of(&far)?;
    Ok((near, far, name.into()))
}

#[cfg(not(target_vendor = "apple"))]
fn pair() -> io::Result<(SerialPort, SerialPort)> {
    SerialPort::pair()
}

/// The library sets `O_NONBLOCK` on the near end first, which macOS refuses until the far end is open.
#[cfg(target_vendor = "apple")]
fn pair() -> io::Result<(SerialPort, SerialPort)> {
    let near =
        File::options().read(true).write(true).custom_flags(libc::O_NOCTTY).open("/dev/ptmx")?;
    rustix::pty::grantpt(&near)?;
    rustix::pty::unlockpt(&near)?;
    let name = rustix::pty::ptsname(&near, Vec::new())?;
    let far = open_terminal(Path::new(&*name.to_string_lossy()))?;
    rustix::fs::fcntl_setfl(&near, rustix::fs::OFlags::NONBLOCK)?;
    Ok((OwnedFd::from(near).into(), OwnedFd::from(far).into()))
}

/// Sets a usual speed by its classic code, which is all that `stty` and older programs can read.
pub(crate) fn set_baud(settings: &mut serial2::Settings, baud: u32) -> io::Result<()> {
    settings.set_baud_rate(baud)?;
    #[cfg(target_os = "linux")]
    {
        use libc::*;
        let speeds = [300, 600, 1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400];
        let codes =
            [B300, B600, B1200, B2400, B4800, B9600, B19200, B38400, B57600, B115200, B230400];
        if let Some(index) = speeds.iter().position(|speed| *speed == baud) {
            let flags = &mut settings.as_termios_mut().c_cflag;
            *flags = *flags & !(CBAUD | CIBAUD) | codes[index];
        }
    }
    Ok(())
}

/// Sets what raw mode leaves as the last program had it. The flags are those of termios(3).
pub(crate) fn set_the_rest(settings: &mut serial2::Settings, has_parity: bool, _: Signals) {
    let termios = settings.as_termios_mut();
    // RS-485 has no carrier to wait for.
    termios.c_cflag |= libc::CLOCAL | libc::CREAD;
    #[cfg(target_os = "linux")]
    {
        // It would turn even parity into space, and odd into mark.
        termios.c_cflag &= !libc::CMSPAR;
    }
    termios.c_iflag &= !libc::INPCK;
    if has_parity {
        // A character with a wrong parity then reads as 00, and its frame fails the checksum.
        termios.c_iflag = termios.c_iflag & !libc::IGNPAR | libc::INPCK;
    }
}

/// The port-listing library panics without this folder, which some containers lack.
pub(crate) fn can_list_ports() -> bool {
    !cfg!(target_os = "linux") || Path::new("/sys/class/tty").is_dir()
}

pub(crate) fn read_serial(
    port: &mut SerialPort,
    buffer: &mut [u8],
    timeout: Duration,
) -> io::Result<usize> {
    wait_readable(&*port, timeout)?;
    Ok(rustix::io::read(port, buffer)?)
}

/// A long wait is made of blocking reads this long. Each saves a system call and a fine timer.
const COARSE_WAIT: Duration = Duration::from_millis(50);

pub(crate) fn prepare_tcp(stream: &TcpStream) -> io::Result<()> {
    stream.set_read_timeout(Some(COARSE_WAIT))
}

pub(crate) fn read_tcp(
    stream: &mut TcpStream,
    buffer: &mut [u8],
    timeout: Duration,
    spin: Duration,
) -> io::Result<usize> {
    let awake_until = Instant::now() + spin;
    while Instant::now() < awake_until {
        match recv(&*stream, &mut *buffer, RecvFlags::DONTWAIT) {
            // The peer may be waiting for this very core.
            Err(Errno::AGAIN) => std::thread::yield_now(),
            result => return Ok(result?.0),
        }
    }
    if timeout < 2 * COARSE_WAIT {
        wait_readable(&*stream, timeout)?;
    }
    stream.read(buffer)
}

pub(crate) fn wait_readable(source: impl AsFd, timeout: Duration) -> io::Result<()> {
    sharpen_timers();
    let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
    match poll(&mut [PollFd::new(&source, PollFlags::IN)], Some(&timeout))? {
        0 => Err(ErrorKind::TimedOut.into()),
        _ => Ok(()),
    }
}

/// By default Linux may wake a thread 50 µs late, which is half a character at 115200 baud.
#[cfg(target_os = "linux")]
fn sharpen_timers() {
    thread_local! {
        static DONE: () = rustix::thread::set_current_timer_slack(std::num::NonZero::new(1)).unwrap_or(());
    }
    DONE.with(|()| ());
}

#[cfg(target_os = "linux")]
pub(crate) fn enable_rs485(port: &SerialPort) -> io::Result<()> {
    use serial2::rs4xx::{Rs485Config, TransceiverMode};
    // A board's device tree may have set delays and polarity already.
    match port.get_rs4xx_mode()? {
        TransceiverMode::Rs485(_) => Ok(()),
        _ => port.set_rs4xx_mode(Rs485Config::new()),
    }
}

/// Whether the kernel is in RS-485 mode, as it may be from the board's device tree alone.
#[cfg(target_os = "linux")]
pub(crate) fn switches_rts(port: &SerialPort) -> bool {
    matches!(port.get_rs4xx_mode(), Ok(serial2::rs4xx::TransceiverMode::Rs485(_)))
}

/// FTDI adapters hold received bytes back for 16 ms unless this flag is set. Failure costs only speed.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn ask_for_low_latency(port: &SerialPort) {
    use std::os::fd::AsRawFd;
    const FLAGS: usize = 4;
    const ASYNC_LOW_LATENCY: libc::c_int = 1 << 13;
    // `struct serial_struct` of <linux/serial.h> starts with five ints, and has 72 bytes at most.
    let mut serial: [libc::c_int; 32] = [0; 32];
    // SAFETY: the descriptor is open, and both calls copy one such struct, which the buffer exceeds.
    unsafe {
        if libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, serial.as_mut_ptr()) == 0 {
            serial[FLAGS] |= ASYNC_LOW_LATENCY;
            libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, serial.as_ptr());
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn sharpen_timers() {}

#[cfg(not(target_os = "linux"))]
pub(crate) fn enable_rs485(_: &SerialPort) -> io::Result<()> {
    Err(io::Error::other("only Linux has it"))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn switches_rts(_: &SerialPort) -> bool {
    false
}

#[cfg(not(target_os = "linux"))]
fn ask_for_low_latency(_: &SerialPort) {}

#[test]
fn a_pseudo_terminal_is_known_by_its_name() {
    let (_near, far, _) = pty().unwrap();
    for name in [&name_of(&far).unwrap(), "/dev/ttys003", "/dev/ttys117"] {
        assert!(is_pty_name(name), "{name}");
    }
    for name in
        ["/dev/tty.usbserial-1", "/dev/cu.usbmodem1", "/dev/ttyS0", "/dev/ttys", "/dev/ttyserial0"]
    {
        assert!(!is_pty_name(name), "{name}");
    }
}
