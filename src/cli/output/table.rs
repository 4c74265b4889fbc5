//! Aligned columns. Widths only ever grow, so rows can be printed as they come.

use console::{Alignment, measure_text_width, pad_str};

use super::Row;
use crate::text::{Language, printable};

const RIGHT_ALIGNED: [&str; 2] = ["value", "id"];

pub struct Table {
    columns: Vec<&'static str>,
    widths: Vec<usize>,
    language: Language,
}

impl Table {
    pub fn new(columns: &[&'static str], language: Language) -> Self {
        Self { columns: columns.to_vec(), widths: vec![0; columns.len()], language }
    }

    pub fn columns(&self) -> &[&'static str] {
        &self.columns
    }

    /// Makes room for texts that later rows will bring.
    pub fn reserve<'a>(&mut self, column: &str, texts: impl IntoIterator<Item = &'a str>) {
        if let Some(place) = self.columns.iter().position(|known| *known == column) {
            self.widths[place] =
                texts.into_iter().map(measure_text_width).fold(self.widths[place], usize::max);
        }
    }

    pub fn lines(&mut self, rows: &[Row], with_header: bool) -> Vec<String> {
        let heading =
            |column: &&'static str| self.language.word(column).to_uppercase().replace('_', " ");
        let header = with_header.then(|| self.columns.iter().map(heading).collect());
        let texts =
            |row: &Row| self.columns.iter().map(|column| printable(&row.text(column))).collect();
        let cells: Vec<Vec<String>> = header.into_iter().chain(rows.iter().map(texts)).collect();
        for (column, cell) in cells.iter().flat_map(|row| row.iter().enumerate()) {
            self.widths[column] = self.widths[column].max(measure_text_width(cell));
        }
        cells.iter().map(|row| self.line(row)).collect()
    }

    fn line(&self, cells: &[String]) -> String {
        let padded =
            cells.iter().zip(&self.columns).zip(&self.widths).map(|((cell, column), width)| {
                let side =
                    if RIGHT_ALIGNED.contains(column) { Alignment::Right } else { Alignment::Left };
                pad_str(cell, *width, side, None)
            });
        padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    }
}
