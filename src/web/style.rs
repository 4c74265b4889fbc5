//! How a client wants its replies: in which language, and with decimals as numbers or as text.

use std::convert::Infallible;
use std::io::{self, Write};
use std::marker::PhantomData;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

use super::Refusal;
use super::openapi::{Describe, Operation};
use crate::text::Language;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Style {
    pub language: Language,
    /// JavaScript would turn 20.0 into 20, and round a long total.
    pub decimals_as_text: bool,
}

/// A `T` that has been written as JSON.
pub struct Json<T>(serde_json::Result<String>, PhantomData<fn() -> T>);

/// Every [`Number`](crate::model::Number) is written as a raw fragment, whatever its field is called.
struct QuoteDecimals;

impl Formatter for QuoteDecimals {
    fn write_raw_fragment<W: ?Sized + Write>(&mut self, out: &mut W, json: &str) -> io::Result<()> {
        let is_number = json.starts_with(|c: char| c == '-' || c.is_ascii_digit());
        if is_number { write!(out, "\"{json}\"") } else { out.write_all(json.as_bytes()) }
    }
}

impl Style {
    pub fn of(uri: &Uri) -> Self {
        let pairs = || uri.query().unwrap_or_default().split('&');
        let is_chinese = pairs().any(|pair| pair.starts_with("lang=zh"));
        Self {
            language: if is_chinese { Language::Chinese } else { Language::English },
            decimals_as_text: pairs().any(|pair| pair == "decimals=text"),
        }
    }

    pub fn json_text(self, value: &impl Serialize) -> serde_json::Result<String> {
        if !self.decimals_as_text {
            return serde_json::to_string(value);
        }
        let mut bytes = Vec::new();
        value.serialize(&mut Serializer::with_formatter(&mut bytes, QuoteDecimals))?;
        String::from_utf8(bytes).map_err(serde::ser::Error::custom)
    }

    pub fn json<T: Serialize>(self, value: &T) -> Json<T> {
        Json(self.json_text(value), PhantomData)
    }
}

impl<S: Sync> FromRequestParts<S> for Style {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::of(&parts.uri))
    }
}

impl Describe for Style {}

impl<T> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        match self.0 {
            Ok(text) => ([(header::CONTENT_TYPE, "application/json")], text).into_response(),
            Err(error) => {
                tracing::warn!("a reply cannot be written as JSON: {error}");
                Refusal::Unexpected.into_response()
            }
        }
    }
}

impl<T: JsonSchema> Describe for Json<T> {
    fn describe(operation: &mut Operation) {
        operation.gives_json::<T>(StatusCode::OK, "Done");
    }
}

#[test]
fn any_decimal_is_quoted_on_request_and_nothing_else_is() {
    use crate::model::Number;
    let reply = (Number::parse("20.0"), [Number::parse("-18446744073709551615.10")], 7, 0.5, "1");
    let text = |uri| Style::of(&Uri::from_static(uri)).json_text(&reply).unwrap();
    assert_eq!(text("/?lang=en"), r#"[20.0,[-18446744073709551615.10],7,0.5,"1"]"#);
    assert_eq!(text("/?decimals=text"), r#"["20.0",["-18446744073709551615.10"],7,0.5,"1"]"#);
}
