//! Lays a document out on pages.

mod canvas;
mod chart;
mod file;
mod fonts;
mod table;

use super::document::{Block, Document, Look, Tone};
use crate::model::Paper;
use crate::text::worded;
use canvas::{Canvas, Colour, GREY, INK, Line, Pen, RULE, Type};
pub use fonts::FontError;
use fonts::Fonts;

type Result<T = ()> = std::result::Result<T, FontError>;

const MARGIN: f32 = 42.0;
const FOOT: f32 = 52.0;
const TITLE: Type = Type::new(16.0).bold();
const HEADING: Type = Type::new(10.5).bold();
const BODY: Type = Type::new(8.5);
const SMALL: Type = Type::new(7.0).coloured(GREY);
const SIGNATURE: f32 = 38.0;

/// Goes down the pages.
struct Flow {
    canvas: Canvas,
    y: f32,
    /// It waits for what follows, so that it never ends a page.
    heading: Option<Line>,
}

impl Tone {
    /// For lines, and for areas.
    fn colours(self) -> (Colour, Colour) {
        match self {
            Self::Good => (0x1B6B35, 0xE6F4EA),
            Self::Bad => (0xB3261E, 0xFCE9E7),
            Self::Doubt => (0x8A5A00, 0xFFF4DC),
        }
    }
}

pub fn render(document: &Document, look: &Look) -> Result<Vec<u8>> {
    let (short, long) = match look.paper {
        Paper::A4 => (595.28, 841.89),
        Paper::Letter => (612.0, 792.0),
    };
    let (width, height) = if document.is_wide { (long, short) } else { (short, long) };
    let canvas = Canvas { fonts: Fonts::of_machine(), pages: Vec::new(), page: 0, width, height };
    let mut flow = Flow { canvas, y: MARGIN, heading: None };
    flow.canvas.add_page();
    flow.paragraph(&document.title, TITLE)?;
    flow.y += 6.0;
    for block in &document.blocks {
        match block {
            Block::Heading(text) => flow.heading = Some(flow.canvas.shape(text, HEADING)?),
            Block::Note(text) => flow.paragraph(text, SMALL)?,
            Block::Banner { tone, title, lines } => flow.banner(*tone, title, lines)?,
            Block::Facts(facts) => flow.facts(facts)?,
            Block::Table { headings, rows } => flow.table(headings, rows)?,
            Block::Chart(chart) => flow.chart(chart)?,
            Block::Signatures { roles, captions } => flow.signatures(roles, captions)?,
        }
    }
    let (room, mut canvas) = (flow.width(), flow.canvas);
    let footer = canvas.shape(&document.footer, SMALL)?.wrap(room - 90.0);
    let (count, top) = (canvas.pages.len(), height - FOOT + 10.0);
    for page in 1..=count {
        canvas.page = page - 1;
        canvas.stroke(&[(MARGIN, top), (width - MARGIN, top)], Pen::solid(0.4, RULE));
        for (line, place) in footer.iter().zip(0_u8..3) {
            canvas.write(line, (MARGIN, top + 2.0 + f32::from(place) * SMALL.pitch()));
        }
        let number =
            worded!(look.language, "Page {page} of {count}", "第 {page} 页，共 {count} 页");
        let number = canvas.shape(&number, SMALL)?;
        canvas.write(&number, (width - MARGIN - number.width(), top + 2.0));
    }
    file::assemble(canvas, &document.title, look.language)
}

impl Flow {
    fn width(&self) -> f32 {
        self.canvas.width - 2.0 * MARGIN
    }

    /// Starts a page unless `height` fits on this one, and tells whether it has.
    fn make_room(&mut self, height: f32) -> bool {
        let above = if self.heading.is_some() { HEADING.pitch() + 11.0 } else { 0.0 };
        let is_full = self.y > MARGIN && self.y + above + height > self.canvas.height - FOOT;
        if is_full {
            self.canvas.add_page();
            self.y = MARGIN;
        }
        if let Some(heading) = self.heading.take() {
            self.canvas.write(&heading, (MARGIN, self.y + 8.0));
            self.y += above;
        }
        is_full
    }

    fn wrapped(&mut self, text: &str, look: Type, width: f32) -> Result<Vec<Line>> {
        let mut lines = Vec::new();
        for line in text.split('\n') {
            lines.extend(self.canvas.shape(line, look)?.wrap(width));
        }
        Ok(lines)
    }

    fn paragraph(&mut self, text: &str, look: Type) -> Result {
        for line in self.wrapped(text, look, self.width())? {
            self.make_room(look.pitch());
            self.canvas.write(&line, (MARGIN, self.y));
            self.y += look.pitch();
        }
        self.y += 2.0;
        Ok(())
    }

    fn banner(&mut self, tone: Tone, title: &str, texts: &[String]) -> Result {
        let ((ink, ground), room) = (tone.colours(), self.width() - 24.0);
        let mut lines = self.wrapped(title, Type::new(13.0).bold().coloured(ink), room)?;
        for text in texts {
            lines.extend(self.wrapped(text, BODY, room)?);
        }
        for part in lines.chunks(30) {
            let height = part.iter().map(|line| line.look.pitch()).sum::<f32>() + 11.0;
            self.make_room(height);
            let (top, bottom) = (self.y, self.y + height);
            self.canvas.fill((MARGIN, top), (MARGIN + self.width(), bottom), ground);
            self.canvas.fill((MARGIN, top), (MARGIN + 4.0, bottom), ink);
            self.y += 5.0;
            for line in part {
                self.canvas.write(line, (MARGIN + 12.0, self.y));
                self.y += line.look.pitch();
            }
            self.y = bottom + 6.0;
        }
        Ok(())
    }

    fn facts(&mut self, facts: &[(String, String)]) -> Result {
        const INDENT: f32 = 96.0;
        for (name, fact) in facts {
            let names = self.wrapped(name, BODY.coloured(GREY), INDENT - 6.0)?;
            let lines = self.wrapped(fact, BODY, self.width() - INDENT)?;
            for place in 0..names.len().max(lines.len()) {
                self.make_room(BODY.pitch());
                for (lines, x) in [(&names, MARGIN), (&lines, MARGIN + INDENT)] {
                    if let Some(line) = lines.get(place) {
                        self.canvas.write(line, (x, self.y));
                    }
                }
                self.y += BODY.pitch();
            }
            self.y += 1.0;
        }
        self.y += 3.0;
        Ok(())
    }

    fn signatures(&mut self, roles: &[String], captions: &[String; 3]) -> Result {
        self.make_room(SIGNATURE * roles.len() as f32);
        let step = (self.width() - 90.0) / 3.0;
        for role in roles {
            let y = self.y + SIGNATURE - 13.0;
            let role = self.canvas.shape(role, BODY)?;
            self.canvas.write(&role, (MARGIN, y - BODY.pitch()));
            for (caption, place) in captions.iter().zip([0.0, 1.0, 2.0]) {
                let x = MARGIN + 100.0 + place * step;
                self.canvas.stroke(&[(x, y), (x + step - 10.0, y)], Pen::solid(0.5, INK));
                let caption = self.canvas.shape(caption, SMALL)?;
                self.canvas.write(&caption, (x, y + 1.0));
            }
            self.y += SIGNATURE;
        }
        Ok(())
    }
}
