use super::{
    Command, Configuration, Mask, Request, byte, channel_and_type, line, parse_channel_and_type,
};
use crate::Pdu;

/// How modules of various makes say "open" or "out of range".
const MISSING: [&str; 5] = ["+9999", "-0000", "+9999.9", "-9999.9", "-3276.8"];

/// What a module answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's comment names its fields")]
pub enum Reply<'a> {
    /// `>` and values.
    Values(Values<'a>),
    /// `!AA`.
    Done,
    /// `!AATTCCFF`.
    Configuration(Configuration),
    /// `!AA` and text.
    Text(&'a [u8]),
    /// `!AAVV`.
    Channels(Mask),
    /// `!AACiRrr`: a channel's type code.
    Type { channel: u8, code: u8 },
    /// `?AA`.
    Invalid,
}

/// Values run together, each a sign, five digits and a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Values<'a>(&'a str);

impl<'a> Values<'a> {
    /// Views `text`, if it is one or more whole values. Without a checksum, this form is all that
    /// shows a lost character.
    pub fn new(text: &'a [u8]) -> Option<Self> {
        let values = Self(
            str::from_utf8(text)
                .ok()
                .filter(|text| text.is_ascii() && text.starts_with(['+', '-']))?,
        );
        let is_whole = |value: &str| {
            value.len() == 7
                && value.contains('.')
                && value.bytes().filter(u8::is_ascii_digit).count() == 5
        };
        values.iter().flatten().all(is_whole).then_some(values)
    }

    /// Each value's text, or `None` where it is missing.
    pub fn iter(self) -> impl Iterator<Item = Option<&'a str>> {
        let mut rest = self.0;
        core::iter::from_fn(move || {
            let value;
            (value, rest) =
                rest.split_at(rest.get(1..)?.find(['+', '-']).map_or(rest.len(), |sign| sign + 1));
            Some(Some(value).filter(|value| !MISSING.contains(value)))
        })
    }
}

impl<'a> Reply<'a> {
    /// Reads `text`, which has no checksum, if it is an answer to `request`.
    pub fn parse(request: &Request, text: &'a [u8]) -> Option<Self> {
        let (id, data) = match (text, &request.command) {
            ([b'>', data @ ..], Command::Other(_)) => return Some(Self::Text(data)),
            ([b'>', data @ ..], Command::ReadAll) => return Values::new(data).map(Self::Values),
            ([b'>', data @ ..], Command::ReadChannel(_)) => {
                return Values::new(data)
                    .filter(|values| values.iter().count() == 1)
                    .map(Self::Values);
            }
            ([b'?', id @ ..], _) => return (byte(id)? == request.id).then_some(Self::Invalid),
            ([b'!', high, low, data @ ..], _) => (byte(&[*high, *low])?, data),
            _ => return None,
        };
        match request.command {
            Command::Configure { id: new, .. } => {
                (data.is_empty() && (id == new || id == request.id)).then_some(Self::Done)
            }
            _ if id != request.id => None,
            Command::ReadAll | Command::ReadChannel(_) => None,
            Command::Enable(_) | Command::SetType { .. } => data.is_empty().then_some(Self::Done),
            Command::ReadConfiguration => Configuration::parse(data).map(Self::Configuration),
            Command::ReadName | Command::ReadFirmware | Command::Other(_) => Some(Self::Text(data)),
            Command::ReadEnabled | Command::Diagnose => Mask::parse(data).map(Self::Channels),
            Command::ReadType(asked) => {
                let (channel, code) = parse_channel_and_type(data)?;
                (channel == asked).then_some(Self::Type { channel, code })
            }
        }
    }

    /// The text of the reply from module `id`.
    pub fn encode(&self, id: u8) -> Pdu {
        let accepted = |data: &[u8]| line(b'!', id, &[data]);
        match *self {
            Self::Values(values) => {
                let mut text = Pdu::new();
                text.extend(b">");
                text.extend(values.0.as_bytes());
                text
            }
            Self::Done => accepted(&[]),
            Self::Configuration(configuration) => accepted(configuration.digits().as_flattened()),
            Self::Text(text) => accepted(text),
            Self::Channels(mask) => accepted(&mask.digits()),
            Self::Type { channel, code } => accepted(&channel_and_type(channel, code)),
            Self::Invalid => line(b'?', id, &[]),
        }
    }
}
