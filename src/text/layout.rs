//! Aligned columns. Widths only ever grow, so rows can be printed as they come.

use console::{Alignment, measure_text_width, pad_str};

use super::{Language, printable};

const RIGHT_ALIGNED: [&str; 2] = ["value", "id"];
/// Columns whose cells are messages, and those whose cells are single words.
const MESSAGES: [&str; 6] = ["doubt", "error", "message", "note", "result", "values"];
const WORDS: [&str; 4] = ["kind", "lost", "part", "quality"];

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
    pub fn reserve(&mut self, column: &str, texts: impl IntoIterator<Item: AsRef<str>>) {
        if let Some(place) = self.columns.iter().position(|known| *known == column) {
            let widths = texts.into_iter().map(|text| measure_text_width(text.as_ref()));
            self.widths[place] = widths.fold(self.widths[place], usize::max);
        }
    }

    /// Each row has a text for each column.
    pub fn lines(&mut self, rows: Vec<Vec<String>>, with_header: bool) -> Vec<String> {
        let heading =
            |column: &&'static str| self.language.word(column).to_uppercase().replace('_', " ");
        let header = with_header.then(|| self.columns.iter().map(heading).collect());
        let texts = |row: &Vec<String>| {
            row.iter().zip(&self.columns).map(|(text, column)| self.cell(column, text)).collect()
        };
        let cells: Vec<Vec<String>> = header.into_iter().chain(rows.iter().map(texts)).collect();
        for (column, cell) in cells.iter().flat_map(|row| row.iter().enumerate()) {
            self.widths[column] = self.widths[column].max(measure_text_width(cell));
        }
        cells.iter().map(|row| self.line(row)).collect()
    }

    fn cell(&self, column: &str, text: &str) -> String {
        if MESSAGES.contains(&column) {
            printable(&self.language.say(text))
        } else {
            printable(if WORDS.contains(&column) { self.language.word(text) } else { text })
        }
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

/// Rows whose words are final, as lines.
pub fn aligned(rows: Vec<Vec<String>>) -> String {
    let columns = vec![""; rows.first().map_or(0, Vec::len)];
    Table::new(&columns, Language::English).lines(rows, false).join("\n")
}
