//! Where a notifier's messages go, and how it is let in there.

use std::net::IpAddr;

use fieldhand_device::file::{At, FileError, Literal};
use http::Uri;
use lettre::message::Mailbox;

use super::{Kind, NotifyKeys};
use crate::site::keys::Key;
use crate::site::secret::SecretKey;
use crate::site::{Context, Result};

const MAX_RECIPIENTS: usize = 50;
const TELEGRAM: &str = "https://api.telegram.org";

#[derive(Clone, PartialEq)]
pub enum Destination {
    Mail(Box<Mail>),
    /// JSON is posted to `url`.
    Chat {
        url: Uri,
        chat: Chat,
    },
}

#[derive(Clone, PartialEq)]
pub enum Chat {
    Ntfy { topic: String, token: Option<String>, login: Option<Login> },
    Slack,
    Teams,
    Telegram { chats: Vec<String> },
    DingTalk { secret: Option<String> },
    WeCom,
    Feishu { secret: Option<String> },
    Webhook { token: Option<String> },
}

#[derive(Clone, PartialEq)]
pub struct Login {
    pub user: String,
    pub password: String,
}

#[derive(Clone, PartialEq)]
pub struct Mail {
    pub host: String,
    pub port: u16,
    pub encryption: Encryption,
    pub login: Option<Login>,
    pub from: Mailbox,
    pub to: Vec<Mailbox>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Encryption {
    None,
    StartTlsIfOffered,
    StartTls,
    /// From the first byte.
    Tls,
}

/// The keys of one notifier, in their file.
struct Section<'a> {
    context: &'a Context,
    keys: &'a NotifyKeys,
}

impl Destination {
    pub(super) fn new(context: &Context, keys: &NotifyKeys) -> Result<Self> {
        let section = Section { context, keys };
        let (example, chat) = match *keys.kind {
            Kind::Email => return Ok(Self::Mail(Box::new(section.mail()?))),
            Kind::Ntfy => return section.ntfy(),
            Kind::Telegram => return section.telegram(),
            Kind::Slack => ("https://hooks.slack.com/services/T0/B0/KEY", Chat::Slack),
            Kind::Teams => ("https://HOST/workflows/PATH?sig=KEY", Chat::Teams),
            Kind::DingTalk => (
                "https://oapi.dingtalk.com/robot/send?access_token=KEY",
                Chat::DingTalk { secret: section.word(&keys.secret)? },
            ),
            Kind::WeCom => {
                ("https://qyapi.weixin.qq.com/cgi-bin/webhook/send?key=KEY", Chat::WeCom)
            }
            Kind::Feishu => (
                "https://open.feishu.cn/open-apis/bot/v2/hook/KEY",
                Chat::Feishu { secret: section.word(&keys.secret)? },
            ),
            Kind::Webhook => {
                ("https://host/path", Chat::Webhook { token: section.word(&keys.token)? })
            }
        };
        Ok(Self::Chat { url: section.url(&["http", "https"], example)?, chat })
    }
}

fn with_path(url: &Uri, path: &str) -> Option<Uri> {
    let query = url.query().map(|query| format!("?{query}")).unwrap_or_default();
    let mut parts = url.clone().into_parts();
    parts.path_and_query = Some(format!("{path}{query}").parse().ok()?);
    Uri::from_parts(parts).ok()
}

fn is_plain(text: &str, others: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || others.contains(c))
}

impl Section<'_> {
    fn lacks(&self, key: &str, example: &str) -> FileError {
        let kind = &self.keys.kind;
        let message = format!("a notifier of kind {} needs `{key}`", **kind);
        self.context.error(kind, message, format!("add {key} = {example}"))
    }

    fn url_key(&self, example: &str) -> Result<&At<SecretKey>> {
        self.keys.url.as_ref().ok_or_else(|| self.lacks("url", &format!(r#""{example}""#)))
    }

    fn url(&self, schemes: &[&str], example: &str) -> Result<Uri> {
        let url = self.context.url(self.url_key(example)?, schemes, example)?;
        match &self.keys.ca_file {
            Some(key) if url.scheme_str() == Some("http") => {
                let help = "for TLS, start the url with https://";
                Err(self.context.error(key, "this would not be used", help))
            }
            _ => Ok(url),
        }
    }

    /// A token or a key, which is often pasted with a space at its end.
    fn word(&self, key: &Key<SecretKey>) -> Result<Option<String>> {
        let Some(key) = key else { return Ok(None) };
        let word = self.context.secret(key)?.trim().to_owned();
        match !word.is_empty() && word.chars().all(|c| c.is_ascii_graphic()) {
            true => Ok(Some(word)),
            false => Err(self.context.error(
                key,
                "this is empty, or holds a space or a character that is not ASCII",
                "copy it again from the service",
            )),
        }
    }

    /// The keys win over what the URL holds.
    fn login(&self, url: &Uri) -> Result<Option<Login>> {
        let Self { context, keys } = self;
        let (user, password) = crate::site::services::login_in(url).unzip();
        let user = keys.username.as_ref().map(|name| name.trim().to_owned()).or(user);
        let password = context.optional_secret(&keys.password)?.or(password);
        match (user, password, &keys.username, &keys.password) {
            (Some(user), Some(password), ..) => Ok(Some(Login { user, password })),
            (.., Some(key)) => Err(context.error(key, "a password needs a user", "add `username`")),
            (.., Some(key), _) => {
                Err(context.error(key, "a user needs a password", "add `password`"))
            }
            _ => Ok(None),
        }
    }

    /// Each once.
    fn recipients<T: PartialEq>(
        &self,
        example: &str,
        parse: impl Fn(&At<Literal>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let keys = self.keys.to.as_ref().filter(|keys| !keys.is_empty());
        let keys = keys.ok_or_else(|| self.lacks("to", example))?;
        if let Some(key) = keys.get(MAX_RECIPIENTS) {
            let message = format!("a notifier has at most {MAX_RECIPIENTS} recipients");
            return Err(self.context.error(key, message, "send to a list or a group"));
        }
        let mut recipients = Vec::new();
        for key in keys.iter() {
            let recipient = parse(key)?;
            if !recipients.contains(&recipient) {
                recipients.push(recipient);
            }
        }
        Ok(recipients)
    }

    fn mailbox<T>(&self, key: &At<T>, text: &str) -> Result<Mailbox> {
        let text = text.trim();
        let mailbox = text.parse::<Mailbox>().ok().filter(|one| one.email.to_string().is_ascii());
        mailbox.filter(|_| !text.contains(char::is_control)).ok_or_else(|| {
            let help = "write one address, as qa@example.com or QA <qa@example.com>";
            self.context.error(key, "this is not an e-mail address", help)
        })
    }

    fn mail(&self) -> Result<Mail> {
        let Self { context, keys } = self;
        let example = "smtp://host:587";
        let url = self.url(&["smtp", "smtps"], example)?;
        if url.path().len() > 1 || url.query().is_some() {
            let help = "write it as smtp://host:587 or smtps://host:465";
            return Err(context.error(
                self.url_key(example)?,
                "a mail server's URL has no path",
                help,
            ));
        }
        let host = url.host().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let is_local = host.eq_ignore_ascii_case("localhost")
            || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback());
        let login = self.login(&url)?;
        let is_tls = url.scheme_str() == Some("smtps");
        let unused = "this would not be used";
        let encryption = match (&keys.starttls, &keys.ca_file) {
            (Some(key), _) if is_tls => {
                return Err(context.error(key, unused, "smtps:// is encrypted from the start"));
            }
            _ if is_tls => Encryption::Tls,
            (Some(key), _) if **key => Encryption::StartTls,
            (Some(_), Some(key)) => {
                return Err(context.error(key, unused, "`starttls = false` turns TLS off"));
            }
            (None, Some(_)) => Encryption::StartTls,
            (Some(_), None) => Encryption::None,
            (None, None) if is_local => Encryption::None,
            (None, None) if login.is_some() => Encryption::StartTls,
            (None, None) => Encryption::StartTlsIfOffered,
        };
        let from =
            keys.from.as_ref().ok_or_else(|| self.lacks("from", r#""plant@example.com""#))?;
        let usual_port = if is_tls {
            465
        } else if login.is_some() {
            587
        } else {
            25
        };
        Ok(Mail {
            host,
            port: url.port_u16().unwrap_or(usual_port),
            encryption,
            login,
            from: self.mailbox(from, from)?,
            to: self.recipients(r#"["qa@example.com"]"#, |key| self.mailbox(key, &key.0))?,
        })
    }

    /// People know a topic by its own URL, but JSON goes to the server's root.
    fn ntfy(&self) -> Result<Destination> {
        let example = "https://ntfy.sh/TOPIC";
        let url = self.url(&["http", "https"], example)?;
        let (root, topic) = url.path().trim_end_matches('/').rsplit_once('/').unwrap_or_default();
        let root = with_path(&url, &format!("{root}/"));
        let Some(root) = root.filter(|_| is_plain(topic, "-_") && topic.len() <= 64) else {
            return Err(self.context.error(
                self.url_key(example)?,
                "this names no topic",
                "write it as https://ntfy.sh/TOPIC, with up to 64 letters, digits, - and _",
            ));
        };
        let login = self.login(&url)?;
        if let Some(key) = self.keys.token.as_ref().filter(|_| login.is_some()) {
            return Err(self.context.error(key, "there is a password too", "keep one"));
        }
        let token = self.word(&self.keys.token)?;
        Ok(Destination::Chat {
            url: root,
            chat: Chat::Ntfy { topic: topic.to_owned(), token, login },
        })
    }

    /// The token may be in the URL already, as Telegram's own examples have it.
    fn telegram(&self) -> Result<Destination> {
        let Self { context, keys } = self;
        let server = match keys.url {
            Some(_) => self.url(&["http", "https"], TELEGRAM)?,
            None => Uri::from_static(TELEGRAM),
        };
        let path = server.path().trim_end_matches('/').trim_end_matches("/sendMessage");
        let (root, in_url) = match path.rsplit_once("/bot") {
            Some((root, token)) if is_plain(token, ":-_") => (root, Some(token.to_owned())),
            _ => (path, None),
        };
        let token = self.word(&keys.token)?.or(in_url);
        let token = token.ok_or_else(|| self.lacks("token", r#""123456:KEY""#))?;
        let url = with_path(&server, &format!("{root}/bot{token}/sendMessage"));
        let url = url.filter(|_| is_plain(&token, ":-_")).ok_or_else(|| {
            let span = keys.token.as_ref().map_or(keys.kind.span(), At::span);
            let help = "BotFather gives it as 123456:KEY";
            context.source.error(span, "this is not a bot's token", help)
        })?;
        let chats = self.recipients("[-1001234567890]", |key| {
            let chat = key.0.trim();
            let is_channel = chat.strip_prefix('@').is_some_and(|name| is_plain(name, "_"));
            (is_channel || chat.parse::<i64>().is_ok()).then(|| chat.to_owned()).ok_or_else(|| {
                let help = "give its number, such as -1001234567890, or a channel's @name";
                context.error(key, "this is not a chat's id", help)
            })
        })?;
        Ok(Destination::Chat { url, chat: Chat::Telegram { chats } })
    }
}
