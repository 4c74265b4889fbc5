//! Opens a database, and refuses one that is not ours, is newer or is damaged before touching it.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};
use thiserror::Error;

use super::DatabaseError;

/// "fldh".
const APPLICATION_ID: i32 = 0x666C_6468;
/// Each brings the schema from the version of its index to the next. Released ones never change.
const MIGRATIONS: &[&str] = &[include_str!("schema.sql")];
/// A larger file would hold up the start for minutes on an SD card, so only its ends are looked at.
const MAX_FULLY_CHECKED: u64 = 64 << 20;
const TABLES: [&str; 5] = ["series", "layout", "failure", "reading", "event"];

#[derive(Debug, Error)]
pub enum OpenError {
    #[error("{path} is not a database; name another file")]
    NotADatabase { path: PathBuf },
    #[error(
        "{path} is damaged ({}), and was left as it is; move it away to start afresh, or salvage it with sqlite3's .recover",
        detail.replace('\n', " ")
    )]
    Damaged { path: PathBuf, detail: String },
    #[error(
        "{path} was written by a newer fieldhand (schema {version}, and this one knows {}), and was left as it is; upgrade fieldhand",
        MIGRATIONS.len()
    )]
    Newer { path: PathBuf, version: i64 },
    #[error("{path} is another program's database, and was left as it is; name another file")]
    Foreign { path: PathBuf },
    #[error("{path} is empty; `fieldhand run` records into it")]
    Empty { path: PathBuf },
    #[error("cannot open {path}: {error}; check its folder, the permissions and the free space")]
    Unusable { path: PathBuf, error: DatabaseError },
    #[error("cannot read {path}: {error}")]
    Unreadable { path: PathBuf, error: DatabaseError },
    #[error(
        "another fieldhand is already recording into {path}; stop it, or name another database"
    )]
    InUse { path: PathBuf },
    #[error("cannot write {path}: {error}; check the database's folder")]
    LockFile { path: PathBuf, error: io::Error },
}

fn explain(path: &Path, error: DatabaseError) -> OpenError {
    let path = path.to_owned();
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase) => OpenError::NotADatabase { path },
        Some(ErrorCode::DatabaseCorrupt) => OpenError::Damaged { path, detail: error.to_string() },
        _ => OpenError::Unusable { path, error },
    }
}

/// A connection that cannot write, and the schema's version: 0 for an empty file.
pub(super) fn read_only(path: &Path) -> Result<(Connection, usize), OpenError> {
    let open = || {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(path, flags)?;
        connection.busy_timeout(Duration::from_secs(5))?;
        let sql = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
            FROM pragma_application_id, pragma_user_version";
        let facts: (i32, i64, i64) = connection.query_row(sql, [], |row| row.try_into())?;
        Ok((connection, facts))
    };

    match open().map_err(|error| explain(path, error))? {
        (connection, (0, 0, 0)) => Ok((connection, 0)),
        (_, (APPLICATION_ID, version, _)) if version > MIGRATIONS.len() as i64 => {
            Err(OpenError::Newer { path: path.to_owned(), version })
        }
        (connection, (APPLICATION_ID, version @ 1.., _)) => Ok((connection, version as usize)),
        _ => Err(OpenError::Foreign { path: path.to_owned() }),
    }
}

fn check(path: &Path, size: u64) -> Result<usize, OpenError> {
    let (connection, version) = read_only(path)?;
    let verdict = || {
        if size <= MAX_FULLY_CHECKED {
            return connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0));
        }
        for table in TABLES {
            let sql =
                format!("SELECT (SELECT min(id) FROM {table}), (SELECT max(id) FROM {table})");
            connection.query_row(&sql, [], |_| Ok(()))?;
        }
        Ok("ok".to_owned())
    };
    match verdict().map_err(|error| explain(path, error))? {
        verdict if verdict == "ok" => Ok(version),
        detail => Err(OpenError::Damaged { path: path.to_owned(), detail }),
    }
}

/// SQLite's own locks last only for a commit, so a file beside the database says who records.
fn lock(path: &Path) -> Result<File, OpenError> {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push("-lock");
    let name = PathBuf::from(name);
    let unwritable = |error| OpenError::LockFile { path: name.clone(), error };
    let file = File::options().append(true).create(true).open(&name).map_err(unwritable)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(OpenError::InUse { path: path.to_owned() }),
        Err(TryLockError::Error(error)) => Err(unwritable(error)),
    }
}

/// The one connection that writes, at the newest schema, and the lock that keeps it the only one.
pub(super) fn for_writing(path: &Path) -> Result<(Connection, File), OpenError> {
    let lock = lock(path)?;
    let version = match path.metadata() {
        Ok(file) => check(path, file.len())?,
        Err(_) => 0,
    };
    let open = || {
        let mut connection = Connection::open(path)?;
        connection.busy_timeout(Duration::from_millis(500))?;
        // FULL, because these boxes lose power, and what has been published must not be taken back.
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8000000",
        )?;
        for (index, migration) in MIGRATIONS.iter().enumerate().skip(version) {
            let transaction = connection.transaction()?;
            transaction.execute_batch(migration)?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", index as i64 + 1)?;
            transaction.commit()?;
        }
        Ok(connection)
    };
    Ok((open().map_err(|error| explain(path, error))?, lock))
}
