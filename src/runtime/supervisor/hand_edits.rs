//! Notices that somebody has changed the site file.

use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

/// An editor may save in several steps, so a file is read only once it has stood still this long.
const SETTLE: Duration = Duration::from_millis(400);
/// What kept a file from being adopted may lie outside it: a profile, a secret, or a port in use.
const RETRY: Duration = Duration::from_secs(10);

/// `None` while there is no file.
type Stamp = Option<(SystemTime, u64)>;

#[derive(Default)]
pub struct FileWatch {
    /// `None` before the first look.
    stamp: Option<Stamp>,
    due: Option<Instant>,
}

impl FileWatch {
    /// Whether the file is to be read now.
    pub fn is_due(&mut self, path: &Path, now: Instant) -> bool {
        let stamp =
            std::fs::metadata(path).ok().and_then(|file| Some((file.modified().ok()?, file.len())));
        if self.stamp.replace(stamp) != Some(stamp) {
            self.due = Some(now + SETTLE);
        }
        self.due.take_if(|due| now >= *due).is_some()
    }

    pub fn retry_later(&mut self, now: Instant) {
        self.due = Some(now + RETRY);
    }
}

#[test]
fn a_file_is_read_once_after_it_has_stopped_changing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("site.toml");
    let start = Instant::now();
    let mut watch = FileWatch::default();
    let mut look = |text: &str, millis| {
        if !text.is_empty() {
            std::fs::write(&path, text).unwrap();
        }
        watch.is_due(&path, start + Duration::from_millis(millis))
    };
    assert_eq!(
        [look("a", 0), look("ab", 500), look("", 600), look("", 1000), look("", 9000)],
        [false, false, false, true, false]
    );
}
