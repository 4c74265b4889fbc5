//! Taking requests apart, and refusing them in JSON.

use std::sync::Arc;

use axum::Json;
use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use fieldhand_bus::Master;
use serde::de::DeserializeOwned;

use super::App;
use crate::cli::error::Error;
use crate::cli::output::{Format, Row, Style};
use crate::runtime::Line;
use crate::store::Reader;
use crate::text::Language;

pub type Reply<T = Json<Row>> = Result<T, Refusal>;

pub struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub fn bad(message: impl ToString) -> Self {
        Self(StatusCode::BAD_REQUEST, message.to_string())
    }

    pub fn forbidden(message: impl ToString) -> Self {
        Self(StatusCode::FORBIDDEN, message.to_string())
    }

    pub fn unknown(what: &str, name: &str) -> Self {
        Self(StatusCode::NOT_FOUND, format!("there is no {what} `{name}`"))
    }

    pub fn busy() -> Self {
        Self(
            StatusCode::SERVICE_UNAVAILABLE,
            "too much is being asked at once; try again".to_owned(),
        )
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(Row::default().with("error", self.1))).into_response()
    }
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        match error.into() {
            Error::Input(message) => Self::bad(message),
            other => Self(StatusCode::BAD_GATEWAY, other.to_string()),
        }
    }
}

/// The query string, and the language that its `lang` asks for.
pub struct Query<T>(pub T, pub Style);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Query<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Reply<Self> {
        let parsed = axum::extract::Query::try_from_uri(&parts.uri)
            .map_err(|error| Refusal::bad(error.body_text()))?;
        let is_chinese = parts
            .uri
            .query()
            .unwrap_or_default()
            .split('&')
            .any(|pair| pair.starts_with("lang=zh"));
        let language = if is_chinese { Language::Chinese } else { Language::English };
        Ok(Self(parsed.0, Style { format: Format::Json, language }))
    }
}

/// For a route whose query has nothing but `lang`.
#[derive(serde::Deserialize)]
pub struct Nothing {}

pub fn parse<T: DeserializeOwned>(body: &[u8]) -> Reply<T> {
    serde_json::from_slice(body)
        .map_err(|error| Refusal::bad(format!("the body is not the JSON that this takes: {error}")))
}

pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Reply<T> + Send + 'static,
) -> Reply<T> {
    let failed = || {
        Refusal(
            StatusCode::INTERNAL_SERVER_ERROR,
            "this failed unexpectedly; see the log".to_owned(),
        )
    };
    tokio::task::spawn_blocking(work).await.map_err(|_| failed())?
}

impl App {
    pub(super) async fn with_reader<T: Send + 'static>(
        &self,
        work: impl FnOnce(Reader) -> Reply<T> + Send + 'static,
    ) -> Reply<T> {
        let _waiting = self.work.try_acquire().map_err(|_| Refusal::busy())?;
        let (place, path) =
            (self.queries.clone().acquire_owned().await, self.plant.site().database.clone());
        blocking(move || {
            let _place = place;
            work(Reader::open(&path).map_err(Error::failed)?)
        })
        .await
    }

    pub(super) async fn on_line<T: Send + 'static>(
        &self,
        line: &Arc<Line>,
        work: impl FnOnce(&mut Master) -> Reply<T> + Send + 'static,
    ) -> Reply<T> {
        let _waiting = self.work.try_acquire().map_err(|_| Refusal::busy())?;
        line.in_turn(work).await.ok_or_else(|| {
            Refusal(
                StatusCode::SERVICE_UNAVAILABLE,
                "the bus was restarted first; try again".to_owned(),
            )
        })?
    }

    pub(super) fn check_writable(&self) -> Reply<()> {
        match self.plant.site().read_only {
            true => {
                Err(Refusal::forbidden("this site has read_only = true, which forbids every write"))
            }
            false => Ok(()),
        }
    }
}
