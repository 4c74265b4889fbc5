//! Tells what kind of device answers, by reading alone.

use std::collections::HashMap;
use std::sync::Arc;

use fieldhand_device::{Memory, Point, Profile, ReadPlan, Span, Trait};
use fieldhand_wire::{Pdu, Reply, Request, adam};

use crate::read::words_in;
use crate::{Device, Failure, FailureKind, Master, Question};

/// What a device shows of itself.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Identity {
    /// Its profile, if it fits one, or only ones that are kin.
    pub profile: Option<Arc<Profile>>,
    /// Other profiles that the line cannot rule out.
    pub alike: Vec<Arc<Profile>>,
    /// What it calls itself, by function 43/14 or 17, or in ADAM. Asked only where registers do not tell.
    pub product: Option<String>,
}

/// Puts questions to one device, each only once.
pub(crate) struct Examiner<'a> {
    master: &'a mut Master,
    device: Device,
    answers: HashMap<Span, Result<Vec<u16>, u8>>,
}

impl Device {
    /// What shows that the device is not of its profile's kind, if anything does.
    pub fn unlikeness(&self, master: &mut Master) -> Result<Option<String>, Failure> {
        Examiner::new(master, self.clone()).first_lacking(&self.profile, is_dependable)
    }
}

/// A sign that rests on a point which may not be readable can name a device, and never rule one out.
fn is_dependable(sign: &Trait) -> bool {
    !matches!(sign, Trait::Valid(points) if points.iter().any(|point| !point.reads_back()))
}

impl<'a> Examiner<'a> {
    pub(crate) fn new(master: &'a mut Master, device: Device) -> Self {
        Self { master, device, answers: HashMap::new() }
    }

    pub(crate) fn identify(&mut self, profiles: &[Arc<Profile>]) -> Identity {
        let is_modbus = !self.master.settings().is_adam();
        let (mut fitting, mut possible) = (Vec::new(), Vec::new());
        for profile in profiles.iter().filter(|profile| is_modbus && !profile.traits().is_empty()) {
            match self.first_lacking(profile, is_dependable) {
                Ok(None) if self.first_lacking(profile, |_| true) == Ok(None) => {
                    fitting.push(profile.clone())
                }
                Ok(None) => possible.push(profile.clone()),
                _ => {}
            }
        }
        let is_unsettled = choose(&fitting).is_none();
        let product = is_unsettled.then(|| self.product()).flatten();
        let is_named =
            |profile: &&Arc<Profile>| product.as_ref().is_some_and(|text| profile.is_product(text));
        let named: Vec<_> = profiles.iter().filter(is_named).cloned().collect();
        let candidates = if named.is_empty() { fitting } else { named };
        let profile = choose(&candidates);
        let is_other = |other: &Arc<Profile>| {
            profile.as_ref().is_none_or(|chosen| {
                !Arc::ptr_eq(chosen, other) && other.traits().len() >= chosen.traits().len()
            })
        };
        let alike = candidates.into_iter().chain(possible).filter(is_other).collect();
        Identity { profile, alike, product }
    }

    fn first_lacking(
        &mut self,
        profile: &Profile,
        counts: fn(&Trait) -> bool,
    ) -> Result<Option<String>, Failure> {
        for sign in profile.traits().iter().filter(|sign| counts(sign)) {
            let lack = match sign {
                Trait::Valid(points) => self.first_invalid(profile, points)?,
                Trait::Refuses(span, wanted) => match (self.read(*span)?, wanted) {
                    (Ok(_), _) => Some(format!("it answers a read of {span}")),
                    (Err(code), Some(wanted)) if code != *wanted => Some(format!(
                        "it refuses a read of {span} with exception {code}, not {wanted}"
                    )),
                    (Err(_), _) => None,
                },
                _ => None,
            };
            if lack.is_some() {
                return Ok(lack);
            }
        }
        Ok(None)
    }

    fn first_invalid(
        &mut self,
        profile: &Profile,
        points: &[Arc<Point>],
    ) -> Result<Option<String>, Failure> {
        let mut memory = Memory::default();
        for span in ReadPlan::new(profile, points).requests().iter().map(|request| request.span()) {
            match self.read(span)? {
                Ok(words) => memory.insert(span, words),
                Err(code) => {
                    return Ok(Some(format!("it refuses a read of {span} with exception {code}")));
                }
            }
        }
        let invalid = points.iter().find(|point| !point.holds_valid_value(&memory));
        Ok(invalid.map(|point| format!("{} holds a value that it cannot have", point.name())))
    }

    /// The contents, or the exception's code.
    fn read(&mut self, span: Span) -> Result<Result<Vec<u16>, u8>, Failure> {
        if let Some(answer) = self.answers.get(&span) {
            return Ok(answer.clone());
        }
        let (table, address, count) = (span.table(), span.first(), span.count() as u16);
        let answer = match self.ask(Request::Read { table, address, count }) {
            Ok(reply) => Ok(words_in(&reply)),
            Err(failure) => match failure.kind() {
                FailureKind::Exception(code) if failure.is_an_answer() => Err(code),
                _ => return Err(failure),
            },
        };
        Ok(self.answers.entry(span).or_insert(answer).clone())
    }

    fn ask(&mut self, request: Request) -> Result<Pdu, Failure> {
        let pdu = request.encode().map_err(|error| Failure::new(FailureKind::BadValue, error))?;
        self.device.accepted(self.master.ask(&self.device.question(pdu)).0?)
    }

    fn product(&mut self) -> Option<String> {
        if self.master.settings().is_adam() {
            let request = adam::Request { id: self.device.id, command: adam::Command::ReadName };
            let reply = self.master.ask(&Question::adam(request.clone(), self.device.quirks)).0;
            let reply = reply.ok()?;
            let adam::Reply::Text(name) = adam::Reply::parse(&request, &reply)? else {
                return None;
            };
            return words_of([name]);
        }
        let requests =
            [Request::DeviceIdentification { code: 1, object: 0 }, Request::ReportServerId];
        requests.into_iter().find_map(|request| {
            match Reply::parse(&self.ask(request).ok()?).ok()? {
                Reply::DeviceIdentification { objects, .. } => {
                    words_of(objects.iter().map(|(_, text)| text))
                }
                // Its layout is the device's own, so only what looks like text is taken.
                Reply::ServerId { data } => words_of(
                    data.split(|byte| !matches!(byte, b' '..=b'~')).filter(|run| run.len() >= 3),
                ),
                _ => None,
            }
        })
    }
}

fn words_of<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> Option<String> {
    let parts = parts.into_iter().map(|part| String::from_utf8_lossy(part).trim().to_owned());
    let text = parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
    (!text.is_empty()).then_some(text)
}

/// The profile with the most signs, and of equals the one that the others extend. Profiles that are
/// no kin of it leave the question open.
fn choose(fitting: &[Arc<Profile>]) -> Option<Arc<Profile>> {
    let covers = |chosen: &Profile, other: &Profile| match other.traits().len()
        < chosen.traits().len()
    {
        true => fitting
            .iter()
            .any(|base| chosen.is_based_on(base.name()) && other.is_based_on(base.name())),
        false => other.traits().len() == chosen.traits().len() && other.is_based_on(chosen.name()),
    };
    fitting.iter().find(|chosen| fitting.iter().all(|other| covers(chosen, other))).cloned()
}
