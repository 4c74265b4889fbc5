//! What one frame says, for programs and for people.

use fieldhand_wire::function::{self, EXCEPTION_BIT};
use fieldhand_wire::{Adu, Direction};
use schemars::JsonSchema;
use serde::Serialize;

use super::fields::FrameFields;
use super::points::CarriedPoint;
use crate::model::fields::{self, Fields};
use crate::model::link::arrow;
use crate::text::{Language, printable};

#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct Explanation {
    #[serde(with = "DirectionName")]
    pub direction: Direction,
    pub id: Option<u8>,
    pub function: Option<u8>,
    pub valid: bool,
    /// The frame as people read it.
    pub frame: String,
    #[serde(flatten)]
    pub fields: FrameFields,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub points: Vec<CarriedPoint>,
    /// Why the frame is not valid.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Serialize, JsonSchema)]
#[serde(remote = "Direction", rename_all = "snake_case")]
#[schemars(inline)]
enum DirectionName {
    Request,
    Reply,
}

impl Explanation {
    pub(super) fn of(direction: Direction, frame: String, adu: &Adu) -> Self {
        Self {
            direction,
            id: Some(adu.id),
            function: Some(adu.pdu.function() & !EXCEPTION_BIT),
            valid: true,
            frame,
            fields: FrameFields::Nothing {},
            points: Vec::new(),
            error: None,
        }
    }

    pub fn invalid(direction: Direction, frame: String, error: impl ToString) -> Self {
        Self {
            direction,
            id: None,
            function: None,
            valid: false,
            frame,
            fields: FrameFields::Nothing {},
            points: Vec::new(),
            error: Some(error.to_string()),
        }
    }

    pub(super) fn mark_invalid(&mut self, error: impl ToString) {
        self.valid = false;
        self.error = Some(error.to_string());
    }

    /// The frame, and under it what it says.
    pub fn for_people(&self, language: Language) -> String {
        let mut summary: Vec<String> =
            self.id.iter().map(|id| language.say(format!("id {id}"))).collect();
        summary.extend(self.function.map(|code| match function::name(code) {
            Some(name) => language.say(format!("function {code} ({name})")),
            None => language.say(format!("function {code}")),
        }));
        let mut lines = Vec::new();
        if let FrameFields::Exception { exception, meaning } = &self.fields {
            summary.push(language.say(format!("exception {exception}: {meaning}")));
        } else {
            for (name, json) in &Fields::of(&self.fields).0 {
                let is_message = ["command", "result", "data_format"].contains(&&**name);
                let name = language.word(name);
                let Some(items) = fields::items(json) else {
                    let cell = fields::cell(json);
                    let value = if is_message { language.say(cell) } else { cell.to_string() };
                    summary.push(format!("{} {value}", name.replace('_', " ")));
                    continue;
                };
                lines.push(items.into_iter().fold(format!("{name}:"), |line, item| {
                    let cell = fields::cell(item);
                    line + " "
                        + &if cell.is_null() {
                            language.word("missing").into()
                        } else {
                            cell.to_string()
                        }
                }));
            }
        }
        let summary = (!summary.is_empty()).then(|| summary.join(", "));
        let error = self.error.iter().map(|error| language.say(format!("NOT VALID: {error}")));
        let points = self.points.iter().map(|point| point.for_people(language));
        let details = summary.into_iter().chain(lines).chain(points).chain(error);
        let head = format!("{} {}", arrow(self.direction), self.frame);
        details.fold(head, |text, line| text + "\n    " + &printable(&line))
    }
}
