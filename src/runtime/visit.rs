//! Reads and writes a device that is not in the site yet, a request at a time, on any link.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::thread::sleep;
use std::time::{Duration, Instant};

use fieldhand_bus::{Device, Failure, Master, Sample, Settings, StepwiseRead};
use fieldhand_device::{Assignment, Memory, Point, Span};
use fieldhand_port::Address;
use fieldhand_wire::Request;
use parking_lot::{Mutex, MutexGuard, RwLock};

use super::bus::WriteGate;
use super::{RequestError, SiteHandle, WriteRequest, WriteSummary};
use crate::commission::trial::{self, Trial};

type Result<T> = std::result::Result<T, RequestError>;

/// A link that no bus has stays open so long after its last use. Then other programs can have it.
const IDLE: Duration = Duration::from_secs(5);

/// A master, and the time of its last use. Each has its own lock, so a dead host holds up no other link.
type Spare = Arc<Mutex<(Master, Instant)>>;

/// The links that no bus has.
#[derive(Default)]
pub struct SparePorts {
    /// By the link's identity.
    masters: Mutex<HashMap<String, Spare>>,
    /// Read while a master is in use, and written while all are closed.
    in_use: RwLock<()>,
    /// For the writes of all visits.
    pub(super) gate: WriteGate,
}

/// For a thread that may wait.
pub struct Visit {
    site: SiteHandle,
    link: Address,
    settings: Settings,
    /// Nothing is read that overlaps these.
    shunned: Vec<Span>,
    /// The visit ends when this is gone.
    asker: Weak<()>,
    /// What has cut a trial short.
    failure: Option<RequestError>,
}

enum Step<T> {
    Done(T),
    NotBefore(Instant),
}

impl SparePorts {
    pub fn while_closed<T>(&self, work: impl FnOnce() -> T) -> T {
        let _closed = self.in_use.write();
        self.masters.lock().clear();
        work()
    }

    fn close_when_idle(&self, identity: &str) {
        loop {
            sleep(IDLE / 5);
            let mut ports = self.masters.lock();
            let is_idle =
                |spare: &Spare| Arc::strong_count(spare) == 1 && spare.lock().1.elapsed() >= IDLE;
            if ports.get(identity).is_none_or(is_idle) {
                ports.remove(identity);
                return;
            }
        }
    }
}

impl SiteHandle {
    pub fn visit(&self, link: Address, mut settings: Settings, asker: Weak<()>) -> Visit {
        // The next read comes soon enough, and the polls have the line again after one timeout.
        settings.retries = 0;
        Visit { site: self.clone(), link, settings, shunned: Vec::new(), asker, failure: None }
    }
}

impl Visit {
    pub fn read(&self, device: &Device, points: &[Arc<Point>]) -> Result<(Vec<Sample>, Memory)> {
        let mut read = StepwiseRead::new(device.clone(), points.to_vec());
        self.steps(move |master| match read.held_until(master) {
            Some(until) => Step::NotBefore(until),
            None => read.step(master).map_or(Step::NotBefore(master.now()), Step::Done),
        })
    }

    /// Writes, reads back and logs, as for a device of the site.
    pub fn write(
        &self,
        device: Device,
        values: Vec<Assignment>,
        request: WriteRequest,
    ) -> Result<WriteSummary> {
        self.site.check_writable()?;
        let permit = self.site.scanner.spare_ports.gate.permit(&self.site.owner)?;
        let on_bus = self.site.running().bus_on(&self.link).map(|one| one.bus.name_of(device.id));
        let subject = on_bus.unwrap_or_else(|| format!("{}#{}", self.link, device.id));
        let (by, settings, asker) = (request.by.clone(), self.settings, self.asker.clone());
        let (mut summary, before) = self.with_master(move |master| {
            // Nobody would hear what became of it.
            asker.upgrade().ok_or(RequestError::TooLate)?;
            master.set_settings(settings)?;
            request.carry_out(master, &device, values)
        })??;
        for written in &summary.written {
            permit.log(&subject, &by, written.records(&before));
        }
        summary.sum_up();
        Ok(summary)
    }

    /// A trial also reads the addresses next to the points, but not the `shunned` ones.
    pub fn trial(
        mut self,
        device: &Device,
        points: &[Arc<Point>],
        shunned: Vec<Span>,
    ) -> Result<Trial> {
        self.shunned = shunned;
        let trial = trial::run_on(&mut self, device, points);
        self.failure.map_or(Ok(trial), Err)
    }

    /// What has ended its use as a [`trial::Line`], if anything has.
    pub fn into_failure(self) -> Option<RequestError> {
        self.failure
    }

    /// Lends `step` the line again and again, until it is done.
    fn steps<T: Send + 'static>(
        &self,
        mut step: impl FnMut(&mut Master) -> Step<T> + Send + 'static,
    ) -> Result<T> {
        let settings = self.settings;
        while self.asker.strong_count() > 0 {
            let (same, outcome) = self.with_master(move |master| {
                let outcome = master.set_settings(settings).map(|()| step(master));
                (step, outcome)
            })?;
            match outcome? {
                Step::Done(result) => return Ok(result),
                Step::NotBefore(time) => sleep(time.saturating_duration_since(Instant::now())),
            }
            step = same;
        }
        Err(RequestError::Stopping)
    }

    fn with_master<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Master) -> T + Send + 'static,
    ) -> Result<T> {
        let scanner = &self.site.scanner;
        let on_bus = || self.site.running().bus_on(&self.link).map(|bus| bus.tasks.clone());
        // No bus can take the link while the ports are locked, but one may just have.
        let in_use = on_bus().is_none().then(|| scanner.spare_ports.in_use.read());
        if let Some(tasks) = on_bus() {
            drop(in_use);
            let result = tasks.run_in_turn(|poller| work(poller.master()));
            return result.recv().or(Err(RequestError::BusRestarted));
        }
        let _in_use = in_use.ok_or(RequestError::BusRestarted)?;
        if scanner.is_scanning(&self.link) {
            return Err(RequestError::ScanRunning);
        }
        let open = || {
            let (scanner, identity) = (scanner.clone(), self.link.identity());
            std::thread::spawn(move || scanner.spare_ports.close_when_idle(&identity));
            Arc::new(Mutex::new((Master::new(self.link.clone(), self.settings), Instant::now())))
        };
        let spare = scanner
            .spare_ports
            .masters
            .lock()
            .entry(self.link.identity())
            .or_insert_with(open)
            .clone();
        let mut port = spare.lock();
        let result = work(&mut port.0);
        port.1 = Instant::now();
        MutexGuard::unlock_fair(port);
        Ok(result)
    }

    fn unless_cut_short<T>(&mut self, work: impl FnOnce(&Self) -> Result<T>) -> Option<T> {
        if self.failure.is_some() {
            return None;
        }
        match work(self) {
            Ok(result) => return Some(result),
            Err(failure) => self.failure = Some(failure),
        }
        None
    }
}

impl trial::Line for Visit {
    fn read(&mut self, device: &Device, points: &[Arc<Point>]) -> (Vec<Sample>, Memory) {
        let is_shunned = |span: Span| self.shunned.iter().any(|other| other.overlaps(span));
        let mut points = points.to_vec();
        points.retain(|point| !point.span().is_some_and(is_shunned));
        self.unless_cut_short(|visit| visit.read(device, &points)).unwrap_or_default()
    }

    fn read_span(
        &mut self,
        device: &Device,
        span: Span,
    ) -> Option<std::result::Result<Vec<u16>, Failure>> {
        let (table, address, count) = (span.table(), span.first(), span.count() as u16);
        let question = device.question(Request::Read { table, address, count }.encode().ok()?);
        let device = device.clone();
        self.unless_cut_short(|visit| {
            visit.steps(move |master| match master.held_until(&question) {
                Some(until) => Step::NotBefore(until),
                None => Step::Done(device.read_span(master, span)),
            })
        })
    }

    fn is_adam(&self) -> bool {
        self.settings.is_adam()
    }
}
