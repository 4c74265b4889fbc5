//! Speaks ADAM to a device whose profile says which points are its channels.
//!
//! A read or write of those registers becomes one or more commands, and their replies become a
//! Modbus reply again. So planning, polling and checking work as they do for Modbus.

use std::sync::Arc;

use fieldhand_device::{AdamChannels, Memory, Point, Span};
use fieldhand_wire::adam::{self, Command};
use fieldhand_wire::{Pdu, Registers, Reply, Request, Table};

use crate::{Failure, FailureKind, Master, Question};

/// The commands that stand for a Modbus request.
pub(crate) struct Translation<'a> {
    question: &'a Question,
    channels: &'a AdamChannels,
    span: Span,
    commands: Vec<Command>,
}

fn channel_at(points: &[Arc<Point>], cell: Span) -> Option<u8> {
    let is_at = |point: &Arc<Point>| {
        let is_mirror = point.is_mirrored() && !cell.table().holds_bits();
        point
            .span()
            .is_some_and(|own| own == if is_mirror { cell.in_table(own.table()) } else { cell })
    };
    points.iter().position(is_at).map(|channel| channel as u8)
}

impl<'a> Translation<'a> {
    pub(crate) fn of(question: &'a Question) -> Result<Self, Failure> {
        let unreachable = |why: &str| {
            Failure::new(FailureKind::OutOfReach, format!("ADAM cannot reach this: {why}"))
        };
        let channels = question.channels.as_deref().ok_or_else(|| {
            unreachable("it needs a --profile that has an [adam] section, such as flex4025")
        })?;
        let translation = Self::plan(question, channels);
        translation.ok_or_else(|| unreachable("it has commands only for the channels' values and types; use Modbus, or `fieldhand send`"))
    }

    fn plan(question: &'a Question, channels: &'a AdamChannels) -> Option<Self> {
        let (table, address, count, written): (_, _, _, Vec<u16>) =
            match Request::parse(&question.pdu).ok()? {
                Request::Read { table, address, count } => {
                    (table, address, count.into(), Vec::new())
                }
                Request::WriteRegister { address, value } => {
                    (Table::Holding, address, 1, vec![value])
                }
                Request::WriteRegisters { address, registers } => {
                    (Table::Holding, address, registers.count(), registers.iter().collect())
                }
                _ => return None,
            };
        let span = Span::new(table, address, count)?;
        let command = |(index, cell): (usize, Span)| match (
            channel_at(&channels.types, cell),
            written.get(index),
        ) {
            (Some(channel), Some(code)) => {
                Some(Command::SetType { channel, code: u8::try_from(*code).ok()? })
            }
            (Some(channel), None) => Some(Command::ReadType(channel)),
            (None, Some(_)) => None,
            (None, None) => channel_at(&channels.values, cell).map(|channel| {
                if count > 1 { Command::ReadAll } else { Command::ReadChannel(channel) }
            }),
        };
        let mut commands: Vec<Command> =
            span.cells().enumerate().map(command).collect::<Option<_>>()?;
        commands.dedup();
        Some(Self { question, channels, span, commands })
    }

    pub(crate) fn questions(&self) -> impl Iterator<Item = Question> {
        let Question { id, quirks, .. } = *self.question;
        self.commands.iter().map(move |command| {
            Question::adam(adam::Request { id, command: command.clone() }, quirks)
        })
    }

    pub(crate) fn ask(&self, master: &mut Master) -> Result<Pdu, Failure> {
        let mut memory = Memory::default();
        for (index, question) in self.questions().enumerate() {
            let text = master.ask_once(&question)?;
            let shown = || text.escape_ascii().to_string();
            let wrong =
                |why: String| Failure::new(FailureKind::WrongReply, format!("{why} ({})", shown()));
            match question
                .adam
                .as_ref()
                .and_then(|request| Some((&request.command, adam::Reply::parse(request, &text)?)))
            {
                Some((command, adam::Reply::Values(values))) => {
                    let all = &self.channels.values[..];
                    let points = if let Command::ReadChannel(channel) = command {
                        &all[usize::from(*channel)..][..1]
                    } else {
                        all
                    };
                    // Some modules leave disabled channels out, and the rest would shift.
                    if values.iter().count() != points.len() {
                        return Err(wrong(format!(
                            "the reply has {} values where the profile has {} channels",
                            values.iter().count(),
                            points.len()
                        )));
                    }
                    points
                        .iter()
                        .zip(values.iter())
                        .try_for_each(|(point, text)| store(point, text, &mut memory))
                        .map_err(wrong)?;
                }
                Some((_, adam::Reply::Type { channel, code })) => {
                    self.channels.types[usize::from(channel)]
                        .span()
                        .into_iter()
                        .for_each(|span| memory.insert(span, vec![code.into()]));
                }
                Some((_, adam::Reply::Done)) => {}
                // The earlier commands of a write have been carried out, so this is no clean refusal.
                _ if index > 0 && !self.question.only_reads => {
                    return Err(wrong("the module refused a later part of the write".to_owned()));
                }
                _ => {
                    let message = format!(
                        "the module calls the command {} invalid ({})",
                        question.pdu.escape_ascii(),
                        shown()
                    );
                    return Err(Failure::new(FailureKind::InvalidCommand, message));
                }
            }
        }
        self.modbus_reply(&memory)
            .ok_or_else(|| Failure::new(FailureKind::WrongReply, "the replies lack a channel"))
    }

    fn modbus_reply(&self, memory: &Memory) -> Option<Pdu> {
        if !self.question.only_reads {
            return Pdu::from_slice(&self.question.pdu[..5]).ok();
        }
        let word = |cell: Span| {
            let mut homes = [&self.channels.types, &self.channels.values]
                .into_iter()
                .filter_map(|points| points[usize::from(channel_at(points, cell)?)].span());
            Some(memory.get(homes.next()?)?[0].to_be_bytes())
        };
        let bytes = self.span.cells().map(word).collect::<Option<Vec<_>>>()?.concat();
        Reply::Registers {
            function: self.question.pdu.function(),
            registers: Registers::new(&bytes).ok()?,
        }
        .encode()
        .ok()
    }
}

/// Puts a value into the register that Modbus would read it from.
fn store(point: &Point, text: Option<&str>, memory: &mut Memory) -> Result<(), String> {
    point.span().into_iter().for_each(|span| memory.insert(span, Vec::new()));
    let value = text.map(|text| point.parse(text)).transpose();
    let stored = value.and_then(|value| point.store(value.as_ref(), memory));
    stored.map_err(|error| format!("{error}; is the module set to engineering units?"))
}
