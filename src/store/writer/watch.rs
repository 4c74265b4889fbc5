//! Notices what others do to the files of a database that is open. SQLite would write on unawares.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use crate::store::Store;
use crate::store::files::{beside, folder_of};
use crate::text::os::{FileId, file_id, is_deleted};

const ENDINGS: [&str; 4] = ["", "-wal", "-shm", "-lock"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tampering {
    /// The path leads to another file, or to none.
    Gone,
    /// Another database was copied into the file.
    Overwritten,
    /// Its header is no longer a database's.
    Defaced,
    /// A file beside it has gone.
    Stripped,
}

pub struct Watch {
    /// Closing it would end SQLite's locks too, so it must outlive the connections.
    pub file: File,
    files: [(PathBuf, Option<FileId>); 4],
    seen: Option<Sight>,
}

#[derive(PartialEq)]
struct Sight {
    length: u64,
    /// The bytes of the header that recording never changes: its kind, its schema and its versions.
    header: Vec<u8>,
    /// Other connections' commits, and the frames in the log and moved out of it.
    activity: (u64, i64, i64),
}

fn id_at(path: &Path) -> Option<FileId> {
    file_id(&path.metadata().ok()?)
}

impl Watch {
    pub fn new(store: &Store) -> io::Result<Self> {
        let files = ENDINGS
            .map(|ending| beside(&store.path, ending))
            .map(|path| (path.clone(), id_at(&path)));
        let mut watch = Self { file: File::open(&store.path)?, files, seen: None };
        watch.note(store);
        Ok(watch)
    }

    fn look(&self, store: &Store) -> Option<Sight> {
        let mut start = Vec::new();
        (&self.file).rewind().and_then(|()| (&self.file).take(72).read_to_end(&mut start)).ok()?;
        let header = [0..24, 40..44, 60..72].into_iter().flat_map(|part| start.get(part)).flatten();
        let frames =
            store.connection.query_row("PRAGMA wal_checkpoint(NOOP)", [], |row| row.try_into());
        let (_, log, moved): (i64, i64, i64) = frames.ok()?;
        Some(Sight {
            length: self.file.metadata().ok()?.len(),
            header: header.copied().collect(),
            activity: (store.pragma("data_version").ok()?, log, moved),
        })
    }

    /// Takes the files as they are for right, after our own writes.
    pub fn note(&mut self, store: &Store) {
        if let Some(sight) = self.look(store) {
            self.seen = Some(sight);
        }
    }

    pub fn check(&self, store: &Store) -> Option<Tampering> {
        let [database, others @ ..] = self.files.each_ref().map(|(path, id)| id_at(path) != *id);
        if database {
            return Some(Tampering::Gone);
        }
        if let Some((before, now)) = self.seen.as_ref().zip(self.look(store))
            && now.activity == before.activity
            && (now.length < before.length || now.header != before.header)
        {
            let is_database = now.header.starts_with(b"SQLite format 3\0");
            return Some(if is_database { Tampering::Overwritten } else { Tampering::Defaced });
        }
        others.contains(&true).then_some(Tampering::Stripped)
    }

    /// Whether only this handle still leads to the database: it is deleted, or a disk is mounted over it.
    pub fn is_out_of_reach(&self) -> bool {
        let (path, id) = &self.files[0];
        let disk = |id: Option<FileId>| id.map(|(device, _)| device);
        self.file.metadata().is_ok_and(|file| is_deleted(&file))
            || disk(id_at(&folder_of(path))) != disk(*id)
    }

    /// The log and its index, if they are still those of our database.
    pub fn own_logs(&self) -> impl Iterator<Item = &Path> {
        self.files[1..3]
            .iter()
            .filter(|(path, id)| id.is_some() && id_at(path) == *id)
            .map(|(path, _)| &**path)
    }
}
