//! Prints traffic as it is explained, and sums it up.

use std::collections::BTreeMap;
use std::io;

use fieldhand_wire::Direction;

use super::{Conversation, Heard};
use crate::cli::output::{Cell, Printer, Row, Style};
use crate::text::{counted, printable};
use crate::traffic::explain::{self, pairs};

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
        let columns = [&["number", "time"], explain::CSV_COLUMNS, &["answers", "points"]].concat();
        let printer = Printer::new(style, &columns);
        Self { style, pairs, printer, frames: 0, invalid: 0, orphans: 0, ids: BTreeMap::new() }
    }

    /// Prints a frame, and returns the way that it went.
    pub fn take(
        &mut self,
        conversation: &mut Conversation,
        heard: &Heard,
    ) -> io::Result<Direction> {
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
                tally.exceptions += u64::from(explanation.fields.get("exception").is_some());
            }
            (Some(_), ..) => self.orphans += 1,
            (None, ..) => {}
        }
        let pairs = match (self.pairs, explanation.fields.get("registers")) {
            (Pairs::Never, _) => Vec::new(),
            (Pairs::Lone | Pairs::Unnamed, _) if !explanation.points.is_empty() => Vec::new(),
            (Pairs::Lone, Some(Cell::List(registers))) if registers.len() != 2 => Vec::new(),
            _ => pairs::of(&explanation.fields),
        };
        if !self.style.is_table() {
            let row = (Row::default().with("number", self.frames))
                .with_some("time", heard.origin.time.as_ref())
                .with_some("line", heard.origin.line)
                .join(explanation.record())
                .with_some("answers", turn.answers)
                .with_some("note", turn.caution)
                .with_some("pairs", (!pairs.is_empty()).then_some(pairs));
            return self.printer.print(&[row]).map(|()| explanation.direction);
        }
        let remarks = [
            heard.origin.line.map(|line| format!("line {line}")),
            heard.origin.time.as_deref().map(printable),
            turn.answers.map(|number| format!("answers #{number}")),
            turn.supersedes.map(|number| format!("#{number} had no reply")),
            turn.caution.map(str::to_owned),
        ];
        let head = remarks
            .into_iter()
            .flatten()
            .fold(format!("#{}", self.frames), |head, remark| head + "  " + &remark);
        let gap =
            if explanation.direction == Direction::Request && self.frames > 1 { "\n" } else { "" };
        self.printer.print_text(&format!(
            "{gap}{head}\n{}{}",
            explanation.for_people(),
            pairs::for_people(&pairs)
        ))?;
        Ok(explanation.direction)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.printer.flush()
    }

    /// Prints the counts on standard error.
    pub fn finish(&mut self) -> io::Result<()> {
        self.flush()?;
        let sum = |part: fn(&Tally) -> u64| self.ids.values().map(part).sum::<u64>();
        let (requests, answered) = (sum(|tally| tally.requests), sum(|tally| tally.answered));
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
