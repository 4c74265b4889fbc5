//! What is known of a batch besides its samples. These types are stored, so a new field needs a default.

use std::collections::HashSet;

use fieldhand_device::{did_you_mean, duration};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{BatchError, Result};
use crate::model::Time;
use crate::model::process::Criteria;
use crate::site::{Process, Site};
use crate::text::{narrow, one_line};

const MAX_NUMBER: usize = 64;
const MAX_TEXT: usize = 1000;
/// A longer number has been scanned or made from a date, and counting does not go on from it.
const COUNTED_DIGITS: usize = 6;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Batch {
    pub number: String,
    pub process: String,
    pub site: String,
    /// Both ends are within it.
    pub from: i64,
    /// `None` while it runs.
    pub to: Option<i64>,
    pub details: Details,
    pub criteria: Criteria,
    pub started_by: Actor,
    pub stopped_by: Option<Actor>,
    /// When it was marked in history, if it was.
    pub marked_at: Option<i64>,
    pub recorder: Option<Recorder>,
    /// The clock went back while it ran.
    pub is_disordered: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Actor {
    Person(String),
    Condition,
    /// It has run for as long as a batch may.
    TimeLimit,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Recorder {
    pub device: String,
    pub start_failure: Option<String>,
    pub stop_failure: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "BatchDetails")]
pub struct Details {
    pub product: Option<String>,
    /// Such as the size and the count of the containers.
    pub load: Option<String>,
    pub operator: Option<String>,
    pub notes: Option<String>,
}

#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Serialize,
    Deserialize,
    JsonSchema,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[schemars(inline)]
pub enum Field {
    Product,
    Load,
    Operator,
    Notes,
}

/// A batch that somebody marks in history.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Marking {
    pub process: String,
    pub number: String,
    pub times: [i64; 2],
    pub details: Details,
    pub by: String,
}

/// The numbers that batches have, whatever their letter case.
#[derive(Default)]
pub struct Numbers {
    taken: HashSet<String>,
    highest: u64,
}

/// As a scanner or a Chinese keyboard gives it, it may have more than was meant.
pub fn clean_number(text: &str) -> Result<String> {
    let number = String::from_iter(one_line(text, MAX_NUMBER + 1).trim().chars().map(narrow));
    match number.chars().count() > MAX_NUMBER || number.chars().all(|c| c == '.') {
        true => Err(BatchError::BadNumber { most: MAX_NUMBER }),
        false => Ok(number),
    }
}

/// On one line. `None` if it is empty.
pub fn clean_text(text: &str) -> Result<Option<String>> {
    match text.chars().count() > MAX_TEXT {
        true => Err(BatchError::LongText { most: MAX_TEXT }),
        false => {
            Ok(Some(one_line(text, MAX_TEXT).trim().to_owned()).filter(|line| !line.is_empty()))
        }
    }
}

impl Actor {
    pub fn person(&self) -> Option<String> {
        if let Self::Person(name) = self { Some(name.clone()) } else { None }
    }
}

impl Details {
    pub fn cleaned(mut self) -> Result<Self> {
        for field in <Field as strum::VariantArray>::VARIANTS {
            let text = self.field(*field);
            *text = clean_text(text.as_deref().unwrap_or_default())?;
        }
        Ok(self)
    }

    pub fn field(&mut self, field: Field) -> &mut Option<String> {
        match field {
            Field::Product => &mut self.product,
            Field::Load => &mut self.load,
            Field::Operator => &mut self.operator,
            Field::Notes => &mut self.notes,
        }
    }
}

impl Numbers {
    pub fn add(&mut self, number: &str) {
        let is_next = number == self.next();
        if (is_next || number.len() <= COUNTED_DIGITS)
            && number.bytes().all(|byte| byte.is_ascii_digit())
        {
            self.highest = self.highest.max(number.parse().unwrap_or(0));
        }
        self.taken.insert(number.to_lowercase());
    }

    pub fn check_free(&self, number: &str) -> Result {
        match self.taken.contains(&number.to_lowercase()) {
            true => Err(BatchError::NumberTaken(number.to_owned())),
            false => Ok(()),
        }
    }

    pub fn next(&self) -> String {
        let mut counted = (self.highest + 1..).map(|number| number.to_string());
        counted.find(|number| !self.taken.contains(number)).unwrap_or_default()
    }
}

impl Batch {
    pub fn process_of<'a>(site: &'a Site, name: &str) -> Result<&'a Process> {
        let is_named = |one: &&Process| one.name.to_lowercase() == name.trim().to_lowercase();
        site.processes.iter().map(|one| &**one).find(is_named).ok_or_else(|| {
            let hint = match site.processes.is_empty() {
                true => "add one under Setup, or as [[process]] in the site file".to_owned(),
                false => did_you_mean(name, site.processes.iter().map(|one| &*one.name)),
            };
            BatchError::UnknownProcess { name: name.to_owned(), hint }
        })
    }

    /// `was_raw` tells of a point whether its values without a unit are from before it had a scale.
    pub fn new(
        site: &Site,
        process: &Process,
        number: String,
        from: i64,
        started_by: Actor,
        was_raw: impl Fn(&str) -> bool,
    ) -> Self {
        let mut criteria = process.criteria.clone();
        for one in criteria.probes.iter_mut().chain(&mut criteria.also) {
            one.was_raw = was_raw(&one.point);
        }
        Self {
            number,
            process: process.name.clone(),
            site: site.name.clone(),
            from,
            to: None,
            details: Details::default(),
            criteria,
            started_by,
            stopped_by: None,
            marked_at: None,
            recorder: None,
            is_disordered: false,
        }
    }

    pub(super) fn marked(
        site: &Site,
        marking: Marking,
        was_raw: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let Marking { process, number, times: [from, to], details, by } = marking;
        let (process, now) = (Self::process_of(site, &process)?, Time::now().millis());
        if from >= to || to > now {
            return Err(BatchError::BadRange);
        }
        if to.abs_diff(from) > process.longest.as_millis() as u64 {
            return Err(BatchError::TooLong(duration::format(process.longest)));
        }
        let batch =
            Self::new(site, process, clean_number(&number)?, from, Actor::Person(by), was_raw);
        Ok(Self { to: Some(to), details: details.cleaned()?, marked_at: Some(now), ..batch })
    }

    /// Up to now, while it runs.
    pub fn times(&self) -> [i64; 2] {
        [self.from, self.to.unwrap_or_else(|| Time::now().millis()).max(self.from)]
    }

    pub fn is_of(&self, process: &str) -> bool {
        self.process.to_lowercase() == process.trim().to_lowercase()
    }

    pub fn has_number(&self, number: &str) -> bool {
        self.number.to_lowercase() == number.to_lowercase()
    }
}

#[test]
fn counting_goes_on_from_the_highest_plain_number() {
    let mut numbers = Numbers::default();
    assert_eq!(numbers.next(), "1");
    for number in ["7", "A-100", "4006381333931", "+9", "3"] {
        numbers.add(number);
    }
    assert_eq!(numbers.next(), "8");
    assert!(numbers.check_free("a-100").is_err());
    assert_eq!(clean_number(" Ａ１２\u{1d}３\r\n").unwrap(), "A12 3");
    assert!(["", " ", "..", &"9".repeat(65)].iter().all(|text| clean_number(text).is_err()));
}
