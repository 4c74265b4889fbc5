use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use fieldhand_device::Profile;
use jiff::ZonedDateTime;

use crate::device::Layout;
use crate::{Device, Exchange, Fault};

type Hook = Box<dyn Fn(&Rack) + Send + Sync>;
type Watcher = Box<dyn Fn(Exchange) + Send + Sync>;

/// The devices of a simulation, and their time. Clones share them, so several lines can serve them.
///
/// Time stands still until [`run_at`](Self::run_at) or [`advance`](Self::advance) moves it.
#[derive(Clone, Default)]
pub struct Rack {
    shelf: Arc<Mutex<Shelf>>,
    after_write: Arc<OnceLock<Hook>>,
    watcher: Arc<OnceLock<Watcher>>,
}

#[derive(Debug, Default)]
pub(crate) struct Shelf {
    pub(crate) devices: Vec<Device>,
    /// At most one of each kind.
    faults: Vec<Fault>,
    /// Simulated seconds, up to when `running` began.
    elapsed: f64,
    /// Since when time runs, and how many times as fast as real time.
    running: Option<(Instant, f64)>,
}

impl Shelf {
    /// Devices catch up with this only when they are used, so idle ones cost nothing.
    pub(crate) fn now(&self) -> f64 {
        self.elapsed
            + self.running.map_or(0.0, |(since, speed)| since.elapsed().as_secs_f64() * speed)
    }
}

impl Rack {
    /// Adds a new device at `id`, and returns its index.
    pub fn add(&self, profile: Arc<Profile>, id: u8) -> Result<usize, String> {
        let mut shelf = self.shelf();
        let twin = shelf.devices.iter().find(|device| Arc::ptr_eq(device.profile(), &profile));
        let layout =
            twin.map_or_else(|| Arc::new(Layout::new(&profile)), |twin| twin.layout.clone());
        let began = shelf
            .devices
            .first()
            .map_or_else(|| ZonedDateTime::now().datetime(), |first| first.board.began);
        let device = Device::new(profile, layout, id, (began, shelf.now()))?;
        shelf.devices.push(device);
        Ok(shelf.devices.len() - 1)
    }

    /// Runs `action` on the device with this index, if there is one.
    pub fn with<T>(&self, index: usize, action: impl FnOnce(&mut Device) -> T) -> Option<T> {
        let mut shelf = self.shelf();
        let now = shelf.now();
        let device = shelf.devices.get_mut(index)?;
        device.catch_up(now);
        Some(action(device))
    }

    /// Lets time run `speed` times as fast as real time. 0 stops it.
    pub fn run_at(&self, speed: f64) {
        let mut shelf = self.shelf();
        (shelf.elapsed, shelf.running) =
            (shelf.now(), (speed > 0.0 && speed.is_finite()).then(|| (Instant::now(), speed)));
    }

    /// How many times as fast as real time it runs.
    pub fn speed(&self) -> f64 {
        self.shelf().running.map_or(0.0, |(_, speed)| speed)
    }

    /// Lets `duration` pass at once.
    pub fn advance(&self, duration: Duration) {
        self.shelf().elapsed += duration.as_secs_f64();
    }

    /// Has `hook` run after each write from a master, before the reply goes out. The first hook stays.
    pub fn after_write(&self, hook: impl Fn(&Self) + Send + Sync + 'static) {
        self.after_write.get_or_init(|| Box::new(hook));
    }

    /// Gives all its lines this fault from their next request on, in place of any of the same kind.
    pub fn set_fault(&self, fault: Fault) {
        let faults = &mut self.shelf().faults;
        for kind in fault.kinds() {
            faults.retain(|old| old.kind != Some(kind));
            faults.push(Fault { kind: Some(kind), ..fault });
        }
    }

    /// The faults that have been [set](Self::set_fault), each with its kind.
    pub fn faults(&self) -> Vec<Fault> {
        self.shelf().faults.clone()
    }

    /// Tells `watcher` of each exchange on any of its lines, which waits meanwhile. The first one stays.
    pub fn watch(&self, watcher: impl Fn(Exchange) + Send + Sync + 'static) {
        self.watcher.get_or_init(|| Box::new(watcher));
    }

    pub(crate) fn watcher(&self) -> Option<&Watcher> {
        self.watcher.get()
    }

    pub(crate) fn note_write(&self) {
        self.after_write.get().into_iter().for_each(|hook| hook(self));
    }

    pub(crate) fn shelf(&self) -> MutexGuard<'_, Shelf> {
        self.shelf.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Rack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shelf.fmt(f)
    }
}
