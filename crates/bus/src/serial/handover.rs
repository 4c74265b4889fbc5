//! Passes owed replies on to the next master of a line.
//!
//! In a shell loop, the reply that was too late for one command would pass for the answer to the
//! next. The note lives for seconds and only ever causes a wait, so all its errors are ignored.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use fieldhand_device::Quirks;
use fieldhand_port::Address;
use fieldhand_wire::{Pdu, adam};

use super::debts::{Debt, Debts};
use crate::Question;

const HEADER: &str = "fieldhand owed replies, format 1";
const MAX_BYTES: u64 = 1 << 20;
/// Three of the longest timeouts, and the wire time.
const LONGEST: Duration = Duration::from_secs(3600);

pub(crate) struct Handover {
    address: Address,
    path: Option<PathBuf>,
    /// The ids that the note names.
    noted: Vec<u8>,
}

impl Handover {
    pub(crate) fn new(address: Address) -> Self {
        Self { address, path: None, noted: Vec::new() }
    }

    /// Adds what the last master left, the first time that the link is opened.
    pub(crate) fn take_over(&mut self, debts: &mut Debts) {
        let path = path_for(&self.address);
        if self.path.replace(path.clone()).is_some() {
            return;
        }
        let Some(note) = fs::symlink_metadata(&path).ok().filter(fs::Metadata::is_file) else {
            return;
        };
        let age = note.modified().ok().and_then(|at| SystemTime::now().duration_since(at).ok());
        let mut text = String::new();
        File::open(&path).and_then(|file| file.take(MAX_BYTES).read_to_string(&mut text)).ok();
        let lines = text.strip_prefix(HEADER).unwrap_or_default().lines();
        debts.0.extend(lines.filter_map(|line| parse(line, age.unwrap_or_default())));
        self.noted = debts.questions().map(|question| question.id).collect();
        if self.noted.is_empty() {
            fs::remove_file(path).ok();
        }
    }

    /// Brings the note up to date after an exchange with `id`.
    pub(crate) fn leave(&mut self, debts: &Debts, id: u8) {
        let is_news = self.noted.contains(&id) || debts.questions().any(|owed| owed.id == id);
        let Some(path) = self.path.as_ref().filter(|_| is_news) else { return };
        self.noted = debts.questions().map(|question| question.id).collect();
        // A new file, so that a link that someone has put in its place is not followed.
        fs::remove_file(path).ok();
        if !self.noted.is_empty() {
            let text =
                debts.0.iter().fold(HEADER.to_owned(), |text, debt| text + "\n" + &line(debt));
            File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes())).ok();
        }
    }
}

fn path_for(address: &Address) -> PathBuf {
    // In memory where possible: a dead device would otherwise wear an SD card.
    let in_memory = Some(PathBuf::from("/dev/shm")).filter(|folder| folder.is_dir());
    let user = std::env::var("USER").unwrap_or_default();
    let name = format!("fieldhand-owed-{user}-{}", address.identity());
    in_memory
        .unwrap_or_else(std::env::temp_dir)
        .join(name.replace(|c: char| !c.is_ascii_alphanumeric(), "-"))
}

/// Milliseconds left, the id, the new id, five flags and the request, all in decimal.
fn line(debt: &Debt) -> String {
    let Question { id, new_id, pdu, quirks, adam, .. } = &debt.question;
    let flags = [
        debt.is_outdated,
        debt.blocks_all,
        quirks.swapped_crc,
        quirks.two_byte_count,
        adam.is_some(),
    ];
    let bytes = [&[*id, new_id.unwrap_or(*id)][..], &flags.map(u8::from), pdu].concat();
    // A file's time can be a tick of the kernel's clock behind.
    let left = debt.lapses.saturating_duration_since(Instant::now()).as_millis() + 10;
    bytes.iter().fold(left.to_string(), |line, byte| format!("{line} {byte}"))
}

fn parse(line: &str, age: Duration) -> Option<Debt> {
    let (left, bytes) = line.split_once(' ')?;
    let left = Duration::from_millis(left.parse().ok()?).min(LONGEST).checked_sub(age)?;
    let bytes: Vec<u8> = bytes.split(' ').map(str::parse).collect::<Result<_, _>>().ok()?;
    let (&[id, new_id, is_outdated, blocks_all, swapped_crc, two_byte_count, is_adam], pdu) =
        bytes.split_first_chunk()?;
    let mut quirks = Quirks::default();
    (quirks.swapped_crc, quirks.two_byte_count) = (swapped_crc == 1, two_byte_count == 1);
    let mut question = match is_adam {
        1 => Question::adam(adam::Request::parse(pdu)?, quirks),
        _ => Question::new(id, Pdu::from_slice(pdu).ok()?, quirks),
    };
    question.new_id = Some(new_id);
    Some(Debt {
        question,
        lapses: Instant::now() + left,
        is_outdated: is_outdated == 1,
        blocks_all: blocks_all == 1,
    })
}
