//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Replaces `path`, so that a crash or a full disk leaves either the old contents or the new.
pub fn write(path: &Path, contents: &[u8]) -> Result<(), String> {
    write_with(path, |file| file.write_all(contents))
}

pub fn write_with<T>(
    path: &Path,
    fill: impl FnOnce(&mut File) -> io::Result<T>,
) -> Result<T, String> {
    // A link stays a link.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&target).ok();
    let write = || {
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            // Renaming would replace a device or a pipe.
            return fill(&mut File::create(&target)?);
        }
        let folder = target
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new()
            .prefix(".fieldhand-")
            .make_in(folder, |path| File::create_new(path))?;
        if let Some(old) = &old {
            draft.as_file().set_permissions(old.permissions())?;
        }
        let result = fill(draft.as_file_mut())?;
        draft.as_file().sync_all()?;
        draft.persist(&target)?;
        // Not every system can sync a folder, and the file is whole either way.
        File::open(folder).and_then(|folder| folder.sync_all()).ok();
        Ok(result)
    };
    write().map_err(|error: io::Error| format!("cannot write {}: {error}", path.display()))
}

/// As [`write`], for a file that must not replace another.
pub fn write_new(path: &Path, contents: &[u8]) -> Result<(), String> {
    check_new(path)?;
    write(path, contents)
}

pub fn check_new(path: &Path) -> Result<(), String> {
    match path.is_file() {
        true => Err(format!("{} exists already, and is not replaced", path.display())),
        false => Ok(()),
    }
}

/// A free name such as `oven.before-20260105-080000.toml`, for `oven.toml`.
pub fn dated_beside(path: &Path, word: &str) -> PathBuf {
    let now = jiff::Timestamp::now();
    let time = jiff::tz::TimeZone::system().to_datetime(now).strftime("%Y%m%d-%H%M%S").to_string();
    let named = |count: u32| match count {
        1 => path.with_extension(format!("{word}-{time}.toml")),
        _ => path.with_extension(format!("{word}-{time}-{count}.toml")),
    };
    (1..1000).map(named).find(|path| !path.exists()).unwrap_or_else(|| named(1))
}
