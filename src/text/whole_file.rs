//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use thiserror::Error;

#[derive(Debug, Error)]
pub enum WriteError {
    #[error("cannot write {path}: {error}")]
    Io { path: PathBuf, error: io::Error },
    #[error("{path} exists already, and is not replaced")]
    Exists { path: PathBuf },
}

impl WriteError {
    pub fn io(path: &Path, error: io::Error) -> Self {
        Self::Io { path: path.to_owned(), error }
    }
}

/// Replaces `path`, so that a crash or a full disk leaves either the old contents or the new.
pub fn write(path: &Path, contents: &[u8]) -> Result<(), WriteError> {
    write_with(path, |file| file.write_all(contents).map_err(|error| WriteError::io(path, error)))
}

/// As [`write`], for contents that are streamed.
pub fn write_with<T, E: From<WriteError>>(
    path: &Path,
    fill: impl FnOnce(&mut File) -> Result<T, E>,
) -> Result<T, E> {
    let refuse = |error| WriteError::io(path, error);
    // A link stays a link.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // Renaming would replace a device or a pipe.
        return fill(&mut File::create(&target).map_err(refuse)?);
    }
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new()
        .prefix(".fieldhand-")
        .make_in(folder, |path| File::create_new(path));
    let mut draft = draft.map_err(refuse)?;
    if let Some(old) = &old {
        crate::text::os::copy_owner(old, draft.as_file());
        draft.as_file().set_permissions(old.permissions()).map_err(refuse)?;
    }
    let result = fill(draft.as_file_mut())?;
    draft.as_file().sync_all().map_err(refuse)?;
    draft.persist(&target).map_err(|failed| refuse(failed.error))?;
    sync_folder(folder);
    Ok(result)
}

/// Not every system can, and its files are whole either way.
pub fn sync_folder(folder: &Path) {
    File::open(folder).and_then(|folder| folder.sync_all()).ok();
}

/// As [`write`], for a file that must not replace another.
pub fn write_new(path: &Path, contents: &[u8]) -> Result<(), WriteError> {
    check_new(path)?;
    write(path, contents)
}

pub fn check_new(path: &Path) -> Result<(), WriteError> {
    match path.is_file() {
        true => Err(WriteError::Exists { path: path.to_owned() }),
        false => Ok(()),
    }
}

/// A free name such as `oven.before-20260105-080000.toml`, for `oven.toml`.
pub fn dated_beside(path: &Path, word: &str) -> PathBuf {
    named_for(path, word, jiff::Timestamp::now(), "toml")
}

pub fn named_for(path: &Path, word: &str, time: jiff::Timestamp, extension: &str) -> PathBuf {
    let time = jiff::tz::TimeZone::system().to_datetime(time).strftime("%Y%m%d-%H%M%S").to_string();
    let named = |count: u32| match count {
        1 => path.with_extension(format!("{word}-{time}.{extension}")),
        _ => path.with_extension(format!("{word}-{time}-{count}.{extension}")),
    };
    (1..1000).map(named).find(|path| !path.exists()).unwrap_or_else(|| named(1))
}

/// A name that people gave, as the start of a file's name on any system.
pub fn safe_stem(name: &str) -> String {
    name.replace(|c: char| !c.is_alphanumeric(), "-")
}
