//! What every request must pass before any route sees it.

use std::net::IpAddr;

use axum::Extension;
use axum::body::{Body, to_bytes};
use axum::extract::{Request, State};
use axum::http::Method;
use axum::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::limits::STALL;
use super::{App, Ends, Refusal, Result, Shared, Style};
use crate::site::services::Role;

const MAX_BODY: usize = 1 << 20;
/// Styles may be inline because plotly.js sets them so. Nothing can be fetched from elsewhere.
const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; \
    object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";
const HEADERS: [(&str, &str); 5] = [
    ("content-security-policy", POLICY),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub fn header_text(headers: &HeaderMap, name: impl header::AsHeaderName) -> Option<&str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

pub async fn guard(
    State(app): Shared,
    Extension(ends): Extension<Ends>,
    request: Request,
    next: Next,
) -> Response {
    pass(Style::of(request.uri()), admit(&app, ends, request).await, next).await
}

/// For a page that has no site, and so no accounts and no `hosts`. It listens only on loopback.
pub async fn guard_alone(
    Extension(ends): Extension<Ends>,
    request: Request,
    next: Next,
) -> Response {
    let style = Style::of(request.uri());
    let (parts, body) = request.into_parts();
    let admitted = match check_source(&[], ends, &parts.headers, is_data(parts.uri.path())) {
        Ok(()) => with_whole_body(parts, body).await,
        Err(Refusal::UnknownHost) => Err(Refusal::NotLocalhost),
        Err(refusal) => Err(refusal),
    };
    pass(style, admitted, next).await
}

fn is_data(path: &str) -> bool {
    path.starts_with("/api/") || path == "/metrics"
}

async fn pass(style: Style, admitted: Result<Request>, next: Next) -> Response {
    let response = match admitted {
        Ok(request) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    let mut response = Refusal::word(response, style);
    for (name, value) in HEADERS {
        response
            .headers_mut()
            .entry(HeaderName::from_static(name))
            .or_insert(HeaderValue::from_static(value));
    }
    response
}

async fn admit(app: &App, ends: Ends, request: Request) -> Result<Request> {
    let (mut parts, body) = request.into_parts();
    let path = parts.uri.path();
    let headers = &parts.headers;
    let is_data = is_data(path);
    check_source(&app.site.site().services.hosts, ends, headers, is_data)?;
    let caller = app.caller(headers, ends);
    if is_data && !matches!(path, "/api/v1/session" | "/api/v1/openapi.json") {
        let role = caller.role.ok_or(Refusal::NotLoggedIn)?;
        if role < Role::Operator && !matches!(parts.method, Method::GET | Method::HEAD) {
            return Err(Refusal::Viewer);
        }
    }
    let is_map = parts.method == Method::POST && path == super::api::import::PATH;
    parts.extensions.insert(caller);
    // A map is larger than any other body. Its route reads it, in its turn.
    if is_map {
        return Ok(Request::from_parts(parts, body));
    }
    with_whole_body(parts, body).await
}

async fn with_whole_body(parts: Parts, body: Body) -> Result<Request> {
    let length =
        header_text(&parts.headers, header::CONTENT_LENGTH).and_then(|text| text.parse().ok());
    if length > Some(4 * MAX_BODY) {
        return Err(Refusal::BodyTooLarge);
    }
    // One that is a little too large is read, so that its sender gets the answer rather than a reset.
    let body = tokio::time::timeout(STALL, to_bytes(body, 4 * MAX_BODY)).await;
    let body = body.or(Err(Refusal::BodyTooSlow))?;
    let body = body.ok().filter(|body| body.len() <= MAX_BODY).ok_or(Refusal::BodyTooLarge)?;
    Ok(Request::from_parts(parts, Body::from(body)))
}

fn name_and_port(authority: &str) -> Option<(String, Option<u16>)> {
    if let Ok(address) = authority.parse::<IpAddr>() {
        return Some((address.to_string(), None));
    }
    let parsed = authority.parse::<Authority>().ok().filter(|_| !authority.contains('@'))?;
    Some((parsed.host().trim_matches(['[', ']']).to_lowercase(), parsed.port_u16()))
}

/// Keeps other sites out: by a name of theirs that leads here, or by a request from their page.
fn check_source(hosts: &[String], ends: Ends, headers: &HeaderMap, is_data: bool) -> Result<()> {
    let is_on_loopback = ends.listening.ip().is_loopback();
    let host = header_text(headers, header::HOST).unwrap_or_default();
    let listed = || hosts.iter().filter_map(|host| name_and_port(host));
    let is_ours = |(name, _): &(String, _)| {
        let own = || gethostname::gethostname().to_string_lossy().to_lowercase();
        listed().any(|(listed, _)| listed == *name)
            || match name.parse::<IpAddr>() {
                Ok(address) => address.is_loopback() || !is_on_loopback,
                Err(_) => {
                    name == "localhost"
                        || !is_on_loopback && name.trim_end_matches(".local") == own()
                }
            }
    };
    let (own_name, own_port) = name_and_port(host).filter(is_ours).ok_or(Refusal::UnknownHost)?;
    let is_same_origin = |origin: &str| {
        let (authority, usual_port) = match origin.split_once("://") {
            Some(("http", authority)) => (authority, 80),
            Some(("https", authority)) => (authority, 443),
            _ => return false,
        };
        let Some((name, port)) = name_and_port(authority) else { return false };
        // A proxy may put its own Host in. A browser that came straight here names our port in it.
        let is_proxy = port.is_none() && (name != own_name || own_port.is_none());
        authority.eq_ignore_ascii_case(host)
            || listed().any(|(listed, listed_port)| {
                listed == name
                    && listed_port.map_or(is_proxy, |one| one == port.unwrap_or(usual_port))
            })
    };
    let is_foreign = is_data
        && matches!(header_text(headers, "sec-fetch-site"), Some("cross-site" | "same-site"));
    match is_foreign || !header_text(headers, header::ORIGIN).is_none_or(is_same_origin) {
        true => Err(Refusal::OtherSite),
        false => Ok(()),
    }
}
