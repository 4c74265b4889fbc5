//! Logging in and out.

use std::time::Instant;

use axum::Extension;
use axum::extract::State;
use axum::http::header::{self, HeaderMap, HeaderName};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::site::services::Role;
use crate::web::access::Caller;
use crate::web::guard::header_text;
use crate::web::limits::blocking;
use crate::web::request::Body;
use crate::web::{Ends, Json, Result, Shared, Style};

type SetCookie = [(HeaderName, String); 1];

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Login {
    name: String,
    password: String,
}

#[derive(Serialize, JsonSchema)]
pub struct Session {
    /// Null on a site with no accounts, too.
    name: Option<String>,
    /// Null before the login. On a site with no accounts it is `operator`.
    role: Option<Role>,
    /// True for the role `admin`, and on a site with no accounts.
    is_admin: bool,
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub struct Nothing {}

/// Never a refusal, so that the page can ask before it knows.
pub async fn who(Extension(caller): Extension<Caller>, style: Style) -> Json<Session> {
    let role =
        if caller.name.is_some() { caller.role } else { caller.role.min(Some(Role::Operator)) };
    style.json(&Session { is_admin: caller.is_admin(), name: caller.name, role })
}

pub async fn log_in(
    State(app): Shared,
    Extension(ends): Extension<Ends>,
    style: Style,
    headers: HeaderMap,
    login: Body<Login>,
) -> Result<(SetCookie, Json<Session>)> {
    let Login { name, password } = login.parse()?;
    let attempt = app.logins.count_try(ends.peer.ip(), Instant::now())?;
    let own = app.clone();
    let check = move || own.logins.check(&own.site.site().services.users, &name, &password);
    let account = blocking(check).await?;
    let session = Session {
        name: Some(account.name.clone()),
        role: Some(account.role),
        is_admin: account.role == Role::Admin,
    };
    let secret = app.logins.open(account, attempt)?;
    let is_tls =
        header_text(&headers, header::ORIGIN).is_some_and(|origin| origin.starts_with("https:"));
    let cookie = format!(
        "{}={secret}; Path=/; HttpOnly; SameSite=Strict{}",
        ends.cookie_name(),
        if is_tls { "; Secure" } else { "" }
    );
    Ok(([(header::SET_COOKIE, cookie)], style.json(&session)))
}

pub async fn log_out(
    State(app): Shared,
    Extension(ends): Extension<Ends>,
    style: Style,
    headers: HeaderMap,
) -> (SetCookie, Json<Nothing>) {
    if let Some(cookie) = ends.cookie(&headers) {
        app.logins.close(cookie);
    }
    let expired = format!("{}=; Path=/; Max-Age=0", ends.cookie_name());
    ([(header::SET_COOKIE, expired)], style.json(&Nothing {}))
}
