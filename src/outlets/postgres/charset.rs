//! Makes text fit a database whose encoding is not UTF-8. The server says which characters it has.

use std::collections::{BTreeSet, HashMap};
use std::fmt::Write;

use futures_util::future::join_all;
use tokio_postgres::Client;
use tokio_postgres::error::SqlState;

use super::{Session, connect};
use crate::outlets::Result;

/// So many characters are asked about in one round trip.
const AT_ONCE: usize = 32;

#[derive(Default)]
pub struct Charset {
    encoding: String,
    /// Whether the encoding has each character that was asked about.
    known: HashMap<char, bool>,
}

/// No text in PostgreSQL can hold a zero.
fn characters(text: &str) -> impl Iterator<Item = char> {
    text.chars().map(|one| if one == '\0' { char::REPLACEMENT_CHARACTER } else { one })
}

/// Nor can JSON there hold the escape for a zero.
pub fn json_without_zeros(json: &str) -> String {
    let parts = json.split(r"\\").map(|part| part.replace(r"\u0000", "\u{FFFD}"));
    Vec::from_iter(parts).join(r"\\")
}

impl Charset {
    pub fn choose(&mut self, encoding: String) {
        if encoding != self.encoding {
            *self = Self { encoding, known: HashMap::new() };
        }
    }

    pub fn has_all(&self) -> bool {
        self.encoding == "UTF8"
    }

    /// A character that the encoding lacks is written as its code, so that no two names become one.
    pub fn storable(&self, text: &str) -> String {
        let mut stored = String::with_capacity(text.len());
        for one in characters(text) {
            match self.known.get(&one) {
                Some(false) => write!(stored, "<U+{:04X}>", u32::from(one)).unwrap_or(()),
                _ => stored.push(one),
            }
        }
        stored
    }
}

async fn has(client: &Client, one: char) -> Result<bool> {
    let hex = String::from_iter(one.to_string().bytes().map(|byte| format!("{byte:02x}")));
    let sql = format!("ROLLBACK TO asking; SELECT convert_from(decode('{hex}', 'hex'), 'UTF8')");
    match client.batch_execute(&sql).await {
        Ok(()) => Ok(true),
        Err(error) if error.code() == Some(&SqlState::UNTRANSLATABLE_CHARACTER) => Ok(false),
        Err(error) => Err(error.into()),
    }
}

impl Session<'_, '_> {
    /// This comes before [`Charset::storable`], and outside any transaction.
    pub(super) async fn learn(&mut self, texts: impl IntoIterator<Item = &str>) -> Result {
        let charset = &self.sender.charset;
        if charset.has_all() {
            return Ok(());
        }
        let all = texts.into_iter().flat_map(characters);
        let new = all.filter(|one| !one.is_ascii() && !charset.known.contains_key(one));
        for some in Vec::from_iter(BTreeSet::from_iter(new)).chunks(AT_ONCE) {
            let client = &self.client;
            let begin =
                format!("{}; SAVEPOINT asking", connect::begin(self.sender.pace.patience()));
            let ask = async {
                client.batch_execute(&begin).await?;
                let answers = join_all(some.iter().map(|one| has(client, *one))).await;
                client.batch_execute("ROLLBACK").await?;
                answers.into_iter().collect::<Result<Vec<_>>>()
            };
            let answers = self.sender.pace.in_time(ask).await?;
            self.sender.charset.known.extend(some.iter().copied().zip(answers));
        }
        Ok(())
    }
}

#[test]
fn only_a_real_escape_for_zero_is_replaced() {
    assert_eq!(
        json_without_zeros(r#""\u0000 \\u0000 \\\u0000""#),
        "\"\u{FFFD} \\\\u0000 \\\\\u{FFFD}\""
    );
}
