//! What a chat service's answer means. Several refuse with status 200 and a code in the body.

use std::time::Duration;

use serde_json::Value;

use crate::model::Time;
use crate::outlets::notify::error::{DeliveryError, Fault, Outlook};
use crate::site::notify::Chat;

/// A longer wait is taken for a mistake.
const LONGEST_WAIT: Duration = Duration::from_hours(24);

pub struct Answer {
    pub status: u16,
    pub retry_after: Option<Duration>,
    pub body: String,
}

/// The header `Retry-After`, which holds seconds or a date.
pub fn parse_retry_after(text: &str, now: Time) -> Option<Duration> {
    text.trim().parse().map(Duration::from_secs).ok().or_else(|| {
        let date = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text.trim()).ok()?;
        date.duration_since(now.0).try_into().ok()
    })
}

/// What a code in the body means, where it differs from a lasting refusal.
fn outlook_of_code(chat: &Chat, code: i64, words: &str) -> Option<Outlook> {
    match (chat, code) {
        (Chat::DingTalk { .. } | Chat::WeCom, -1) | (Chat::Feishu { .. }, 11232) => {
            Some(Outlook::Passing)
        }
        (Chat::DingTalk { .. }, 410100 | 130101) => Some(Outlook::Wait(Duration::from_mins(10))),
        (Chat::DingTalk { .. }, 430101..=430104) => Some(Outlook::Hopeless),
        (Chat::WeCom, 45009) => Some(Outlook::Wait(Duration::from_mins(1))),
        (Chat::Feishu { .. }, 9499) if words.contains("too many") => Some(Outlook::Passing),
        _ => None,
    }
}

impl Answer {
    fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }

    /// The refusal that the body holds, if it is in the form of this service.
    fn refusal(&self, chat: &Chat, json: &Value) -> Result<Option<(i64, String)>, Fault> {
        let status = i64::from(self.status);
        let words = |value: &Value| value.as_str().map(str::to_owned);
        let coded = |code: &Value, text| match code.as_i64() {
            Some(0) => Ok(None),
            Some(code) => Ok(Some((code, words(text).unwrap_or_default()))),
            None => Err(Fault::OtherService),
        };
        let unless_success = |words: Option<String>| {
            Ok(words.filter(|_| !self.is_success()).map(|words| (status, words)))
        };
        match chat {
            Chat::DingTalk { .. } | Chat::WeCom => coded(&json["errcode"], &json["errmsg"]),
            Chat::Feishu { .. } if json["code"].is_null() => {
                coded(&json["StatusCode"], &json["StatusMessage"])
            }
            Chat::Feishu { .. } => coded(&json["code"], &json["msg"]),
            Chat::Telegram { .. } => match json["ok"].as_bool().ok_or(Fault::OtherService)? {
                true => Ok(None),
                false => Ok(Some((
                    json["error_code"].as_i64().unwrap_or(status),
                    words(&json["description"]).unwrap_or_default(),
                ))),
            },
            Chat::Ntfy { .. } => unless_success(words(&json["error"])),
            Chat::Slack => {
                let word = self.body.trim();
                let is_word = word.chars().all(|c| c.is_ascii_lowercase() || c == '_');
                unless_success((is_word && !word.is_empty()).then(|| word.to_owned()))
            }
            // A connector, which came before Workflows, tells of a refusal in the body alone.
            Chat::Teams => match self.body.split_once("HTTP error ") {
                Some((_, rest)) if let Some(Ok(code)) = rest.get(..3).map(str::parse) => {
                    Ok(Some((code, self.body.clone())))
                }
                _ => unless_success(words(&json["error"]["message"])),
            },
            Chat::Webhook { .. } => Ok(None),
        }
    }

    /// The words of a refusal are still the server's own.
    pub fn verdict(&self, chat: &Chat) -> Result<(), DeliveryError> {
        let json = serde_json::from_str(&self.body).unwrap_or(Value::Null);
        let mut status = i64::from(self.status);
        let mut outlook = None;
        let fault = match self.refusal(chat, &json) {
            Ok(Some((code, words))) => {
                outlook = outlook_of_code(chat, code, &words);
                if matches!(chat, Chat::Teams | Chat::Telegram { .. }) {
                    status = code;
                }
                Fault::Code { code, words }
            }
            _ if !self.is_success() => Fault::Status(self.status),
            Ok(None) => return Ok(()),
            Err(fault) => fault,
        };
        let outlook = outlook.unwrap_or(match (status, chat) {
            (408 | 425 | 429 | 500.., _) => Outlook::Passing,
            (413, _) | (_, Chat::Webhook { .. }) => Outlook::Hopeless,
            _ => Outlook::Lasting,
        });
        let asked = json["parameters"]["retry_after"].as_u64().map(Duration::from_secs);
        Err(fault.with(match asked.max(self.retry_after) {
            Some(wait) if outlook != Outlook::Hopeless => Outlook::Wait(wait.min(LONGEST_WAIT)),
            _ => outlook,
        }))
    }
}
