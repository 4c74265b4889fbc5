//! Reads the rows of an SQLite file page by page, as https://www.sqlite.org/fileformat.html lays it out.
//!
//! It follows no tree. So a damaged page loses its own rows, and none of those below or beside it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use rusqlite::types::Value;

use crate::store::files::beside;

const USUAL_PAGE: usize = 4096;
const FRAME_HEADER: usize = 24;
const INDEX_INTERIOR: u8 = 2;
const TABLE_INTERIOR: u8 = 5;
const INDEX_LEAF: u8 = 10;
const TABLE_LEAF: u8 = 13;

pub struct Pages {
    file: File,
    size: usize,
    /// The write-ahead log, and where it has the newest copy of each page.
    log: Option<(File, HashMap<u32, u64>)>,
    /// The file's header, unless that is damaged.
    pub header: Option<Vec<u8>>,
    /// By number, from 1: the page is free, or has been made sense of.
    is_accounted: Vec<bool>,
}

/// A row, or an entry of an index.
pub struct Record {
    /// `None` in an index, and in a table without row ids.
    pub id: Option<i64>,
    pub values: Vec<Value>,
}

pub fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn half_word(bytes: &[u8], at: usize) -> Option<usize> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?).into())
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        number = number << 7 | u64::from(byte & 0x7F);
        if byte < 0x80 {
            return Some(number);
        }
    }
    Some(number << 8 | u64::from(*bytes.split_off_first()?))
}

fn read_at(mut file: &File, at: u64, length: usize) -> Option<Vec<u8>> {
    let mut bytes = vec![0; length];
    file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut bytes)).ok()?;
    Some(bytes)
}

/// `None` unless the values fill `payload` exactly.
fn values(payload: &[u8]) -> Option<Vec<Value>> {
    let mut types = payload;
    let header = usize::try_from(varint(&mut types)?).ok()?;
    let mut body = payload.get(header..)?;
    let mut types = payload.get(payload.len() - types.len()..header)?;
    let mut values = Vec::new();
    while !types.is_empty() {
        values.push(match varint(&mut types)? {
            0 => Value::Null,
            kind @ 1..=6 => {
                let (first, rest) =
                    body.split_off(..[1, 2, 3, 4, 6, 8][kind as usize - 1])?.split_first()?;
                Value::Integer(
                    rest.iter()
                        .fold(i64::from(*first as i8), |high, byte| high << 8 | i64::from(*byte)),
                )
            }
            7 => Value::Real(f64::from_be_bytes(body.split_off(..8)?.try_into().ok()?)),
            kind @ (8 | 9) => Value::Integer(kind as i64 - 8),
            kind => {
                let bytes =
                    body.split_off(..usize::try_from(kind.checked_sub(12)? / 2).ok()?)?.to_vec();
                if kind % 2 == 0 {
                    Value::Blob(bytes)
                } else {
                    Value::Text(String::from_utf8(bytes).ok()?)
                }
            }
        });
    }
    body.is_empty().then_some(values)
}

/// The pages that the log's commits have changed, and the number of pages after the last.
fn frames(log: &File, size: usize) -> Option<(HashMap<u32, u64>, u32)> {
    let header = read_at(log, 0, 32).filter(|header| word(header, 8) == Some(size as u32))?;
    let number = if header[3] & 1 == 1 { u32::from_be_bytes } else { u32::from_le_bytes };
    let mut sum = [word(&header, 24)?, word(&header, 28)?];
    let (mut committed, mut pending, mut count) = (HashMap::new(), Vec::new(), None);
    let mut at = 32;
    while let Some(frame) = read_at(log, at, FRAME_HEADER + size) {
        at += frame.len() as u64;
        for pair in [&frame[..8], &frame[FRAME_HEADER..]]
            .into_iter()
            .flat_map(|part| part.as_chunks::<4>().0.as_chunks::<2>().0)
        {
            sum[0] = sum[0].wrapping_add(number(pair[0])).wrapping_add(sum[1]);
            sum[1] = sum[1].wrapping_add(number(pair[1])).wrapping_add(sum[0]);
        }
        // Unlike SQLite, go on after a bad frame: the later ones are still the newest of their pages.
        let stored = [word(&frame, 16)?, word(&frame, 20)?];
        if std::mem::replace(&mut sum, stored) != stored || frame[8..16] != header[16..24] {
            continue;
        }
        pending.push((word(&frame, 0)?, at - size as u64));
        if let Some(pages @ 1..) = word(&frame, 4) {
            committed.extend(pending.drain(..));
            count = Some(pages);
        }
    }
    Some((committed, count?))
}

impl Pages {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let is_header = |bytes: &Vec<u8>| bytes.starts_with(b"SQLite format 3\0");
        let stated =
            read_at(&file, 0, 100).filter(is_header).and_then(|header| half_word(&header, 16));
        let size = match stated {
            Some(1) => 1 << 16,
            Some(size @ 512..) if size.is_power_of_two() => size,
            _ => USUAL_PAGE,
        };
        let mut count = u32::try_from(file.metadata()?.len() / size as u64).unwrap_or(u32::MAX);
        let mut log = None;
        if let Ok(own) = File::open(beside(path, "-wal"))
            && let Some((places, after)) = frames(&own, size)
        {
            count = after;
            log = Some((own, places));
        }
        let mut pages =
            Self { file, size, log, header: None, is_accounted: vec![false; count as usize + 1] };
        pages.header = pages.read(1).filter(is_header);
        pages.pass_over_free_pages();
        Ok(pages)
    }

    pub fn count(&self) -> u32 {
        self.is_accounted.len() as u32 - 1
    }

    /// Once all have been read: the pages that made no sense, or that are cut off.
    pub fn unreadable(&self) -> u64 {
        let stated = self.header.as_deref().and_then(|header| word(header, 28)).unwrap_or(0);
        let cut_off = stated.saturating_sub(self.count());
        self.is_accounted[1..].iter().filter(|is| !**is).count() as u64 + u64::from(cut_off)
    }

    /// `None` also where the disk cannot read.
    fn read(&self, number: u32) -> Option<Vec<u8>> {
        let place = u64::from(number.checked_sub(1).filter(|_| number <= self.count())?);
        match &self.log {
            Some((log, places)) if let Some(at) = places.get(&number) => {
                read_at(log, *at, self.size)
            }
            _ => read_at(&self.file, place * self.size as u64, self.size),
        }
    }

    /// They hold rows that were deleted. The maps of a file that can shrink hold none.
    fn pass_over_free_pages(&mut self) -> Option<()> {
        let header = self.header.clone()?;
        if word(&header, 52)? != 0 {
            for is_map in self.is_accounted.iter_mut().skip(2).step_by(self.size / 5 + 1) {
                *is_map = true;
            }
        }
        let mut trunk = word(&header, 32)?;
        loop {
            let page = self.read(trunk).filter(|_| !self.is_accounted[trunk as usize])?;
            let is_page = |number: &u32| (2..=self.count()).contains(number);
            let leaves = (0..word(&page, 4)? as usize)
                .map(|place| word(&page, 8 + 4 * place).filter(is_page));
            for free in leaves.collect::<Option<Vec<_>>>()?.into_iter().chain([trunk]) {
                self.is_accounted[free as usize] = true;
            }
            trunk = word(&page, 0)?;
        }
    }

    /// What can be read of the page with this `number`.
    pub fn records(&mut self, number: u32) -> Vec<Record> {
        let Some(page) = self.read(number).filter(|_| !self.is_accounted[number as usize]) else {
            return Vec::new();
        };
        let start = if number == 1 { 100 } else { 0 };
        let kind = page[start];
        let pointers = match kind {
            TABLE_INTERIOR => {
                self.is_accounted[number as usize] = true;
                return Vec::new();
            }
            INDEX_INTERIOR => start + 12,
            INDEX_LEAF | TABLE_LEAF => start + 8,
            _ => return Vec::new(),
        };
        let count = half_word(&page, start + 3).unwrap_or(0);
        let cells = (0..count).map_while(|place| half_word(&page, pointers + 2 * place));
        let records = Vec::from_iter(cells.filter_map(|at| self.record(kind, page.get(at..)?)));
        self.is_accounted[number as usize] = records.len() == count;
        records
    }

    fn record(&mut self, kind: u8, mut cell: &[u8]) -> Option<Record> {
        if kind == INDEX_INTERIOR {
            cell.split_off(..4)?;
        }
        let length = usize::try_from(varint(&mut cell)?).ok().filter(|length| *length < 1 << 28)?;
        let id = if kind == TABLE_LEAF { Some(varint(&mut cell)? as i64) } else { None };
        let most =
            if kind == TABLE_LEAF { self.size - 35 } else { (self.size - 12) * 64 / 255 - 23 };
        if length <= most {
            return Some(Record { id, values: values(cell.get(..length)?)? });
        }
        let least = (self.size - 12) * 32 / 255 - 23;
        let local = Some(least + (length - least) % (self.size - 4))
            .filter(|local| *local <= most)
            .unwrap_or(least);
        let mut payload = cell.split_off(..local)?.to_vec();
        let mut chain = vec![word(cell, 0)?];
        while payload.len() < length {
            let page =
                self.read(*chain.last()?).filter(|_| chain.len() <= self.count() as usize)?;
            payload.extend(page[4..].iter().take(length - payload.len()));
            chain.push(word(&page, 0)?);
        }
        let record = Record { id, values: values(&payload).filter(|_| chain.pop() == Some(0))? };
        for number in chain {
            self.is_accounted[number as usize] = true;
        }
        Some(record)
    }
}
