//! Copies a database while it is recorded into, and puts a copy back.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::Connection;
use tempfile::{NamedTempFile, TempPath};

use super::{CareError, Progress, Result, check, is_same_file, lock_out_recorder};
use crate::store::files::{self, Fate, Lock, beside, folder_of};
use crate::store::room::Reserve;
use crate::store::{OpenError, Reader, is_damage, open};
use crate::text::os;
use crate::text::whole_file::{self, WriteError};

/// A whole copy under this name is a restore that only has to be put in place.
const RESTORED: &str = "-restored";

/// Fills the empty file `draft` with the database as it is now, and checks it.
fn copy(reader: &Reader, source: &Path, draft: &Path, progress: Progress) -> Result {
    let sql = "SELECT 1.0 * page_size * (page_count - freelist_count) FROM pragma_page_size, pragma_page_count, pragma_freelist_count";
    let size: f64 = reader.connection.query_row(sql, [], |row| row.get(0))?;
    let interrupter = reader.connection.get_interrupt_handle();
    let (done, is_done) = std::sync::mpsc::channel::<()>();
    let name = std::path::absolute(draft).map_err(|error| WriteError::io(draft, error))?;
    let copied = std::thread::scope(|scope| {
        scope.spawn(move || {
            while is_done.recv_timeout(Duration::from_millis(100))
                == Err(std::sync::mpsc::RecvTimeoutError::Timeout)
            {
                let written = draft.metadata().map_or(0, |file| file.len());
                if !progress(0.5 * (written as f64 / size).min(1.0)) {
                    interrupter.interrupt();
                }
            }
        });
        let _done = done;
        reader.connection.execute("VACUUM main INTO ?", [name.to_string_lossy()])
    });
    super::reach(progress, 0.5)?;
    copied.map_err(|error| {
        if is_damage(&error) { CareError::from(open::explain(source, error)) } else { error.into() }
    })?;
    reader.snapshot()?;
    // A start from the copy follows no crash, and sends nothing that was sent long ago.
    let forget =
        "DELETE FROM memo WHERE key = 'running' OR key LIKE 'notice/%' OR key LIKE 'report/%'";
    Connection::open(draft)?.execute(forget, [])?;
    check(draft, &|share| progress(0.5 + share / 2.0))?.refuse_damage(source)?;
    let file = fs::File::options().write(true).open(draft);
    Ok(file.and_then(|file| file.sync_all()).map_err(|error| WriteError::io(draft, error))?)
}

/// A new, empty file, in place of any that a crash has left there.
fn draft_at(path: PathBuf) -> Result<TempPath> {
    let made = files::remove(&beside(&path, "-journal"))
        .and_then(|()| fs::File::create(&path))
        .and_then(|_| TempPath::try_from_path(&path));
    Ok(made.map_err(|error| WriteError::io(&path, error))?)
}

/// Writes `file` whole or not at all. It replaces only an earlier backup.
pub fn back_up(database: &Path, file: &Path, progress: Progress) -> Result {
    let reader = Reader::open(database)?;
    let is_backup = || {
        file.is_file()
            && !files::has_been_recorded_into(file)
            && !beside(file, "-wal").exists()
            && open::read_only(file).is_ok()
    };
    if files::is_part_of(file, database) || file.exists() && !is_backup() {
        return Err(CareError::NoBackup(file.to_owned()));
    }
    let draft = draft_at(beside(file, "-draft"))?;
    copy(&reader, database, &draft, progress)?;
    // Another database's log would be taken for the backup's.
    files::remove(&beside(file, "-wal")).map_err(|error| WriteError::io(file, error))?;
    draft.persist(beside(file, "")).map_err(|failed| WriteError::io(file, failed.error))?;
    whole_file::sync_folder(&folder_of(file));
    Ok(())
}

/// A backup in a file beside `database` that is deleted when it is dropped. One at a time.
pub fn copy_beside(reader: &Reader, database: &Path) -> Result<NamedTempFile> {
    let size = database.metadata().map_or(0, |file| file.len());
    // Recording must not run out of room for the sake of a download.
    if Reserve::of(database).available().is_some_and(|free| free < size + size / 4 + (8 << 20)) {
        return Err(CareError::NoRoom);
    }
    let draft = draft_at(beside(database, "-download"))?;
    copy(reader, database, &draft, &|_| true)?;
    let file = fs::File::open(&draft)
        .map_err(|error| CareError::Read { path: draft.to_path_buf(), error })?;
    Ok(NamedTempFile::from_parts(file, draft))
}

/// Makes `backup` the database, and gives the name under which the one before is kept.
pub fn restore(database: &Path, backup: &Path, progress: Progress) -> Result<Option<PathBuf>> {
    if is_same_file(database, backup) {
        return Err(CareError::OwnDatabase(backup.to_owned()));
    }
    let reader = Reader::open(backup)?;
    let _locks = (
        lock_out_recorder(database)?,
        Lock::for_packing(database)?.ok_or_else(|| CareError::Recording(database.to_owned()))?,
    );
    let draft = draft_at(beside(database, "-draft"))?;
    copy(&reader, backup, &draft, progress)?;
    // The service must be able to write what root has restored.
    let like = database.metadata();
    if let Ok(file) = fs::File::open(&draft) {
        if let Ok(like) = &like {
            file.set_permissions(like.permissions()).ok();
        }
        if let Ok(owner) = like.or_else(|_| folder_of(database).metadata()) {
            os::copy_owner(&owner, &file);
        }
    }
    draft
        .persist(beside(database, RESTORED))
        .map_err(|failed| WriteError::io(database, failed.error))?;
    Ok(finish_restore(database)?)
}

/// Ends a restore, also one that a crash has cut short. The caller holds the recorder's lock.
pub fn finish_restore(database: &Path) -> std::result::Result<Option<PathBuf>, OpenError> {
    let [real, restored, log, index] =
        ["", RESTORED, "-wal", "-shm"].map(|ending| beside(database, ending));
    if !restored.exists() {
        return Ok(None);
    }
    let before = real.exists().then(|| files::set_aside(database, Fate::Before)).transpose()?;
    let placed = files::remove(&log)
        .and_then(|()| files::remove(&index))
        .and_then(|()| fs::rename(&restored, &real));
    placed.map_err(|error| OpenError::File { path: real, error })?;
    whole_file::sync_folder(&folder_of(database));
    Ok(before)
}
