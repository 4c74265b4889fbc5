//! The files of the page, which are built into the binary.

use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};

use super::Refusal;
use super::reply::Reply;

macro_rules! files {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("assets/", $name)))),*] };
}

const FILES: &[(&str, &str)] = files!(
    "index.html" "style.css" "icon.svg" "main.js" "api.js" "dom.js" "words.js" "zh.js" "live.js" "values.js"
    "login.js" "overview.js" "trends.js" "chart.js" "alarms.js" "events.js" "find.js" "settings.js" "fields.js"
    "review.js" "lines.js" "registers.js" "frames.js" "status.js" "curves.js" "readout.js" "pages.css"
);
const PLOTLY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/plotly.js.gz"));

pub async fn file(uri: Uri) -> Reply<Response> {
    let name = Some(uri.path().trim_start_matches('/'))
        .filter(|name| !name.is_empty())
        .unwrap_or("index.html");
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
    let (_, text) = FILES
        .iter()
        .find(|(known, _)| *known == name)
        .ok_or_else(|| Refusal::unknown("route", uri.path()))?;
    Ok(([(header::CONTENT_TYPE, kind)], *text).into_response())
}

#[test]
fn every_text_of_the_page_is_in_chinese_too() {
    use std::collections::BTreeSet;
    let texts = |pattern: &str, is_chinese: bool| -> BTreeSet<&str> {
        let pattern = regex_lite::Regex::new(pattern).unwrap();
        let files = FILES.iter().filter(|(name, _)| (*name == "zh.js") == is_chinese);
        let found = files.flat_map(|(_, text)| pattern.captures_iter(text));
        found.map(|found| found.get(1).unwrap().as_str()).collect()
    };
    let (used, translated) =
        (texts(r#"\bt\(\s*"([^"]+)""#, false), texts(r#"(?m)^  "?([^" ][^"\n]*?)"?:\s+""#, true));
    assert!(used.len() > 100);
    assert_eq!(used.symmetric_difference(&translated).collect::<Vec<_>>(), [&""; 0]);
}
