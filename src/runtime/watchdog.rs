//! Tells systemd that the site has started, and from then on that it is alive.

use std::time::{Duration, Instant};

/// Does nothing unless systemd has asked for it.
pub struct Watchdog {
    every: Option<Duration>,
    last: Instant,
}

impl Watchdog {
    pub fn start() -> Self {
        #[cfg(unix)]
        let limit = {
            sd_notify::notify(&[sd_notify::NotifyState::Ready]).ok();
            sd_notify::watchdog_enabled()
        };
        #[cfg(not(unix))]
        let limit: Option<Duration> = None;
        Self { every: limit.map(|limit| limit / 4), last: Instant::now() }
    }

    pub fn is_due(&self) -> bool {
        self.every.is_some_and(|every| self.last.elapsed() >= every)
    }

    pub fn feed(&mut self) {
        self.last = Instant::now();
        #[cfg(unix)]
        sd_notify::notify(&[sd_notify::NotifyState::Watchdog]).ok();
    }
}
