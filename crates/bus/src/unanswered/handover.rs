//! Passes owed replies on to the next master of a line.
//!
//! In a shell loop, the reply that was too late for one command would pass for the answer to the
//! next. A note lives for seconds and only ever causes a wait, so all its errors are ignored.

use std::fs::{self, File, Metadata};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use fieldhand_device::Quirks;
use fieldhand_port::Address;
use fieldhand_wire::{Pdu, adam};

use super::{Unanswered, UnansweredRequests};
use crate::Question;

const PREFIX: &str = "fieldhand-owed-";
const HEADER: &str = "fieldhand owed replies, format 2";
const MAX_BYTES: u64 = 1 << 20;
/// Three of the longest timeouts, and the wire time.
const LONGEST: Duration = Duration::from_secs(3600);

pub(crate) struct Handover {
    address: Address,
    folder: PathBuf,
    /// The start of the names of this line's notes, once the link has been opened.
    stem: Option<String>,
    /// The note, and when its last request lapses.
    note: Option<(PathBuf, Instant)>,
    /// The ids that the note names.
    noted: Vec<u8>,
}

impl Handover {
    pub(crate) fn new(address: Address) -> Self {
        // In memory where possible: a dead device would otherwise wear an SD card.
        let in_memory = Some(PathBuf::from("/dev/shm")).filter(|folder| folder.is_dir());
        let folder = in_memory.unwrap_or_else(std::env::temp_dir);
        Self { address, folder, stem: None, note: None, noted: Vec::new() }
    }

    /// Adds what earlier masters left, the first time that the link is opened. It also removes
    /// this user's notes that have lapsed, of whatever line.
    pub(crate) fn take_over(&mut self, unanswered: &mut UnansweredRequests) {
        let line = self.address.identity().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        let stem = format!("{PREFIX}{line}.");
        if self.stem.replace(stem.clone()).is_some() {
            return;
        }
        let mut spent = Vec::new();
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let Some(owed) = name.starts_with(PREFIX).then(|| read(&entry.path())).flatten() else {
                continue;
            };
            if owed.is_empty() || name.starts_with(&stem) {
                unanswered.inherit(owed);
                spent.push(entry.path());
            }
        }
        self.write(unanswered);
        for path in spent {
            fs::remove_file(path).ok();
        }
    }

    /// Brings the note up to date after an exchange with `id`.
    pub(crate) fn leave(&mut self, unanswered: &UnansweredRequests, id: u8) {
        if self.noted.contains(&id) || unanswered.questions().any(|owed| owed.id == id) {
            self.write(unanswered);
        } else {
            self.remove_if_lapsed();
        }
    }

    pub(crate) fn remove_if_lapsed(&mut self) {
        if let Some((path, _)) = self.note.take_if(|(_, lapses)| *lapses <= Instant::now()) {
            fs::remove_file(path).ok();
        }
    }

    fn write(&mut self, unanswered: &UnansweredRequests) {
        let old = self.note.take();
        self.noted = unanswered.questions().map(|question| question.id).collect();
        if let Some((stem, lapses)) =
            self.stem.as_ref().zip(unanswered.iter().map(|request| request.lapses).max())
        {
            // Nobody can foresee the name, and so nobody can put a file or a link in its place.
            let nanos = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
            let path = self.folder.join(format!("{stem}{}-{nanos}", std::process::id()));
            let text = unanswered
                .iter()
                .fold(HEADER.to_owned(), |text, request| text + "\n" + &line(request));
            let written =
                create_private(&path).and_then(|mut file| file.write_all(text.as_bytes()));
            self.note = written.ok().map(|()| (path, lapses));
        }
        if let Some((path, _)) = old {
            fs::remove_file(path).ok();
        }
    }
}

impl Drop for Handover {
    fn drop(&mut self) {
        self.remove_if_lapsed();
    }
}

fn create_private(path: &Path) -> std::io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(path)
}

#[cfg(unix)]
fn is_ours(file: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::uid(file) == rustix::process::geteuid().as_raw()
}

/// On Windows each user has a temporary folder of their own.
#[cfg(not(unix))]
fn is_ours(_: &Metadata) -> bool {
    true
}

/// The requests in a note that have not lapsed, unless it is another user's or is still being written.
fn read(path: &Path) -> Option<Vec<Unanswered>> {
    let note = fs::symlink_metadata(path).ok().filter(|note| note.is_file() && is_ours(note))?;
    let age = note.modified().ok()?.elapsed().unwrap_or_default();
    let mut text = String::new();
    File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_string(&mut text)).ok();
    if text.is_empty() && age < Duration::from_secs(1) {
        return None;
    }
    let lines = text.strip_prefix(HEADER).unwrap_or_default().lines();
    Some(lines.filter_map(|line| parse(line, age)).collect())
}

/// Milliseconds left, the id, the new id, three flags, the quirks as bits and the request, in decimal.
fn line(request: &Unanswered) -> String {
    let Question { id, new_id, pdu, quirks, adam, .. } = &request.question;
    let flags = [request.is_outdated, request.blocks_all, adam.is_some()].map(u8::from);
    let quirks = { *quirks }
        .switches()
        .iter()
        .rev()
        .fold(0, |bits, (_, is_on)| bits << 1 | u8::from(**is_on));
    let bytes = [&[*id, new_id.unwrap_or(*id)][..], &flags, &[quirks], pdu].concat();
    // A file's time can be a tick of the kernel's clock behind.
    let left = request.lapses.saturating_duration_since(Instant::now()).as_millis() + 10;
    bytes.iter().fold(left.to_string(), |line, byte| format!("{line} {byte}"))
}

fn parse(line: &str, age: Duration) -> Option<Unanswered> {
    let (left, bytes) = line.split_once(' ')?;
    let left = Duration::from_millis(left.parse().ok()?).min(LONGEST).checked_sub(age)?;
    let bytes: Vec<u8> = bytes.split(' ').map(str::parse).collect::<Result<_, _>>().ok()?;
    let (&[id, new_id, is_outdated, blocks_all, is_adam, bits], pdu) = bytes.split_first_chunk()?;
    let mut quirks = Quirks::default();
    for (place, (_, is_on)) in quirks.switches().into_iter().enumerate() {
        *is_on = bits >> place & 1 == 1;
    }
    let mut question = match is_adam {
        1 => Question::adam(adam::Request::parse(pdu)?, quirks),
        _ => Question::new(id, Pdu::from_slice(pdu).ok()?, quirks),
    };
    question.new_id = Some(new_id);
    Some(Unanswered {
        question,
        transaction: None,
        lapses: Instant::now() + left,
        is_outdated: is_outdated == 1,
        blocks_all: blocks_all == 1,
        may_be_queued: false,
        is_inherited: true,
        is_of_a_batch: false,
    })
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{MetadataExt, chown};

    use super::*;

    fn handover(folder: &Path, link: &str) -> (Handover, UnansweredRequests) {
        let (mut handover, mut unanswered) =
            (Handover::new(link.parse().unwrap()), UnansweredRequests::default());
        handover.folder = folder.to_owned();
        handover.take_over(&mut unanswered);
        (handover, unanswered)
    }

    fn leave_a_request(folder: &Path, link: &str, left: Duration) {
        let (mut handover, mut unanswered) = handover(folder, link);
        let question =
            Question::new(5, Pdu::from_slice(&[3, 0, 9, 0, 1]).unwrap(), Quirks::default());
        unanswered.add(&question, None, Instant::now() + left, false);
        handover.leave(&unanswered, 5);
    }

    fn notes(folder: &Path) -> Vec<PathBuf> {
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    #[test]
    fn a_note_is_private_and_serves_only_its_own_line_and_user() {
        let folder = tempfile::tempdir().unwrap();
        let owed = |link| handover(folder.path(), link).1.iter().count();
        leave_a_request(folder.path(), "tcp://127.0.0.1:50", LONGEST);
        assert_eq!(
            [owed("tcp://127.0.0.1:5"), owed("tcp://127.0.0.1:50"), owed("tcp://127.0.0.1:50")],
            [0, 1, 1]
        );
        let [note] = &notes(folder.path())[..] else { panic!() };
        assert_eq!(note.metadata().unwrap().mode() & 0o777, 0o600);

        // Only root can give a file away. For others, the root folder stands in for one.
        let is_given_away = chown(note, Some(note.metadata().unwrap().uid() + 1), None).is_ok();
        let foreign = if is_given_away { note } else { Path::new("/") };
        assert!(!is_ours(&foreign.metadata().unwrap()));
        assert_eq!(owed("tcp://127.0.0.1:50"), usize::from(!is_given_away));
    }

    #[test]
    fn a_note_that_has_lapsed_is_removed_by_the_master_of_any_line() {
        let folder = tempfile::tempdir().unwrap();
        leave_a_request(folder.path(), "tcp://127.0.0.1:1", Duration::ZERO);
        assert_eq!(notes(folder.path()).len(), 0);

        leave_a_request(folder.path(), "tcp://127.0.0.1:1", Duration::from_secs(60));
        let note = File::options().write(true).open(&notes(folder.path())[0]).unwrap();
        note.set_modified(SystemTime::now() - Duration::from_secs(61)).unwrap();
        handover(folder.path(), "tcp://127.0.0.1:2");
        assert_eq!(notes(folder.path()).len(), 0);
    }
}
