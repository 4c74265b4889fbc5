//! Finds a font of this machine for each character, and puts the glyphs that are used into the file.

use std::collections::HashMap;

use fontdb::{Database, FaceInfo, ID, Style, Weight};
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Name, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use thiserror::Error;
use ttf_parser::{Face, GlyphId};

use super::file::File;

/// Names a folder to search in place of the system's.
const FOLDER: &str = "FIELDHAND_FONTS";
/// The best first. Any other font is tried after these.
const FAMILIES: [&str; 12] = [
    "Arial",
    "Liberation Sans",
    "Noto Sans",
    "DejaVu Sans",
    "Microsoft YaHei",
    "PingFang SC",
    "Noto Sans CJK SC",
    "Source Han Sans SC",
    "WenQuanYi Micro Hei",
    "WenQuanYi Zen Hei",
    "SimHei",
    "SimSun",
];
/// In thousandths of the size, from the space to the tilde. Every PDF reader has this font.
const HELVETICA: [u16; 95] = [
    278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278, 556, 556, 556,
    556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667,
    611, 778, 722, 278, 500, 667, 556, 833, 722, 778, 667, 778, 722, 667, 611, 722, 667, 944, 667,
    667, 611, 278, 278, 278, 469, 556, 333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500,
    222, 833, 556, 556, 556, 556, 333, 500, 278, 556, 500, 722, 500, 500, 500, 334, 260, 334, 584,
];
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

#[derive(Debug, Error)]
pub enum FontError {
    #[error(
        "no font on this machine has the character {0}; install the package {package}, or put a font that has it into a folder and name that in {FOLDER}",
        package = package_with(*.0)
    )]
    Lacking(char),
    #[error("the font {0} cannot be put into a PDF; install the package fonts-dejavu-core")]
    Unusable(String),
}

#[derive(Clone, Copy)]
pub struct Glyph {
    /// Its place among the fonts that are used. `None` is Helvetica.
    pub font: Option<usize>,
    pub code: u16,
    /// As a share of the size.
    pub width: f32,
}

struct Used {
    id: ID,
    remapper: GlyphRemapper,
    /// By code, from 1.
    glyphs: Vec<(char, f32)>,
}

pub struct Fonts {
    database: Database,
    /// For regular and for bold text, the best first.
    ranked: [Vec<ID>; 2],
    used: Vec<Used>,
    known: HashMap<(char, bool), Option<Glyph>>,
}

fn package_with(sign: char) -> &'static str {
    match u32::from(sign) {
        ..0x0700 | 0x1E00..0x2C00 => "fonts-dejavu-core",
        0x2E80..0xA000 | 0xAC00..0xD7B0 | 0xFF00..0xFFF0 => "fonts-wqy-microhei",
        0xF900..0xFB00 | 0x20000.. => "fonts-noto-cjk",
        _ => "fonts-noto-core",
    }
}

fn helvetica(sign: char) -> Option<Glyph> {
    let text = sign.to_string();
    let (bytes, _, is_lacking) = encoding_rs::WINDOWS_1252.encode(&text);
    let code = *bytes.first().filter(|_| !is_lacking)?;
    let width_of = |byte: u8| HELVETICA.get(usize::from(byte).checked_sub(32)?).copied();
    let width = match sign {
        '°' | '²' | '³' => 400,
        // A letter with an accent is as wide as the letter.
        _ => deunicode::deunicode(&text).bytes().filter_map(width_of).sum::<u16>().max(191),
    };
    Some(Glyph { font: None, code: code.into(), width: f32::from(width) / 1000.0 })
}

impl Fonts {
    pub fn of_machine() -> Self {
        let mut database = Database::new();
        match std::env::var_os(FOLDER) {
            Some(folder) => database.load_fonts_dir(folder),
            None => database.load_system_fonts(),
        }
        Self::of(database)
    }

    pub fn of(database: Database) -> Self {
        let ranked = [Weight::NORMAL, Weight::BOLD].map(|weight| {
            let rank = |face: &&FaceInfo| {
                let has = |family: &&str| face.families.iter().any(|(own, _)| own == family);
                let family = FAMILIES.iter().position(has).unwrap_or(FAMILIES.len());
                let is_odd = face.style != Style::Normal || face.stretch != Default::default();
                (is_odd, family, face.weight.0.abs_diff(weight.0), face.post_script_name.clone())
            };
            let mut faces = Vec::from_iter(database.faces());
            faces.sort_by_cached_key(rank);
            faces.iter().map(|face| face.id).collect()
        });
        Self { database, ranked, used: Vec::new(), known: HashMap::new() }
    }

    /// The glyphs that show `text`. A symbol that no font has is spelt out, and a letter is refused.
    pub fn shape(&mut self, text: &str, is_bold: bool) -> Result<Vec<(char, Glyph)>, FontError> {
        let mut glyphs = Vec::with_capacity(text.len());
        for sign in text.chars() {
            let sign = match sign {
                '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' => continue,
                '\u{2060}'..='\u{2069}' | '\u{FE00}'..='\u{FE0F}' | '\u{FEFF}' => continue,
                _ if sign.is_control() || sign.is_whitespace() => ' ',
                _ => sign,
            };
            match self.glyph(sign, is_bold) {
                Some(glyph) => glyphs.push((sign, glyph)),
                None if sign.is_alphanumeric() => return Err(FontError::Lacking(sign)),
                None if sign == '→' => glyphs.extend(self.shape("->", is_bold)?),
                None if sign == '℃' => glyphs.extend(self.shape("°C", is_bold)?),
                None => {
                    glyphs.extend(self.shape(&format!("[U+{:04X}]", u32::from(sign)), is_bold)?)
                }
            }
        }
        Ok(glyphs)
    }

    fn glyph(&mut self, sign: char, is_bold: bool) -> Option<Glyph> {
        if let Some(known) = self.known.get(&(sign, is_bold)) {
            return *known;
        }
        let found = self.search(sign, is_bold).or_else(|| helvetica(sign));
        *self.known.entry((sign, is_bold)).or_insert(found)
    }

    fn search(&mut self, sign: char, is_bold: bool) -> Option<Glyph> {
        let look = |data: &[u8], index| {
            let face = Face::parse(data, index).ok()?;
            let glyph = face.glyph_index(sign).filter(|glyph| glyph.0 != 0)?;
            // Coloured emoji and bitmap fonts have no outlines to embed.
            let has_outlines = face.tables().glyf.is_some() || face.tables().cff.is_some();
            let is_drawn = sign == ' ' || face.glyph_bounding_box(glyph).is_some();
            let width = f32::from(face.glyph_hor_advance(glyph)?) / f32::from(face.units_per_em());
            (has_outlines && is_drawn && face.is_outline_embedding_allowed())
                .then_some((glyph, width))
        };
        let mut faces = self.ranked[usize::from(is_bold)].iter();
        let (id, (GlyphId(glyph), width)) =
            faces.find_map(|id| Some((*id, self.database.with_face_data(*id, look)??)))?;
        let font = self.used.iter().position(|one| one.id == id).unwrap_or_else(|| {
            self.used.push(Used { id, remapper: GlyphRemapper::new(), glyphs: Vec::new() });
            self.used.len() - 1
        });
        let used = &mut self.used[font];
        let code = used.remapper.remap(glyph);
        if usize::from(code) > used.glyphs.len() {
            used.glyphs.push((sign, width));
        }
        Some(Glyph { font: Some(font), code, width })
    }

    /// The name by which a page calls a glyph's font.
    pub fn name(font: Option<usize>) -> String {
        font.map_or("H".to_owned(), |place| format!("F{place}"))
    }

    /// Gives each font that is used, with its name.
    pub fn embed(&self, file: &mut File) -> Result<Vec<(String, Ref)>, FontError> {
        let mut all = Vec::new();
        if self.known.values().flatten().any(|glyph| glyph.font.is_none()) {
            let id = file.next();
            let mut font = file.pdf.type1_font(id);
            font.base_font(Name(b"Helvetica")).encoding_predefined(Name(b"WinAnsiEncoding"));
            all.push((Self::name(None), id));
        }
        for (place, used) in self.used.iter().enumerate() {
            let name = self.database.face(used.id).map_or("", |face| &face.post_script_name);
            let embed = |data: &[u8], index| used.embed(file, name, data, index);
            let id = self.database.with_face_data(used.id, embed).flatten();
            all.push((
                Self::name(Some(place)),
                id.ok_or_else(|| FontError::Unusable(name.into()))?,
            ));
        }
        Ok(all)
    }
}

impl Used {
    fn embed(&self, file: &mut File, name: &str, data: &[u8], index: u32) -> Option<Ref> {
        let face = Face::parse(data, index).ok()?;
        let subset = subsetter::subset(data, index, &self.remapper).ok()?;
        let is_true_type = face.tables().glyf.is_some();
        // A subset's name starts with six capitals that tell it from other subsets.
        let hash = crc32fast::hash(&subset);
        let tag = String::from_iter(
            (0..6).map(|place| char::from(b'A' + (hash >> (4 * place)) as u8 % 16)),
        );
        let name = format!("{tag}+{name}");
        let name = Name(name.as_bytes());
        let program = file.stream(&subset, (!is_true_type).then_some(Name(b"OpenType")));
        let mut texts = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        for ((sign, _), code) in self.glyphs.iter().zip(1_u16..) {
            texts.pair(code, *sign);
        }
        let texts = file.stream(&texts.finish(), None);

        let [font, glyphs, descriptor] = [(); 3].map(|()| file.next());
        file.pdf
            .type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(texts);
        let mut writer = file.pdf.cid_font(glyphs);
        writer.base_font(name).system_info(IDENTITY).font_descriptor(descriptor);
        writer.widths().consecutive(1, self.glyphs.iter().map(|(_, width)| width * 1000.0));
        match is_true_type {
            true => writer.subtype(CidFontType::Type2).cid_to_gid_map_predefined(Name(b"Identity")),
            false => writer.subtype(CidFontType::Type0),
        };
        drop(writer);

        let scaled = |units: i16| f32::from(units) * 1000.0 / f32::from(face.units_per_em());
        let ttf_parser::Rect { x_min, y_min, x_max, y_max } = face.global_bounding_box();
        let mut writer = file.pdf.font_descriptor(descriptor);
        writer
            .name(name)
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(scaled(x_min), scaled(y_min), scaled(x_max), scaled(y_max)))
            .italic_angle(0.0)
            .ascent(scaled(face.ascender()))
            .descent(scaled(face.descender()))
            .cap_height(scaled(face.capital_height().unwrap_or(face.ascender())))
            .stem_v(80.0);
        match is_true_type {
            true => writer.font_file2(program),
            false => writer.font_file3(program),
        };
        Some(font)
    }
}

#[test]
fn with_no_font_english_is_printed_a_symbol_is_spelt_and_a_letter_names_its_package() {
    let mut fonts = Fonts::of(Database::new());
    let mut shown = |text| match fonts.shape(text, false) {
        Ok(glyphs) => glyphs.iter().map(|(sign, _)| *sign).collect(),
        Err(error) => error.to_string(),
    };
    assert_eq!(shown("Müller\t121 °C → 2 m³ 👍\u{FE0F}"), "Müller 121 °C -> 2 m³ [U+1F44D]");
    assert!(shown("批次").contains("install the package fonts-wqy-microhei"));
    assert!(shown("Партия").contains("install the package fonts-dejavu-core"));
}
