//! The room on the disk: a reserve for when it is full, and a forecast of when that will be.

use std::collections::VecDeque;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::files::{beside, folder_of};
use super::{Result, Store};

const RESERVE: u64 = 16 << 20;
/// Pages that go back to the disk in one step.
const SHRINK: u64 = 500;
const WEEK: Duration = Duration::from_hours(7 * 24);
const DAY: Duration = Duration::from_hours(24);
/// The database's own growth counts once it has been watched for so long.
const OWN_TREND: Duration = Duration::from_secs(20);
/// Other programs' files come and go, so the disk as a whole is watched for longer.
const DISK_TREND: Duration = Duration::from_hours(6);
const BETWEEN_MARKS: Duration = Duration::from_mins(10);

/// A file that holds nothing. Even to delete rows SQLite must write, and this gives it the room.
pub struct Reserve {
    path: PathBuf,
    folder: PathBuf,
}

/// In bytes.
#[derive(Debug, Clone, Copy)]
pub struct Room {
    /// By the rows of the database.
    pub used: u64,
    /// On the disk, and within the database.
    pub free: u64,
}

/// The room now and then, over the last day.
#[derive(Default)]
pub struct Forecast(VecDeque<(Instant, Room)>);

impl Reserve {
    pub fn of(database: &Path) -> Self {
        Self {
            path: beside(database, "").with_extension("fieldhand-reserve"),
            folder: folder_of(database),
        }
    }

    /// It is made only beside a database that has been recorded into.
    pub fn exists(&self) -> bool {
        self.path.exists()
    }

    /// The bytes that are free on the disk.
    pub fn available(&self) -> Option<u64> {
        fs4::available_space(&self.folder).ok()
    }

    fn size(&self) -> u64 {
        RESERVE.min(fs4::total_space(&self.folder).unwrap_or(0) / 8)
    }

    /// Gives its room up, and tells how much that was.
    pub fn release(&self) -> u64 {
        let held = self.path.metadata().map_or(0, |file| file.len());
        File::options()
            .write(true)
            .open(&self.path)
            .and_then(|file| file.set_len(0))
            .map_or(0, |()| held)
    }

    /// Takes room again after a release. Less if the database has `free` pages, since its log
    /// needs room on the disk before they can be used.
    pub fn take_back(&self, released: u64, free: u64) {
        self.grow_to(released.min(self.size() - free.min(self.size() / 2)));
    }

    /// Grows to its full size, as far as the disk can spare the room.
    pub fn top_up(&self) {
        let held = self.path.metadata().map_or(0, |file| file.len());
        let spare = self.available().unwrap_or(0).saturating_sub(self.size() / 2);
        self.grow_to(self.size().min(held + spare));
    }

    fn grow_to(&self, size: u64) {
        let Ok(file) = File::options().write(true).create(true).truncate(false).open(&self.path)
        else {
            return;
        };
        let held = file.metadata().map_or(0, |file| file.len());
        let size = size.min(held + self.available().unwrap_or(0));
        if size > held {
            // A disk that refuses shows in the next commit.
            fs4::FileExt::allocate(&file, size).ok();
        }
    }
}

impl Store {
    pub(super) fn pragma(&self, name: &str) -> Result<u64> {
        self.connection.pragma_query_value(None, name, |row| row.get(0)).map(i64::unsigned_abs)
    }

    /// `free` counts only the pages within the file.
    pub(super) fn room(&self) -> Result<Room> {
        let (size, free) = (self.pragma("page_size")?, self.pragma("freelist_count")?);
        Ok(Room { used: self.pragma("page_count")?.saturating_sub(free) * size, free: free * size })
    }

    /// Moves the log into the file and empties it, as far as readers allow.
    pub(super) fn checkpoint(&self) -> Result {
        self.connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))
    }

    /// Gives some free pages back to the disk, and tells whether more are due. It keeps what the next
    /// days will use again.
    pub(super) fn shrink(&mut self) -> Result<bool> {
        self.shrink_to(self.room()?.used / 2 + (256 << 10))
    }

    /// A file from before schema 2 cannot shrink in this way.
    pub(super) fn shrink_to(&mut self, free: u64) -> Result<bool> {
        if self.pragma("auto_vacuum")? == 0 || self.room()?.free <= free {
            return Ok(false);
        }
        let transaction = self.begin()?;
        transaction.pragma(None, "incremental_vacuum", SHRINK as i64, |_| Ok(()))?;
        transaction.commit()?;
        Ok(true)
    }
}

impl Forecast {
    /// Takes the `room` that there is `now`, and tells when the disk will be full if that is within a
    /// week. A site that packs frees room once a day, so less than a day says little about its week.
    pub fn full_in(&mut self, room: Room, now: Instant, is_packing: bool) -> Option<Duration> {
        if self.0.back().is_none_or(|(last, _)| now >= *last + BETWEEN_MARKS) {
            self.0.push_back((now, room));
        }
        while self.0.get(1).is_some_and(|(second, _)| now >= *second + DAY) {
            self.0.pop_front();
        }
        let rate = |(then, before): &(Instant, Room), taken: fn(Room, Room) -> u64| {
            taken(*before, room) as f64 / (now - *then).as_secs_f64()
        };
        let grown = |before: Room, after: Room| after.used.saturating_sub(before.used);
        let filled = |before: Room, after: Room| before.free.saturating_sub(after.free);
        let first = self.0.front()?;
        let recent = self.0.iter().nth_back(1).unwrap_or(first);
        let watched = now - first.0;
        let rate = match watched {
            _ if watched < OWN_TREND => return None,
            // A burst that has ended, such as a salvage, is no trend.
            _ if watched < DISK_TREND => rate(first, grown).min(rate(recent, grown)),
            _ => rate(first, grown).max(rate(first, filled)),
        };
        let left = Duration::try_from_secs_f64(room.free as f64 / rate).ok()?;
        (left < if is_packing && watched < DAY { DAY } else { WEEK }).then_some(left)
    }
}

#[test]
fn the_forecast_warns_a_week_ahead_and_not_of_room_that_comes_back_each_day() {
    const MB: u64 = 1 << 20;
    let start = Instant::now();
    // The first hour at which it warns, given the use by the database and by others in each hour.
    let warns_at = |is_packing, own: fn(u64) -> u64, others: fn(u64) -> u64| {
        let mut forecast = Forecast::default();
        (0..500).find(|hour| {
            let room =
                Room { used: own(*hour) * MB, free: (1000 - own(*hour) - others(*hour)) * MB };
            forecast.full_in(room, start + Duration::from_hours(*hour), is_packing).is_some()
        })
    };
    assert_eq!(warns_at(false, |hour| 2 * hour, |_| 0), Some(500 - 167));
    assert_eq!(warns_at(false, |_| 0, |hour| 2 * hour), Some(500 - 167));
    assert_eq!(warns_at(false, |hour| 20 * hour, |_| 0), Some(1));
    assert_eq!(warns_at(true, |hour| hour % 24 * 10, |_| 0), None);
}

#[test]
fn a_burst_that_has_ended_is_soon_no_warning() {
    let (start, mut forecast) = (Instant::now(), Forecast::default());
    let warns = |minute: &u64| {
        let used = (*minute).min(3) << 20;
        let room = Room { used, free: (100 << 20) - used };
        forecast.full_in(room, start + Duration::from_mins(*minute), false).is_some()
    };
    assert_eq!(Vec::from_iter((0..300).filter(warns)).last(), Some(&19));
}
