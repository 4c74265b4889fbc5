//! ADAM lines, explained.

use fieldhand_device::{Memory, Point, Profile, Span};
use fieldhand_wire::adam::{Command, Configuration, Mask, Reply, Request};

use super::points;
use crate::cli::output::{Cell, Row};

fn configuration(configuration: Configuration) -> Row {
    let format =
        ["engineering units", "percent", "hex", "ohms"][usize::from(configuration.format & 3)];
    (Row::default().with("type_code", configuration.type_code).with("baud", configuration.baud()))
        .with("checksum", configuration.has_checksum())
        .with("data_format", format)
}

fn channels(mask: Mask) -> Row {
    Row::default().with(
        "channels",
        (0..16u8).filter(|channel| mask.bits >> channel & 1 == 1).collect::<Vec<_>>(),
    )
}

fn channel_type(channel: u8, code: u8) -> Row {
    Row::default().with("channel", channel).with("type_code", code)
}

pub fn request_fields(request: &Request) -> Row {
    Row::default().with("command", request.command.name()).join(match request.command {
        Command::ReadChannel(channel) | Command::ReadType(channel) => {
            Row::default().with("channel", channel)
        }
        Command::Configure { id, configuration: wanted } => {
            Row::default().with("new_id", id).join(configuration(wanted))
        }
        Command::Enable(mask) => channels(mask),
        Command::SetType { channel, code } => channel_type(channel, code),
        _ => Row::default(),
    })
}

pub fn reply_fields(reply: &Reply) -> Row {
    match *reply {
        Reply::Values(values) => {
            let number =
                |text: Option<&str>| Cell::from(text.and_then(|text| text.parse::<f64>().ok()));
            Row::default().with("values", values.iter().map(number).collect::<Vec<_>>())
        }
        Reply::Configuration(held) => configuration(held),
        Reply::Text(text) => Row::default().with("text", text.escape_ascii().to_string()),
        Reply::Channels(mask) => channels(mask),
        Reply::Type { channel, code } => channel_type(channel, code),
        Reply::Invalid => Row::default().with("result", "invalid command"),
        _ => Row::default().with("result", "done"),
    }
}

/// The points that an exchange carries. `memory` keeps them, as for Modbus.
pub fn carried(
    profile: &Profile,
    command: &Command,
    reply: &Reply,
    memory: &mut Memory,
) -> Vec<Row> {
    let Some(channels) = profile.adam() else { return Vec::new() };
    let of_value = |(point, text): (&Point, Option<&str>)| {
        let (span, mut register) = (point.span()?, Memory::default());
        register.insert(span, Vec::new());
        point
            .store(text.map(|text| point.parse(text)).transpose().ok()?.as_ref(), &mut register)
            .ok()?;
        Some((span, register.get(span)?[0]))
    };
    let all = channels.values.iter().map(AsRef::as_ref);
    let words: Vec<(Span, u16)> = match (command, *reply) {
        (Command::ReadAll, Reply::Values(values)) if values.iter().count() == all.len() => {
            all.zip(values.iter()).filter_map(of_value).collect()
        }
        (&Command::ReadChannel(channel), Reply::Values(values)) => {
            all.skip(channel.into()).zip(values.iter()).filter_map(of_value).collect()
        }
        (_, Reply::Type { channel, code }) | (&Command::SetType { channel, code }, Reply::Done) => {
            channels
                .types
                .get(usize::from(channel))
                .and_then(|point| Some((point.span()?, code.into())))
                .into_iter()
                .collect()
        }
        _ => Vec::new(),
    };
    words
        .into_iter()
        .flat_map(|(span, word)| points::take(profile, span, &[word], memory))
        .collect()
}
