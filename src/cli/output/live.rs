//! Lines that are redrawn in place on a terminal.

use std::io;

use console::{Term, measure_text_width, truncate_str};

use super::notes::said;
use super::terminal::{STDOUT, is_capable};
use crate::text::{Tone, printable};

pub struct Screen {
    terminal: Term,
    drawn: usize,
}

impl Screen {
    /// The screen, if standard output is a terminal that can move its cursor.
    pub fn open() -> Option<Self> {
        let terminal = Term::buffered_stdout();
        is_capable(&terminal).then_some(Self { terminal, drawn: 0 })
    }

    /// Replaces what was drawn last. `footer` stays in view however many `lines` there are.
    pub fn draw(
        &mut self,
        mut lines: Vec<(Tone, String)>,
        footer: &[(Tone, String)],
    ) -> io::Result<()> {
        let (height, width) = self.terminal.size();
        let width = usize::from(width).max(2) - 1;
        let mut footer = Vec::from_iter(footer.iter().flat_map(|(tone, text)| {
            wrap(&printable(&said(text)), width).into_iter().map(|line| (*tone, line))
        }));
        footer.truncate(usize::from(height) / 3);
        // Lines that scroll away or wrap could not be drawn over.
        let room = usize::from(height).saturating_sub(footer.len() + 1).max(2);
        if lines.len() > room {
            let hidden = lines.drain(room - 1..).count();
            let more = format!("… and {hidden} more; enlarge the window, or name fewer points");
            lines.push((Tone::Plain, said(more)));
        }
        lines.append(&mut footer);
        self.terminal.move_cursor_up(self.drawn)?;
        for (tone, line) in &lines {
            self.terminal.clear_line()?;
            self.terminal.write_line(&STDOUT.paint(*tone, &truncate_str(line, width, "…")))?;
        }
        self.terminal.clear_to_end_of_screen()?;
        self.drawn = lines.len();
        self.terminal.flush()
    }
}

fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in text.split_inclusive([' ', '，', '；', '：']) {
        match lines
            .last_mut()
            .filter(|line| measure_text_width(line) + measure_text_width(word) <= width)
        {
            Some(line) => line.push_str(word),
            None => lines.push(word.to_owned()),
        }
    }
    lines
}
