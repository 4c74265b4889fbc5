//! Connects a [`Line`] to real ports.

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_port::Port;
use fieldhand_wire::LineSettings;

use crate::{Line, LineOptions, Rack};

const IDLE: Duration = Duration::from_millis(500);
const MAX_CONNECTIONS: usize = 256;

/// Serves `line` on `port` until the port fails or a fault closes the connection.
///
/// With `echoes`, the adapter hands back what it sends, and that is dropped.
pub fn serve(port: &mut Port, line: &mut Line, echoes: bool) -> io::Result<()> {
    let mut buffer = [0; 1024];
    let mut unechoed = 0;
    let mut settings = common_settings(line);
    loop {
        let deadline = line.next_deadline().unwrap_or_else(|| Instant::now() + IDLE);
        let count = port.read(&mut buffer, deadline)?;
        let now = Instant::now();
        let own = count.min(unechoed);
        unechoed = if count == 0 && line.next_deadline().is_none() { 0 } else { unechoed - own };
        if count > own {
            let speed = line.options.is_paced.then(|| port.far_baud()).flatten();
            line.hear(&buffer[own..count], speed, now);
        }
        let reply = line.speak(now);
        if !reply.is_empty() {
            port.write(&reply)?;
            unechoed += if echoes { reply.len() } else { 0 };
        }
        if line.take_close() {
            return Ok(());
        }
        if port.is_serial()
            && line.next_deadline().is_none()
            && let Some(new) = common_settings(line).filter(|new| Some(*new) != settings)
        {
            // The change waits for the reply to leave the port.
            port.set_line(new)?;
            settings = Some(new);
        }
    }
}

/// The line settings, if all devices agree on them.
fn common_settings(line: &Line) -> Option<LineSettings> {
    let shelf = line.rack.shelf();
    let mut all =
        shelf.devices.iter().filter_map(|device| Some(device.ports().get(line.options.port)?.line));
    all.next().filter(|first| all.all(|other| other == *first))
}

/// Serves each connection to `listener` on a thread of its own, for ever.
pub fn serve_tcp(listener: &TcpListener, rack: &Rack, options: &LineOptions) -> ! {
    let connections = Arc::new(());
    let mut options = options.clone();
    loop {
        let accepted = listener.accept().and_then(|(stream, client)| {
            options.client = Some(client);
            Port::from_stream(stream)
        });
        let Ok(mut port) = accepted else {
            // Out of descriptors, most likely. Spinning would not free any.
            std::thread::sleep(Duration::from_millis(50));
            continue;
        };
        if Arc::strong_count(&connections) <= MAX_CONNECTIONS {
            let (mut line, ticket) =
                (Line::new(rack.clone(), options.clone()), connections.clone());
            // Otherwise a fault that ends the first exchange would end every connection's.
            options.seed = options.seed.wrapping_add(1);
            let connection = move || {
                let _ticket = ticket;
                serve(&mut port, &mut line, false).ok();
            };
            std::thread::Builder::new().spawn(connection).ok();
        }
    }
}
