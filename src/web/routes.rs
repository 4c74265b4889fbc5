//! Every route of the API.

use std::sync::Arc;

use axum::Router;
use axum::handler::Handler;
use axum::routing::{self, MethodRouter};

use super::App;
use super::api::{
    alarms, backup, batches, buses, clock, devices, events, export, history, import, metrics,
    modules, notify, processes, registers, reports, scan, session, settings, setup, site, status,
    stream, values, versions, writes,
};
use super::openapi::{self, Operation, Signature};
use super::simulator::{self, Simulator};

pub struct Route<S> {
    pub method: &'static str,
    pub path: &'static str,
    pub summary: &'static str,
    pub handler: MethodRouter<Arc<S>>,
    /// Adds what the handler takes and gives.
    pub describe: fn(&mut Operation),
}

macro_rules! methods {
    ($($method:ident)*) => {$(
        fn $method<H, T, A, S>(path: &'static str, handler: H, summary: &'static str) -> Route<S>
        where
            H: Handler<T, Arc<S>> + Signature<A>,
            T: 'static,
            S: Send + Sync + 'static,
        {
            let handler = routing::$method(handler);
            Route { method: stringify!($method), path, summary, handler, describe: H::describe }
        }
    )*};
}

methods!(get post delete);

pub fn router<S: Send + Sync + 'static>(routes: Vec<Route<S>>, state: Arc<S>) -> Router {
    let mut router = Router::new();
    for route in routes {
        router = router.route(route.path, route.handler);
    }
    router.with_state(state)
}

#[rustfmt::skip]
pub fn all() -> Vec<Route<App>> {
    vec![
        get("/api/v1/values", values::latest, "The latest sample of each point"),
        get("/api/v1/stream", stream::open, "A WebSocket that pushes News when something changes, and each second"),
        get("/api/v1/site", site::describe, "The buses, devices and points"),
        get("/api/v1/setup", setup::forms, "The site file as forms, without its secrets; not for a viewer"),
        post("/api/v1/setup", setup::save, "Changes the site file, and goes on with it; 409 if it has changed meanwhile"),
        get("/api/v1/setup/points", setup::points, "The points that a device with a profile can record; not for a viewer"),
        get("/api/v1/status", status::status, "Line counters, the store, the publishers and the gateways"),
        get("/api/v1/history", history::buckets, "Minimum, mean and maximum for each bucket; the last hour by default"),
        get("/api/v1/export", export::file, "Samples or events as a file"),
        get("/api/v1/backup", backup::file, "A checked copy of the database, as `db backup` makes it"),
        get("/api/v1/events", events::list, "The log of events, newest first"),
        get("/api/v1/alarms", alarms::list, "Alarms that are active or not yet acknowledged"),
        post("/api/v1/alarms/acknowledge", alarms::acknowledge, "Acknowledges the alarms that match; {} matches all"),
        post("/api/v1/alarms/shelve", alarms::shelve, "Silences a listed alarm for a limited time"),
        post("/api/v1/alarms/unshelve", alarms::unshelve, "Brings a shelved alarm back"),
        get("/api/v1/processes", processes::list, "The processes, and the batches that run"),
        post("/api/v1/processes/{name}/start", processes::start, "Starts a batch; a recorder that fails is told of in the reply"),
        post("/api/v1/processes/{name}/stop", processes::stop, "Stops its batch, and waits for the seal"),
        post("/api/v1/processes/{name}/mark", processes::mark, "Marks a batch in history, and waits for the seal"),
        get("/api/v1/batches", batches::list, "Those that run, and then the newest first"),
        get("/api/v1/batches/{name}", batches::show, "The batch with this number, verified, and its curves"),
        get("/api/v1/batches/{name}/record", reports::record, "Its record as a PDF, or its samples as a sheet"),
        post("/api/v1/batches/{name}/review", batches::review, "Releases or rejects it, with a user's password"),
        post("/api/v1/batches/{name}/correct", batches::correct, "Adds a correction of one of its details"),
        get("/api/v1/report", reports::figures, "The figures of each point by day, week or month"),
        get("/api/v1/report/file", reports::file, "The same as a PDF or a sheet"),
        post("/api/v1/notifiers/{name}/test", notify::test, "Sends a test message through a notifier; a refusal is a 502 with the service's words"),
        post("/api/v1/clock/confirm", clock::confirm, "Says that a clock which is behind the last recorded time is right"),
        post("/api/v1/devices", devices::add, "Adds a device to the site file, and polls it"),
        post("/api/v1/new-devices", devices::add_all, "Adds up to 256 devices in one edit: all of them, or none"),
        delete("/api/v1/devices/{name}", devices::remove, "Takes a device out of the site file; its history stays"),
        post("/api/v1/devices/{name}/write", writes::write, "Writes points and reads them back; a 502 after something was sent is an Outcome too"),
        get("/api/v1/devices/{name}/settings", settings::fields, "Reads every writable point"),
        post("/api/v1/devices/{name}/settings", writes::apply, "Writes the settings that differ, those of communication too"),
        get("/api/v1/devices/{name}/backup", settings::backup, "The settings, as `config dump` gives them"),
        post("/api/v1/devices/{name}/backup", writes::restore, "Restores a backup, after saving the present settings beside the database"),
        post("/api/v1/devices/{name}/copy", modules::copy, "Gives its settings to other devices, but for calibration and communication"),
        post("/api/v1/devices/{name}/replace", modules::replace, "Gives a new module its settings and its place"),
        get("/api/v1/device-backups", versions::of_site, "The backup that is kept of each device"),
        get("/api/v1/devices/{name}/versions", versions::of_device, "All the backups that are kept of it, and how they differ"),
        post("/api/v1/devices/{name}/versions", versions::confirm, "Keeps its present settings as its confirmed backup"),
        get("/api/v1/links", devices::links, "The links that can be scanned"),
        get("/api/v1/profiles", devices::profiles, "The profiles that a new device can have"),
        post(import::PATH, import::map, "Reads a vendor's register map, and keeps its profile as a draft"),
        post("/api/v1/imports/{name}/read", import::read, "Reads up to 500 points of a draft from a device, between polls"),
        post("/api/v1/imports/{name}/try", import::trial, "The same, and looks for a wrong address or order, as `profile try` does"),
        post("/api/v1/imports/{name}/add", import::add, "Saves a draft beside the site file, and adds a device with it"),
        get("/api/v1/scan", scan::progress, "The scan that is running, or the last one"),
        post("/api/v1/scan", scan::start, "Starts a scan"),
        delete("/api/v1/scan", scan::stop, "Stops the scan"),
        get("/api/v1/registers", registers::read, "Reads up to 500 values in a row, of any id on any link"),
        post("/api/v1/registers", registers::write, "Writes values at addresses and reads them back; a 502 after something was sent is a RegisterOutcome too"),
        post("/api/v1/points", registers::save, "Names an address in a profile, and records it; adds its device if need be"),
        get("/api/v1/register-scan", registers::search::progress, "The search for a device's registers that is running, or the last one; not for a viewer"),
        post("/api/v1/register-scan", registers::search::start, "Starts to search which addresses a device answers, by reads alone"),
        delete("/api/v1/register-scan", registers::search::stop, "Stops the search, and keeps what it has found"),
        get("/api/v1/register-scan/profile", registers::search::profile, "A first profile with what the last search has found; not for a viewer"),
        get("/api/v1/buses/{name}/read", buses::read, "Reads up to 500 points of any id, between polls"),
        post("/api/v1/buses/{name}/send", buses::send, "Sends a frame, as `fieldhand send` does"),
        get("/api/v1/buses/{name}/traffic", buses::traffic, "The last 60 frames on the line"),
        get("/api/v1/session", session::who, "Who is asking"),
        post("/api/v1/session", session::log_in, "Logs in, and sets a cookie"),
        delete("/api/v1/session", session::log_out, "Logs out"),
        get("/api/v1/openapi.json", openapi::serve, "This document"),
        get("/metrics", metrics::metrics, "Metrics for Prometheus"),
        get("/healthz", status::health, "Whether data is being read, stored and sent; 503 when failing"),
    ]
}

#[rustfmt::skip]
pub fn of_simulator() -> Vec<Route<Simulator>> {
    vec![
        get("/api/v1/simulator", simulator::describe, "The links, the simulated devices and the faults"),
        get("/api/v1/simulator/devices/{name}", simulator::devices::describe, "The inputs and controls of the device that was started with this id"),
        get("/api/v1/simulator/devices/{name}/points", simulator::devices::points, "What its points hold, a hundred at a time"),
        get("/api/v1/simulator/requests", simulator::requests::list, "The last requests, and their replies"),
        post("/api/v1/simulator/commands", simulator::obey, "Obeys a command of the console"),
        get("/api/v1/simulator/openapi.json", openapi::serve_simulators, "This document"),
    ]
}
