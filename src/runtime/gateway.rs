//! Serves Modbus TCP for one bus.
//!
//! Each client has one request at a time in the line's queue, so they take turns, and the queue is
//! no longer than the clients are many.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fieldhand_bus::{FailureKind, Master};
use fieldhand_wire::{Adu, Pdu, Request, Scan, Table, tcp};
use parking_lot::Mutex;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};

use crate::commission::send::forward;
use crate::runtime::Plant;
use crate::site::Bus;
use crate::site::services::Gateway as Rules;

const BAD_FUNCTION: u8 = 1;
const BAD_ADDRESS: u8 = 2;
const BAD_VALUE: u8 = 3;
const NO_PATH: u8 = 0x0A;
const SILENT: u8 = 0x0B;
/// A frame that has begun must end in this time, and a reply must be taken in it.
const STALL: Duration = Duration::from_secs(5);
/// After two silences in a row, an id is not asked for this many timeouts, to spare the line.
const TIMEOUTS_OF_REST: u32 = 5;

pub struct Gateway {
    listener: std::net::TcpListener,
    shared: Arc<Shared>,
}

#[derive(Default)]
pub struct Counters {
    pub bus: String,
    pub clients: AtomicU64,
    pub requests: AtomicU64,
    pub refused_requests: AtomicU64,
    pub refused_clients: AtomicU64,
}

struct Shared {
    plant: Arc<Plant>,
    rules: Rules,
    counters: Arc<Counters>,
    /// Ids that gave no reply the last time, and when they may be asked again.
    silent: Mutex<HashMap<u8, Instant>>,
}

impl Gateway {
    pub fn new(
        plant: Arc<Plant>,
        bus: &str,
        rules: Rules,
        listener: std::net::TcpListener,
    ) -> Self {
        let counters = Arc::new(Counters { bus: bus.to_owned(), ..Counters::default() });
        Self {
            listener,
            shared: Arc::new(Shared { plant, rules, counters, silent: Mutex::default() }),
        }
    }

    pub fn counters(&self) -> Arc<Counters> {
        self.shared.counters.clone()
    }

    pub async fn serve(self) -> io::Result<()> {
        let (listener, Shared { rules, counters, .. }) =
            (TcpListener::from_std(self.listener)?, &*self.shared);
        loop {
            let Ok((stream, peer)) = listener.accept().await else {
                // Out of descriptors, most likely.
                sleep(Duration::from_millis(100)).await;
                continue;
            };
            let is_allowed = rules
                .allowed
                .as_ref()
                .is_none_or(|list| list.iter().any(|net| net.contains(&peer.ip().to_canonical())));
            if !is_allowed || counters.clients.load(Ordering::Relaxed) >= rules.max_clients as u64 {
                counters.refused_clients.fetch_add(1, Ordering::Relaxed);
                continue;
            }
            counters.clients.fetch_add(1, Ordering::Relaxed);
            let shared = self.shared.clone();
            tokio::spawn(async move {
                shared.converse(stream, peer).await.ok();
                shared.counters.clients.fetch_sub(1, Ordering::Relaxed);
            });
        }
    }
}

impl Shared {
    /// Ends when the client leaves, stalls, idles or sends what is not Modbus TCP.
    async fn converse(self: &Arc<Self>, mut stream: TcpStream, peer: SocketAddr) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let (mut bytes, mut buffer, mut deadline) =
            (Vec::new(), [0; 512], Instant::now() + self.rules.max_idle);
        loop {
            match tcp::scan(&bytes) {
                Scan::Frame(request, length) => {
                    bytes.drain(..length);
                    let reply = self.answer(&request, peer).await;
                    let reply =
                        reply.unwrap_or_else(|code| Pdu::exception(request.pdu.function(), code));
                    timeout(
                        STALL,
                        stream.write_all(&tcp::encode(request.transaction, request.id, &reply)),
                    )
                    .await??;
                    deadline =
                        Instant::now() + if bytes.is_empty() { self.rules.max_idle } else { STALL };
                }
                Scan::Invalid(_) => return Ok(()),
                Scan::Incomplete => {
                    let count = tokio::time::timeout_at(deadline.into(), stream.read(&mut buffer))
                        .await??;
                    if count == 0 {
                        return Ok(());
                    }
                    bytes.extend_from_slice(&buffer[..count]);
                    deadline = deadline.min(Instant::now() + STALL);
                }
            }
        }
    }

    /// Whether the request only reads, unless it is refused.
    fn admit(&self, request: &Adu, bus: &Bus) -> Result<bool, u8> {
        match Request::parse(&request.pdu) {
            Ok(parsed) if parsed.only_reads() => Ok(true),
            Err(_) if Table::read_by(request.pdu.function()).is_some() => Err(BAD_VALUE),
            _ if !self.rules.allows_writes || self.plant.site().read_only => Err(BAD_FUNCTION),
            Err(_) => Err(BAD_VALUE),
            Ok(_) if bus.client_choice(request.id).check(request.id, &bus.settings).is_err() => {
                Err(NO_PATH)
            }
            Ok(_) => Ok(false),
        }
    }

    async fn answer(self: &Arc<Self>, request: &Adu, peer: SocketAddr) -> Result<Pdu, u8> {
        self.counters.requests.fetch_add(1, Ordering::Relaxed);
        loop {
            let line = self.plant.line(&self.counters.bus).ok_or(NO_PATH)?;
            let only_reads = self.admit(request, &line.bus).inspect_err(|_| {
                self.counters.refused_requests.fetch_add(1, Ordering::Relaxed);
            })?;
            let (own, request, bus) = (self.clone(), request.clone(), line.bus.clone());
            match line
                .in_turn(move |master| own.exchange(master, &bus, &request, only_reads, peer))
                .await
                .ok_or(NO_PATH)?
            {
                Ok(reply) => return reply,
                Err(held_until) => tokio::time::sleep_until(held_until.into()).await,
            }
        }
    }

    /// The reply or an exception; or else when to ask again, since waiting here would hold up the line.
    fn exchange(
        &self,
        master: &mut Master,
        bus: &Bus,
        request: &Adu,
        only_reads: bool,
        peer: SocketAddr,
    ) -> Result<Result<Pdu, u8>, Instant> {
        let device = bus.device(request.id);
        // The client decides whether to try again.
        let mut settings = device.settings.unwrap_or(bus.settings);
        settings.retries = 0;
        if master.set_settings(settings).and_then(|()| master.open()).is_err() {
            return Ok(Err(NO_PATH));
        }
        if self.silent.lock().get(&request.id).is_some_and(|rested| Instant::now() < *rested) {
            return Ok(Err(SILENT));
        }
        let question = device.question(request.pdu.clone());
        master.held_until(&question).map_or(Ok(()), Err)?;
        let _unfinished = self.plant.writing.read();
        let answer = forward(master, &device, &question, (!only_reads).then_some(&request.pdu));
        self.plant.log_writes(
            &bus.name_of(device.id),
            &format!("gateway {}", peer.ip()),
            answer.writes,
        );
        let reply = answer.reply;
        let mut silent = self.silent.lock();
        let was_silent = silent.remove(&request.id).is_some();
        Ok(reply.map_err(|failure| match failure.kind() {
            _ if failure.is_of_the_link() => NO_PATH,
            FailureKind::OutOfReach | FailureKind::InvalidCommand => BAD_ADDRESS,
            FailureKind::Silence | FailureKind::EchoOnly => {
                let rest =
                    if was_silent { settings.timeout * TIMEOUTS_OF_REST } else { Duration::ZERO };
                silent.insert(request.id, Instant::now() + rest);
                SILENT
            }
            _ => SILENT,
        }))
    }
}
