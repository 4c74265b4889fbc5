//! The API's words for errors and notes: in English or Chinese, and never with a command line's flag.
//!
//! The libraries describe a fault in English only. In Chinese, that follows a sentence for its kind.

mod causes;
mod flags;
mod refusals;
mod writes;

use std::fmt::Display;

use super::Style;
use crate::model::{Alarm, Cause, Problem};
pub use flags::without_flags;

/// Its `Display` is its English.
pub trait Chinese: Display {
    fn chinese(&self) -> String;
}

/// A Chinese sentence, and the details that there are only in English.
fn detailed(sentence: &str, english: impl Display) -> String {
    format!("{sentence}（{english}）")
}

impl Style {
    pub fn say(self, what: &impl Chinese) -> String {
        without_flags(if self.language.is_chinese() { what.chinese() } else { what.to_string() })
    }

    pub fn cause(self, cause: &Option<Cause>) -> Option<Cause> {
        cause.as_ref().map(|cause| Cause::text(self.say(cause)))
    }

    pub fn problems(self, problems: Vec<Problem>) -> Vec<Problem> {
        let worded = |one: Problem| Problem { error: Cause::text(self.say(&one.error)), ..one };
        problems.into_iter().map(worded).collect()
    }

    pub fn alarms(self, alarms: Vec<Alarm>) -> Vec<Alarm> {
        alarms.into_iter().map(|one| Alarm { cause: self.cause(&one.cause), ..one }).collect()
    }
}
