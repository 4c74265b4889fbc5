//! Writes to a database from a command, whether or not a site is recording into it.

use std::path::Path;
use std::time::{Duration, Instant};

use super::{CareError, Progress, Result, reach};
use crate::model::Time;
use crate::store::archive::{Packer, Scope};
use crate::store::commit::state;
use crate::store::files::{Lock, beside, folder_of};
use crate::store::room::Reserve;
use crate::store::timeline::number;
use crate::store::{OpenError, Store, open};
use crate::text::os;

/// Longer than SQLite sleeps between two tries for a lock, so that the recorder is sure to get it.
const PAUSE: Duration = Duration::from_millis(120);
/// Between pauses: while a site records, and while one might start.
const TURNS: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(1500)];

pub struct Guest {
    pub store: Store,
    packer: Packer,
    turn_start: Instant,
    _packing: Lock,
}

/// In bytes.
pub struct Packed {
    pub bytes_before: u64,
    pub bytes_after: u64,
}

impl Guest {
    /// It makes the database if there is none, and waits for any packing that is under way.
    pub fn enter(path: &Path, progress: Progress) -> Result<Self> {
        let connection = match Lock::for_recording(path) {
            Ok(_lock) => {
                let is_new = !path.exists();
                let connection = open::for_writing(path)?;
                if is_new {
                    // The service must be able to write what root has made.
                    for file in ["", "-wal", "-shm", "-lock"].map(|ending| beside(path, ending)) {
                        os::copy_owner_by_name(&folder_of(path), &file);
                    }
                }
                connection
            }
            Err(OpenError::InUse { path }) => {
                open::beside_recorder(&path)?.ok_or(CareError::OlderRecording(path))?
            }
            Err(error) => return Err(error.into()),
        };
        connection.busy_timeout(Duration::from_secs(60))?;
        // A loss of power may take back the last steps, and they are simply done again.
        connection.execute_batch("PRAGMA synchronous = NORMAL")?;
        let _packing = loop {
            match Lock::for_packing(path)? {
                Some(lock) => break lock,
                None => std::thread::sleep(PAUSE),
            }
            reach(progress, 0.0)?;
        };
        let store = Store::new(path, connection, None)?;
        let mut guest =
            Self { store, packer: Packer::default(), turn_start: Instant::now(), _packing };
        guest.pack(None, &|_| true)?;
        Ok(guest)
    }

    /// To be called between transactions.
    pub fn give_way(&mut self) -> Result {
        let taken = self.turn_start.elapsed();
        if taken > TURNS[1]
            || taken > TURNS[0] && state(&self.store.connection, "running")?.is_some()
        {
            std::thread::sleep(PAUSE);
            self.turn_start = Instant::now();
        }
        Ok(())
    }

    /// `going_on` is told the time that it has reached.
    pub fn pack(&mut self, scope: Option<Scope>, going_on: &dyn Fn(i64) -> bool) -> Result {
        while self.packer.step(&mut self.store, scope)? {
            if !self.packer.reached.is_none_or(going_on) {
                return Err(CareError::Stopped);
            }
            self.give_way()?;
        }
        Ok(())
    }

    /// Gives the free pages back to the disk, and makes all that was written last.
    pub fn leave(mut self) -> Result {
        while self.store.shrink_to(0)? {
            self.give_way()?;
        }
        self.store.connection.busy_timeout(PAUSE)?;
        Ok(self.store.checkpoint()?)
    }
}

/// Packs all that is older than `age` now.
pub fn pack(path: &Path, age: Duration, progress: Progress) -> Result<Packed> {
    let size = || {
        ["", "-wal"]
            .iter()
            .flat_map(|end| beside(path, end).metadata())
            .map(|file| file.len())
            .sum()
    };
    let bytes_before = size();
    let mut guest = Guest::enter(path, progress)?;
    while guest.store.retime(&mut Default::default())? || guest.store.roll_up()? {
        reach(progress, 0.0)?;
        guest.give_way()?;
    }
    let scope = Scope { patience: 0, ..Scope::older_than(age, Time::now().millis()) };
    let oldest = number(
        &guest.store.connection,
        "SELECT min(time) FROM reading WHERE time < ?",
        scope.cutoff,
    )?;
    let share = |time: i64| {
        oldest.map_or(0.0, |oldest| (time - oldest) as f64 / (scope.cutoff - oldest) as f64)
    };
    guest.pack(Some(scope), &|time| progress(share(time).clamp(0.0, 1.0)))?;
    let room = guest.store.room()?;
    // A file from before schema 2 shrinks only by being written anew, which recording cannot wait for.
    if guest.store.pragma("auto_vacuum")? == 0
        && room.free > room.used / 4
        && Reserve::of(path).available().is_some_and(|free| free > 3 * room.used)
        && let Ok(_lock) = Lock::for_recording(path)
    {
        guest.store.connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")?;
    }
    guest.leave()?;
    Ok(Packed { bytes_before, bytes_after: size() })
}
