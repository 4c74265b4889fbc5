use std::borrow::Cow;
use std::fmt;
use std::ops::{Deref, Range};
use std::time::Duration;

use rust_decimal::Decimal;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer};

/// A value with its place in the file.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(transparent)]
pub struct At<T>(toml::Spanned<T>);

impl<T> At<T> {
    /// Where the value stands, in bytes.
    pub fn span(&self) -> Range<usize> {
        self.0.span()
    }

    pub(crate) fn new(span: Range<usize>, value: T) -> Self {
        Self(toml::Spanned::new(span, value))
    }
}

impl<T> Deref for At<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.get_ref()
    }
}

impl<T: JsonSchema> JsonSchema for At<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}

/// A number, string or truth value, as the text that a user would type for it.
#[derive(Debug, Clone, PartialEq, Eq, JsonSchema)]
#[schemars(inline, description = "")]
pub struct Literal(#[schemars(schema_with = "any_scalar")] pub String);

fn any_scalar(_: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": ["string", "number", "boolean"] })
}

impl<'de> Deserialize<'de> for Literal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct AsText;

        macro_rules! as_text {
            ($($method:ident: $type:ty),*) => {$(
                fn $method<E: Error>(self, value: $type) -> Result<Literal, E> {
                    Ok(Literal(value.to_string()))
                }
            )*};
        }

        impl Visitor<'_> for AsText {
            type Value = Literal;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number, a string, true or false")
            }

            as_text!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);
        }

        deserializer.deserialize_any(AsText)
    }
}

/// An exact number. One with more than 15 digits is written as a string.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "Literal")]
#[schemars(inline, description = "")]
pub struct Exact(#[schemars(with = "Literal")] pub Decimal);

impl TryFrom<Literal> for Exact {
    type Error = String;

    fn try_from(Literal(text): Literal) -> Result<Self, String> {
        crate::parse_decimal(&text).map(Self).ok_or_else(|| {
            format!("`{text}` is not a number of at most 28 digits, with `.` as its decimal point")
        })
    }
}

/// A length of time, such as `"300ms"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "Literal")]
#[schemars(inline, description = "")]
pub struct Time(#[schemars(with = "Literal")] pub Duration);

impl TryFrom<Literal> for Time {
    type Error = String;

    fn try_from(Literal(text): Literal) -> Result<Self, String> {
        crate::duration::parse(&text).map(Self)
    }
}
