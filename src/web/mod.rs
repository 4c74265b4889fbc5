//! The page and the HTTP API. The page uses nothing but the API.
//!
//! A route takes its request apart, asks the running site or the store, and answers with a serde type.
//! The OpenAPI document and the page's types are made from the routes' signatures.

mod access;
mod api;
mod files;
mod guard;
mod large;
mod limits;
mod openapi;
mod refusal;
mod request;
mod routes;
mod simulator;
mod style;
#[cfg(test)]
mod typescript;
mod wording;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::State;
use axum::{Extension, Router, middleware};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tower_layer::Layer;

use crate::runtime::{Connection, PageServer, SiteHandle};
use limits::{Limits, STALL};
use refusal::Refusal;
pub use simulator::Simulator;
use style::{Json, Style};

type Result<T> = std::result::Result<T, Refusal>;
type Shared = State<Arc<App>>;

struct App {
    site: SiteHandle,
    logins: access::Logins,
    limits: Limits,
    large: large::LargeReplies,
    readings: api::stream::ReadingCache,
    drafts: api::import::Drafts,
    /// The demo's.
    simulator: Option<Arc<Simulator>>,
    register_search: api::registers::search::LastSearch,
}

/// The two ends of a connection.
#[derive(Clone, Copy)]
struct Ends {
    peer: SocketAddr,
    listening: SocketAddr,
}

pub fn server(site: SiteHandle) -> PageServer {
    server_with(site, None)
}

/// A simulator's page and routes stand beside the site's, behind the same guard.
pub fn server_with(site: SiteHandle, simulator: Option<Simulator>) -> PageServer {
    let app = Arc::new(App {
        site,
        logins: Default::default(),
        limits: Limits::default(),
        large: Default::default(),
        readings: Default::default(),
        drafts: Default::default(),
        simulator: simulator.map(Arc::new),
        register_search: Default::default(),
    });
    let mut router = routes::router(routes::all(), app.clone());
    if let Some(simulator) = &app.simulator {
        router = router.merge(simulator.router());
    }
    let guard = middleware::from_fn_with_state(app.clone(), guard::guard);
    serve(with_files(router).layer(guard), app.limits.clone())
}

fn with_files(router: Router) -> Router {
    router
        .method_not_allowed_fallback(async |method| Refusal::WrongMethod(method))
        .fallback(files::file)
}

fn serve(router: Router, limits: Limits) -> PageServer {
    Arc::new(move |Connection { stream, peer, listening }| {
        let Ok(place) = limits.connection() else { return };
        stream.set_nodelay(true).ok();
        let service = Extension(Ends { peer, listening }).layer(router.clone());
        tokio::spawn(async move {
            let mut builder = http1::Builder::new();
            builder.timer(TokioTimer::new()).header_read_timeout(STALL).max_buf_size(64 << 10);
            let connection =
                builder.serve_connection(TokioIo::new(stream), TowerToHyperService::new(service));
            connection.with_upgrades().await.ok();
            drop(place);
        });
    })
}
