//! Finds the profile that a user names: a built-in one, or a file.

pub mod import;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use fieldhand_device::file::Source;
use fieldhand_device::{Profile, did_you_mean};
use parking_lot::Mutex;

use crate::cli::error::{Error, Result};
use crate::text;

/// Options by name, with their values.
pub type Options = [(String, String)];

/// Loads `name`. A path is relative to `folder`.
pub fn load(name: &str, folder: &Path, options: &Options) -> Result<Arc<Profile>> {
    from_source(source(name, folder).map_err(Error::Input)?, options)
}

pub fn from_source(source: Source, options: &Options) -> Result<Arc<Profile>> {
    // A site loads a profile again with each change, and for each set of options.
    static TOLD: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let profile = Profile::load(source, options, &open_parent)?;
    for warning in profile.warnings().iter().filter(|one| TOLD.lock().insert(one.to_string())) {
        note!("warning: {warning}");
    }
    Ok(Arc::new(profile))
}

pub fn source(name: &str, folder: &Path) -> std::result::Result<Source, String> {
    let path = folder.join(name);
    let is_path = name.contains(['/', '\\', '.']) || path.is_file();
    match Profile::builtin_source(name) {
        Some(source) => Ok(source),
        None if is_path => text::file::read_source(&path),
        None => {
            let way_out = did_you_mean(name, Profile::builtin_names());
            Err(format!("`{name}` is neither a built-in profile nor a file; {way_out}"))
        }
    }
}

fn open_parent(child: &Source, name: &str) -> std::result::Result<Source, String> {
    source(name, Path::new(child.name()).parent().unwrap_or(Path::new("")))
}

/// A name for the profile `name` that holds in a file of any folder.
pub fn from_anywhere(name: &str) -> String {
    let path = std::path::absolute(name).ok().filter(|_| Profile::builtin_source(name).is_none());
    path.map_or_else(|| name.to_owned(), |path| path.display().to_string())
}
