//! The batches of one database.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::evidence::{Evidence, Reach, has_samples};
use super::keys::Register;
use super::seal::{Sealed, Signed, fingerprint};
use super::{
    Batch, BatchError, BatchSummary, Decision, Details, Finding, Findings, Marking, Numbers,
    Remark, Result,
};
use crate::model::Time;
use crate::site::Site;
use crate::store::{BatchEntry, Reader};

pub struct Book {
    pub reader: Reader,
    pub(super) database: PathBuf,
    /// Those that are not sealed yet.
    open: Vec<Batch>,
}

/// A batch with all that is known of it.
pub struct Examined {
    pub batch: Batch,
    /// Its end is now, while it runs.
    pub times: [i64; 2],
    /// As they were sealed, or as they stand so far.
    pub findings: Findings,
    pub evidence: Evidence,
    /// The fingerprint, and the time of sealing.
    pub seal: Option<(String, i64)>,
    pub remarks: Vec<Remark>,
    /// What verifying has found.
    pub faults: Vec<Finding>,
}

#[derive(Default)]
pub struct Search {
    /// Each must be in the number, the process or the details.
    pub words: String,
    /// Batches that reach into these times.
    pub from: Option<i64>,
    pub to: Option<i64>,
    pub skip: usize,
    pub limit: usize,
}

/// The outcome of verifying one batch.
pub struct Verified {
    pub number: String,
    pub fingerprint: String,
    pub faults: Vec<Finding>,
}

fn is_same(one: &str, other: &str) -> bool {
    one.to_lowercase() == other.to_lowercase()
}

impl Examined {
    /// With its corrections.
    pub fn details(&self) -> Details {
        self.batch.details.corrected_by(&self.remarks)
    }

    pub fn is_altered(&self) -> bool {
        self.faults.iter().any(Finding::is_alteration)
    }
}

impl Book {
    /// `open` are the batches that a running site has not sealed. Without them, they are read as it last saved them.
    pub fn new(reader: Reader, database: &Path, open: Option<Vec<Batch>>) -> Result<Self> {
        let saved = || {
            Result::Ok(
                reader.open_batches()?.iter().flat_map(|text| serde_json::from_str(text)).collect(),
            )
        };
        let mut open: Vec<Batch> = open.map_or_else(saved, Ok)?;
        let sealed = reader.batches()?;
        open.retain(|batch| {
            sealed.iter().all(|one| (&one.number, one.times) != (&batch.number, batch.times()))
        });
        open.sort_by_key(|batch| std::cmp::Reverse(batch.from));
        Ok(Self { reader, database: database.to_owned(), open })
    }

    pub fn open(database: &Path) -> Result<Self> {
        Self::new(Reader::open(database)?, database, None)
    }

    /// All that have been given, the oldest first. Those that a restore has lost may be on paper.
    pub fn numbers(&self) -> Result<Vec<String>> {
        let sealed = self.reader.batches()?.into_iter().rev().map(|one| one.number);
        let open = self.open.iter().map(|one| one.number.clone());
        Ok(Register::of(&self.database)?.batches.into_values().chain(sealed).chain(open).collect())
    }

    /// Checks what somebody marks in history, and makes a batch of it.
    pub fn mark(&self, site: &Site, marking: Marking) -> Result<Batch> {
        let batch =
            Batch::marked(site, marking, |point| self.reader.was_raw(point).unwrap_or(true))?;
        let mut numbers = Numbers::default();
        self.numbers()?.iter().for_each(|number| numbers.add(number));
        numbers.check_free(&batch.number)?;
        if has_samples(&self.reader, &batch)? { Ok(batch) } else { Err(BatchError::NoSamples) }
    }

    /// Those that are not sealed come first, and then the newest. Signatures are checked, but no samples.
    pub fn list(&self, search: &Search) -> Result<Vec<BatchSummary>> {
        let is_within = |[from, to]: [i64; 2]| {
            search.from.is_none_or(|own| to >= own) && search.to.is_none_or(|own| from < own)
        };
        let words = search.words.to_lowercase();
        let register = Register::of(&self.database)?;
        let sealed = |entry: BatchEntry| {
            let row = self.reader.batch(&entry)?;
            let fingerprint = fingerprint(&row.record);
            let (remarks, faults) = self.remarks(&fingerprint, &register)?;
            let signed = Sealed::of(&row)
                .filter(|signed| signed.is_genuine(&row.record, &row.signature, &register));
            Result::Ok(match signed.filter(|_| !faults.iter().any(Finding::is_alteration)) {
                Some(Signed { content: Sealed { batch, findings, .. }, .. }) => {
                    BatchSummary::new(&batch, Some(&findings), Some(fingerprint), &remarks, &faults)
                }
                None => BatchSummary::broken(&entry),
            })
        };
        let open = self.open.iter().filter(|one| is_within(one.times()));
        let entries = self.reader.batches()?.into_iter().filter(|one| is_within(one.times));
        let all = open.map(|one| Ok(BatchSummary::open(one))).chain(entries.map(sealed));
        let is_found =
            |one: &Result<BatchSummary>| one.as_ref().map_or(true, |one| one.has_words(&words));
        all.filter(is_found).skip(search.skip).take(search.limit).collect()
    }

    /// The numbers of other batches of the same process whose times overlap those of `batch`.
    pub fn overlapping(&self, batch: &Batch) -> Result<Vec<String>> {
        let [from, to] = batch.times();
        let search = Search { from: Some(from + 1), to: Some(to), limit: 100, ..Search::default() };
        let others = self.list(&search)?.into_iter();
        Ok(others
            .filter(|one| one.process == batch.process && one.number != batch.number)
            .map(|one| one.number)
            .collect())
    }

    pub fn examine(&self, number: &str) -> Result<Examined> {
        let number = super::clean_number(number)?;
        if let Some(batch) = self.open.iter().find(|one| one.has_number(&number)).cloned() {
            let times = batch.times();
            let evidence = Evidence::read(&self.reader, &batch, times, Reach::Whole)?;
            let findings = evidence.judge(&batch, times);
            return Ok(Examined {
                batch,
                times,
                findings,
                evidence,
                seal: None,
                remarks: Vec::new(),
                faults: Vec::new(),
            });
        }
        let entry = self.reader.batches()?.into_iter().find(|one| is_same(&one.number, &number));
        self.examine_sealed(
            &entry.ok_or(BatchError::UnknownBatch(number))?,
            &Register::of(&self.database)?,
        )
    }

    fn examine_sealed(&self, entry: &BatchEntry, register: &Register) -> Result<Examined> {
        let row = self.reader.batch(entry)?;
        let signed =
            Sealed::of(&row).ok_or_else(|| BatchError::Unreadable(entry.number.clone()))?;
        let (evidence, mut faults) = self.check(&row, &signed, register)?;
        let fingerprint = fingerprint(&row.record);
        let (remarks, more) = self.remarks(&fingerprint, register)?;
        faults.extend(more);
        let Sealed { batch, findings, sealed_at, .. } = signed.content;
        let seal = Some((fingerprint, sealed_at));
        Ok(Examined { times: batch.times(), batch, findings, evidence, seal, remarks, faults })
    }

    /// One batch or all, also those that only the register still knows. `take` answers whether to go on.
    pub fn verify(&self, number: Option<&str>, mut take: impl FnMut(Verified) -> bool) -> Result {
        let number = number.map(super::clean_number).transpose()?;
        let is_meant = |own: &str| number.as_ref().is_none_or(|number| is_same(own, number));
        let (register, mut seen) = (Register::of(&self.database)?, HashSet::new());
        for entry in self.reader.batches()?.into_iter().filter(|one| is_meant(&one.number)) {
            let fingerprint = fingerprint(&self.reader.batch(&entry)?.record);
            let faults = match self.examine_sealed(&entry, &register) {
                Err(BatchError::Unreadable(_)) => vec![Finding::RecordChanged],
                other => other?.faults,
            };
            // A changed record has another fingerprint, and is not also told of as removed.
            if faults.contains(&Finding::RecordChanged) {
                seen.extend(
                    register
                        .batches
                        .iter()
                        .filter(|(_, own)| **own == entry.number)
                        .map(|(own, _)| own.clone()),
                );
            }
            seen.insert(fingerprint.clone());
            if !take(Verified { number: entry.number, fingerprint, faults }) {
                return Ok(());
            }
        }
        for (fingerprint, number) in
            register.batches.into_iter().filter(|(_, number)| is_meant(number))
        {
            if seen.insert(fingerprint.clone()) {
                let lost = register.lost.get(&fingerprint).map(|time| Time::from_millis(*time));
                take(Verified {
                    number,
                    fingerprint,
                    faults: vec![lost.map_or(Finding::BatchRemoved, Finding::BatchLost)],
                });
            }
        }
        match number.filter(|_| seen.is_empty()) {
            Some(number) if self.open.iter().any(|one| one.has_number(&number)) => {
                Err(BatchError::NotSealed(number))
            }
            Some(number) => Err(BatchError::UnknownBatch(number)),
            None => Ok(()),
        }
    }

    /// Adds a remark to a sealed batch.
    pub fn remark(&self, examined: &mut Examined, remark: Remark) -> Result {
        let number = || examined.batch.number.clone();
        let (fingerprint, _) =
            examined.seal.as_ref().ok_or_else(|| BatchError::NotSealed(number()))?;
        if remark.decision() == Some(Decision::Released) && examined.is_altered() {
            return Err(BatchError::Altered(number()));
        }
        self.add_remark(fingerprint, remark.clone())?;
        examined.remarks.push(remark);
        Ok(())
    }
}
