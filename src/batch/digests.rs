//! Hashes of a batch's samples and events, in enough parts to tell what has changed.
//!
//! They are of what the samples say, and not of how they are stored. So packing or salvage changes none.

use std::collections::BTreeMap;
use std::io::Write;

use ring::digest::{Context, SHA256};
use serde::{Deserialize, Serialize};

use super::Finding;
use crate::model::{LoggedEvent, Time};
use crate::store::Item;
use crate::text::digest::{hex, sha256};

const MAX_SLICES: i64 = 120;

/// This is stored, so a new field needs a default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Digests {
    pub points: Vec<PointDigest>,
    /// Of all points together, in equal slices of time. They only tell where a change lies, so they are short.
    slices: Vec<String>,
    /// The time, the kind and the hash of each.
    events: Vec<(i64, String, String)>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PointDigest {
    point: String,
    /// Its samples up to this time are sealed.
    pub until: i64,
    samples: u64,
    sha256: String,
}

pub struct Digester {
    times: [i64; 2],
    /// By point and slice.
    parts: Vec<Vec<Context>>,
    counts: Vec<u64>,
    line: Vec<u8>,
}

fn slice_length([from, to]: [i64; 2]) -> i64 {
    ((to - from) / MAX_SLICES / 1000 + 1) * 1000
}

fn hash_of_all<'a>(parts: impl Iterator<Item = &'a ring::digest::Digest>) -> String {
    let mut all = Context::new(&SHA256);
    parts.for_each(|part| all.update(part.as_ref()));
    hex(all.finish().as_ref())
}

impl Digester {
    pub fn new(times: [i64; 2], points: usize) -> Self {
        let slices = ((times[1] - times[0]) / slice_length(times) + 1) as usize;
        let parts = vec![vec![Context::new(&SHA256); slices]; points];
        Self { times, parts, counts: vec![0; points], line: Vec::new() }
    }

    /// They come in the order of their times, which lie within the batch.
    pub fn add(&mut self, point: usize, time: i64, unit: &str, item: Item) {
        let (value, why) = (item.json(), item.failure());
        self.line.clear();
        match why {
            Some(why) => writeln!(self.line, "{time}\t!{}\t{why}", why.len()),
            None => writeln!(self.line, "{time}\t{}\t{unit}\t{value}", unit.len()),
        }
        .ok();
        self.parts[point][((time - self.times[0]) / slice_length(self.times)) as usize]
            .update(&self.line);
        self.counts[point] += 1;
    }

    /// Each of `points` comes with the time up to which it was read.
    pub fn finish<'a>(
        self,
        points: impl Iterator<Item = (&'a str, i64)>,
        events: &[LoggedEvent],
    ) -> Digests {
        let finish = |own: Vec<Context>| Vec::from_iter(own.into_iter().map(Context::finish));
        let parts = Vec::from_iter(self.parts.into_iter().map(finish));
        let point = |(((point, until), own), samples): (((&str, i64), &Vec<_>), u64)| PointDigest {
            point: point.to_owned(),
            until,
            samples,
            sha256: hash_of_all(own.iter()),
        };
        let slice =
            |place: usize| hash_of_all(parts.iter().map(|own| &own[place]))[..12].to_owned();
        let event = |LoggedEvent { time, subject, message, details }: &LoggedEvent| {
            let text = serde_json::json!([
                time.millis(),
                details.kind,
                subject,
                message,
                details.data.get()
            ]);
            (time.millis(), details.kind.clone(), sha256(&text.to_string()))
        };
        let mut events = Vec::from_iter(events.iter().map(event));
        events.sort();
        Digests {
            points: points.zip(&parts).zip(self.counts).map(point).collect(),
            slices: (0..parts.first().map_or(0, Vec::len)).map(slice).collect(),
            events,
        }
    }
}

impl Digests {
    /// How the `present` ones differ from these.
    pub fn compare(&self, present: &Self, times: [i64; 2]) -> Vec<Finding> {
        let mut found = Vec::new();
        let slices = self.slices.iter().zip(&present.slices).zip(0..);
        let changed =
            Vec::from_iter(slices.filter(|((old, new), _)| old != new).map(|(_, place)| place));
        let edge =
            |place: i64| Time::from_millis(times[1].min(times[0] + place * slice_length(times)));
        let from = edge(changed.first().copied().unwrap_or(0));
        let to = edge(changed.last().map_or(MAX_SLICES, |last| last + 1));
        for (old, new) in self.points.iter().zip(&present.points).filter(|(old, new)| old != new) {
            let (point, count) = (old.point.clone(), old.samples.abs_diff(new.samples) as usize);
            found.push(match new.samples.cmp(&old.samples) {
                std::cmp::Ordering::Less => Finding::SamplesRemoved { point, count, from, to },
                std::cmp::Ordering::Greater => Finding::SamplesAdded { point, count, from, to },
                std::cmp::Ordering::Equal => Finding::SamplesChanged { point, from, to },
            });
        }
        let mut balance: BTreeMap<(i64, &str), BTreeMap<&str, i64>> = BTreeMap::new();
        for (all, weight) in [(&self.events, -1), (&present.events, 1)] {
            for (time, kind, hash) in all {
                *balance.entry((*time, kind)).or_default().entry(hash).or_default() += weight;
            }
        }
        for ((time, kind), hashes) in balance {
            let (kind, time) = (kind.to_owned(), Time::from_millis(time));
            match [hashes.values().any(|count| *count < 0), hashes.values().any(|count| *count > 0)]
            {
                [true, true] => found.push(Finding::EventChanged { kind, time }),
                [true, false] => found.push(Finding::EventRemoved { kind, time }),
                [false, true] => found.push(Finding::EventAdded { kind, time }),
                [false, false] => {}
            }
        }
        found
    }
}
