//! Keeps the sockets of a site's page and gateways as its file says.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::task::{JoinHandle, JoinSet};

use super::gateway::{Gateway, GatewayCounters};
use super::{ListenError, SiteError, SiteHandle};
use crate::model::event::ListenerChange;
use crate::model::{Cause, Event, Part, Problem};
use crate::site::{Site, services};

const USUAL_PORT: u16 = 8485;
const MAX_BLOCKING_THREADS: usize = 16;

pub struct Connection {
    pub stream: TcpStream,
    pub peer: SocketAddr,
    /// The address that is listened on, which may be 0.0.0.0.
    pub listening: SocketAddr,
}

/// Is called on the page's thread, and starts a task for the connection.
pub type PageServer = Arc<dyn Fn(Connection) + Send + Sync>;

/// Runs network tasks until it is dropped.
struct NetworkThread {
    runtime: tokio::runtime::Handle,
    _end: oneshot::Sender<()>,
}

#[derive(Clone, PartialEq)]
enum Service {
    /// With no address, it is on loopback at the usual port, or else at a free one.
    Page(Option<SocketAddr>),
    Gateway {
        bus: String,
        rules: services::Gateway,
    },
}

struct Listener {
    service: Service,
    address: SocketAddr,
    gateway: Option<Arc<Gateway>>,
    runtime: tokio::runtime::Handle,
    /// Clients wait until this is sent.
    start: Option<oneshot::Sender<()>>,
    task: JoinHandle<()>,
}

pub struct Listeners {
    /// It takes the place of the site's own address for the page.
    page_address: Option<SocketAddr>,
    page: PageServer,
    site: SiteHandle,
    open: Vec<Listener>,
    /// The page, and then the gateways in the order of the file.
    wanted: Vec<Service>,
    /// Those of them that could not listen at the start, and are tried again.
    waiting: Vec<(Service, Cause)>,
    has_served: bool,
    page_thread: Option<NetworkThread>,
    /// Apart from the page, whose work would delay the gateways' clients.
    gateway_thread: Option<NetworkThread>,
}

impl NetworkThread {
    fn start(name: &str) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .max_blocking_threads(MAX_BLOCKING_THREADS)
            .build()?;
        let (_end, ended) = oneshot::channel();
        let own = Self { runtime: runtime.handle().clone(), _end };
        std::thread::Builder::new().name(name.to_owned()).spawn(move || {
            runtime.block_on(ended).ok();
            runtime.shutdown_background();
        })?;
        Ok(own)
    }
}

fn bind(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = std::net::TcpListener::bind(address)?;
    socket.set_nonblocking(true)?;
    let address = socket.local_addr()?;
    Ok((TcpListener::from_std(socket)?, address))
}

impl Service {
    fn event(&self, change: ListenerChange) -> Event {
        let bus = if let Self::Gateway { bus, .. } = self { bus.clone() } else { String::new() };
        Event::Listener { bus, change }
    }

    fn port(&self) -> u16 {
        match self {
            Self::Page(address) => address.map_or(USUAL_PORT, |address| address.port()),
            Self::Gateway { rules, .. } => rules.address.port(),
        }
    }

    fn bind(&self) -> Result<(TcpListener, SocketAddr), ListenError> {
        let at = |address, bus: Option<&String>| {
            bind(address).map_err(|error| ListenError { gateway_of: bus.cloned(), address, error })
        };
        let on_loopback = |port| at((Ipv4Addr::LOCALHOST, port).into(), None);
        match self {
            Self::Page(Some(address)) => at(*address, None),
            Self::Page(None) => on_loopback(USUAL_PORT).or_else(|_| on_loopback(0)),
            Self::Gateway { bus, rules } => at(rules.address, Some(bus)),
        }
    }
}

async fn accept(socket: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match socket.accept().await {
            Ok(accepted) => return accepted,
            // Out of descriptors, most likely.
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
}

/// A page with no site behind it. It is served until this is dropped.
pub struct LonePage {
    pub address: SocketAddr,
    _thread: NetworkThread,
}

impl LonePage {
    pub fn open(address: SocketAddr, page: PageServer) -> Result<Self, SiteError> {
        let thread = NetworkThread::start("page").map_err(SiteError::NetworkThread)?;
        let (socket, address) = {
            let _inside = thread.runtime.enter();
            Service::Page(Some(address)).bind()?
        };
        thread.runtime.spawn(async move {
            loop {
                let (stream, peer) = accept(&socket).await;
                page(Connection { stream, peer, listening: address });
            }
        });
        Ok(Self { address, _thread: thread })
    }
}

impl Listener {
    /// Returns once the socket is closed. A gateway's clients go too, and the page's stay.
    fn close(self) {
        self.task.abort();
        self.runtime.block_on(self.task).ok();
    }
}

impl Listeners {
    pub fn new(page_address: Option<SocketAddr>, page: PageServer, site: SiteHandle) -> Self {
        Self {
            page_address,
            page,
            site,
            open: Vec::new(),
            wanted: Vec::new(),
            waiting: Vec::new(),
            has_served: false,
            page_thread: None,
            gateway_thread: None,
        }
    }

    pub fn check_access(site: &Site, page_address: Option<SocketAddr>) -> Result<(), SiteError> {
        match page_address.or(site.listen) {
            Some(address) if !site.services.may_listen_on(address) => Err(SiteError::NeedsPassword),
            _ => Ok(()),
        }
    }

    /// Opens the sockets of `site` that are new. An old one stays open, unless its port is needed.
    /// If it `is_patient`, one that cannot be opened waits for [`retry`](Self::retry).
    pub fn bind(&mut self, site: &Site, is_patient: bool) -> Result<(), SiteError> {
        Self::check_access(site, self.page_address)?;
        let gateways = site.buses.iter().filter_map(|bus| {
            Some(Service::Gateway { bus: bus.name.clone(), rules: bus.gateway.clone()? })
        });
        let page = Service::Page(self.page_address.or(site.listen));
        self.wanted = [page].into_iter().chain(gateways).collect();
        for service in self.wanted.clone() {
            if self.open.iter().any(|one| one.service == service)
                || self.waiting.iter().any(|(own, _)| *own == service)
            {
                continue;
            }
            let is_in_the_way = |one: &mut Listener| {
                one.address.port() == service.port() && !self.wanted.contains(&one.service)
            };
            for listener in self.open.extract_if(.., is_in_the_way) {
                listener.close();
            }
            match self.listen(service.clone()) {
                Ok(listener) => self.open.push(listener),
                Err(error) if is_patient => self.waiting.push((service, Cause::text(error))),
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Tries those that wait, and gives an event for each that listens now.
    pub fn retry(&mut self) -> Vec<Event> {
        let mut events = Vec::new();
        for (service, _) in std::mem::take(&mut self.waiting) {
            match self.listen(service.clone()) {
                Ok(listener) => {
                    events.push(service.event(ListenerChange::Listening {
                        address: listener.address.to_string(),
                    }));
                    self.open.push(listener);
                }
                Err(error) => self.waiting.push((service, Cause::text(error))),
            }
        }
        events
    }

    /// An event for each that waits.
    pub fn failures(&self) -> impl Iterator<Item = Event> {
        self.waiting
            .iter()
            .map(|(service, cause)| service.event(ListenerChange::Waiting { cause: cause.clone() }))
    }

    pub fn problems(&self) -> Vec<Problem> {
        let problem = |(service, cause): &(Service, Cause)| match service {
            Service::Page(_) => Problem::new(Part::Page, "", cause.clone()),
            Service::Gateway { bus, .. } => Problem::new(Part::Gateway, bus, cause.clone()),
        };
        self.waiting.iter().map(problem).collect()
    }

    /// Whether a thread for the network has died.
    pub fn has_died(&self) -> bool {
        self.open.iter().any(|one| one.task.is_finished())
    }

    /// Closes the sockets that the last site to be [bound](Self::bind) lacks.
    pub fn close_unwanted(&mut self) {
        for listener in self.open.extract_if(.., |one| !self.wanted.contains(&one.service)) {
            listener.close();
        }
        self.waiting.retain(|(service, _)| self.wanted.contains(service));
        self.open.sort_by_key(|one| self.wanted.iter().position(|service| *service == one.service));
    }

    fn listen(&mut self, service: Service) -> Result<Listener, SiteError> {
        let (thread, name, gateway) = match &service {
            Service::Page(_) => (&mut self.page_thread, "page", None),
            Service::Gateway { bus, rules } => {
                let gateway = Gateway::new(self.site.clone(), bus, rules.clone());
                (&mut self.gateway_thread, "gateway", Some(Arc::new(gateway)))
            }
        };
        let thread = match thread {
            Some(thread) => thread,
            None => thread.insert(NetworkThread::start(name).map_err(SiteError::NetworkThread)?),
        };
        let runtime = thread.runtime.clone();
        let (socket, address) = {
            let _inside = runtime.enter();
            service.bind()?
        };
        let (start, started) = oneshot::channel();
        let page = self.page.clone();
        let own = gateway.clone();
        let task = runtime.spawn(async move {
            started.await.ok();
            let mut clients = JoinSet::new();
            loop {
                let (stream, peer) = accept(&socket).await;
                match &own {
                    Some(gateway) => gateway.admit_client(stream, peer, &mut clients),
                    None => page(Connection { stream, peer, listening: address }),
                }
            }
        });
        Ok(Listener { service, address, gateway, runtime, start: Some(start), task })
    }

    /// Logs the addresses of the sockets that are new.
    pub fn announce(&self) {
        for Listener { service, address, .. } in self.open.iter().filter(|one| one.start.is_some())
        {
            match service {
                Service::Gateway { bus, .. } => {
                    tracing::info!("gateway {bus}: listening on tcp://{address}");
                }
                Service::Page(_) if !self.has_served => {}
                Service::Page(_) => tracing::info!("the page is now at http://{address}"),
            }
        }
    }

    /// Lets clients in at the sockets that are new.
    pub fn serve(&mut self) {
        self.has_served = true;
        for start in self.open.iter_mut().filter_map(|one| one.start.take()) {
            start.send(()).ok();
        }
    }

    /// Where this machine reaches the page.
    pub fn page_address(&self) -> SocketAddr {
        let wanted =
            if let Some(Service::Page(address)) = self.wanted.first() { *address } else { None };
        let open = self.open.iter().find(|one| one.gateway.is_none()).map(|page| page.address);
        let mut address = open.or(wanted).unwrap_or((Ipv4Addr::LOCALHOST, USUAL_PORT).into());
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        address
    }

    pub fn gateway_counters(&self) -> Vec<Arc<GatewayCounters>> {
        let gateways = self.open.iter().filter_map(|one| one.gateway.as_ref());
        gateways.map(|gateway| gateway.counters.clone()).collect()
    }
}

impl Drop for Listeners {
    fn drop(&mut self) {
        for listener in self.open.drain(..) {
            listener.close();
        }
    }
}
