//! The API's words for errors and notes: in English or Chinese, and never with a command line's flag.

use std::fmt::Display;

use super::Style;
use crate::model::{Alarm, Cause, Problem};

impl Style {
    pub fn say(self, what: &impl Display) -> String {
        self.language.say_without_flags(what)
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
