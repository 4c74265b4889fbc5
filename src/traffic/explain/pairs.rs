//! Two registers in every type and byte order, for finding the right one.

use std::sync::{Arc, LazyLock};

use fieldhand_device::{Memory, Point, Profile, Span};
use fieldhand_wire::Table;
use serde::Serialize;

use super::FrameFields;
use crate::model::PointValue;
use crate::model::fields::Fields;
use crate::text::{Language, layout};

const ORDERS: [&str; 4] = ["abcd", "cdab", "badc", "dcba"];
const TYPES: [&str; 3] = ["u32", "i32", "f32"];

/// For each order, a point of each type at `holding:0`.
static VIEWS: LazyLock<[Vec<Arc<Point>>; 4]> = LazyLock::new(|| {
    ORDERS.map(|order| {
        Profile::default()
            .select(&TYPES.map(|name| format!("holding:0:{name}:{order}")))
            .unwrap_or_default()
    })
});

/// Two registers in one order.
#[derive(Serialize)]
pub struct Pair {
    #[serde(flatten)]
    place: Place,
    order: &'static str,
    u32: PointValue,
    i32: PointValue,
    f32: PointValue,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Place {
    Address(usize),
    /// From the start of a reply whose request was not seen.
    Offset(usize),
}

/// Each order of each pair among a frame's registers.
pub fn of(fields: &FrameFields) -> Vec<Pair> {
    let (FrameFields::Registers { address, write_address, registers, .. }, Some(span)) =
        (fields, Span::new(Table::Holding, 0, 2))
    else {
        return Vec::new();
    };
    let mut pairs = Vec::new();
    for (words, offset) in registers.chunks_exact(2).zip((0..).step_by(2)) {
        let mut memory = Memory::default();
        memory.insert(span, words.to_vec());
        let place = match write_address.or(*address) {
            Some(start) => Place::Address(usize::from(start) + offset),
            None => Place::Offset(offset),
        };
        for (order, points) in ORDERS.into_iter().zip(&*VIEWS) {
            let value = |index: usize| points.get(index)?.decode(&memory).ok()?;
            let [u32, i32, f32] = [0, 1, 2].map(|index| value(index).as_ref().into());
            pairs.push(Pair { place, order, u32, i32, f32 });
        }
    }
    pairs
}

/// Indented lines, each with a line break before it.
pub fn for_people(pairs: &[Pair], language: Language) -> String {
    let place = match pairs.first().map(|pair| pair.place) {
        Some(Place::Address(_)) => "address",
        Some(Place::Offset(_)) => "offset",
        None => return String::new(),
    };
    let columns = [place, "order", "u32", "i32", "f32"];
    let rows = pairs.iter().map(|pair| Fields::of(pair).texts(&columns)).collect();
    let lines = layout::Table::new(&columns, language).lines(rows, true);
    lines.iter().map(|line| format!("\n    {line}")).collect()
}
