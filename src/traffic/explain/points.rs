//! The points of a profile that a frame carries.

use fieldhand_device::{DecodeError, Memory, Point, Profile, Span, Value};
use fieldhand_wire::{Reply, Request, Table};
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::{Number, PointValue, Quality};
use crate::text::Language;

/// A point's value, as a frame carries it.
#[derive(Debug, Clone, Serialize, JsonSchema)]
pub struct CarriedPoint {
    point: String,
    value: PointValue,
    /// The number in the register: for an enum or flags, and where the scale is not known.
    #[serde(skip_serializing_if = "Option::is_none")]
    raw: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<String>,
    quality: Quality,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

/// Addresses, and what a frame says that they hold.
type Contents = (Span, Vec<u16>);

pub fn asked_by(request: &Request) -> Option<Span> {
    match *request {
        Request::Read { table, address, count } => Span::new(table, address, count.into()),
        Request::ReadWrite { read_address, read_count, .. } => {
            Span::new(Table::Holding, read_address, read_count.into())
        }
        _ => None,
    }
}

pub fn read_by(request: &Request, reply: &Reply) -> Option<Contents> {
    let span = asked_by(request)?;
    let words: Vec<u16> = match *reply {
        Reply::Registers { registers, .. } => registers.iter().collect(),
        Reply::Bits { bits, .. } => bits.iter().take(span.count()).map(u16::from).collect(),
        _ => return None,
    };
    (words.len() == span.count()).then_some((span, words))
}

pub fn written_by(request: &Request) -> Option<Contents> {
    let (table, address, words): (_, _, Vec<u16>) = match *request {
        Request::WriteCoil { address, on } => (Table::Coil, address, vec![on.into()]),
        Request::WriteRegister { address, value } => (Table::Holding, address, vec![value]),
        Request::WriteCoils { address, bits } => {
            (Table::Coil, address, bits.iter().map(u16::from).collect())
        }
        Request::WriteRegisters { address, registers }
        | Request::ReadWrite { write_address: address, registers, .. } => {
            (Table::Holding, address, registers.iter().collect())
        }
        _ => return None,
    };
    Some((Span::new(table, address, words.len())?, words))
}

/// The points that lie in `span`. `memory` keeps them, for later values that depend on them.
pub fn take(
    profile: &Profile,
    span: Span,
    words: &[u16],
    memory: &mut Memory,
) -> Vec<CarriedPoint> {
    let mut carried = Vec::new();
    memory.remove(span);
    for point in profile.points() {
        let Some(own) = point.request_span() else { continue };
        let is_mirror = point.is_mirrored() && !span.table().holds_bits();
        let span = if is_mirror { span.in_table(own.table()) } else { span };
        let is_short_text =
            point.is_unpadded_text() && span.contains(Span::single(own.table(), own.first()));
        if span.contains(own) || is_short_text {
            let start = usize::from(own.first() - span.first());
            memory.insert(own, words.iter().skip(start).take(own.count()).copied().collect());
            carried.push(point);
        }
    }
    carried.into_iter().map(|point| CarriedPoint::new(point, memory)).collect()
}

impl CarriedPoint {
    fn new(point: &Point, memory: &Memory) -> Self {
        let decoded = point.decode(memory);
        let value = decoded.as_ref().ok().and_then(Option::as_ref);
        let (raw, error) = match &decoded {
            Ok(_) => (value.and_then(Value::raw), None),
            Err(DecodeError::Unread(span)) => {
                let sources = point.dependencies();
                let source = sources.iter().find(|source| source.request_span() == Some(*span));
                let source = source.map_or_else(|| span.to_string(), |one| one.name().to_owned());
                let why = format!("its scale depends on {source}, which has not been seen");
                (point.raw(memory), Some(why))
            }
            Err(error) => (None, Some(error.to_string())),
        };
        Self {
            point: point.name().to_owned(),
            value: value.into(),
            raw: raw.map(Number::from),
            unit: point.unit(memory),
            quality: Quality::of(&decoded),
            error,
        }
    }

    pub fn for_people(&self, language: Language) -> String {
        let shown = match (&self.value, &self.error, &self.raw) {
            (_, Some(error), Some(raw)) => language.say(format!("raw {raw} ({error})")),
            (_, Some(error), None) => format!("? ({})", language.say(error)),
            (PointValue::Null, ..) => language.word("missing").to_owned(),
            (value, ..) => format!("{value} {}", self.unit.as_deref().unwrap_or_default()),
        };
        format!("{} = {}", self.point, shown.trim_end())
    }
}
