//! A UDP socket that talks to one peer.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::time::Duration;

use crate::os;

/// The most that a datagram can hold. Windows fails a read into less.
const LARGEST: usize = 65_536;

#[derive(Debug)]
pub(crate) struct Datagrams {
    socket: UdpSocket,
    last: Box<[u8]>,
}

impl Datagrams {
    /// The system then drops what comes from any other address.
    pub(crate) fn connect(endpoint: &str) -> io::Result<Self> {
        // No answer shows which of a name's addresses works, and instruments rarely have IPv6.
        let peer = endpoint.to_socket_addrs()?.min_by_key(SocketAddr::is_ipv6);
        let peer = peer.ok_or_else(|| io::Error::other("the name has no address"))?;
        let socket = match peer {
            SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
            SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
        };
        socket.connect(peer)?;
        socket.set_nonblocking(true)?;
        Ok(Self { socket, last: vec![0; LARGEST].into() })
    }

    /// One datagram, or as much of it as fits. An empty one counts as none.
    pub(crate) fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        os::wait_readable(&self.socket, timeout)?;
        let count = self.socket.recv(&mut self.last)?.min(buffer.len());
        buffer[..count].copy_from_slice(&self.last[..count]);
        if count == 0 { Err(io::ErrorKind::WouldBlock.into()) } else { Ok(count) }
    }

    pub(crate) fn write(&self, bytes: &[u8]) -> io::Result<()> {
        self.socket.send(bytes).map(drop)
    }
}
