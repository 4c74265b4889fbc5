//! Starts and stops all that a site runs: its buses, its page, its gateways and its publishers.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread::JoinHandle;

use crate::cli::error::{Error, Result};
use crate::outlets::{self, Publishers};
use crate::runtime::{Plant, gateway};
use crate::site::Site;
use crate::site::services::NEEDS_PASSWORD;
use crate::web;

const USUAL_PORT: u16 = 8485;

pub struct Service {
    pub plant: Arc<Plant>,
    /// The page's address.
    pub url: String,
    publishers: Publishers,
}

fn listen(address: SocketAddr, what: &str) -> Result<TcpListener> {
    let bound = TcpListener::bind(address)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    bound.map_err(|error| {
        let way_out = match error.kind() {
            ErrorKind::PermissionDenied => {
                "ports below 1024 need privileges, so choose a higher one"
            }
            ErrorKind::AddrInUse => "stop what listens there, or choose another port",
            _ => "check that this machine has that address",
        };
        Error::failed(format!("cannot serve {what} on {address}: {error}; {way_out}"))
    })
}

/// Runs network tasks on a thread of their own.
pub fn spawn<F: Future>(
    name: &str,
    tasks: impl FnOnce() -> F + Send + 'static,
) -> Result<JoinHandle<()>> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(16).build();
    let spawned = runtime.and_then(|runtime| {
        std::thread::Builder::new()
            .name(name.to_owned())
            .spawn(move || drop(runtime.block_on(tasks())))
    });
    spawned.map_err(|error| Error::failed(format!("cannot start the {name}: {error}")))
}

impl Service {
    pub fn start(site: Site, address: Option<SocketAddr>) -> Result<Self> {
        let address = address.or(site.listen);
        if address.is_some_and(|address| !site.services.may_listen_on(address)) {
            return Err(Error::input(format!(
                "{NEEDS_PASSWORD}; set one with `fieldhand password SITE.toml`"
            )));
        }
        let plant = Plant::open(site)?;
        let (site, on_loopback) =
            (plant.site(), |port| listen((Ipv4Addr::LOCALHOST, port).into(), "the page"));
        let page = match address {
            Some(address) => listen(address, "the page")?,
            None => on_loopback(USUAL_PORT).or_else(|_| on_loopback(0))?,
        };
        let mut local = page.local_addr()?;
        if local.ip().is_unspecified() {
            local.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        let mut gateways = Vec::new();
        for (bus, rules) in site.buses.iter().filter_map(|bus| Some((bus, bus.gateway.clone()?))) {
            let listener = listen(rules.address, &format!("the gateway of {}", bus.name))?;
            tracing::info!("gateway {}: listening on tcp://{}", bus.name, listener.local_addr()?);
            gateways.push(gateway::Gateway::new(plant.clone(), &bus.name, rules, listener));
        }
        let publishers = outlets::start(&plant)?;
        plant.start();
        let app = web::App::new(
            plant.clone(),
            publishers.outlets(),
            gateways.iter().map(|gateway| gateway.counters()).collect(),
            page.local_addr()?,
        );
        spawn("page", move || web::serve(app, page))?;
        // Apart from the page, whose work would delay its clients.
        if !gateways.is_empty() {
            spawn("gateway", move || {
                futures_util::future::join_all(gateways.into_iter().map(gateway::Gateway::serve))
            })?;
        }
        Ok(Self { plant, url: format!("http://{local}"), publishers })
    }

    pub fn finish(self) -> Result {
        self.plant.finish(|| self.publishers.finish())
    }
}
