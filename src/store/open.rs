//! Opens a database, and refuses one that is not ours, is newer or is damaged before touching it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use rusqlite::config::DbConfig;
use rusqlite::ffi::{SQLITE_ABORT, SQLITE_READONLY};
use rusqlite::{Connection, ErrorCode, OpenFlags};
use thiserror::Error;

use super::files::beside;
use super::room::Reserve;
use super::{DatabaseError, failure, is_damage};

/// "fldh".
const APPLICATION_ID: i32 = 0x666C_6468;
/// Each brings the schema from the version of its index to the next. Released ones never change.
const MIGRATIONS: &[&str] =
    &[include_str!("schema-1.sql"), include_str!("schema-2.sql"), include_str!("schema-3.sql")];
/// A larger file would hold up the start for minutes on an SD card, so only its ends are looked at.
const MAX_FULLY_CHECKED: u64 = 64 << 20;
/// Lets a reader take a database of schema 1 for one of ours, without changing the file.
const SCHEMA_1_AS_2: &str = "
    CREATE TEMP VIEW rollup AS SELECT *, NULL AS first_at, NULL AS first, NULL AS last_at, NULL AS last,
        NULL AS carried FROM main.rollup;
    CREATE TEMP TABLE pack (id, span, owner, part, data);
    CREATE TEMP TABLE span (id, kind, stage, first_time, last_time, first_reading, last_reading, minutes);
    CREATE INDEX temp.span_by_time ON span (kind, first_time);
    CREATE INDEX temp.span_by_reading ON span (kind, last_reading)";
const SCHEMA_2_AS_3: &str = "
    CREATE TEMP TABLE batch (id, first_time, last_time, number, record, digests, signature);
    CREATE TEMP TABLE remark (id, batch, time, record, signature)";
const TABLES: [&str; 5] = ["series", "layout", "failure", "reading", "event"];

#[derive(Debug, Error)]
pub enum OpenError {
    #[error("{path} is not a database; name another file")]
    NotADatabase { path: PathBuf },
    #[error(
        "{path} is damaged ({}), and was left as it is; `fieldhand db salvage` saves what can be read",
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
    #[error(
        "{path} has lost fieldhand's mark, as it does through sqlite3's .dump; `fieldhand db salvage` makes a database of it"
    )]
    Unmarked { path: PathBuf },
    #[error("{path} is empty; `fieldhand run` records into it")]
    Empty { path: PathBuf },
    #[error("cannot open {path}: {error}; check its folder, the permissions and the free space")]
    Unusable { path: PathBuf, error: DatabaseError },
    #[error(
        "another fieldhand is already recording into {path}; stop it, or name another database"
    )]
    InUse { path: PathBuf },
    #[error("the database is being opened anew; try again in a moment")]
    Reopening,
    #[error("cannot write {path}: {error}; check the database's folder")]
    File { path: PathBuf, error: io::Error },
}

impl OpenError {
    /// Whether it may pass, as a full disk or a disk that is not mounted yet may.
    pub fn may_pass(&self) -> bool {
        matches!(self, Self::Unusable { .. } | Self::File { .. } | Self::Damaged { .. })
    }
}

/// Whether a file with no database's header has been one. Somebody else's file is never set aside.
fn was_a_database(path: &Path) -> bool {
    let mut start = Vec::new();
    let Ok(file) = File::open(path) else { return false };
    let is_paged = file.metadata().is_ok_and(|file| file.len() % 4096 == 0);
    file.take(1 << 16).read_to_end(&mut start).ok();
    let is_text =
        start.iter().all(|byte| *byte >= b' ' && *byte < 0xFE || b"\t\r\n".contains(byte));
    !is_text && (is_paged || Reserve::of(path).exists())
}

pub(super) fn explain(path: &Path, error: DatabaseError) -> OpenError {
    let is_other_file =
        error.sqlite_error_code() == Some(ErrorCode::NotADatabase) && !was_a_database(path);
    let path = path.to_owned();
    match error {
        _ if is_other_file => OpenError::NotADatabase { path },
        // Our SQL fails only if a table has gone.
        _ if is_damage(&error) || error.sqlite_error_code() == Some(ErrorCode::Unknown) => {
            OpenError::Damaged { path, detail: error.to_string() }
        }
        _ => OpenError::Unusable { path, error },
    }
}

/// Stops a reader whose database has changed in a way that SQLite does not shield it from.
pub(super) struct Guard {
    version: usize,
    /// For a file that is read without locks: its path, and its time of change at the start.
    unlocked: Option<(PathBuf, Option<SystemTime>)>,
    /// Set by the writer of this process when the reader must let go of the file.
    pub dismissal: Arc<AtomicBool>,
}

fn changed_at(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|file| file.modified()).ok()
}

impl Guard {
    pub fn check(&self, connection: &Connection) -> super::Result {
        let version: i64 =
            connection.prepare_cached("PRAGMA user_version")?.query_row([], |row| row.get(0))?;
        let has_changed =
            self.unlocked.as_ref().is_some_and(|(path, time)| changed_at(path) != *time);
        if has_changed || self.dismissal.load(Ordering::Relaxed) || version != self.version as i64 {
            return Err(failure(SQLITE_ABORT, "the database changed while it was read; try again"));
        }
        Ok(())
    }
}

/// SQLite needs to write a file beside the database even to read it, unless it does without locks.
fn without_locks(path: &Path, flags: OpenFlags) -> super::Result<Connection> {
    let name = utf8_percent_encode(&path.to_string_lossy(), NON_ALPHANUMERIC).to_string();
    let way = match beside(path, "-wal").metadata() {
        Ok(log) if log.len() > 0 && cfg!(windows) => "vfs=win32-none",
        Ok(log) if log.len() > 0 => "vfs=unix-none",
        _ => "immutable=1",
    };
    let connection = Connection::open_with_flags(
        format!("file:{name}?{way}"),
        flags | OpenFlags::SQLITE_OPEN_URI,
    )?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
    Ok(connection)
}

pub(super) fn refuse_newer(path: &Path, id: i64, version: i64) -> Result<(), OpenError> {
    match id == i64::from(APPLICATION_ID) && version > MIGRATIONS.len() as i64 {
        true => Err(OpenError::Newer { path: path.to_owned(), version }),
        false => Ok(()),
    }
}

/// A connection that cannot write. The guard's version is 0 for an empty file.
pub(super) fn read_only(path: &Path) -> Result<(Connection, Guard), OpenError> {
    // SQLite would take this for a new database, and delete its log.
    let length = |path: &Path| path.metadata().map(|file| file.len()).ok();
    if length(path) == Some(0)
        && (length(&beside(path, "-wal")) > Some(0) || Reserve::of(path).exists())
    {
        return Err(OpenError::Damaged { path: path.to_owned(), detail: "it is empty".to_owned() });
    }
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let facts = |connection: Connection| {
        connection.busy_timeout(Duration::from_secs(5))?;
        connection.set_prepared_statement_cache_capacity(32);
        // The version comes first, since a newer schema may not parse.
        let number = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
        let (id, version) = (number("application_id")?, number("user_version")?);
        let is_newer = refuse_newer(path, id, version).is_err();
        let has_tables =
            is_newer || connection.prepare("SELECT 1 FROM sqlite_schema")?.exists([])?;
        connection.execute_batch("PRAGMA temp_store = MEMORY")?;
        Ok((connection, (id as i32, version, has_tables)))
    };
    let mut unlocked = None;
    let mut opened = Connection::open_with_flags(path, flags).and_then(facts);
    let code = opened.as_ref().err().and_then(DatabaseError::sqlite_error_code);
    if let Some(
        ErrorCode::CannotOpen
        | ErrorCode::ReadOnly
        | ErrorCode::SystemIoFailure
        | ErrorCode::DiskFull,
    ) = code
    {
        unlocked = Some((path.to_owned(), changed_at(path)));
        opened = without_locks(path, flags).and_then(facts).or(opened);
    }
    let (connection, facts) = opened.map_err(|error| explain(path, error))?;
    refuse_newer(path, facts.0.into(), facts.1)?;
    match facts {
        (0, version @ 0, false) | (APPLICATION_ID, version @ 1.., _) => Ok((
            connection,
            Guard { version: version as usize, unlocked, dismissal: Arc::default() },
        )),
        _ if connection.prepare("SELECT 1 FROM reading, memo, slot").is_ok() => {
            Err(OpenError::Unmarked { path: path.to_owned() })
        }
        _ => Err(OpenError::Foreign { path: path.to_owned() }),
    }
}

/// A connection that sees the newest schema, whichever the file has.
pub(super) fn for_reading(path: &Path) -> Result<(Connection, Guard), OpenError> {
    let (connection, guard) = read_only(path)?;
    if guard.version == 0 {
        return Err(OpenError::Empty { path: path.to_owned() });
    }
    for stand_ins in [SCHEMA_1_AS_2, SCHEMA_2_AS_3].iter().skip(guard.version - 1) {
        connection.execute_batch(stand_ins).map_err(|error| explain(path, error))?;
    }
    Ok((connection, guard))
}

fn check(path: &Path, size: u64) -> Result<usize, OpenError> {
    let (connection, Guard { version, .. }) = read_only(path)?;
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

/// The one connection that writes, at the newest schema. The caller holds the lock.
pub(super) fn for_writing(path: &Path) -> Result<Connection, OpenError> {
    super::care::finish_restore(path)?;
    let is_new = !path.exists();
    let version =
        if is_new { 0 } else { check(path, path.metadata().map_or(0, |file| file.len()))? };
    let open = || {
        let mut connection = Connection::open(path)?;
        // It would stay so even once the disk can be written.
        if connection.is_readonly(rusqlite::MAIN_DB)? {
            return Err(failure(SQLITE_READONLY, "it is read-only"));
        }
        connection.busy_timeout(Duration::from_secs(2))?;
        connection.set_prepared_statement_cache_capacity(48);
        if version == 0 {
            // So that the file can give back the room that packing and retention free.
            connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL")?;
        }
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
        // So that the file shows its version by itself. A full disk only puts that off.
        if version < MIGRATIONS.len() {
            connection.query_row("PRAGMA wal_checkpoint", [], |_| Ok(())).ok();
        }
        Ok(connection)
    };
    let opened = open().map_err(|error| explain(path, error));
    // Left there by a full disk, it would pass for a database that was emptied.
    if is_new && opened.is_err() && path.metadata().is_ok_and(|file| file.len() == 0) {
        super::files::remove(path).ok();
    }
    opened
}

/// A second connection that writes, while another process records. `None` if that one is older.
pub(super) fn beside_recorder(path: &Path) -> Result<Option<Connection>, OpenError> {
    let is_current = read_only(path)?.1.version == MIGRATIONS.len();
    is_current.then(|| Connection::open(path)).transpose().map_err(|error| explain(path, error))
}
