//! The objects of a PDF file.

use pdf_writer::{Date, Filter, Name, Pdf, Rect, Ref, TextStr};
use zlib_rs::{DeflateConfig, ReturnCode};

use super::FontError;
use super::canvas::Canvas;
use crate::text::Language;

pub struct File {
    pub pdf: Pdf,
    free: Ref,
}

impl File {
    pub fn next(&mut self) -> Ref {
        self.free.bump()
    }

    pub fn stream(&mut self, bytes: &[u8], subtype: Option<Name>) -> Ref {
        let id = self.next();
        let mut room = vec![0; zlib_rs::compress_bound(bytes.len())];
        let (deflated, code) = zlib_rs::compress_slice(&mut room, bytes, DeflateConfig::default());
        let is_deflated = code == ReturnCode::Ok;
        let mut stream = self.pdf.stream(id, if is_deflated { deflated } else { bytes });
        if is_deflated {
            stream.filter(Filter::FlateDecode);
        }
        if let Some(subtype) = subtype {
            stream.pair(Name(b"Subtype"), subtype);
        }
        id
    }
}

pub fn assemble(canvas: Canvas, title: &str, language: Language) -> Result<Vec<u8>, FontError> {
    let mut file = File { pdf: Pdf::new(), free: Ref::new(1) };
    let [catalog, tree, info] = [(); 3].map(|()| file.next());
    let fonts = canvas.fonts.embed(&mut file)?;
    let mut pages = Vec::new();
    for content in canvas.pages {
        let (content, page) = (file.stream(&content.finish(), None), file.next());
        file.pdf.page(page).parent(tree).contents(content);
        pages.push(page);
    }
    let mut writer = file.pdf.pages(tree);
    writer.count(pages.len() as i32).kids(pages);
    writer.media_box(Rect::new(0.0, 0.0, canvas.width, canvas.height));
    writer.resources().fonts().pairs(fonts.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
    drop(writer);
    let tag = if language.is_chinese() { "zh-CN" } else { "en" };
    file.pdf.catalog(catalog).pages(tree).lang(TextStr(tag));
    let now = jiff::tz::TimeZone::UTC.to_datetime(jiff::Timestamp::now());
    let date = Date::new(now.year() as u16).month(now.month() as u8).day(now.day() as u8);
    file.pdf
        .document_info(info)
        .title(TextStr(title))
        .producer(TextStr(env!("CARGO_PKG_NAME")))
        .creation_date(date);
    Ok(file.pdf.finish())
}
