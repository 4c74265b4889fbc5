//! A table whose cells wrap, and whose headings stand on each of its pages.

use super::canvas::{Line, Pen, RULE, Type};
use super::{Flow, MARGIN, Result};
use crate::model::PointValue;

const CELL: Type = Type::new(7.5);
const PADDING: f32 = 3.5;

struct Column {
    width: f32,
    holds_numbers: bool,
}

/// Narrow columns get what they need, and the wide ones share the rest.
fn widths(needs: &[f32], room: f32) -> Vec<f32> {
    let mut sorted = needs.to_vec();
    sorted.sort_by(f32::total_cmp);
    let mut left = room;
    for (place, need) in sorted.iter().enumerate() {
        let share = left / (sorted.len() - place) as f32;
        if *need > share {
            return needs.iter().map(|need| need.min(share)).collect();
        }
        left -= need;
    }
    needs.iter().map(|need| need + left / needs.len() as f32).collect()
}

fn wrap(cells: &[Line], columns: &[Column]) -> (Vec<Vec<Line>>, f32) {
    let wrapped = |(cell, column): (&Line, &Column)| cell.wrap(column.width - 2.0 * PADDING);
    let cells = Vec::from_iter(cells.iter().zip(columns).map(wrapped));
    let lines = cells.iter().map(Vec::len).max().unwrap_or(1);
    (cells, lines as f32 * CELL.pitch() + PADDING)
}

impl Flow {
    pub(super) fn table(&mut self, headings: &[String], rows: &[Vec<PointValue>]) -> Result {
        let mut titles = Vec::new();
        let mut needs = Vec::new();
        for heading in headings {
            let title = self.canvas.shape(heading, CELL.bold())?;
            // A long heading may take two lines.
            needs.push(title.wrap(62.0).iter().map(Line::width).fold(0.0, f32::max));
            titles.push(title);
        }
        let mut shaped = Vec::new();
        for row in rows {
            let cells = row.iter().map(|cell| self.canvas.shape(&cell.to_string(), CELL));
            let cells = cells.collect::<Result<Vec<_>>>()?;
            for (need, cell) in needs.iter_mut().zip(&cells) {
                *need = need.max(cell.width());
            }
            shaped.push(cells);
        }
        let needs = Vec::from_iter(needs.iter().map(|need| need + 2.0 * PADDING + 0.1));
        let column = |(place, width): (usize, f32)| {
            let is_number = |row: &Vec<_>| match row.get(place) {
                // Such as 0:15:00, and not the time of day 08:15:00.
                Some(PointValue::Text(text)) => text.len() == 7 && text.matches(':').count() == 2,
                cell => matches!(cell, Some(PointValue::Number(_))),
            };
            Column { width, holds_numbers: rows.iter().any(is_number) }
        };
        let columns =
            Vec::from_iter(widths(&needs, self.width()).into_iter().enumerate().map(column));
        let (titles, title_height) = wrap(&titles, &columns);
        for (place, cells) in shaped.iter().enumerate() {
            let (cells, height) = wrap(cells, &columns);
            if self.make_room(height + if place == 0 { title_height } else { 0.0 }) || place == 0 {
                let corner = (MARGIN + self.width(), self.y + title_height);
                self.canvas.fill((MARGIN, self.y), corner, 0xEEEEEE);
                self.row(&titles, title_height, &columns);
            }
            self.row(&cells, height, &columns);
        }
        self.y += 4.0;
        Ok(())
    }

    fn row(&mut self, cells: &[Vec<Line>], height: f32, columns: &[Column]) {
        let mut left = MARGIN;
        for (lines, column) in cells.iter().zip(columns) {
            for (place, line) in lines.iter().enumerate() {
                let x = match column.holds_numbers {
                    true => left + column.width - PADDING - line.width(),
                    false => left + PADDING,
                };
                self.canvas.write(line, (x, self.y + PADDING / 2.0 + place as f32 * CELL.pitch()));
            }
            left += column.width;
        }
        self.y += height;
        self.canvas.stroke(&[(MARGIN, self.y), (left, self.y)], Pen::solid(0.3, RULE));
    }
}

#[test]
fn only_the_widest_columns_give_way() {
    assert_eq!(widths(&[500.0, 20.0, 300.0], 220.0), [100.0, 20.0, 100.0]);
    assert_eq!(widths(&[10.0, 30.0], 60.0), [20.0, 40.0]);
}
