//! The points of a profile that a frame carries.

use fieldhand_device::{DecodeError, Memory, Point, Profile, Span};
use fieldhand_wire::{Reply, Request, Table};

use crate::cli::output::sample::{quality, value_fields};
use crate::cli::output::{Cell, Row};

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
pub fn take(profile: &Profile, span: Span, words: &[u16], memory: &mut Memory) -> Vec<Row> {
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
    carried.into_iter().map(|point| row(point, memory)).collect()
}

fn row(point: &Point, memory: &Memory) -> Row {
    let value = point.decode(memory);
    let row = (Row::default().with("point", point.name()))
        .join(value_fields(
            value.as_ref().ok().and_then(Option::as_ref),
            point.unit(memory).as_deref(),
        ))
        .with("quality", quality(&value));
    match value {
        Ok(_) => row,
        Err(DecodeError::Unread(span)) => {
            let sources = point.dependencies();
            let source = sources.iter().find(|source| source.request_span() == Some(span));
            let source = source.map_or_else(|| span.to_string(), |source| source.name().to_owned());
            row.with_some("raw", point.raw(memory))
                .with("error", format!("its scale depends on {source}, which has not been seen"))
        }
        Err(error) => row.with("error", error.to_string()),
    }
}

pub fn for_people(point: &Row) -> String {
    let shown = match (point.get("value"), point.get("error"), point.get("raw")) {
        (_, Some(error), Some(raw)) => format!("raw {raw} ({error})"),
        (_, Some(error), None) => format!("? ({error})"),
        (Some(Cell::Null), ..) => "missing".to_owned(),
        (Some(Cell::List(flags)), ..) if flags.is_empty() => "none".to_owned(),
        _ => format!("{} {}", point.text("value"), point.text("unit")),
    };
    format!("{} = {}", point.text("point"), shown.trim_end())
}
