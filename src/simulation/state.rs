//! The file in which simulated devices keep their settings and totals between runs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use fieldhand_sim::Rack;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Bench, Result};
use crate::text;
use crate::text::whole_file;

const FORMAT: i64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StateFile {
    format: i64,
    #[serde(default)]
    device: Vec<Kept>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Kept {
    id: u8,
    profile: String,
    saved: Timestamp,
    memory: BTreeMap<String, String>,
}

pub struct State {
    path: PathBuf,
    /// For each device of the rack, its place in the file. Devices of other runs keep theirs.
    places: Vec<usize>,
    /// The file, and whether the disk lags behind it.
    file: Mutex<(StateFile, bool)>,
}

impl State {
    /// Gives the devices back what the file holds of them, if it exists.
    pub fn open(path: &Path, bench: &Bench) -> Result<Self> {
        let mut file = match path.exists() {
            true => {
                text::file::read_source(path)?.parse(FORMAT).map_err(|error| error.to_string())?
            }
            false => StateFile { format: FORMAT, device: Vec::new() },
        };
        let mut places = Vec::new();
        for (index, &id) in bench.ids().iter().enumerate() {
            let profile = bench
                .rack
                .with(index, |device| device.profile().name().to_owned())
                .unwrap_or_default();
            let is_own = |(place, kept): &(usize, &Kept)| {
                kept.id == id && kept.profile == profile && !places.contains(place)
            };
            let found = file.device.iter().enumerate().find(is_own);
            places.push(found.map_or(file.device.len(), |(place, _)| place));
            let Some((_, kept)) = found else {
                file.device.push(Kept {
                    id,
                    profile,
                    saved: Timestamp::now(),
                    memory: BTreeMap::new(),
                });
                continue;
            };
            let outage = Timestamp::now().duration_since(kept.saved).try_into().unwrap_or_default();
            let recalled =
                bench.rack.with(index, |device| device.recall(&kept.memory, outage)).transpose();
            recalled.map_err(|why| {
                format!(
                    "{}: id {id}: {why}\nCorrect the file, or remove it to start afresh.",
                    path.display()
                )
            })?;
        }
        let state = Self { path: path.to_owned(), places, file: Mutex::new((file, true)) };
        state.save(&bench.rack).map(|()| state)
    }

    /// Writes the file if anything has changed.
    pub fn save(&self, rack: &Rack) -> Result {
        let (file, is_stale) = &mut *self.file.lock().unwrap_or_else(PoisonError::into_inner);
        for (index, place) in self.places.iter().enumerate() {
            let kept = &mut file.device[*place];
            if let Some(memory) = rack
                .with(index, |device| device.remembered())
                .filter(|memory| *memory != kept.memory)
            {
                (kept.memory, kept.saved, *is_stale) = (memory, Timestamp::now(), true);
            }
        }
        if *is_stale {
            whole_file::write(
                &self.path,
                toml::to_string(file).map_err(|error| error.to_string())?.as_bytes(),
            )?;
            *is_stale = false;
        }
        Ok(())
    }
}
