//! The file in which simulated devices keep their settings and totals between runs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use fieldhand_device::file::FileError;
use fieldhand_sim::Rack;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use thiserror::Error;

use super::Simulation;
use crate::text::file::{ReadError, read_source};
use crate::text::whole_file::{self, WriteError};

const FORMAT: i64 = 1;

#[derive(Debug, Error)]
pub enum StateError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    File(#[from] FileError),
    /// The simulator library says why the device refuses what the file holds.
    #[error("{path}: id {id}: {why}\nCorrect the file, or remove it to start afresh.")]
    Refused { path: PathBuf, id: u8, why: String },
    #[error(transparent)]
    Serialize(#[from] toml::ser::Error),
    #[error(transparent)]
    Write(#[from] WriteError),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StateFile {
    format: i64,
    #[serde(default)]
    device: Vec<SavedDevice>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedDevice {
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
    pub fn open(path: &Path, simulation: &Simulation) -> Result<Self, StateError> {
        let mut file = match path.exists() {
            true => read_source(path)?.parse(FORMAT)?,
            false => StateFile { format: FORMAT, device: Vec::new() },
        };
        let mut places = Vec::new();
        for (index, &id) in simulation.ids().iter().enumerate() {
            let profile = simulation
                .rack
                .with(index, |device| device.profile().name().to_owned())
                .unwrap_or_default();
            let is_own = |(place, saved_device): &(usize, &SavedDevice)| {
                saved_device.id == id && saved_device.profile == profile && !places.contains(place)
            };
            let found = file.device.iter().enumerate().find(is_own);
            places.push(found.map_or(file.device.len(), |(place, _)| place));
            let Some((_, saved_device)) = found else {
                file.device.push(SavedDevice {
                    id,
                    profile,
                    saved: Timestamp::now(),
                    memory: BTreeMap::new(),
                });
                continue;
            };
            let outage =
                Timestamp::now().duration_since(saved_device.saved).try_into().unwrap_or_default();
            let recalled = simulation
                .rack
                .with(index, |device| device.recall(&saved_device.memory, outage))
                .transpose();
            recalled.map_err(|why| StateError::Refused { path: path.to_owned(), id, why })?;
        }
        let state = Self { path: path.to_owned(), places, file: Mutex::new((file, true)) };
        state.save(&simulation.rack)?;
        Ok(state)
    }

    /// Writes the file if anything has changed.
    pub fn save(&self, rack: &Rack) -> Result<(), StateError> {
        let (file, is_stale) = &mut *self.file.lock().unwrap_or_else(PoisonError::into_inner);
        for (index, place) in self.places.iter().enumerate() {
            let saved_device = &mut file.device[*place];
            if let Some(memory) = rack
                .with(index, |device| device.remembered())
                .filter(|memory| *memory != saved_device.memory)
            {
                saved_device.memory = memory;
                saved_device.saved = Timestamp::now();
                *is_stale = true;
            }
        }
        if *is_stale {
            whole_file::write(&self.path, toml::to_string(file)?.as_bytes())?;
            *is_stale = false;
        }
        Ok(())
    }
}
