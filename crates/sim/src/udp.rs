//! Serves simulated devices on a UDP socket.

use std::collections::HashMap;
use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use crate::{Line, LineOptions, Rack};

const IDLE: Duration = Duration::from_secs(60);
/// Beyond so many, the client that has been quiet for longest is forgotten.
const MAX_CLIENTS: usize = 256;
/// Datagrams that wait to be served. The system drops what comes faster.
const MAX_QUEUED: usize = 256;

type Datagram = (SocketAddr, Vec<u8>);

/// Answers the Modbus TCP frames that come to `socket` in datagrams, each client on a [`Line`] of
/// its own. It returns only if it cannot start.
pub fn serve_udp(socket: &UdpSocket, rack: &Rack, options: &LineOptions) -> io::Result<()> {
    let (sender, datagrams) = sync_channel(MAX_QUEUED);
    let listening = socket.try_clone()?;
    // A thread waits there with no timeout, since Windows leaves a socket in doubt after one.
    std::thread::Builder::new().spawn(move || listen(&listening, &sender))?;
    let options = LineOptions { is_modbus_tcp: true, is_udp: true, ..options.clone() };
    answer(socket, &datagrams, rack, options)
}

fn listen(socket: &UdpSocket, sender: &SyncSender<Datagram>) {
    let mut buffer = vec![0; 65_536];
    loop {
        // An error tells of one client, as when it has gone before its reply came.
        if let Ok((count, client)) = socket.recv_from(&mut buffer)
            && sender.send((client, buffer[..count].to_vec())).is_err()
        {
            return;
        }
    }
}

fn answer(
    socket: &UdpSocket,
    datagrams: &Receiver<Datagram>,
    rack: &Rack,
    mut options: LineOptions,
) -> ! {
    let mut clients: HashMap<SocketAddr, (Line, Instant)> = HashMap::new();
    loop {
        let deadline = clients.values().filter_map(|(line, _)| line.next_deadline()).min();
        let wait = deadline.map_or(IDLE, |at| at.saturating_duration_since(Instant::now()));
        if let Ok((client, bytes)) = datagrams.recv_timeout(wait) {
            let now = Instant::now();
            let (line, heard) = clients.entry(client).or_insert_with(|| {
                options.client = Some(client);
                let line = Line::new(rack.clone(), options.clone());
                // Otherwise a fault that strikes the first exchange would strike every client's.
                options.seed = options.seed.wrapping_add(1);
                (line, now)
            });
            *heard = now;
            line.hear(&bytes, None, now);
        }
        let now = Instant::now();
        for (client, (line, _)) in &mut clients {
            let reply = line.speak(now);
            if !reply.is_empty() {
                // UDP promises no delivery.
                socket.send_to(&reply, client).ok();
            }
        }
        if clients.len() > MAX_CLIENTS
            && let Some((&quietest, _)) = clients.iter().min_by_key(|(_, (_, heard))| *heard)
        {
            clients.remove(&quietest);
        }
    }
}
