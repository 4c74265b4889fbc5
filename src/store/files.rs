//! The files around a database: its locks, and the copies that are set aside.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::OpenError;
use crate::text::whole_file;

/// What has befallen a database that was set aside. It is a word in the file's name.
#[derive(Debug, Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Fate {
    Damaged,
    /// Deleted or replaced while it was recorded into.
    Lost,
    /// A backup has taken its place.
    Before,
}

/// It is held until it is dropped, or the process ends.
pub struct Lock(#[allow(dead_code, reason = "only its end matters")] File);

/// The path of the file that SQLite, or we, keep beside a database.
pub fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push(ending);
    name.into()
}

/// As [`beside`], with `extension` in place of the database's own.
pub fn namesake(path: &Path, extension: &str) -> PathBuf {
    beside(path, "").with_extension(extension)
}

pub fn folder_of(path: &Path) -> PathBuf {
    let real = beside(path, "");
    real.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
        .to_owned()
}

/// Whether `file` is the database, or would be taken for one of the files beside it.
pub fn is_part_of(file: &Path, database: &Path) -> bool {
    let whole = |path: &Path| {
        let folder = folder_of(path);
        folder
            .canonicalize()
            .unwrap_or(folder)
            .join(beside(path, "").file_name().unwrap_or_default())
    };
    let (file, database) = (whole(file), whole(database));
    ["", "-wal", "-shm", "-journal", "-lock", "-restored"]
        .iter()
        .any(|ending| file == beside(&database, ending))
}

/// Whether something has recorded into it or packed it, which nothing does to a backup.
pub fn has_been_recorded_into(database: &Path) -> bool {
    beside(database, "-lock").exists()
}

pub fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
        .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

impl Lock {
    fn take(database: &Path, ending: &str) -> Result<Option<Self>, OpenError> {
        let path = beside(database, ending);
        let unwritable = |error| OpenError::File { path: path.clone(), error };
        let is_new = !path.exists();
        // Reading is enough for a lock, so one that another user has made still serves.
        // Windows refuses to lock a file that is open only for appending.
        let file = File::options().read(true).append(true).create(true).open(&path);
        let file = file.or_else(|error| File::open(&path).or(Err(error))).map_err(unwritable)?;
        if is_new && let Ok(owner) = database.metadata() {
            crate::text::os::copy_owner(&owner, &file);
        }
        match file.try_lock() {
            Ok(()) => Ok(Some(Self(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(unwritable(error)),
        }
    }

    /// SQLite's own locks last only for a commit, so a file beside the database says who records.
    pub fn for_recording(database: &Path) -> Result<Self, OpenError> {
        Self::take(database, "-lock")?.ok_or_else(|| OpenError::InUse { path: database.to_owned() })
    }

    /// `None` while another process packs or salvages.
    pub fn for_packing(database: &Path) -> Result<Option<Self>, OpenError> {
        Self::take(database, "-archive-lock")
    }
}

/// A free name such as `plant.damaged-20260105-080000.db`.
pub fn name_for(database: &Path, fate: Fate) -> PathBuf {
    let real = beside(database, "");
    let changed = real.metadata().and_then(|file| file.modified()).ok();
    // After a crash in the middle of `set_aside`, the name must come out the same.
    let time = changed.and_then(|time| time.try_into().ok()).filter(|_| fate != Fate::Lost);
    whole_file::named_for(&real, fate.into(), time.unwrap_or_else(jiff::Timestamp::now), "db")
}

/// Renames a database together with its write-ahead log, which holds its latest rows.
pub fn set_aside(database: &Path, fate: Fate) -> Result<PathBuf, OpenError> {
    let aside = name_for(database, fate);
    let [real, log, index] = ["", "-wal", "-shm"].map(|ending| beside(database, ending));
    let moving = || {
        remove(&index)?;
        match log.metadata() {
            Ok(file) if file.len() > 0 => fs::rename(&log, beside(&aside, "-wal"))?,
            _ => remove(&log)?,
        }
        fs::rename(&real, &aside)
    };
    moving().map_err(|error| OpenError::File { path: real.clone(), error })?;
    whole_file::sync_folder(&folder_of(&aside));
    Ok(aside)
}

/// The damaged and lost databases that lie beside `database`, by name.
pub fn set_aside_beside(database: &Path) -> Vec<PathBuf> {
    let stem = beside(database, "").file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let starts = [Fate::Damaged, Fate::Lost].map(|fate| format!("{stem}.{}-", <&str>::from(fate)));
    let mut found = Vec::new();
    for entry in fs::read_dir(folder_of(database)).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.ends_with(".db") && starts.iter().any(|start| name.starts_with(start)) {
            found.push(entry.path());
        }
    }
    found.sort();
    found
}
