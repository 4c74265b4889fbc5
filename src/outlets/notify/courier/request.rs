//! What each chat service is sent.

use base64::prelude::{BASE64_STANDARD, Engine};
use http::Uri;
use ring::hmac;
use serde_json::{Value, json};

use crate::model::Time;
use crate::outlets::notify::message::{Message, Room};
use crate::site::notify::{Chat, Login};

/// Of these, WeCom takes 2,048 bytes, ntfy 4,096, Telegram 4,096 characters and Slack, in one piece, 4,000.
const WECOM: Room = Room { bytes: 2048, line_bytes: 1 };
const TEXT: Room = Room { bytes: 4000, line_bytes: 1 };
/// These limit the whole body, to 20 and 28 KB, and JSON can double a text.
const FEISHU: Room = Room { bytes: 9000, line_bytes: 1 };
const TEAMS: Room = Room { bytes: 9000, line_bytes: 80 };

pub struct Request {
    pub url: String,
    pub authorization: Option<String>,
    pub body: String,
}

fn escape_for_slack(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Other services obey mentions, links and templates even in plain text, and have no way to escape
/// them. So a space of no width goes into each: `<at`, `<@`, `<a`, `@name`, `](` and `{{`.
fn disarm(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    let mut last = ' ';
    for c in text.chars() {
        if matches!((last, c), ('<', 'a' | 'A' | '@') | (']', '(') | ('{', '{'))
            || last == '@' && !c.is_whitespace()
        {
            safe.push('\u{200b}');
        }
        safe.push(c);
        last = c;
    }
    safe
}

fn signature(key: &str, text: &str) -> String {
    let key = hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes());
    BASE64_STANDARD.encode(hmac::sign(&key, text.as_bytes()))
}

/// A `TextRun`, unlike a `TextBlock`, has no Markdown.
fn adaptive_card(message: &Message) -> Value {
    let block = |(place, line)| {
        let mut run = json!({ "type": "TextRun", "text": line });
        if place == 0 {
            run["weight"] = "Bolder".into();
        }
        json!({ "type": "RichTextBlock", "spacing": "None", "inlines": [run] })
    };
    let lines = message.fitted(TEAMS, disarm);
    json!({
        "type": "AdaptiveCard",
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "version": "1.2",
        "body": Vec::from_iter(lines.into_iter().enumerate().map(block)),
    })
}

impl Request {
    /// It is signed for `now`, so each try needs a new one.
    pub fn new(url: &Uri, chat: &Chat, recipient: &str, message: &Message, now: Time) -> Self {
        let text = |room, escape| message.fitted(room, escape).join("\n");
        let bearer = |token: &Option<String>| token.as_ref().map(|token| format!("Bearer {token}"));
        let mut request = Self { url: url.to_string(), authorization: None, body: String::new() };
        let body = match chat {
            Chat::Ntfy { topic, token, login } => {
                let basic = |Login { user, password }: &Login| {
                    format!("Basic {}", BASE64_STANDARD.encode(format!("{user}:{password}")))
                };
                request.authorization = bearer(token).or(login.as_ref().map(basic));
                let lines = message.fitted(TEXT, str::to_owned);
                json!({
                    "topic": topic,
                    "title": lines[0],
                    "message": lines[1..].join("\n"),
                    "priority": if message.is_urgent { 4 } else { 3 },
                })
            }
            Chat::Slack => json!({ "text": text(TEXT, escape_for_slack), "mrkdwn": false }),
            Chat::Teams => json!({
                "type": "message",
                "attachments": [{
                    "contentType": "application/vnd.microsoft.card.adaptive",
                    "contentUrl": null,
                    "content": adaptive_card(message),
                }],
            }),
            Chat::Telegram { .. } => json!({
                "chat_id": recipient.parse::<i64>().map_or_else(|_| recipient.into(), Value::from),
                "text": text(TEXT, disarm),
            }),
            Chat::DingTalk { secret } => {
                if let Some(secret) = secret {
                    let time = now.millis().to_string();
                    let sign = signature(secret, &format!("{time}\n{secret}"));
                    request.url.push(if url.query().is_some() { '&' } else { '?' });
                    request.url += &form_urlencoded::Serializer::new(String::new())
                        .extend_pairs([("timestamp", time), ("sign", sign)])
                        .finish();
                }
                json!({ "msgtype": "text", "text": { "content": text(TEXT, disarm) } })
            }
            Chat::WeCom => json!({ "msgtype": "text", "text": { "content": text(WECOM, disarm) } }),
            Chat::Feishu { secret } => {
                let mut body =
                    json!({ "msg_type": "text", "content": { "text": text(FEISHU, disarm) } });
                if let Some(secret) = secret {
                    let time = now.0.as_second();
                    body["timestamp"] = time.to_string().into();
                    body["sign"] = signature(&format!("{time}\n{secret}"), "").into();
                }
                body
            }
            Chat::Webhook { token } => {
                request.authorization = bearer(token);
                if let Some(payload) = &message.payload {
                    return Self { body: payload.clone(), ..request };
                }
                json!({ "text": text(TEXT, str::to_owned) })
            }
        };
        Self { body: body.to_string(), ..request }
    }
}
