//! Who is asking: sessions, tokens, and logging in.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{self, HeaderMap};
use axum::response::IntoResponse;
use axum::{Extension, Json};
use parking_lot::Mutex;
use serde::Deserialize;

use super::guard::header_text;
use super::reply::{Reply, blocking, parse};
use super::{App, Refusal, Shared};
use crate::cli::error::Error;
use crate::cli::output::Row;
use crate::site::credentials;
use crate::site::services::{Account, Role};
use crate::text::digest::sha256;

/// A session that is not used for this long is over.
const SESSION_IDLE: Duration = Duration::from_secs(12 * 3600);
const MAX_SESSIONS: usize = 1000;
/// So many tries may come from one address in `LOCKOUT`, and twenty times as many from all.
const MAX_TRIES: usize = 5;
const LOCKOUT: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Logins {
    /// By the hash of the cookie.
    sessions: Mutex<HashMap<String, (Account, Instant)>>,
    tries: Mutex<Vec<(IpAddr, Instant)>>,
    /// A hash takes 19 MB, so one is made at a time.
    hashing: Mutex<()>,
}

#[derive(Clone)]
pub struct Caller {
    /// None if they have yet to log in.
    pub role: Option<Role>,
    pub name: Option<String>,
    pub peer: SocketAddr,
}

impl Caller {
    /// For the log of events.
    pub fn origin(&self) -> String {
        format!("{} at {}", self.name.as_deref().unwrap_or("web"), self.peer.ip().to_canonical())
    }
}

impl App {
    /// Browsers send a host's cookies to all its ports, where other sites may be served.
    fn cookie_name(&self) -> String {
        format!("fieldhand{}", self.port)
    }

    fn session_key(&self, headers: &HeaderMap) -> Option<String> {
        let pairs = header_text(headers, header::COOKIE)?
            .split(';')
            .filter_map(|pair| pair.trim().split_once('='));
        pairs
            .into_iter()
            .find(|(name, _)| *name == self.cookie_name())
            .map(|(_, value)| sha256(value))
    }

    pub(super) fn caller(&self, headers: &HeaderMap, peer: SocketAddr) -> Caller {
        let services = &self.plant.site().services;
        if !services.has_accounts() {
            return Caller { role: Some(Role::Operator), name: None, peer };
        }
        let by_token = || {
            let (_, token) = header_text(headers, header::AUTHORIZATION)?.split_once(' ')?;
            let hash = credentials::hash_token(token.trim());
            services.tokens.iter().find(|account| account.hash == hash).cloned()
        };
        let by_session = || {
            let mut sessions = self.logins.sessions.lock();
            let (account, used) = sessions
                .get_mut(&self.session_key(headers)?)
                .filter(|(_, used)| used.elapsed() < SESSION_IDLE)?;
            *used = Instant::now();
            Some(account.clone())
        };
        let (role, name) =
            by_token().or_else(by_session).map(|account| (account.role, account.name)).unzip();
        Caller { role, name, peer }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Login {
    name: String,
    password: String,
}

pub async fn log_in(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
    body: Bytes,
) -> Reply<impl IntoResponse> {
    let (login, address): (Login, _) = (parse(&body)?, caller.peer.ip());
    let attempt = (address, Instant::now());
    {
        // Counted before it is judged, or many could be under way at once.
        let mut tries = app.logins.tries.lock();
        tries.retain(|(_, time)| time.elapsed() < LOCKOUT);
        if tries.len() >= 20 * MAX_TRIES
            || tries.iter().filter(|(other, _)| *other == address).count() >= MAX_TRIES
        {
            return Err(Refusal(
                StatusCode::TOO_MANY_REQUESTS,
                "too many tries; wait a minute".to_owned(),
            ));
        }
        tries.push(attempt);
    }
    let own = app.clone();
    let account = blocking(move || {
        let (users, _alone) = (&own.plant.site().services.users, own.logins.hashing.lock());
        let named = users.iter().find(|user| user.name.eq_ignore_ascii_case(login.name.trim()));
        // An unknown name takes as long as a known one.
        let is_right = named
            .or(users.first())
            .is_some_and(|user| credentials::is_password(&login.password, &user.hash));
        named.filter(|_| is_right).cloned().ok_or(Refusal(
            StatusCode::UNAUTHORIZED,
            "the name or the password is wrong".to_owned(),
        ))
    });
    let account = account.await?;
    app.logins.tries.lock().retain(|other| *other != attempt);
    let (secret, mut sessions) =
        (credentials::new_token().map_err(Error::failed)?, app.logins.sessions.lock());
    if sessions.len() >= MAX_SESSIONS {
        let oldest = sessions.iter().min_by_key(|(_, (_, used))| *used).map(|(key, _)| key.clone());
        oldest.map(|key| sessions.remove(&key));
    }
    let answer = Row::default().with("name", &account.name).with("role", account.role.name());
    sessions.insert(sha256(&secret), (account, Instant::now()));
    let is_tls =
        header_text(&headers, header::ORIGIN).is_some_and(|origin| origin.starts_with("https:"));
    let cookie = format!(
        "{}={secret}; Path=/; HttpOnly; SameSite=Strict{}",
        app.cookie_name(),
        if is_tls { "; Secure" } else { "" }
    );
    Ok(([(header::SET_COOKIE, cookie)], Json(answer)))
}

pub async fn log_out(State(app): Shared, headers: HeaderMap) -> impl IntoResponse {
    app.session_key(&headers).map(|key| app.logins.sessions.lock().remove(&key));
    (
        [(header::SET_COOKIE, format!("{}=; Path=/; Max-Age=0", app.cookie_name()))],
        Json(Row::default()),
    )
}

/// Never a refusal, so that the page can ask before it knows.
pub async fn session(Extension(caller): Extension<Caller>) -> Json<Row> {
    Json(Row::default().with("name", caller.name).with("role", caller.role.map(Role::name)))
}
