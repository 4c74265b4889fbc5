//! Text, lines and areas on pages. Places are in points, from the top left corner.

use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Name, Str};

use super::FontError;
use super::fonts::{Fonts, Glyph};

pub type Colour = u32;
pub type Place = (f32, f32);

pub const INK: Colour = 0x1A1A1A;
pub const GREY: Colour = 0x555555;
pub const RULE: Colour = 0xCFCFCF;

#[derive(Clone, Copy)]
pub struct Type {
    pub size: f32,
    pub is_bold: bool,
    pub colour: Colour,
}

#[derive(Clone, Copy)]
pub struct Pen {
    pub width: f32,
    pub colour: Colour,
    pub dashes: &'static [f32],
}

/// Text that has its glyphs.
#[derive(Clone)]
pub struct Line {
    glyphs: Vec<(char, Glyph)>,
    pub look: Type,
}

pub struct Canvas {
    pub fonts: Fonts,
    pub pages: Vec<Content>,
    /// The one that is drawn on.
    pub page: usize,
    pub width: f32,
    pub height: f32,
}

fn channels(colour: Colour) -> [f32; 3] {
    [16, 8, 0].map(|shift| short(f32::from((colour >> shift) as u8) / 255.0))
}

/// Further digits would only make the file larger.
fn short(number: f32) -> f32 {
    (number * 100.0).round() / 100.0
}

impl Type {
    pub const fn new(size: f32) -> Self {
        Self { size, is_bold: false, colour: INK }
    }

    pub const fn bold(self) -> Self {
        Self { is_bold: true, ..self }
    }

    pub const fn coloured(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }

    /// From one line to the next.
    pub fn pitch(self) -> f32 {
        self.size * 1.35
    }
}

impl Pen {
    pub const fn solid(width: f32, colour: Colour) -> Self {
        Self { width, colour, dashes: &[] }
    }
}

impl Line {
    pub fn width(&self) -> f32 {
        self.glyphs.iter().map(|(_, glyph)| glyph.width).sum::<f32>() * self.look.size
    }

    /// Breaks at spaces and between Chinese characters, and within a word only if it must.
    pub fn wrap(&self, width: f32) -> Vec<Self> {
        let is_wide = |sign: char| sign >= '\u{2E80}';
        let mut lines = Vec::new();
        let (mut start, mut last_break, mut used) = (0, 0, 0.0);
        let mut place = 0;
        while let Some((sign, glyph)) = self.glyphs.get(place) {
            let before = self.glyphs[place.saturating_sub(1)].0;
            if (before == ' ' || is_wide(before) || is_wide(*sign))
                && !" ，。；：、）".contains(*sign)
                && before != '（'
            {
                last_break = place;
            }
            used += glyph.width * self.look.size;
            if used > width + 0.01 && *sign != ' ' && place > start {
                let end = if last_break > start { last_break } else { place };
                lines.push(Self { glyphs: self.glyphs[start..end].to_vec(), look: self.look });
                (start, place, used) = (end, end, 0.0);
            } else {
                place += 1;
            }
        }
        lines.push(Self { glyphs: self.glyphs[start..].to_vec(), look: self.look });
        lines
    }
}

impl Canvas {
    pub fn add_page(&mut self) {
        self.page = self.pages.len();
        self.pages.push(Content::new());
    }

    pub fn shape(&mut self, text: &str, look: Type) -> Result<Line, FontError> {
        Ok(Line { glyphs: self.fonts.shape(text, look.is_bold)?, look })
    }

    /// The place is the line's top left corner.
    pub fn write(&mut self, line: &Line, (x, y): Place) {
        let [red, green, blue] = channels(line.look.colour);
        let page = self.pages[self.page].set_fill_rgb(red, green, blue).begin_text();
        page.next_line(short(x), short(self.height - y - line.look.size));
        for run in line.glyphs.chunk_by(|(_, one), (_, other)| one.font == other.font) {
            let font = run[0].1.font;
            let codes = run.iter().map(|(_, glyph)| glyph.code.to_be_bytes());
            let bytes =
                Vec::from_iter(codes.flat_map(|code| code.into_iter().skip(font.is_none().into())));
            page.set_font(Name(Fonts::name(font).as_bytes()), line.look.size).show(Str(&bytes));
        }
        page.end_text();
    }

    pub fn fill(&mut self, (left, top): Place, (right, bottom): Place, colour: Colour) {
        let [red, green, blue] = channels(colour);
        let page = self.pages[self.page].set_fill_rgb(red, green, blue);
        let [x, y, width, height] =
            [left, self.height - bottom, right - left, bottom - top].map(short);
        page.rect(x, y, width, height).fill_nonzero();
    }

    /// A single place becomes a dot.
    pub fn stroke(&mut self, places: &[Place], pen: Pen) {
        let Some((first, rest)) = places.split_first() else { return };
        let [red, green, blue] = channels(pen.colour);
        let page = self.pages[self.page].set_stroke_rgb(red, green, blue).set_line_width(pen.width);
        page.set_line_cap(LineCapStyle::RoundCap).set_line_join(LineJoinStyle::RoundJoin);
        page.set_dash_pattern(pen.dashes.iter().copied(), 0.0);
        page.move_to(short(first.0), short(self.height - first.1));
        for (x, y) in if rest.is_empty() { places } else { rest } {
            page.line_to(short(*x), short(self.height - y));
        }
        page.stroke();
    }

    pub fn frame(&mut self, (left, top): Place, (right, bottom): Place, pen: Pen) {
        self.stroke(
            &[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)],
            pen,
        );
    }

    /// Nothing that `draw` draws shows outside the two corners.
    pub fn within(
        &mut self,
        (left, top): Place,
        (right, bottom): Place,
        draw: impl FnOnce(&mut Self),
    ) {
        let page = self.pages[self.page].save_state();
        page.rect(left, self.height - bottom, right - left, bottom - top).clip_nonzero().end_path();
        draw(self);
        self.pages[self.page].restore_state();
    }
}
