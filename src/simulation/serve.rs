//! Puts simulated devices on a pseudo-terminal, a serial port, TCP or UDP.

use std::io;
use std::net::{TcpListener, UdpSocket};
use std::str::FromStr;

use fieldhand_bus::Echo;
use fieldhand_port::{Address, OpenError, Port};
use fieldhand_sim::{Line, LineOptions, Rack, serve, serve_tcp, serve_udp};
use thiserror::Error;

use super::Simulation;
use crate::model::link::LinkOverrides;

#[derive(Debug, Error)]
pub enum ServeError {
    #[error("none of these devices has a second port; leave out --port1")]
    NoSecondPort,
    #[error("these devices have different speeds, and a port has one; give --baud")]
    MixedSpeeds,
    #[error("cannot listen on {socket}: {error}; try another port, or 0 for any that is free")]
    Listen { socket: String, error: io::Error },
    #[error("cannot make a pseudo-terminal: {0}")]
    Pty(io::Error),
    #[error(transparent)]
    Open(#[from] OpenError),
    #[error("{link} was lost: {error}")]
    Lost { link: Address, error: io::Error },
}

impl ServeError {
    /// Whether the user asked for what cannot be. Otherwise the port or the system failed.
    pub fn is_input_mistake(&self) -> bool {
        matches!(self, Self::NoSecondPort | Self::MixedSpeeds)
    }
}

/// The port library says what is wrong with the address.
#[derive(Debug, Error)]
#[error("{0}")]
pub struct EndpointError(String);

#[derive(Debug, Clone)]
pub enum Endpoint {
    Pty,
    At(Address),
}

impl FromStr for Endpoint {
    type Err = EndpointError;

    fn from_str(text: &str) -> Result<Self, EndpointError> {
        if text.eq_ignore_ascii_case("pty") {
            Ok(Self::Pty)
        } else {
            text.parse().map(Self::At).map_err(EndpointError)
        }
    }
}

pub struct Server {
    /// What a master connects to.
    pub link: Address,
    end: End,
    rack: Rack,
    options: LineOptions,
    echoes: bool,
}

enum End {
    Port(Port),
    Listener(TcpListener),
    Datagrams(UdpSocket),
}

impl Server {
    pub fn open(
        endpoint: &Endpoint,
        simulation: &Simulation,
        overrides: &LinkOverrides,
        mut options: LineOptions,
    ) -> Result<Self, ServeError> {
        let first = simulation.reaches(options.port).next();
        let line = first.ok_or(ServeError::NoSecondPort)?.line;
        let line = overrides.line(line);
        let listen = |socket: &str, kind: fn(String) -> Address| {
            let bound = TcpListener::bind(socket)
                .and_then(|listener| Ok((listener.local_addr()?, listener)));
            let (local, listener) =
                bound.map_err(|error| ServeError::Listen { socket: socket.to_owned(), error })?;
            Ok::<_, ServeError>((kind(local.to_string()), End::Listener(listener)))
        };
        let (link, end) = match endpoint {
            Endpoint::Pty => {
                let (port, path) = Port::pty(line.baud).map_err(ServeError::Pty)?;
                let link = Address::Serial(path);
                super::notice::post(&link);
                (link, End::Port(port))
            }
            Endpoint::At(Address::Tcp(socket)) => {
                options.is_modbus_tcp = true;
                listen(socket, Address::Tcp)?
            }
            Endpoint::At(Address::SerialOverTcp(socket)) => listen(socket, Address::SerialOverTcp)?,
            Endpoint::At(Address::Udp(socket)) => {
                let bound = UdpSocket::bind(socket).and_then(|udp| Ok((udp.local_addr()?, udp)));
                let (local, udp) =
                    bound.map_err(|error| ServeError::Listen { socket: socket.clone(), error })?;
                (Address::Udp(local.to_string()), End::Datagrams(udp))
            }
            Endpoint::At(address) => {
                let port = Port::open(address, &overrides.port_options(address, line))?;
                if port.is_wire() {
                    if simulation.reaches(options.port).any(|reach| reach.line.baud != line.baud) {
                        return Err(ServeError::MixedSpeeds);
                    }
                    // The wire sets the pace by itself.
                    options.is_paced = false;
                    options.latency = options.latency.max(line.silence());
                }
                (address.clone(), End::Port(port))
            }
        };
        Ok(Self {
            link,
            end,
            rack: simulation.rack.clone(),
            options,
            echoes: overrides.echo == Some(Echo::On),
        })
    }

    /// Serves until the port fails.
    pub fn run(self) -> Result<(), ServeError> {
        let lost = |error| ServeError::Lost { link: self.link.clone(), error };
        let mut port = match self.end {
            End::Datagrams(socket) => {
                return serve_udp(&socket, &self.rack, &self.options).map_err(lost);
            }
            End::Listener(listener) => serve_tcp(&listener, &self.rack, &self.options),
            End::Port(port) => port,
        };
        let mut line = Line::new(self.rack, self.options);
        // A fault that closes connections means nothing to a port.
        loop {
            serve(&mut port, &mut line, self.echoes).map_err(lost)?;
        }
    }
}
