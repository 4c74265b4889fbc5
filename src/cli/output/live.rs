//! Lines that are redrawn in place on a terminal.

use std::io;

use console::{Term, measure_text_width, truncate_str};

use super::notes::said;

pub struct Screen {
    terminal: Term,
    drawn: usize,
}

impl Screen {
    /// The screen, if standard output is a terminal that can move its cursor.
    pub fn open() -> Option<Self> {
        let terminal = Term::buffered_stdout();
        let is_dumb = std::env::var("TERM").is_ok_and(|name| name == "dumb");
        (terminal.is_term() && !is_dumb).then_some(Self { terminal, drawn: 0 })
    }

    /// Replaces what was drawn last. `footer` stays in view however many `lines` there are.
    pub fn draw(&mut self, mut lines: Vec<String>, footer: &[String]) -> io::Result<()> {
        let (height, width) = self.terminal.size();
        let width = usize::from(width).max(2) - 1;
        let mut footer: Vec<String> =
            footer.iter().flat_map(|text| wrap(&said(text), width)).collect();
        footer.truncate(usize::from(height) / 3);
        // Lines that scroll away or wrap could not be drawn over.
        let room = usize::from(height).saturating_sub(footer.len() + 1).max(2);
        if lines.len() > room {
            let hidden = lines.drain(room - 1..).count();
            lines.push(said(format!(
                "… and {hidden} more; enlarge the window, or name fewer points"
            )));
        }
        lines.append(&mut footer);
        self.terminal.move_cursor_up(self.drawn)?;
        for line in &lines {
            self.terminal.clear_line()?;
            self.terminal.write_line(&truncate_str(line, width, "…"))?;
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
