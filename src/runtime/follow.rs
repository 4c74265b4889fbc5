//! Keeps the site file true when a device is given another id or speed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_bus::Settings;

use super::Plant;
use crate::cli::error::Result;
use crate::cli::output::Row;
use crate::site::{Instrument, edit};

const LOOK: Duration = Duration::from_secs(2);
const LONGEST_WAIT: Duration = Duration::from_hours(24);

impl Plant {
    pub fn follow(
        self: &Arc<Self>,
        name: &str,
        old: &Settings,
        (id, settings): (u8, Settings),
    ) -> Result {
        self.edit(|text| Ok((edit::move_device(text, name, id, old, &settings)?, ())))
    }

    /// Follows `one` once it has fallen silent, and answers at `place`.
    pub fn follow_after_power_up(
        self: Arc<Self>,
        one: Arc<Instrument>,
        old: Settings,
        place: (u8, Settings),
    ) {
        let (start, mut moved) = (Instant::now(), one.device.clone());
        moved.id = place.0;
        let is_same = |other: &Arc<Instrument>| {
            other.name == one.name
                && other.device.id == one.device.id
                && other.device.settings == one.device.settings
        };
        while start.elapsed() < LONGEST_WAIT {
            std::thread::sleep(LOOK);
            let Some(line) =
                self.lines().into_iter().find(|line| line.bus.instruments.iter().any(is_same))
            else {
                return;
            };
            if !self.alarms.lock().is_offline(&one.name) {
                continue;
            }
            let (moved, probe) = (moved.clone(), Vec::from_iter(one.points().take(1).cloned()));
            let answers = line.handle.run_in_turn(move |poller| {
                let (master, mut settings) = (poller.master(), place.1);
                settings.retries = 0;
                master.set_settings(settings).is_ok()
                    && moved.read(master, &probe).iter().all(|sample| sample.value.is_ok())
            });
            if answers.recv() == Ok(true) {
                let message = match self.follow(&one.name, &old, place) {
                    Ok(()) => format!(
                        "it has taken its new settings, and the site file now says id {}",
                        place.0
                    ),
                    Err(error) => format!(
                        "it has taken its new settings, and the site file must be changed by hand: {error}"
                    ),
                };
                self.event("site", &one.name, message, Row::default().with("id", place.0));
                return;
            }
        }
    }
}
