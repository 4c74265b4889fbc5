//! Takes requests apart.

use std::str::FromStr;

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use indexmap::IndexMap;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use schemars::JsonSchema;
use serde::de::value::{Error, MapDeserializer};
use serde::de::{DeserializeOwned, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer, forward_to_deserialize_any};
use strum::VariantNames;

use super::openapi::{Describe, Operation};
use super::refusal::ParameterError;
use super::{Refusal, Result};
use crate::report::when;

/// A body in JSON, whatever its content type says. A route that must refuse for another reason first
/// can do so before it [parses](Self::parse) this.
pub struct Body<T>(serde_json::Result<T>);

/// A query, as a type whose fields are `Option<String>`, `Vec<String>` or `bool`.
///
/// An empty value counts as none, and an unknown name is ignored.
pub struct Query<T>(pub T);

/// A query that must be exactly a `T`, as before a write: a mistyped `dry_run` must not write.
pub struct ExactQuery<T>(pub T);

/// The values that a query has for one name.
struct Values(Vec<String>);

/// The parameters that choose a span of time.
#[derive(Deserialize, JsonSchema)]
pub struct Span {
    /// As `fieldhand export` takes it: 2026-01-05T08:00Z, yesterday, -2h
    from: Option<String>,
    /// Not included; now by default
    to: Option<String>,
    /// For times without an offset, as in Asia/Shanghai; that of the machine by default
    zone: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct Zone {
    /// For the times in sentences, as in Asia/Shanghai; that of the machine by default
    zone: Option<String>,
}

impl<T> Body<T> {
    pub fn parse(self) -> Result<T> {
        self.0.map_err(Refusal::BadBody)
    }
}

pub async fn bytes(request: Request) -> Result<Bytes> {
    Bytes::from_request(request, &()).await.or(Err(Refusal::BodyTooLarge))
}

impl<T: DeserializeOwned, S: Sync> FromRequest<S> for Body<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        Ok(Self(serde_json::from_slice(&bytes(request).await?)))
    }
}

impl<T: JsonSchema> Describe for Body<T> {
    fn describe(operation: &mut Operation) {
        operation.takes_json::<T>();
    }
}

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        let mut all: IndexMap<String, Values> = IndexMap::new();
        let pairs = form_urlencoded::parse(parts.uri.query().unwrap_or_default().as_bytes());
        for (name, value) in pairs.into_owned().filter(|(_, value)| !value.is_empty()) {
            all.entry(name).or_insert(Values(Vec::new())).0.push(value);
        }
        T::deserialize(MapDeserializer::new(all.into_iter())).map(Self).map_err(Refusal::BadQuery)
    }
}

impl<T: JsonSchema> Describe for Query<T> {
    fn describe(operation: &mut Operation) {
        operation.takes_query::<T>();
    }
}

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for ExactQuery<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        Ok(Self(axum::extract::Query::try_from_uri(&parts.uri).map_err(Refusal::BadFlags)?.0))
    }
}

impl<T: JsonSchema> Describe for ExactQuery<T> {
    fn describe(operation: &mut Operation) {
        operation.takes_query::<T>();
    }
}

impl IntoDeserializer<'_> for Values {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Values {
    type Error = Error;

    /// The last value counts.
    fn deserialize_any<V: Visitor<'de>>(
        mut self,
        visitor: V,
    ) -> std::result::Result<V::Value, Error> {
        visitor.visit_string(self.0.pop().unwrap_or_default())
    }

    fn deserialize_option<V: Visitor<'de>>(
        self,
        visitor: V,
    ) -> std::result::Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> std::result::Result<V::Value, Error> {
        self.0.into_deserializer().deserialize_any(visitor)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> std::result::Result<V::Value, Error> {
        visitor.visit_bool(self.0 == ["true"])
    }

    forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct
        newtype_struct tuple tuple_struct map struct enum identifier ignored_any
    }
}

/// Parses the parameter `name`, if it is given.
pub fn parameter<T, E: Into<ParameterError>>(
    name: &'static str,
    text: &Option<String>,
    parse: impl FnOnce(&str) -> std::result::Result<T, E>,
) -> Result<Option<T>> {
    text.as_deref()
        .map(parse)
        .transpose()
        .map_err(|why| Refusal::Parameter { name, why: why.into() })
}

pub fn choice<T: FromStr + VariantNames>(
    name: &'static str,
    text: &Option<String>,
) -> Result<Option<T>> {
    parameter(name, text, |text| text.parse().or(Err(ParameterError::Choice(T::VARIANTS))))
}

pub fn count(name: &'static str, text: &Option<String>, most: u32) -> Result<Option<u32>> {
    parameter(name, text, |text| {
        let count = text.parse().ok().filter(|count| (1..=most).contains(count));
        count.ok_or(ParameterError::Count { most })
    })
}

impl Zone {
    pub fn get(&self) -> Result<TimeZone> {
        Ok(parameter("zone", &self.zone, when::zone)?.unwrap_or_else(TimeZone::system))
    }
}

impl Span {
    pub fn zone(&self) -> Result<TimeZone> {
        Zone { zone: self.zone.clone() }.get()
    }

    /// In milliseconds since 1970.
    pub fn ends(&self) -> Result<(Option<i64>, Option<i64>)> {
        let zone = self.zone()?;
        let now = Timestamp::now();
        let parse = |text: &str| when::parse(text, &zone, now).map(|time| time.as_millisecond());
        Ok((parameter("from", &self.from, parse)?, parameter("to", &self.to, parse)?))
    }
}
