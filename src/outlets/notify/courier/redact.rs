//! Keeps secrets out of what a server says back, which may quote the request.

use std::cmp::Reverse;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::Uri;

use crate::site::notify::{Chat, Destination, Login};
use crate::text::one_line;

const MAX_WORDS: usize = 300;
/// Hiding a shorter one would garble the words, and give it away.
const MIN_SECRET: usize = 4;
/// What ends the URLs of a service, and is no secret.
const METHODS: [&str; 3] = ["send", "sendMessage", "invoke"];

pub struct Secrets(Vec<String>);

fn of_login(Login { user, password }: &Login) -> Vec<String> {
    let sent = [password.clone(), format!("{user}:{password}"), format!("\0{user}\0{password}")];
    sent.iter().map(|text| BASE64_STANDARD.encode(text)).chain([password.clone()]).collect()
}

fn of_url(url: &Uri) -> Vec<String> {
    let query = url.query().unwrap_or_default();
    let values = query.split('&').filter_map(|pair| Some(pair.split_once('=')?.1));
    let segments = url.path().rsplit(['/', ':']).filter(|segment| !METHODS.contains(segment));
    let may_be_key = |(place, segment): &(usize, &str)| {
        *place == 0 && query.is_empty() || segment.contains(|c: char| !c.is_ascii_lowercase())
    };
    let keys = segments.enumerate().filter(may_be_key).map(|(_, segment)| segment);
    let parts = keys.chain(values).chain([url.path(), query]);
    let decoded = |part| percent_encoding::percent_decode_str(part).decode_utf8_lossy().into();
    parts.flat_map(|part| [part.to_owned(), decoded(part)]).chain([url.to_string()]).collect()
}

impl Secrets {
    pub fn of(destination: &Destination) -> Self {
        let mut secrets = Vec::new();
        match destination {
            Destination::Mail(mail) => secrets.extend(mail.login.iter().flat_map(of_login)),
            Destination::Chat { url, chat } => {
                secrets.extend(of_url(url));
                match chat {
                    Chat::Ntfy { topic, token, login } => {
                        secrets.extend(token.iter().chain([topic]).cloned());
                        secrets.extend(login.iter().flat_map(of_login));
                    }
                    Chat::DingTalk { secret }
                    | Chat::Feishu { secret }
                    | Chat::Webhook { token: secret } => secrets.extend(secret.clone()),
                    Chat::Slack | Chat::Teams | Chat::Telegram { .. } | Chat::WeCom => {}
                }
            }
        }
        secrets.retain(|secret| secret.len() >= MIN_SECRET);
        secrets.sort_by_key(|secret| Reverse(secret.len()));
        Self(secrets)
    }

    /// `words` as one short line, with stars for each secret.
    pub fn hide_in(&self, words: &str) -> String {
        let hidden = self.0.iter().fold(words.to_owned(), |words, one| words.replace(one, "***"));
        one_line(&hidden, MAX_WORDS)
    }
}
