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
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::{BusHandle, SiteHandle};
use crate::commission::send::forward;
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

/// An exception's code.
type Refused = u8;

pub struct Gateway {
    site: SiteHandle,
    rules: Rules,
    pub counters: Arc<GatewayCounters>,
    /// Ids that gave no reply the last time, and when they may be asked again.
    silent: Mutex<HashMap<u8, Instant>>,
}

#[derive(Default)]
pub struct GatewayCounters {
    bus: String,
    clients: AtomicU64,
    requests: AtomicU64,
    refused_requests: AtomicU64,
    refused_clients: AtomicU64,
}

pub struct GatewayCounts {
    pub bus: String,
    pub clients: u64,
    pub requests: u64,
    pub refused_requests: u64,
    pub refused_clients: u64,
}

#[allow(clippy::large_enum_variant, reason = "it lives for one request")]
enum Turn {
    Done(Result<Pdu, Refused>),
    /// The device must be left alone until then, and waiting on the bus would hold up the others.
    HeldUntil(Instant),
}

impl GatewayCounters {
    pub fn read(&self) -> GatewayCounts {
        GatewayCounts {
            bus: self.bus.clone(),
            clients: self.clients.load(Ordering::Relaxed),
            requests: self.requests.load(Ordering::Relaxed),
            refused_requests: self.refused_requests.load(Ordering::Relaxed),
            refused_clients: self.refused_clients.load(Ordering::Relaxed),
        }
    }
}

impl Gateway {
    pub fn new(site: SiteHandle, bus: &str, rules: Rules) -> Self {
        let counters = Arc::new(GatewayCounters { bus: bus.to_owned(), ..Default::default() });
        Self { site, rules, counters, silent: Mutex::default() }
    }

    /// Adds a task for the client to `clients`, if the rules let it in.
    pub fn admit_client(
        self: &Arc<Self>,
        stream: TcpStream,
        peer: SocketAddr,
        clients: &mut JoinSet<()>,
    ) {
        let Self { rules, counters, .. } = &**self;
        while clients.try_join_next().is_some() {}
        let is_allowed = rules
            .allowed
            .as_ref()
            .is_none_or(|list| list.iter().any(|net| net.contains(&peer.ip().to_canonical())));
        if !is_allowed || clients.len() >= rules.max_clients {
            counters.refused_clients.fetch_add(1, Ordering::Relaxed);
            return;
        }
        counters.clients.fetch_add(1, Ordering::Relaxed);
        let own = self.clone();
        clients.spawn(async move {
            own.converse(stream, peer).await.ok();
            own.counters.clients.fetch_sub(1, Ordering::Relaxed);
        });
    }

    /// Ends when the client leaves, stalls, idles or sends what is not Modbus TCP.
    async fn converse(self: &Arc<Self>, mut stream: TcpStream, peer: SocketAddr) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut bytes = Vec::new();
        let mut buffer = [0; 512];
        let mut deadline = Instant::now() + self.rules.max_idle;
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
    fn admit(&self, request: &Adu, bus: &Bus) -> Result<bool, Refused> {
        match Request::parse(&request.pdu) {
            Ok(parsed) if parsed.only_reads() => Ok(true),
            Err(_) if Table::read_by(request.pdu.function()).is_some() => Err(BAD_VALUE),
            _ if !self.rules.allows_writes || self.site.check_writable().is_err() => {
                Err(BAD_FUNCTION)
            }
            Err(_) => Err(BAD_VALUE),
            Ok(_) if bus.client_choice(request.id).check(request.id, &bus.settings).is_err() => {
                Err(NO_PATH)
            }
            Ok(_) => Ok(false),
        }
    }

    async fn answer(self: &Arc<Self>, request: &Adu, peer: SocketAddr) -> Result<Pdu, Refused> {
        self.counters.requests.fetch_add(1, Ordering::Relaxed);
        loop {
            let bus = self.site.bus(&self.counters.bus).or(Err(NO_PATH))?;
            let admitted = self.admit(request, &bus.bus);
            if admitted.is_err() {
                self.counters.refused_requests.fetch_add(1, Ordering::Relaxed);
            }
            let writer = (!admitted?).then_some(peer);
            let own = self.clone();
            let own_bus = bus.clone();
            let request = request.clone();
            let turn =
                bus.in_turn(move |master| Ok(own.take_turn(master, &own_bus, &request, writer)));
            match turn.await.or(Err(NO_PATH))? {
                Turn::Done(reply) => return reply,
                Turn::HeldUntil(time) => tokio::time::sleep_until(time.into()).await,
            }
        }
    }

    /// `writer` is the client, if the request may write.
    fn take_turn(
        &self,
        master: &mut Master,
        bus: &BusHandle,
        request: &Adu,
        writer: Option<SocketAddr>,
    ) -> Turn {
        let device = bus.bus.device(request.id);
        // The client decides whether to try again.
        let mut settings = bus.bus.settings_for(request.id);
        settings.retries = 0;
        if master.set_settings(settings).and_then(|()| master.open()).is_err() {
            return Turn::Done(Err(NO_PATH));
        }
        if self.silent.lock().get(&request.id).is_some_and(|rested| Instant::now() < *rested) {
            return Turn::Done(Err(SILENT));
        }
        let question = device.question(request.pdu.clone());
        if let Some(time) = master.held_until(&question) {
            return Turn::HeldUntil(time);
        }
        let reply = match writer {
            None => forward(master, &device, &question, None).reply,
            Some(client) => {
                let Ok(permit) = bus.permit() else { return Turn::Done(Err(NO_PATH)) };
                let answer = forward(master, &device, &question, Some(&request.pdu));
                let from = format!("gateway {}", client.ip());
                permit.log(&bus.bus.name_of(device.id), &from, answer.writes);
                answer.reply
            }
        };
        let mut silent = self.silent.lock();
        let was_silent = silent.remove(&request.id).is_some();
        Turn::Done(reply.map_err(|failure| match failure.kind() {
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
