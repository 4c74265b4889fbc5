use std::collections::BTreeMap;

use fieldhand_device::{Profile, Refusal, Span};
use fieldhand_wire::Table;

/// What each address of a profile is. Devices of one kind share it.
#[derive(Debug)]
pub(crate) struct Layout(BTreeMap<Span, Cell>);

#[derive(Debug, Clone)]
pub(super) struct Cell {
    /// Where the contents are kept, which for a mirror is the other table.
    pub(super) home: Span,
    pub(super) is_readable: bool,
    pub(super) is_writable: bool,
    /// Indices of the profile's points. A reserved address has none.
    pub(super) points: Vec<usize>,
}

/// Cells are found by address, however wide they are.
fn key(cell: Span) -> Span {
    cell.with_width(false)
}

impl Layout {
    pub(crate) fn new(profile: &Profile) -> Self {
        let mut cells = BTreeMap::new();
        let cell = |home, access| Cell {
            home,
            is_readable: access,
            is_writable: access,
            points: Vec::new(),
        };
        for (index, point) in profile.points().iter().enumerate() {
            for home in point.request_span().into_iter().flat_map(Span::cells) {
                let cell = cells.entry(key(home)).or_insert_with(|| cell(home, false));
                cell.is_readable |= point.is_readable();
                cell.is_writable |= point.is_writable();
                cell.points.extend(point.span().filter(|own| own.contains(home)).map(|_| index));
            }
        }
        let mut mirrored = profile.points().iter().filter(|point| point.is_mirrored()).peekable();
        let has_mirrors = mirrored.peek().is_some();
        for home in profile.reserved().iter().copied().flat_map(Span::cells) {
            cells.entry(key(home)).or_insert_with(|| cell(home, true));
        }
        let spans = mirrored.filter_map(|point| point.request_span());
        let reserved = profile
            .reserved()
            .iter()
            .copied()
            .filter(|span| has_mirrors && !span.table().holds_bits());
        for home in spans.chain(reserved).flat_map(Span::cells) {
            let other = if home.table() == Table::Input { Table::Holding } else { Table::Input };
            if let Some(original) = cells.get(&key(home)).cloned() {
                cells
                    .entry(key(home).in_table(other))
                    .or_insert(Cell { is_writable: false, ..original });
            }
        }
        Self(cells)
    }

    /// The cells that exist within `span`, each with its address.
    pub(super) fn within(&self, span: Span) -> impl Iterator<Item = (u16, &Cell)> + Clone {
        let ends =
            Span::single(span.table(), span.first())..=Span::single(span.table(), span.last());
        self.0.range(ends).map(|(at, cell)| (at.first(), cell))
    }

    /// Fails unless every address of `span` exists.
    pub(super) fn check_whole(&self, span: Span) -> Result<(), Refusal> {
        if self.within(span).count() == span.count() { Ok(()) } else { Err(Refusal::Address) }
    }
}
