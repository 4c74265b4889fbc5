//! ADAM lines, explained.

use fieldhand_device::{Memory, Point, Profile, Span};
use fieldhand_wire::adam::{Command, Configuration, Mask, Reply, Request};

use schemars::JsonSchema;
use serde::Serialize;

use super::FrameFields;
use super::points::{self, CarriedPoint};
use crate::model::Number;

#[derive(Debug, Clone, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum AdamFields {
    Configuration {
        #[serde(skip_serializing_if = "Option::is_none")]
        new_id: Option<u8>,
        type_code: u8,
        baud: Option<u32>,
        checksum: bool,
        data_format: &'static str,
    },
    Channel {
        channel: u8,
    },
    ChannelType {
        channel: u8,
        type_code: u8,
    },
    Channels {
        channels: Vec<u8>,
    },
    Values {
        values: Vec<Option<Number>>,
    },
    Text {
        text: String,
    },
    Result {
        result: &'static str,
    },
    Nothing {},
}

fn configuration(new_id: Option<u8>, configuration: Configuration) -> AdamFields {
    let formats = ["engineering units", "percent", "hex", "ohms"];
    AdamFields::Configuration {
        new_id,
        type_code: configuration.type_code,
        baud: configuration.baud(),
        checksum: configuration.has_checksum(),
        data_format: formats[usize::from(configuration.format & 3)],
    }
}

fn channels(mask: Mask) -> AdamFields {
    let channels = (0..16).filter(|channel| mask.bits >> channel & 1 == 1).collect();
    AdamFields::Channels { channels }
}

pub fn request_fields(request: &Request) -> FrameFields {
    let fields = match request.command {
        Command::ReadChannel(channel) | Command::ReadType(channel) => {
            AdamFields::Channel { channel }
        }
        Command::Configure { id, configuration: wanted } => configuration(Some(id), wanted),
        Command::Enable(mask) => channels(mask),
        Command::SetType { channel, code } => AdamFields::ChannelType { channel, type_code: code },
        _ => AdamFields::Nothing {},
    };
    FrameFields::Adam { command: Some(request.command.name()), fields }
}

pub fn reply_fields(reply: &Reply) -> FrameFields {
    let fields = match *reply {
        Reply::Values(values) => {
            let number = |text: Option<&str>| Number::from_f64(text?.parse().ok()?);
            AdamFields::Values { values: values.iter().map(number).collect() }
        }
        Reply::Configuration(held) => configuration(None, held),
        Reply::Text(text) => AdamFields::Text { text: text.escape_ascii().to_string() },
        Reply::Channels(mask) => channels(mask),
        Reply::Type { channel, code } => AdamFields::ChannelType { channel, type_code: code },
        Reply::Invalid => AdamFields::Result { result: "invalid command" },
        _ => AdamFields::Result { result: "done" },
    };
    FrameFields::Adam { command: None, fields }
}

/// The points that an exchange carries. `memory` keeps them, as for Modbus.
pub fn carried(
    profile: &Profile,
    command: &Command,
    reply: &Reply,
    memory: &mut Memory,
) -> Vec<CarriedPoint> {
    let Some(channels) = profile.adam() else { return Vec::new() };
    let of_value = |(point, text): (&Point, Option<&str>)| {
        let span = point.span()?;
        let mut register = Memory::default();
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
