//! What only a terminal gets: colour, and protection from the control codes in other people's text.

use std::io::{self, IsTerminal, Write};
use std::sync::LazyLock;

use console::Term;

use crate::text::{Tone, printable};

pub static STDOUT: LazyLock<Colours> = LazyLock::new(|| Colours::of(&Term::stdout()));
pub static STDERR: LazyLock<Colours> = LazyLock::new(|| Colours::of(&Term::stderr()));

/// Whether it is a terminal that obeys escape codes.
pub fn is_capable(terminal: &Term) -> bool {
    terminal.is_term() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub struct Colours {
    are_on: bool,
}

impl Colours {
    /// `console` has its own rule, which colours a pipe for `CLICOLOR_FORCE` and obeys an empty `NO_COLOR`.
    fn of(terminal: &Term) -> Self {
        let is_wanted = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        // On Windows, asking is what turns the console's escape codes on.
        let is_supported = || cfg!(unix) || terminal.features().colors_supported();
        Self { are_on: is_wanted && is_capable(terminal) && is_supported() }
    }

    /// `line` must be laid out already, and free of control codes.
    pub fn paint(&self, tone: Tone, line: &str) -> String {
        let style = console::style(line).force_styling(self.are_on);
        match tone {
            Tone::Plain => line.to_owned(),
            Tone::Good => style.green().to_string(),
            Tone::Warning => style.yellow().to_string(),
            Tone::Bad => style.red().to_string(),
        }
    }
}

/// As [`printable`], for a text that keeps its lines and tabs.
pub fn printable_lines(text: &str) -> String {
    let line = |line: &str| Vec::from_iter(line.split('\t').map(printable)).join("\t");
    Vec::from_iter(text.split('\n').map(|own| line(own.trim_end_matches('\r')))).join("\n")
}

/// Passes UTF-8 on. For a terminal it spells control codes out, in the way of JSON.
pub struct Guarded<W> {
    out: W,
    is_terminal: bool,
    /// The last byte was the first of U+0080 to U+00BF, and is not written yet.
    holds_lead: bool,
}

const LEAD: u8 = 0xC2;

impl<W: Write> Guarded<W> {
    /// `out` must lead to standard output.
    pub fn stdout(out: W) -> Self {
        Self { out, is_terminal: io::stdout().is_terminal(), holds_lead: false }
    }

    /// For lines that are printable already, and may have colours.
    pub fn unguarded(&mut self) -> &mut W {
        &mut self.out
    }
}

impl<W: Write> Write for Guarded<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_terminal {
            return self.out.write(bytes);
        }
        let mut shown = Vec::with_capacity(bytes.len());
        for &byte in bytes {
            match (std::mem::take(&mut self.holds_lead), byte) {
                (false, LEAD) => self.holds_lead = true,
                (false, b'\r') => {}
                (false, b'\n' | b'\t') => shown.push(byte),
                (true, ..=0x9F) | (false, ..=0x1F | 0x7F) => write!(shown, "\\u{byte:04x}")?,
                (true, _) => shown.extend([LEAD, byte]),
                (false, _) => shown.push(byte),
            }
        }
        self.out.write_all(&shown).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

#[test]
fn a_terminal_gets_no_control_code_however_the_text_is_cut() {
    let text = "20 °C\t温度\u{1b}[2J\u{9b}0m\u{7f}\r\n".as_bytes();
    for size in 1..=text.len() {
        let mut guarded = Guarded { out: Vec::new(), is_terminal: true, holds_lead: false };
        for piece in text.chunks(size) {
            guarded.write_all(piece).unwrap();
        }
        assert_eq!(guarded.out, "20 °C\t温度\\u001b[2J\\u009b0m\\u007f\n".as_bytes());
    }
}
