//! Two registers in every type and byte order, for finding the right one.

use std::sync::{Arc, LazyLock};

use fieldhand_device::{Memory, Point, Profile, Span};
use fieldhand_wire::Table;

use crate::cli::output::{self, Cell, Row};
use crate::text::Language;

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

/// A row for each order of each pair among the `registers` of a frame's fields.
pub fn of(fields: &Row) -> Vec<Row> {
    let Some((Cell::List(cells), span)) =
        fields.get("registers").zip(Span::new(Table::Holding, 0, 2))
    else {
        return Vec::new();
    };
    let words: Vec<u16> = cells.iter().flat_map(|cell| cell.to_string().parse::<u16>()).collect();
    let start = fields.get("write_address").or(fields.get("address"));
    let start: Option<usize> = start.and_then(|cell| cell.to_string().parse().ok());
    let mut rows = Vec::new();
    for (index, pair) in words.chunks_exact(2).enumerate() {
        let mut memory = Memory::default();
        memory.insert(span, pair.to_vec());
        for (order, points) in ORDERS.iter().zip(&*VIEWS) {
            let head = match start {
                Some(start) => Row::default().with("address", start + 2 * index),
                None => Row::default().with("offset", 2 * index),
            };
            let values = TYPES
                .iter()
                .zip(points)
                .map(|(name, point)| (name, point.decode(&memory).ok().flatten()));
            rows.push(values.fold(head.with("order", *order), |row, (name, value)| {
                row.with(name, value.as_ref())
            }));
        }
    }
    rows
}

/// Indented lines, each with a line break before it.
pub fn for_people(rows: &[Row]) -> String {
    let Some((place, _)) = rows.first().and_then(|row| row.cells().next()) else {
        return String::new();
    };
    let mut table = output::Table::new(&[place, "order", "u32", "i32", "f32"], Language::English);
    table.lines(rows, true).iter().map(|line| format!("\n    {line}")).collect()
}
