//! Signs a batch and its remarks, and tells what no longer fits the signatures.

use std::collections::HashSet;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use thiserror::Error;

use super::digests::Digests;
use super::evidence::{Evidence, Reach};
use super::keys::{Line, Register, SealKey, is_signed};
use super::{Batch, BatchError, Book, Findings, Remark, Result};
use crate::model::Time;
use crate::store::{BatchEntry, BatchRow, Ledger, MINUTE, Reader, RemarkRow};
use crate::text::counted;
use crate::text::digest::sha256;

const FORMAT: u32 = 1;

/// The text of a record, which is what is signed.
#[derive(Serialize, Deserialize)]
pub(super) struct Signed<T> {
    format: u32,
    /// The public half.
    key: String,
    #[serde(flatten)]
    pub content: T,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Sealed {
    pub batch: Batch,
    pub findings: Findings,
    pub sealed_at: i64,
    /// The hash of their text.
    digests: String,
}

#[derive(Serialize, Deserialize)]
struct SealedRemark {
    /// Its fingerprint.
    batch: String,
    remark: Remark,
}

/// What verifying finds.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum Finding {
    #[error("the batch was sealed here, and has been removed from the database")]
    BatchRemoved,
    #[error("its details, criteria or verdict have been changed")]
    RecordChanged,
    #[error("it is signed with a key that this site has never had")]
    ForeignKey,
    #[error("samples of {point} have been changed between {from} and {to}")]
    SamplesChanged { point: String, from: Time, to: Time },
    #[error("{point} has gained {} between {from} and {to}", counted(*count, "sample"))]
    SamplesAdded { point: String, count: usize, from: Time, to: Time },
    #[error("{point} has lost {} between {from} and {to}", counted(*count, "sample"))]
    SamplesRemoved { point: String, count: usize, from: Time, to: Time },
    #[error("an event of the kind {kind} at {time} has been changed")]
    EventChanged { kind: String, time: Time },
    #[error("an event of the kind {kind} at {time} has been added")]
    EventAdded { kind: String, time: Time },
    #[error("an event of the kind {kind} at {time} has been removed")]
    EventRemoved { kind: String, time: Time },
    #[error("a release, a rejection or a correction has been changed or made up")]
    RemarkChanged,
    #[error("a release, a rejection or a correction has been removed")]
    RemarkRemoved,
    #[error("the backup that was restored at {0} does not have this batch")]
    BatchLost(Time),
    #[error("the backup that was restored at {0} lacks a release, a rejection or a correction")]
    RemarkLost(Time),
    #[error(
        "the register of seals is not beside this database, so compare the fingerprint with a printed record"
    )]
    NoRegister,
}

impl Finding {
    /// The others are only warnings.
    pub fn is_alteration(&self) -> bool {
        !matches!(self, Self::BatchLost(_) | Self::RemarkLost(_) | Self::NoRegister)
    }
}

/// 128 bits of the record's hash.
pub(super) fn fingerprint(record: &str) -> String {
    let hash = sha256(record).to_uppercase();
    Vec::from_iter((0..32).step_by(4).map(|start| &hash[start..start + 4])).join("-")
}

impl<T: Serialize + DeserializeOwned> Signed<T> {
    /// The text, and its signature.
    fn sign(content: T, key: &SealKey) -> (String, String) {
        let record = serde_json::to_string(&Self { format: FORMAT, key: key.public(), content })
            .unwrap_or_default();
        let signature = key.sign(&record);
        (record, signature)
    }

    pub fn parse(record: &str) -> Option<Self> {
        serde_json::from_str(record).ok().filter(|signed: &Self| signed.format == FORMAT)
    }
}

impl Sealed {
    /// `None` for a record that cannot be what sealing made.
    pub fn of(row: &BatchRow) -> Option<Signed<Self>> {
        Signed::<Self>::parse(&row.record).filter(
            |Signed { content: Self { batch, findings, .. }, .. }| {
                let is_time = |time: &i64| Time::from_millis(*time).millis() == *time;
                let count = batch.criteria.probes.len();
                batch.to.is_some()
                    && batch.times().iter().all(is_time)
                    && findings.probes.len() == count
                    && batch.criteria.points().len() >= count + batch.criteria.also.len()
            },
        )
    }
}

impl<T> Signed<T> {
    pub fn is_genuine(&self, record: &str, signature: &str, register: &Register) -> bool {
        is_signed(record, signature, &self.key) && !register.doubts(&self.key)
    }
}

impl Register {
    fn doubts(&self, key: &str) -> bool {
        self.exists && !self.keys.contains(key)
    }
}

impl Book {
    /// The key, which the register then knows.
    fn key(&self) -> Result<SealKey> {
        let (key, register) = (SealKey::of(&self.database)?, Register::of(&self.database)?);
        if !register.exists {
            take_stock(&self.reader, &self.database)?;
        }
        if !register.keys.contains(&key.public()) {
            Register::add(&self.database, &[Line::Key(key.public())])?;
        }
        Ok(key)
    }

    /// Judges and seals a batch that has ended, and whose samples are all stored. It can be done twice.
    pub fn seal(&self, batch: &Batch) -> Result<(Findings, String)> {
        let (times, key, sealed_at) = (batch.times(), self.key()?, Time::now().millis());
        let is_it = |one: &BatchEntry| one.number == batch.number && one.times == times;
        let row = match self.reader.batches()?.into_iter().find(is_it) {
            Some(entry) => self.reader.batch(&entry)?,
            None => {
                let reach = if sealed_at < times[1] + MINUTE { Reach::Sure } else { Reach::Whole };
                let evidence = Evidence::read(&self.reader, batch, times, reach)?;
                let digests = serde_json::to_string(&evidence.digests).unwrap_or_default();
                let findings = evidence.judge(batch, times);
                let sealed =
                    Sealed { batch: batch.clone(), findings, sealed_at, digests: sha256(&digests) };
                let (record, signature) = Signed::sign(sealed, &key);
                let row =
                    BatchRow { number: batch.number.clone(), times, record, digests, signature };
                Ledger::open(&self.database)?.add_batch(&row)?;
                row
            }
        };
        let sealed = Sealed::of(&row).ok_or_else(|| BatchError::Unreadable(row.number.clone()))?;
        let fingerprint = fingerprint(&row.record);
        Register::add(
            &self.database,
            &[Line::Batch { fingerprint: fingerprint.clone(), number: row.number }],
        )?;
        Ok((sealed.content.findings, fingerprint))
    }

    /// `batch` is the fingerprint.
    pub(super) fn add_remark(&self, batch: &str, remark: Remark) -> Result {
        let (batch, time) = (batch.to_owned(), remark.time);
        let (record, signature) =
            Signed::sign(SealedRemark { batch: batch.clone(), remark }, &self.key()?);
        let line = Line::Remark { fingerprint: fingerprint(&record), batch: batch.clone() };
        Ledger::open(&self.database)?.add_remark(&RemarkRow { batch, time, record, signature })?;
        Register::add(&self.database, &[line])
    }

    /// Those of the batch with this fingerprint that are genuine, and what is wrong with the rest.
    pub(super) fn remarks(
        &self,
        batch: &str,
        register: &Register,
    ) -> Result<(Vec<Remark>, Vec<Finding>)> {
        let (mut remarks, mut found, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        let registered = register.remarks.get(batch).map_or(&[][..], Vec::as_slice);
        for row in self.reader.remarks(batch)? {
            let genuine = Signed::<SealedRemark>::parse(&row.record).filter(|one| {
                one.is_genuine(&row.record, &row.signature, register)
                    && (&*one.content.batch, one.content.remark.time) == (batch, row.time)
            });
            let own = fingerprint(&row.record);
            let place = registered.iter().position(|one| *one == own).unwrap_or(usize::MAX);
            match genuine.filter(|_| seen.insert(own)) {
                Some(signed) => remarks.push((place, signed.content.remark)),
                None => found.push(Finding::RemarkChanged),
            }
        }
        let absent = registered.iter().filter(|one| !seen.contains(*one)).skip(found.len());
        let absent = absent.map(|one| register.lost.get(one).map(|time| Time::from_millis(*time)));
        found.extend(Vec::from_iter(
            absent.map(|lost| lost.map_or(Finding::RemarkRemoved, Finding::RemarkLost)),
        ));
        // The order of the rows could be changed, and the last decision counts.
        remarks.sort_by_key(|(place, remark)| (*place, remark.time));
        Ok((remarks.into_iter().map(|(_, remark)| remark).collect(), found))
    }

    /// What the database holds of a sealed batch now, and how that differs from what was signed.
    pub(super) fn check(
        &self,
        row: &BatchRow,
        signed: &Signed<Sealed>,
        register: &Register,
    ) -> Result<(Evidence, Vec<Finding>)> {
        let (Sealed { batch, digests, .. }, mut found) = (&signed.content, Vec::new());
        let is_whole = is_signed(&row.record, &row.signature, &signed.key)
            && sha256(&row.digests) == *digests
            && (&row.number, row.times) == (&batch.number, batch.times());
        let sealed = serde_json::from_str::<Digests>(&row.digests).ok().filter(|_| is_whole);
        let reach = sealed.as_ref().map_or(Reach::Whole, Reach::AsSealed);
        let evidence = Evidence::read(&self.reader, batch, batch.times(), reach)?;
        match sealed {
            Some(sealed) => found.extend(sealed.compare(&evidence.digests, batch.times())),
            None => found.push(Finding::RecordChanged),
        }
        found.extend(register.doubts(&signed.key).then_some(Finding::ForeignKey));
        found.extend((!register.exists).then_some(Finding::NoRegister));
        Ok((evidence, found))
    }
}

/// Makes the register agree with the database: it takes in what that has, and notes what that lacks.
fn take_stock(reader: &Reader, database: &Path) -> Result<usize> {
    let mut register = Register::of(database)?;
    let known = register.batches.keys().chain(register.remarks.values().flatten());
    let mut absent = indexmap::IndexSet::<String>::from_iter(known.cloned());
    let mut lines = Vec::new();
    for entry in reader.batches()? {
        let row = reader.batch(&entry)?;
        let batch = fingerprint(&row.record);
        let mut records =
            vec![(row.record, Line::Batch { fingerprint: batch.clone(), number: row.number })];
        for RemarkRow { record, batch, .. } in reader.remarks(&batch)? {
            let line = Line::Remark { fingerprint: fingerprint(&record), batch };
            records.push((record, line));
        }
        for (record, line) in
            records.into_iter().filter(|(record, _)| !absent.swap_remove(&fingerprint(record)))
        {
            let key = Signed::<serde_json::Value>::parse(&record).map(|signed| signed.key);
            lines.extend(key.filter(|key| register.keys.insert(key.clone())).map(Line::Key));
            lines.push(line);
        }
    }
    absent.retain(|one| !register.lost.contains_key(one));
    let (count, time) = (absent.len(), Time::now().millis());
    lines.extend(absent.into_iter().map(|fingerprint| Line::Lost { fingerprint, time }));
    if !lines.is_empty() {
        Register::add(database, &lines)?;
    }
    Ok(count)
}

/// To be called once a backup has become the `database`. Tells how many batches and remarks it lacks.
pub fn note_restore(database: &Path) -> Result<usize> {
    take_stock(&Reader::open(database)?, database)
}
