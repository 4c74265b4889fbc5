//! Finds the devices on a line. It only ever reads.
//!
//! Each id gets one short try. A slow device's reply then lands among the tries of later ids: a
//! sound one names its sender, and a garbled one casts suspicion on all ids that were asked lately.
//! Suspects are asked again, patiently.

mod plan;
mod probe;
mod strangers;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_device::Quirks;

use crate::identify::Examiner;
use crate::{Device, Failure, FailureKind, Identity, Master, Medium, Settings};
pub use plan::{Find, ScanPlan};
use probe::is_garbled;
use strangers::Strangers;

/// What is added to the delay that a suspect is thought to have.
const MARGIN: Duration = Duration::from_millis(100);
/// So many garbled replies in a row, each to a patient try, are no accident.
const TRIES_FOR_CLASH: u8 = 3;

#[derive(Debug, Clone, Copy)]
enum Step {
    /// A short try of an id, with the settings of this index.
    Quick(usize, u8),
    Patient(usize, u8, Duration),
    /// Listening for the replies to the last tries, before the settings change.
    Linger(usize),
    /// An id that only got what every id gets, which counts if nothing else is found.
    LastResort(usize, u8),
}

/// A search that goes one try at a time, so that it can be stopped or share the line.
#[derive(Debug)]
pub struct Scan {
    plan: ScanPlan,
    steps: VecDeque<Step>,
    total: usize,
    done: usize,
    /// The short tries that may yet be answered.
    recent: VecDeque<(Instant, usize, u8)>,
    found: Vec<(u8, Settings)>,
    /// The ids that have had a patient try, or will, and its timeout.
    suspected: BTreeMap<(usize, u8), Duration>,
    garbled: usize,
    strangers: Option<Strangers>,
}

impl Scan {
    /// A search that has not begun. With many settings, the ids that new devices have come first.
    pub fn new(plan: ScanPlan) -> Self {
        let usual = plan.profiles.iter().map(|profile| profile.link().id).chain([1, 0]);
        let likely: BTreeSet<u8> = usual.filter(|id| plan.ids.contains(id)).collect();
        let (mut ids, indices) = (plan.ids.clone(), 0..plan.settings.len());
        // A server that answers every id is found at the first, and 1 suits other masters best.
        let is_tcp = plan.settings.iter().any(|settings| settings.medium == Medium::Tcp);
        ids.sort_by_key(|id| (!likely.contains(id), is_tcp && *id != 1));
        let mut steps = VecDeque::new();
        for index in indices.clone().filter(|_| indices.len() > 1 && ids.len() > likely.len()) {
            steps.extend(likely.iter().map(|id| Step::Quick(index, *id)));
        }
        for index in indices {
            steps.extend(ids.iter().map(|id| Step::Quick(index, *id)).chain([Step::Linger(index)]));
        }
        Self {
            total: steps.iter().filter(|step| matches!(step, Step::Quick(..))).count(),
            plan,
            steps,
            done: 0,
            recent: VecDeque::new(),
            found: Vec::new(),
            suspected: BTreeMap::new(),
            garbled: 0,
            strangers: None,
        }
    }

    /// How many short tries have been made, and how many there are.
    pub fn progress(&self) -> (usize, usize) {
        (self.done, self.total)
    }

    /// The settings of the next try, unless the search is over.
    pub fn next_settings(&self) -> Option<&Settings> {
        let (Step::Quick(index, _)
        | Step::Patient(index, ..)
        | Step::Linger(index)
        | Step::LastResort(index, _)) = self.steps.front()?;
        self.plan.settings.get(*index)
    }

    /// How many tries got bytes that no device was found to have sent.
    pub fn garbled(&self) -> usize {
        self.garbled
    }

    /// Makes the next try, leaving `master` with its settings. Only a failing link is an error.
    pub fn step(&mut self, master: &mut Master) -> Result<Option<Find>, Failure> {
        let Some(step) = self.steps.pop_front() else { return Ok(None) };
        let (index, result) = match step {
            Step::Quick(index, id) => (index, self.quick(master, index, id)),
            Step::Patient(index, id, timeout) => (index, self.patient(master, index, id, timeout)),
            Step::Linger(index) => (index, self.linger(master, index).map(|()| None)),
            Step::LastResort(index, id) => (index, self.last_resort(master, index, id)),
        };
        for id in master.take_overheard() {
            if self.recent.iter().any(|&(_, then, asked)| (then, asked) == (index, id)) {
                self.suspect(index, id, self.plan.patience);
                if master.settings().medium == Medium::Tcp {
                    // A gateway takes requests in turn, so short tries would only queue up in it.
                    self.plan.settings[index].timeout = self.plan.patience;
                }
            }
        }
        result
    }

    /// Parity is left out: many devices, and all pseudo-terminals, overlook a wrong one.
    fn is_found(&self, index: usize, id: u8) -> bool {
        let way = |settings: &Settings| (settings.line.baud, settings.protocol);
        let wanted = (id, way(&self.plan.settings[index]));
        self.found.iter().any(|(id, settings)| (*id, way(settings)) == wanted)
    }

    fn quick(
        &mut self,
        master: &mut Master,
        index: usize,
        id: u8,
    ) -> Result<Option<Find>, Failure> {
        self.done += 1;
        if self.is_found(index, id) {
            return Ok(None);
        }
        let (now, patience) = (master.now(), self.plan.patience);
        self.recent.retain(|(at, then, _)| *then == index && now < *at + patience + MARGIN);
        self.recent.push_back((now, index, id));
        match self.probe(master, index, id, self.plan.settings[index].timeout, Quirks::default())? {
            Ok(heard) => return self.take_find(master, index, id, heard, Quirks::default()),
            Err(failure) if matches!(failure.kind(), FailureKind::Exception(_)) => {
                self.recent.pop_back();
            }
            Err(failure) if is_garbled(&failure) => self.suspect_recent(master.now(), index),
            Err(_) => {}
        }
        Ok(None)
    }

    fn patient(
        &mut self,
        master: &mut Master,
        index: usize,
        id: u8,
        timeout: Duration,
    ) -> Result<Option<Find>, Failure> {
        if self.is_found(index, id) {
            return Ok(None);
        }
        let mut quirks = Quirks::default();
        for _ in 0..TRIES_FOR_CLASH {
            match self.probe(master, index, id, timeout, quirks)? {
                Ok(heard) => {
                    self.garbled = self.garbled.saturating_sub(1);
                    return self.take_find(master, index, id, heard, quirks);
                }
                // Only the manual tells wide registers from padding, and `read` names both.
                Err(Failure { quirk: Some("wide_registers"), .. }) => {
                    self.garbled = self.garbled.saturating_sub(1);
                    return Ok(Some(self.note_find(index, id)));
                }
                Err(Failure { quirk: Some(needed), .. }) => {
                    for (name, is_on) in quirks.switches() {
                        *is_on |= name == needed;
                    }
                }
                Err(failure) if is_garbled(&failure) => {}
                Err(_) => return Ok(None),
            }
        }
        // On a line that is noisy throughout, garbage says nothing of this id.
        let stray = master.stray_bytes();
        master.listen_until(master.now() + timeout + MARGIN)?;
        if master.stray_bytes() > stray {
            return Ok(None);
        }
        self.garbled = self.garbled.saturating_sub(1);
        Ok(Some(Find { is_clash: true, ..self.note_find(index, id) }))
    }

    /// A find of which nothing is known yet.
    fn note_find(&mut self, index: usize, id: u8) -> Find {
        let settings = self.plan.settings[index];
        self.found.push((id, settings));
        Find {
            id,
            settings,
            latency: Duration::ZERO,
            identity: Identity::default(),
            quirks: Quirks::default(),
            is_clash: false,
            answers_any_id: false,
            options: Vec::new(),
        }
    }

    fn linger(&mut self, master: &mut Master, index: usize) -> Result<(), Failure> {
        let Some(&(last, ..)) = self.recent.back() else { return Ok(()) };
        let (stray, end) = (master.stray_bytes(), last + self.plan.patience);
        master.listen_until(end.min(master.now() + MARGIN))?;
        if master.now() < end {
            self.steps.push_front(Step::Linger(index));
        }
        if master.stray_bytes() > stray + 2 {
            self.suspect_recent(master.now(), index);
        }
        Ok(())
    }

    /// An id that was asked so long before the garble would have just that delay.
    fn suspect_recent(&mut self, now: Instant, index: usize) {
        self.garbled += 1;
        for (at, _, id) in self.recent.clone() {
            self.suspect(index, id, (now - at + MARGIN).min(self.plan.patience + MARGIN));
        }
    }

    fn suspect(&mut self, index: usize, id: u8, timeout: Duration) {
        // Noise gets an id one more try. Only a sound frame from it gets it yet another.
        let is_news = self
            .suspected
            .get(&(index, id))
            .is_none_or(|tried| timeout == self.plan.patience && *tried < timeout);
        if is_news && !self.is_found(index, id) {
            self.suspected.insert((index, id), timeout);
            self.steps.push_front(Step::Patient(index, id, timeout));
        }
    }

    fn examine(
        &mut self,
        master: &mut Master,
        index: usize,
        id: u8,
        latency: Duration,
        quirks: Quirks,
    ) -> Find {
        let plain = self.note_find(index, id);
        self.recent.retain(|(.., asked)| *asked != id);
        // A reply to the short try may have passed for the patient one's, whose own is still to come.
        let was_slow = self.suspected.contains_key(&(index, id));
        let timeout = if was_slow { self.plan.patience } else { latency * 2 + MARGIN };
        if was_slow {
            master.listen_until(master.now() + self.plan.patience).ok();
        }
        master.set_settings(Settings { timeout, retries: 1, ..plain.settings }).ok();
        let (device, before) =
            (Device { quirks, ..Device::new(id, Arc::default()) }, master.counts(id));
        let overheard = master.take_overheard();
        let identity = Examiner::new(master, device).identify(&self.plan.profiles);
        let (after, doubles) = (master.counts(id), master.take_overheard());
        let is_doubled = after.timeouts == before.timeouts
            && doubles.iter().filter(|sender| **sender == id).count() >= 2;
        let is_clash = is_doubled || after.bad_checksums >= before.bad_checksums + 2;
        for other in overheard.into_iter().chain(doubles) {
            if self.recent.iter().any(|(.., asked)| *asked == other) {
                self.suspect(index, other, self.plan.patience);
            }
        }
        let latency = if was_slow { after.max_latency } else { latency };
        let identity = if is_clash { Identity::default() } else { identity };
        Find { latency, identity, quirks, is_clash, ..plain }
    }
}
