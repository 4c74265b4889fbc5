//! The section `[postgres]`, whose URL means what it means to libpq.

use std::error::Error;
use std::path::Path;
use std::sync::LazyLock;

use percent_encoding::percent_decode_str;
use regex_lite::{Captures, Regex};
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode};

use super::{NameCheck, Trust};
use crate::site::keys::PostgresKeys;
use crate::site::{Context, Result};

const UNUSABLE: &str = "this is not a URL that can be used";
const EXAMPLE: &str = "write it as postgres://user@host/database?sslmode=require";

#[derive(Clone, PartialEq)]
pub struct Postgres {
    pub config: Config,
    /// How to connect if the server refuses the way that `config` asks for.
    pub second_try: Option<SslMode>,
    pub trust: Trust,
    /// `trust` has its file from the URL.
    has_root_in_url: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, strum::EnumString)]
#[strum(serialize_all = "kebab-case")]
enum Mode {
    Disable,
    Allow,
    #[default]
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

/// The parameters that the client library does not know as libpq does.
#[derive(Debug, Default, PartialEq)]
struct Ssl {
    mode: Option<String>,
    root: Option<String>,
}

impl Postgres {
    /// What its URL names on this machine: the folders of sockets, and a file of certificates.
    pub fn paths(&self) -> Vec<&Path> {
        let mut paths = Vec::new();
        for host in self.config.get_hosts() {
            match host {
                Host::Tcp(_) => {}
                #[cfg(unix)]
                Host::Unix(folder) => paths.push(folder.as_path()),
            }
        }
        if let Trust::Authorities { file: Some(file), .. } = &self.trust
            && self.has_root_in_url
        {
            paths.push(file.as_path());
        }
        paths
    }
}

impl Ssl {
    /// Takes them out of a URL, or out of `key=value` pairs, and gives the rest.
    fn take(text: &str) -> (Self, String) {
        static PAIR: LazyLock<Option<Regex>> = LazyLock::new(|| {
            Regex::new(r"([^\s=]+)\s*=\s*(?:'((?:\\.|[^\\'])*)'|((?:\\.|\S)+))").ok()
        });
        let mut ssl = Self::default();
        if text.starts_with("postgres://") || text.starts_with("postgresql://") {
            let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
            // A password may hold a question mark.
            let (login, place) = text.split_at(text.find('@').unwrap_or(0));
            let (place, query) = place.split_once('?').unwrap_or((place, ""));
            let mut pairs = Vec::from_iter(query.split('&').filter(|pair| !pair.is_empty()));
            pairs.retain(|pair| {
                !pair.split_once('=').is_some_and(|(key, value)| ssl.set(key, decoded(value)))
            });
            return (ssl, format!("{login}{place}?{}", pairs.join("&")));
        }
        let unless_taken = |pair: &Captures| {
            let value = pair.get(2).or(pair.get(3)).map_or("", |value| value.as_str());
            let parts = Vec::from_iter(value.split(r"\\").map(|part| part.replace('\\', "")));
            if ssl.set(&pair[1], parts.join(r"\")) { String::new() } else { pair[0].to_owned() }
        };
        let rest = PAIR.as_ref().map_or(text.into(), |pair| pair.replace_all(text, unless_taken));
        (ssl, rest.into_owned())
    }

    /// Tells whether `key` is one of them.
    fn set(&mut self, key: &str, value: String) -> bool {
        match key {
            "sslmode" => self.mode = Some(value),
            "sslrootcert" => self.root = Some(value),
            _ => return false,
        }
        true
    }
}

fn bad_value(name: &str) -> String {
    format!("the parameter `{name}` cannot have this value")
}

/// What is wrong with a URL. It repeats no value, since that may be a password.
fn fault(error: &tokio_postgres::Error) -> (String, &'static str) {
    let words = error.source().map(ToString::to_string).unwrap_or_default();
    let name = words.split('`').nth(1).filter(|name| {
        name.len() <= 40 && name.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_')
    });
    match name {
        Some(name) if words.starts_with("unknown option") => {
            (format!("fieldhand does not know the parameter `{name}`"), "take it out of the URL")
        }
        Some(name) if words.starts_with("invalid value") => (bad_value(name), EXAMPLE),
        _ => (UNUSABLE.to_owned(), EXAMPLE),
    }
}

impl Context {
    pub(super) fn postgres(&self, keys: &PostgresKeys) -> Result<Postgres> {
        let url = &keys.url;
        let (ssl, rest) = Ssl::take(self.secret_or(url, "postgres://localhost")?.trim());
        let mut config: Config = rest.parse().map_err(|error| {
            let (message, help) = fault(&error);
            self.error(url, message, help)
        })?;
        if config.get_hosts().is_empty() {
            return Err(self.error(url, UNUSABLE, EXAMPLE));
        }
        if let Some(password) = self.optional_secret(&keys.password)? {
            config.password(password);
        }
        let mode = ssl.mode.map_or(Ok(Mode::default()), |mode| mode.parse()).map_err(|_| {
            let help = "it takes disable, allow, prefer, require, verify-ca or verify-full";
            self.error(url, bad_value("sslmode"), help)
        })?;
        let trust = match (self.ca_file(&keys.ca_file)?, ssl.root.as_deref()) {
            (Some(_), Some(_)) => {
                let message = "`sslrootcert` and `ca_file` both say whom to trust";
                return Err(self.error(url, message, "keep one of them"));
            }
            (file @ Some(_), _) => Trust::Authorities { file, name: NameCheck::Alternative },
            _ if mode == Mode::Disable => Trust::Anyone,
            (_, None) if matches!(mode, Mode::Allow | Mode::Prefer) => Trust::Anyone,
            (_, None | Some("system")) => {
                Trust::Authorities { file: None, name: NameCheck::Alternative }
            }
            (_, Some(file)) => Trust::Authorities {
                file: Some(self.certificates(url, file)?),
                name: match mode {
                    Mode::VerifyFull => NameCheck::AlternativeOrCommon,
                    _ => NameCheck::Nowhere,
                },
            },
        };
        let (first_try, second_try) = match (&trust, mode) {
            (Trust::Authorities { .. }, _) => (SslMode::Require, None),
            (_, Mode::Disable) => (SslMode::Disable, None),
            (_, Mode::Allow) => (SslMode::Disable, Some(SslMode::Prefer)),
            _ => (SslMode::Prefer, Some(SslMode::Disable)),
        };
        config.ssl_mode(first_try);
        Ok(Postgres { config, second_try, trust, has_root_in_url: ssl.root.is_some() })
    }
}

#[test]
fn the_parameters_of_tls_are_taken_out_of_both_forms() {
    for (text, root, rest) in [
        (
            r"postgres://u:a?sslmode=b@h/d?sslrootcert=C:\my%20ca&port=1&sslmode=allow",
            r"C:\my ca",
            "postgres://u:a?sslmode=b@h/d?port=1",
        ),
        (
            r"password='a sslmode=b' sslmode = allow sslrootcert='C:\\o\'x y' host=h",
            r"C:\o'x y",
            "password='a sslmode=b'   host=h",
        ),
    ] {
        let ssl = Ssl { mode: Some("allow".into()), root: Some(root.into()) };
        assert_eq!(Ssl::take(text), (ssl, rest.to_owned()));
    }
}
