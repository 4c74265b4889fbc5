//! The page and the HTTP API. The page uses nothing but the API.

mod access;
mod assets;
mod devices;
mod finding;
mod form;
mod guard;
mod history;
pub mod json_pairs;
mod lines;
mod metrics;
mod openapi;
mod reply;
mod settings;
mod status;
mod stream;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::routing::{MethodRouter, delete, get, post};
use axum::{Extension, Router, middleware};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use crate::outlets::Outlet;
use crate::runtime::Plant;
use crate::runtime::gateway::Counters;
use reply::Refusal;

const MAX_CONNECTIONS: usize = 512;
const MAX_STREAMS: usize = 256;
/// Requests that wait for the database or for a line.
const MAX_WORK: usize = 64;
/// Of those, so many use the database at once.
const MAX_QUERIES: usize = 4;
const MAX_EXPORTS: usize = 2;
/// For a request's head, and for its body.
const STALL: Duration = Duration::from_secs(15);

pub struct App {
    plant: Arc<Plant>,
    outlets: Vec<Arc<Outlet>>,
    gateways: Vec<Arc<Counters>>,
    logins: access::Logins,
    finder: finding::Finder,
    is_on_loopback: bool,
    port: u16,
    work: Semaphore,
    queries: Arc<Semaphore>,
    exports: Arc<Semaphore>,
    streams: Arc<Semaphore>,
}

type Shared = State<Arc<App>>;

impl App {
    pub fn new(
        plant: Arc<Plant>,
        outlets: Vec<Arc<Outlet>>,
        gateways: Vec<Arc<Counters>>,
        address: std::net::SocketAddr,
    ) -> Arc<Self> {
        let [queries, exports, streams] =
            [MAX_QUERIES, MAX_EXPORTS, MAX_STREAMS].map(|limit| Arc::new(Semaphore::new(limit)));
        let (logins, finder) = Default::default();
        let (is_on_loopback, port, work) =
            (address.ip().is_loopback(), address.port(), Semaphore::new(MAX_WORK));
        Arc::new(Self {
            plant,
            outlets,
            gateways,
            logins,
            finder,
            is_on_loopback,
            port,
            work,
            queries,
            exports,
            streams,
        })
    }
}

/// Each route with its method's name, which the OpenAPI document is tested against.
fn routes() -> Vec<(&'static str, &'static str, MethodRouter<Arc<App>>)> {
    macro_rules! routes {
        ($($method:ident $path:literal $handler:path,)*) => { vec![$((stringify!($method), $path, $method($handler))),*] };
    }
    routes![
        get "/api/v1/values" status::values,
        get "/api/v1/stream" stream::open,
        get "/api/v1/site" status::site,
        get "/api/v1/status" status::status,
        get "/api/v1/history" history::history,
        get "/api/v1/export" history::export,
        get "/api/v1/events" history::events,
        get "/api/v1/alarms" status::alarms,
        post "/api/v1/alarms/acknowledge" status::acknowledge,
        post "/api/v1/devices" devices::add,
        delete "/api/v1/devices/{name}" devices::remove,
        post "/api/v1/devices/{name}/write" settings::write,
        get "/api/v1/devices/{name}/settings" form::fields,
        post "/api/v1/devices/{name}/settings" settings::apply,
        get "/api/v1/devices/{name}/backup" form::backup,
        post "/api/v1/devices/{name}/backup" settings::restore,
        get "/api/v1/links" devices::links,
        get "/api/v1/profiles" devices::profiles,
        get "/api/v1/scan" finding::state,
        post "/api/v1/scan" finding::start,
        delete "/api/v1/scan" finding::stop,
        get "/api/v1/buses/{name}/read" lines::read,
        post "/api/v1/buses/{name}/send" lines::send,
        get "/api/v1/buses/{name}/traffic" lines::traffic,
        get "/api/v1/session" access::session,
        post "/api/v1/session" access::log_in,
        delete "/api/v1/session" access::log_out,
        get "/api/v1/openapi.json" openapi::serve,
        get "/metrics" metrics::metrics,
        get "/healthz" status::health,
    ]
}

pub async fn serve(app: Arc<App>, listener: std::net::TcpListener) -> std::io::Result<()> {
    let router = routes()
        .into_iter()
        .fold(Router::new(), |router, (_, path, route)| router.route(path, route));
    let router = router
        .fallback(assets::file)
        .layer(middleware::from_fn_with_state(app.clone(), guard::guard))
        .with_state(app);
    let (listener, room) =
        (TcpListener::from_std(listener)?, Arc::new(Semaphore::new(MAX_CONNECTIONS)));
    loop {
        let Ok((stream, peer)) = listener.accept().await else {
            // Out of descriptors, most likely.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let Ok(place) = room.clone().try_acquire_owned() else { continue };
        stream.set_nodelay(true).ok();
        let service = tower_layer::Layer::layer(&Extension(peer), router.clone());
        tokio::spawn(async move {
            let mut builder = http1::Builder::new();
            builder.timer(TokioTimer::new()).header_read_timeout(STALL).max_buf_size(64 << 10);
            builder
                .serve_connection(TokioIo::new(stream), TowerToHyperService::new(service))
                .with_upgrades()
                .await
                .ok();
            drop(place);
        });
    }
}

#[test]
fn the_openapi_document_has_every_route_and_no_other() {
    let document = openapi::document().unwrap();
    let paths = document["paths"].as_object().unwrap().iter();
    let mut documented: Vec<_> = paths
        .flat_map(|(path, methods)| {
            methods.as_object().unwrap().keys().map(move |method| (&**path, &**method))
        })
        .collect();
    let mut served: Vec<_> = routes().into_iter().map(|(method, path, _)| (path, method)).collect();
    documented.sort();
    served.sort();
    assert_eq!(documented, served);
}
