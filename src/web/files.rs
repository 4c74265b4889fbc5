//! The files of the page, which are built into the binary.

use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};

use super::{Refusal, Result};

#[derive(rust_embed::Embed)]
#[folder = "src/web/page"]
struct Page;

const PLOTLY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/plotly.js.gz"));

pub async fn file(uri: Uri) -> Result<Response> {
    let name = match uri.path().trim_start_matches('/') {
        "" => "index.html",
        name => name,
    };
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    if name == "plotly.js" {
        let headers = [
            (header::CONTENT_TYPE, kind),
            (header::CONTENT_ENCODING, "gzip"),
            (header::CACHE_CONTROL, "max-age=604800"),
        ];
        return Ok((headers, PLOTLY).into_response());
    }
    let file = Page::get(name).ok_or_else(|| Refusal::UnknownRoute(uri.path().to_owned()))?;
    Ok(([(header::CONTENT_TYPE, kind)], file.data).into_response())
}

#[test]
fn every_text_of_the_page_is_in_chinese_too() {
    use std::collections::BTreeSet;
    let texts = |pattern: &str, is_chinese: bool| {
        let pattern = regex_lite::Regex::new(pattern).unwrap();
        let mut texts = BTreeSet::new();
        for name in Page::iter().filter(|name| name.ends_with("/zh.js") == is_chinese) {
            let file = Page::get(&name).unwrap();
            let found = pattern.captures_iter(str::from_utf8(&file.data).unwrap());
            texts.extend(found.map(|found| found[1].to_owned()));
        }
        texts
    };
    let used = texts(r#"\bt\(\s*"([^"]+)""#, false);
    let translated = texts(r#"(?m)^  "?([^" ][^"\n]*?)"?:\s+""#, true);
    assert!(used.len() > 100);
    assert_eq!(used.symmetric_difference(&translated).collect::<Vec<_>>(), [""; 0]);
}
