use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use schemars::JsonSchema;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{Error, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// A list of two items, as an array or a tuple. Read bare, those would drop a third without a word.
#[derive(Debug, Clone, Copy, PartialEq, Eq, JsonSchema)]
#[schemars(inline, transparent, description = "")]
pub struct Pair<T>(pub T);

impl<T> Deref for Pair<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Pair<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Items<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Items<T> {
            type Value = Pair<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a list of two items in square brackets")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Pair<T>, A::Error> {
                let pair = T::deserialize(SeqAccessDeserializer::new(&mut items))?;
                match items.next_element::<IgnoredAny>()? {
                    None => Ok(Pair(pair)),
                    Some(_) => Err(A::Error::custom(
                        "this list is too long: it takes two items, such as the first and the last",
                    )),
                }
            }
        }

        deserializer.deserialize_seq(Items(PhantomData))
    }
}
