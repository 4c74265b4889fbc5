//! Who is asking: tokens, sessions, and the tries to log in.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::{Duration, Instant};

use axum::http::header::{self, HeaderMap};
use parking_lot::Mutex;

use super::guard::header_text;
use super::{App, Ends, Refusal, Result};
use crate::site::credentials;
use crate::site::services::{Account, Role};
use crate::text::digest::sha256;

/// A session that is not used for this long is over.
const SESSION_IDLE: Duration = Duration::from_hours(12);
const MAX_SESSIONS: usize = 1000;
/// So many tries may come from one address in `LOCKOUT`, and twenty times as many from all.
const MAX_TRIES: usize = 5;
const LOCKOUT: Duration = Duration::from_secs(60);

type Try = (IpAddr, Instant);

#[derive(Default)]
pub struct Logins {
    /// By the hash of the cookie: the account as it was at the login, and the last use.
    sessions: Mutex<HashMap<String, (Account, Instant)>>,
    tries: Mutex<Vec<Try>>,
    /// A hash takes 19 MB, so one is made at a time.
    hashing: Mutex<()>,
}

#[derive(Clone)]
pub struct Caller {
    /// None if they have yet to log in.
    pub role: Option<Role>,
    pub name: Option<String>,
    pub ends: Ends,
}

impl Caller {
    /// Whether they may make fieldhand connect somewhere new, and change who has access.
    pub fn is_admin(&self) -> bool {
        self.role == Some(Role::Admin)
    }

    /// For the log of events.
    pub fn origin(&self) -> String {
        let address = self.ends.peer.ip().to_canonical();
        format!("{} at {address}", self.name.as_deref().unwrap_or("web"))
    }
}

impl Ends {
    /// Browsers send a host's cookies to all its ports, where other sites may be served.
    pub(super) fn cookie_name(self) -> String {
        format!("fieldhand{}", self.listening.port())
    }

    pub(super) fn cookie(self, headers: &HeaderMap) -> Option<&str> {
        let own = self.cookie_name();
        // Those other sites' cookies may be in any encoding.
        let lines = headers.get_all(header::COOKIE).into_iter();
        let pairs = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        let mut pairs = pairs.filter_map(|pair| str::from_utf8(pair).ok()?.trim().split_once('='));
        pairs.find(|(name, _)| *name == own).map(|(_, value)| value)
    }
}

impl Logins {
    /// A try is counted before it is judged, or many could be under way at once.
    pub fn count_try(&self, address: IpAddr, now: Instant) -> Result<Try> {
        let mut tries = self.tries.lock();
        tries.retain(|(_, time)| now - *time < LOCKOUT);
        let own = tries.iter().filter(|(other, _)| *other == address).count();
        if own >= MAX_TRIES || tries.len() >= 20 * MAX_TRIES {
            return Err(Refusal::TooManyTries);
        }
        tries.push((address, now));
        Ok((address, now))
    }

    /// This takes a while.
    pub fn check(&self, users: &[Account], name: &str, password: &str) -> Result<Account> {
        let _alone = self.hashing.lock();
        credentials::identify(users, name, password).cloned().ok_or(Refusal::WrongPassword)
    }

    /// A try that has succeeded no longer counts.
    pub fn forgive(&self, success: Try) {
        self.tries.lock().retain(|other| *other != success);
    }

    /// Gives the cookie.
    pub fn open(&self, account: Account, success: Try) -> Result<String> {
        self.forgive(success);
        let cookie = credentials::new_token()?;
        let mut sessions = self.sessions.lock();
        if sessions.len() >= MAX_SESSIONS
            && let Some((oldest, _)) = sessions.iter().min_by_key(|(_, (_, used))| *used)
        {
            let oldest = oldest.clone();
            sessions.remove(&oldest);
        }
        sessions.insert(sha256(&cookie), (account, success.1));
        Ok(cookie)
    }

    pub fn close(&self, cookie: &str) {
        self.sessions.lock().remove(&sha256(cookie));
    }

    /// A session ends when its user is removed, or gets another password.
    fn user<'a>(&self, cookie: &str, users: &'a [Account], now: Instant) -> Option<&'a Account> {
        let mut sessions = self.sessions.lock();
        let session = sessions.get_mut(&sha256(cookie));
        let (account, used) = session.filter(|(_, used)| now - *used < SESSION_IDLE)?;
        *used = now;
        users.iter().find(|user| user.name == account.name && user.hash == account.hash)
    }
}

impl App {
    pub(super) fn caller(&self, headers: &HeaderMap, ends: Ends) -> Caller {
        let services = &self.site.site().services;
        // A connection from another machine may outlast the site's last password.
        if !services.has_accounts() && services.may_listen_on(ends.listening) {
            return Caller { role: Some(Role::Admin), name: None, ends };
        }
        let by_token = || {
            let (_, token) = header_text(headers, header::AUTHORIZATION)?.split_once(' ')?;
            let hash = credentials::hash_token(token.trim());
            services.tokens.iter().find(|account| account.hash == hash)
        };
        let by_session =
            || self.logins.user(ends.cookie(headers)?, &services.users, Instant::now());
        let account = by_token().or_else(by_session);
        Caller {
            role: account.map(|one| one.role),
            name: account.map(|one| one.name.clone()),
            ends,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HERE: IpAddr = IpAddr::V4(std::net::Ipv4Addr::LOCALHOST);

    fn user(hash: &str, role: Role) -> Account {
        Account { name: "admin".to_owned(), hash: hash.to_owned(), role }
    }

    #[test]
    fn the_sixth_try_in_a_minute_is_refused() {
        let logins = Logins::default();
        let start = Instant::now();
        let is_let_in =
            |seconds| logins.count_try(HERE, start + Duration::from_secs(seconds)).is_ok();
        assert_eq!(
            [0, 1, 2, 3, 4, 59, 60, 60].map(is_let_in),
            [true, true, true, true, true, false, true, false]
        );
    }

    #[test]
    fn a_session_follows_its_account_and_ends_when_it_is_idle() {
        let logins = Logins::default();
        let start = Instant::now();
        let cookie = logins.open(user("old", Role::Operator), (HERE, start)).unwrap();
        let role = |now: Account, hours| {
            logins.user(&cookie, &[now], start + Duration::from_hours(hours)).map(|one| one.role)
        };
        assert_eq!(role(user("old", Role::Operator), 11), Some(Role::Operator));
        assert_eq!(role(user("old", Role::Viewer), 22), Some(Role::Viewer));
        assert_eq!(role(user("new", Role::Operator), 22), None);
        assert_eq!(role(user("old", Role::Operator), 34), None);
    }
}
