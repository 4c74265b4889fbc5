//! Adds a device together with its new profile: both, or neither.

use std::fs;
use std::path::Path;

use fieldhand_port::Address;
use parking_lot::{Mutex, MutexGuard};

use super::Result;
use crate::runtime::{RequestError, SiteHandle};
use crate::site::PROFILE_FOLDER;
use crate::site::edit::NewDevice;
use crate::text::whole_file::{self, WriteError, safe_stem};

/// It leaves room for a number and the id in the 64 characters of a device's name.
const MAX_STEM: usize = 48;

/// One request must not take away a file that another has begun to count on.
pub(super) static PROFILE_FILES: Mutex<()> = Mutex::new(());

/// `name`, as a file of any system may be called.
fn stem_of(name: &str) -> String {
    let safe = safe_stem(&name.to_lowercase());
    let words = Vec::from_iter(safe.split('-').filter(|word| !word.is_empty()));
    let stem = String::from_iter(words.join("-").chars().take(MAX_STEM));
    let is_device_of_windows = matches!(
        stem.trim_end_matches(char::is_numeric),
        "con" | "prn" | "aux" | "nul" | "com" | "lpt"
    );
    match stem.trim_end_matches('-') {
        "" => "imported".to_owned(),
        stem if is_device_of_windows => format!("{stem}-map"),
        stem => stem.to_owned(),
    }
}

/// The first name that is free, or whose file already holds `text`; and whether it is free.
fn file_for(folder: &Path, stem: &str, text: &str) -> (String, bool) {
    let mut name = format!("{stem}.toml");
    for count in 2.. {
        let path = folder.join(&name);
        let Ok(found) = fs::symlink_metadata(&path) else { break };
        let may_be_same = found.is_file() && found.len() == text.len() as u64;
        if may_be_same && fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            return (name, false);
        }
        name = format!("{stem}-{count}.toml");
    }
    (name, true)
}

impl SiteHandle {
    /// Saves the profile `text` under a name like `wished`. Gives the device's name, and the profile's
    /// as the site file has it. For a thread that may wait.
    pub fn add_with_profile(
        &self,
        (link, mut device): (Address, NewDevice),
        wished: &str,
        text: &str,
        by: &str,
    ) -> Result<(String, String)> {
        let files = PROFILE_FILES.lock();
        self.check_writable()?;
        let running = self.running();
        if let Some(twin) = running.bus_on(&link).and_then(|one| one.bus.instrument_at(device.id)) {
            return Err(RequestError::IdInUse { device: twin.name.clone(), id: device.id });
        }
        self.with_new_profile(&files, wished, text, |profile| {
            device.profile = Some(profile.to_owned());
            Ok(self.add_devices(vec![(link, device)], by)?.concat())
        })
    }

    /// Saves the profile `text`, and takes it back if `adopt` fails. That gets its name in the site file.
    pub(super) fn with_new_profile<T>(
        &self,
        _files: &MutexGuard<()>,
        wished: &str,
        text: &str,
        adopt: impl FnOnce(&str) -> Result<T>,
    ) -> Result<(T, String)> {
        let folder = self.site().path.with_file_name(PROFILE_FOLDER);
        let (file, is_new) = file_for(&folder, &stem_of(wished), text);
        let (path, profile) = (folder.join(&file), format!("{PROFILE_FOLDER}/{file}"));
        let had_folder = folder.is_dir();
        let take_back_folder = || {
            if !had_folder {
                fs::remove_dir(&folder).ok();
            }
        };
        if is_new {
            fs::create_dir_all(&folder)
                .map_err(|error| WriteError::io(&folder, error))
                .and_then(|()| whole_file::write_new(&path, text.as_bytes()))
                .inspect_err(|_| take_back_folder())
                .map_err(RequestError::Profile)?;
        }
        let added = adopt(&profile);
        if added.is_err() && is_new {
            fs::remove_file(&path).ok();
            take_back_folder();
        }
        Ok((added?, profile))
    }
}

#[test]
fn any_name_gives_a_file_that_stays_in_the_folder() {
    let names = ["../../etc/x", "SDM630 (v2)", "电表", "COM1", "..", &"a".repeat(99)];
    let wanted = ["etc-x", "sdm630-v2", "电表", "com1-map", "imported", &"a".repeat(MAX_STEM)];
    assert_eq!(names.map(stem_of), wanted);
}
