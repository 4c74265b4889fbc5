//! Prints traffic as it is explained, and sums it up.

use fieldhand_wire::Direction;
use serde::Serialize;
use std::collections::BTreeMap;

use super::output::{OutputError, Printed, Printer, Style};
use crate::text::{counted, printable};
use crate::traffic::explain::pairs::{self, Pair};
use crate::traffic::explain::{Explanation, FrameFields};
use crate::traffic::{Conversation, Heard};

pub const FRAME_COLUMNS: &[&str] = &[
    "direction",
    "id",
    "function",
    "valid",
    "frame",
    "address",
    "count",
    "registers",
    "bits",
    "exception",
    "error",
];

#[derive(Serialize)]
struct FrameLine<'a> {
    number: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u64>,
    #[serde(flatten)]
    explanation: &'a Explanation,
    #[serde(skip_serializing_if = "Option::is_none")]
    answers: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    note: Option<&'static str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pairs: Vec<Pair>,
}

/// Which replies have their registers shown in every type and byte order.
#[derive(Clone, Copy, PartialEq)]
pub enum Pairs {
    Never,
    /// Those of just two registers, which no profile has named.
    Lone,
    /// Those that no profile has named.
    Unnamed,
    Always,
}

#[derive(Default)]
struct Tally {
    requests: u64,
    answered: u64,
    exceptions: u64,
}

pub struct Report {
    style: Style,
    pairs: Pairs,
    printer: Printer,
    pub frames: u64,
    pub invalid: u64,
    /// Replies whose requests were not seen.
    orphans: u64,
    ids: BTreeMap<u8, Tally>,
}

impl Report {
    pub fn new(style: Style, pairs: Pairs) -> Self {
        let columns = [&["number", "time"], FRAME_COLUMNS, &["answers", "points"]].concat();
        let printer = Printer::new(style, &columns);
        Self { style, pairs, printer, frames: 0, invalid: 0, orphans: 0, ids: BTreeMap::new() }
    }

    /// Prints a frame, and returns the way that it went.
    pub fn take(
        &mut self,
        conversation: &mut Conversation,
        heard: &Heard,
    ) -> Result<Direction, OutputError> {
        self.frames += 1;
        let turn = conversation.take(heard, self.frames);
        let explanation = &turn.explanation;
        let tally = explanation
            .id
            .filter(|_| heard.content.is_ok())
            .map(|id| self.ids.entry(id).or_default());
        self.invalid += u64::from(explanation.error.is_some());
        match (tally, explanation.direction, turn.answers) {
            (Some(tally), Direction::Request, _) => tally.requests += 1,
            (Some(tally), _, Some(_)) => {
                tally.answered += 1;
                tally.exceptions +=
                    u64::from(matches!(explanation.fields, FrameFields::Exception { .. }));
            }
            (Some(_), ..) => self.orphans += 1,
            (None, ..) => {}
        }
        let pairs = match (self.pairs, &explanation.fields) {
            (Pairs::Never, _) => Vec::new(),
            (Pairs::Lone | Pairs::Unnamed, _) if !explanation.points.is_empty() => Vec::new(),
            (Pairs::Lone, FrameFields::Registers { registers, .. }) if registers.len() != 2 => {
                Vec::new()
            }
            _ => pairs::of(&explanation.fields),
        };
        if !self.style.is_table() {
            self.printer.print(&[FrameLine {
                number: self.frames,
                time: heard.origin.time.as_deref(),
                line: heard.origin.line,
                explanation,
                answers: turn.answers,
                note: turn.caution,
                pairs,
            }])?;
            return Ok(explanation.direction);
        }
        let remarks = [
            heard.origin.line.map(|line| format!("line {line}")),
            heard.origin.time.as_deref().map(printable),
            turn.answers.map(|number| format!("answers #{number}")),
            turn.supersedes.map(|number| format!("#{number} had no reply")),
            turn.caution.map(str::to_owned),
        ];
        let head =
            remarks.into_iter().flatten().fold(format!("#{}", self.frames), |head, remark| {
                head + "  " + &self.style.language.say(remark)
            });
        let gap =
            if explanation.direction == Direction::Request && self.frames > 1 { "\n" } else { "" };
        self.printer.print_text(&format!(
            "{gap}{head}\n{}{}",
            explanation.for_people(self.style.language),
            pairs::for_people(&pairs, self.style.language)
        ))?;
        Ok(explanation.direction)
    }

    pub fn flush(&mut self) -> Printed {
        self.printer.flush()
    }

    /// Prints the counts on standard error.
    pub fn finish(&mut self) -> Printed {
        self.flush()?;
        let sum = |part: fn(&Tally) -> u64| self.ids.values().map(part).sum::<u64>();
        let requests = sum(|tally| tally.requests);
        let answered = sum(|tally| tally.answered);
        note!(
            "{}: {}, {} with no reply, {} with no request, {} not valid.",
            counted(self.frames as usize, "frame"),
            counted(answered as usize, "exchange"),
            counted(requests.saturating_sub(answered) as usize, "request"),
            counted(self.orphans as usize, "reply").replace("replys", "replies"),
            self.invalid
        );
        for (id, Tally { requests, answered, exceptions }) in
            self.ids.iter().filter(|_| self.ids.len() > 1)
        {
            note!(
                "id {id}: {answered} of {} answered, {exceptions} by an exception",
                counted(*requests as usize, "request")
            );
        }
        Ok(())
    }
}
