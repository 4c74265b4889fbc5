//! Starting, following and stopping the site's one search for a device's registers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::Extension;
use axum::extract::State;
use fieldhand_bus::{Device, Medium, Settings};
use fieldhand_device::file::Literal;
use fieldhand_port::Address;
use parking_lot::Mutex;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::place::Place;
use crate::commission::registers::{self, Findings, Progress, Scope, Search, Stretch};
use crate::model::link::parse_timeout;
use crate::runtime::{RequestError, SiteHandle, Visit};
use crate::web::access::Caller;
use crate::web::api::devices;
use crate::web::api::download::Download;
use crate::web::api::setup::check_operator;
use crate::web::limits::blocking;
use crate::web::request::Body;
use crate::web::{Json, Refusal, Result, Shared, Style};

/// The search that is running, or the last one.
#[derive(Default)]
pub struct LastSearch(Mutex<Option<Arc<Job>>>);

struct Job {
    link: Address,
    device: Device,
    settings: Settings,
    is_stopping: AtomicBool,
    standing: Mutex<Standing>,
}

#[derive(Clone, Default)]
struct Standing {
    progress: Progress,
    findings: Option<Arc<Findings>>,
    has_ended: bool,
    failure: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "RegisterRanges")]
pub struct Wanted {
    link: String,
    id: u8,
    baud: Option<Literal>,
    parity: Option<Literal>,
    protocol: Option<Literal>,
    data_bits: Option<Literal>,
    stop_bits: Option<Literal>,
    /// As `scan --registers` takes them; all four tables by default.
    #[serde(default)]
    ranges: Vec<String>,
    /// Ask every address.
    #[serde(default)]
    thorough: bool,
    /// Such as `200ms`; the bus's by default. A device of the site gets no less than its own.
    timeout: Option<String>,
}

#[derive(Default, Serialize, JsonSchema)]
pub struct RegisterScan {
    /// Null before the first search.
    place: Option<SearchedPlace>,
    running: bool,
    requests: usize,
    /// An estimate.
    requests_left: usize,
    seconds_left: Option<u64>,
    /// The addresses that have answered so far.
    found: Vec<Stretch>,
    /// Once it has ended: what was and was not asked, and what was learned of the device.
    remarks: Vec<String>,
    /// A thorough search would ask more.
    may_have_missed: bool,
    failure: Option<String>,
    /// Why there is no profile to download, though addresses have answered.
    no_profile: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct SearchedPlace {
    link: String,
    id: u8,
    /// Null on Modbus TCP, like the rest of the line's settings.
    baud: Option<u32>,
    parity: Option<&'static str>,
    protocol: Option<&'static str>,
    data_bits: Option<u8>,
    stop_bits: Option<u8>,
}

impl Job {
    fn run(&self, mut visit: Visit, scope: Scope) {
        let tell = |progress, search: &Search| {
            let findings = Some(Arc::new(search.findings()));
            *self.standing.lock() = Standing { progress, findings, ..Standing::default() };
        };
        let is_stopped = || self.is_stopping.load(Ordering::Relaxed);
        let findings = registers::run(&mut visit, &self.device, scope, is_stopped, tell);
        *self.standing.lock() = Standing {
            progress: Progress { requests: findings.requests, ..Progress::default() },
            failure: visit.into_failure().map(|failure| failure.to_string()).or(findings.fault()),
            findings: Some(Arc::new(findings)),
            has_ended: true,
        };
    }

    fn shown(&self, style: Style) -> RegisterScan {
        let Standing { progress, findings, has_ended, failure } = self.standing.lock().clone();
        let mut found = findings.as_ref().map(|all| all.stretches()).unwrap_or_default();
        found.retain(Stretch::answers);
        let result = findings.filter(|_| has_ended);
        let remarks = result.iter().flat_map(|result| result.remarks());
        let no_profile = result.as_ref().and_then(|result| result.check_profile().err());
        let serial = Some(self.settings).filter(|settings| settings.medium != Medium::Tcp);
        RegisterScan {
            place: Some(SearchedPlace {
                link: self.link.to_string(),
                id: self.device.id,
                baud: serial.map(|settings| settings.line.baud),
                parity: serial.map(|settings| settings.line.parity.name()),
                protocol: serial.map(|settings| settings.protocol.name()),
                data_bits: serial.map(|settings| settings.line.data_bits),
                stop_bits: serial.map(|settings| settings.line.stop_bits),
            }),
            running: !has_ended,
            requests: progress.requests,
            requests_left: progress.requests_left,
            seconds_left: progress.time_left.map(|left| left.as_secs()),
            remarks: remarks.map(|remark| style.say(&remark)).collect(),
            may_have_missed: result.as_ref().is_some_and(|result| result.may_have_missed()),
            failure: failure.map(|failure| style.say(&failure)),
            no_profile: no_profile.filter(|_| !found.is_empty()).map(|why| style.say(&why)),
            found,
        }
    }
}

impl LastSearch {
    /// It holds values of any link, which a viewer may not read.
    fn seen_by(&self, caller: &Caller) -> Result<Option<Arc<Job>>> {
        check_operator(caller)?;
        Ok(self.0.lock().clone())
    }

    fn begin(&self, wanted: Wanted, running: &SiteHandle, caller: &Caller) -> Result<()> {
        let Wanted {
            link,
            id,
            baud,
            parity,
            protocol,
            data_bits,
            stop_bits,
            ranges,
            thorough,
            timeout,
        } = wanted;
        let at = devices::Wanted::at(link, id, [baud, parity, protocol, data_bits, stop_bits]);
        let Place { link, mut settings, device, known, .. } = Place::of(at, running, caller)?;
        if let Some(timeout) = timeout {
            // A reply that came too late for a short timeout could be taken for a poll's.
            let least = known.map(|_| settings.timeout).unwrap_or_default();
            settings.timeout = parse_timeout(&timeout)?.max(least);
        }
        let scope = Scope::new(&ranges, thorough, &device, &settings)?;
        let mut last = self.0.lock();
        if last.as_ref().is_some_and(|job| !job.standing.lock().has_ended) {
            return Err(RequestError::ScanRunning.into());
        }
        let (is_stopping, standing) = Default::default();
        let job = last.insert(Arc::new(Job { link, device, settings, is_stopping, standing }));
        let (job, site) = (job.clone(), running.clone());
        std::thread::spawn(move || {
            let asker = Arc::new(());
            job.run(site.visit(job.link.clone(), job.settings, Arc::downgrade(&asker)), scope);
        });
        Ok(())
    }
}

pub async fn progress(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
) -> Result<Json<RegisterScan>> {
    let job = app.register_search.seen_by(&caller)?;
    blocking(move || Ok(style.json(&job.map(|job| job.shown(style)).unwrap_or_default()))).await
}

pub async fn start(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    wanted: Body<Wanted>,
) -> Result<Json<RegisterScan>> {
    let (wanted, shared, asker) = (wanted.parse()?, app.clone(), caller.clone());
    blocking(move || shared.register_search.begin(wanted, &shared.site, &asker)).await?;
    progress(State(app), Extension(caller), style).await
}

pub async fn stop(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
) -> Result<Json<RegisterScan>> {
    if let Some(job) = app.register_search.seen_by(&caller)? {
        job.is_stopping.store(true, Ordering::Relaxed);
    }
    progress(State(app), Extension(caller), style).await
}

pub async fn profile(State(app): Shared, Extension(caller): Extension<Caller>) -> Result<Download> {
    let job = app.register_search.seen_by(&caller)?.ok_or(Refusal::NoRegisterScan)?;
    let Standing { findings, has_ended, .. } = job.standing.lock().clone();
    let findings = findings.filter(|_| has_ended).ok_or(RequestError::ScanRunning)?;
    let file_name = Some(format!("filename=device-{}.toml", job.device.id));
    let text = blocking(move || Ok(findings.profile(&job.device, &job.settings)?)).await?;
    Ok(Download { media_type: "application/toml", file_name, body: text.into() })
}
