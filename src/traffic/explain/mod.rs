//! Says what frames mean: their fields, and with a profile their points and values.

mod adam;
mod explanation;
mod fields;
pub mod pairs;
mod points;

use std::collections::BTreeMap;
use std::sync::Arc;

use fieldhand_device::{Memory, Profile};
use fieldhand_wire::adam::{Command, Reply as AdamReply, Request as AdamRequest};

use fieldhand_wire::{Adu, Direction, LineSettings, Pdu, Protocol, Reply, Request};

use super::AssumptionError;
use crate::text::Language;
pub use explanation::Explanation;
pub use fields::FrameFields;
pub use points::written_by;

/// Explains the frames of one line in order, remembering settings that later values depend on.
#[derive(Clone)]
pub struct Explainer {
    /// For each id that has none of its own.
    profile: Arc<Profile>,
    own: BTreeMap<u8, Arc<Profile>>,
    seen: BTreeMap<u8, Memory>,
    language: Language,
}

impl Explainer {
    pub fn new(profile: Arc<Profile>, language: Language) -> Self {
        Self { profile, own: BTreeMap::new(), seen: BTreeMap::new(), language }
    }

    pub fn set_profile(&mut self, id: u8, profile: Arc<Profile>) {
        self.own.insert(id, profile);
    }

    fn profile_of(&self, id: u8) -> Arc<Profile> {
        self.own.get(&id).unwrap_or(&self.profile).clone()
    }

    /// The line settings of a new device of the first profile.
    pub fn usual_line(&self) -> LineSettings {
        self.own.values().next().unwrap_or(&self.profile).link().line
    }

    /// Takes the points that `pattern` names to hold `text`, on those of `ids` that have them.
    pub fn assume(&mut self, ids: &[u8], pattern: &str, text: &str) -> Result<(), AssumptionError> {
        let mut result = Err(AssumptionError::NoSuchPoint(pattern.to_owned()));
        for &id in ids {
            for point in self.profile_of(id).matching(pattern).unwrap_or_default() {
                let memory = self.seen.entry(id).or_default();
                if let Some(span) = point.request_span().filter(|span| memory.get(*span).is_none())
                {
                    memory.insert(span, Vec::new());
                }
                point.store(Some(&point.parse(text)?), memory)?;
                result = Ok(());
            }
        }
        result
    }

    /// An ADAM line has its text as the PDU, without a checksum.
    pub fn request(&mut self, protocol: Protocol, frame: String, adu: &Adu) -> Explanation {
        if protocol == Protocol::Adam {
            let Some(request) = AdamRequest::parse(&adu.pdu) else {
                return Explanation::invalid(Direction::Request, frame, "this is no ADAM command");
            };
            return Explanation {
                function: None,
                fields: adam::request_fields(&request),
                ..Explanation::of(Direction::Request, frame, adu)
            };
        }
        let mut explanation = Explanation::of(Direction::Request, frame, adu);
        match Request::parse(&adu.pdu) {
            Ok(request) => {
                explanation.fields = FrameFields::of_request(&request);
                if let Some((span, words)) = points::written_by(&request) {
                    // The device has not accepted it yet.
                    let mut memory = self.seen.get(&adu.id).cloned().unwrap_or_default();
                    explanation.points =
                        points::take(&self.profile_of(adu.id), span, &words, &mut memory);
                }
            }
            Err(error) => explanation.mark_invalid(error),
        }
        explanation
    }

    /// `request` is what the reply answers, where that is known.
    pub fn reply(
        &mut self,
        protocol: Protocol,
        frame: String,
        adu: &Adu,
        request: Option<&Pdu>,
    ) -> Explanation {
        if protocol == Protocol::Adam {
            return self.adam_reply(frame, adu, request);
        }
        let mut explanation = Explanation::of(Direction::Reply, frame, adu);
        let profile = self.profile_of(adu.id);
        let request = request.and_then(|pdu| Request::parse(pdu).ok());
        match Reply::parse(&adu.pdu) {
            Ok(Reply::Exception { code, .. }) => {
                let meaning = profile.exceptions().meaning(code, self.language.is_chinese());
                explanation.fields =
                    FrameFields::Exception { exception: code, meaning: meaning.to_string() };
            }
            Ok(reply) => {
                explanation.fields = FrameFields::of_reply(&reply, request.as_ref());
                let memory = self.seen.entry(adu.id).or_default();
                if let Some((span, words)) = request.as_ref().and_then(points::written_by) {
                    points::take(&profile, span, &words, memory);
                }
                if let Some((span, words)) =
                    request.and_then(|asked| points::read_by(&asked, &reply))
                {
                    explanation.points = points::take(&profile, span, &words, memory);
                }
            }
            Err(error) => explanation.mark_invalid(error),
        }
        explanation
    }

    fn adam_reply(&mut self, frame: String, adu: &Adu, request: Option<&Pdu>) -> Explanation {
        let asked = request.and_then(|text| AdamRequest::parse(text));
        let id = asked.as_ref().map(|asked| asked.id).or((adu.pdu[0] != b'>').then_some(adu.id));
        // With no request, it is read as the reply to the most open command that it could answer.
        let command = if adu.pdu[0] == b'>' { Command::ReadAll } else { Command::ReadName };
        let request = asked.clone().unwrap_or(AdamRequest { id: adu.id, command });
        let Some(reply) = AdamReply::parse(&request, &adu.pdu) else {
            return Explanation::invalid(
                Direction::Reply,
                frame,
                "it is damaged, or answers another command",
            );
        };
        let profile = self.profile_of(request.id);
        let memory = self.seen.entry(request.id).or_default();
        let points = asked
            .map(|asked| adam::carried(&profile, &asked.command, &reply, memory))
            .unwrap_or_default();
        Explanation {
            id,
            function: None,
            fields: adam::reply_fields(&reply),
            points,
            ..Explanation::of(Direction::Reply, frame, adu)
        }
    }
}
