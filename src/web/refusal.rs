//! Why a request is refused, and the status that tells it.

use std::sync::Arc;

use axum::Extension;
use axum::extract::rejection::QueryRejection;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use fieldhand_device::SelectError;
use schemars::JsonSchema;
use serde::Serialize;
use thiserror::Error;

use super::Style;
use crate::batch::BatchError;
use crate::catalog::import;
use crate::commission::registers::RegistersError;
use crate::commission::{CommissionError, Refusal as WriteRefusal};
use crate::model::link::SettingError;
use crate::outlets::TestError;
use crate::report::{ExportError, TimeError};
use crate::runtime::device::ModuleError;
use crate::runtime::{RequestError, SiteError};
use crate::simulation::command::CommandError;
use crate::site::BadName;
use crate::site::credentials::CredentialError;
use crate::site::setup::SetupError;
use crate::store::{CareError, DatabaseError, OpenError};
use crate::text::file::EncodingError;

#[derive(Debug, Error)]
pub enum Refusal {
    #[error("this host name is not known here; add it to `hosts` in the site file")]
    UnknownHost,
    #[error("this host name is not known here; use localhost or 127.0.0.1")]
    NotLocalhost,
    #[error("requests from other sites are refused")]
    OtherSite,
    #[error("log in, or give a token")]
    NotLoggedIn,
    #[error("a viewer may only look")]
    Viewer,
    #[error("a viewer may read only the site's own buses, with their own settings")]
    ViewerOffSite,
    #[error("`{0}` is not one address, such as 7, 40008 or holding:7")]
    NotOneAddress(String),
    #[error("the site has changed since this write was confirmed\nNothing was written.")]
    NotAsConfirmed,
    #[error("`{0}` is not a scale; give a number other than 0, such as 0.1")]
    BadScale(String),
    #[error(
        "a point's name starts with a letter, and has up to {most} letters, digits, `_`, `.` and `-`"
    )]
    BadPointName { most: usize },
    #[error("a text has 1 to {most} characters, and ends within its table")]
    BadTextLength { most: u16 },
    #[error("one request changes at most {most} entries")]
    TooManyEdits { most: usize },
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error("a comment has at most {most} characters")]
    LongComment { most: usize },
    #[error("an alarm can be shelved for 1m to 24h")]
    ShelfTime,
    #[error("this alarm is not listed")]
    NoSuchAlarm,
    #[error("this alarm is not shelved")]
    NotShelved,
    #[error("too many tries; wait a minute")]
    TooManyTries,
    #[error("the name or the password is wrong")]
    WrongPassword,
    #[error("the name or the password is wrong, so nothing was signed")]
    WrongSignature,
    #[error("give `from` and `to`")]
    NoRange,
    #[error("the body is larger than the limit of 1 MB")]
    BodyTooLarge,
    #[error("a map may have up to {} MB; split the map", import::MAX_MEGABYTES)]
    MapTooLarge,
    #[error("write an answer as SETTING=VALUE, such as addresses=from-1")]
    NotAnAnswer,
    #[error(transparent)]
    Answer(#[from] import::SettingError),
    #[error("this draft is no longer kept; import the map again")]
    UnknownDraft,
    #[error("`{0}` is not a point of this map that can be read")]
    NotToBeRead(String),
    #[error("give 1 to {most} points")]
    PointCount { most: usize },
    #[error(transparent)]
    Name(#[from] BadName),
    #[error("the body did not come in time")]
    BodyTooSlow,
    #[error("there is no route `{0}`")]
    UnknownRoute(String),
    #[error("this route does not take {0}; /api/v1/openapi.json tells what it takes")]
    WrongMethod(Method),
    #[error("this is a WebSocket; /api/v1/values gives the same once")]
    NotWebSocket,
    #[error("the body is not the JSON that this takes: {0}")]
    BadBody(serde_json::Error),
    #[error("the query is not one that this takes: {0}")]
    BadQuery(serde::de::value::Error),
    #[error("{}", .0.body_text())]
    BadFlags(QueryRejection),
    #[error("{name}: {why}")]
    Parameter { name: &'static str, why: ParameterError },
    #[error("give the device's id")]
    NoId,
    #[error("one read takes at most {points} points, in {ranges} ranges")]
    TooManyPoints { points: usize, ranges: usize },
    #[error("this is longer than any frame")]
    FrameTooLong,
    #[error("give point=DEVICE/POINT, up to {most} times, and a `from` that is earlier than `to`")]
    BadHistory { most: usize },
    #[error("points times buckets may be {most} at most; ask for fewer")]
    TooManyCells { most: usize },
    #[error("this is more than {most} kinds of line; name fewer speeds")]
    TooManyLines { most: usize },
    #[error(
        "{0} is neither a serial port of this machine nor a link of the site; to use it, open the site file in an editor and add it to allow_links"
    )]
    LinkNotAllowed(String),
    #[error(
        "a request can name only a built-in profile, or a file in `{folder}` beside the site file"
    )]
    ProfileNotAllowed { folder: &'static str },
    #[error("another device has this name")]
    NameTaken,
    #[error("give 1 to {most} devices")]
    DeviceCount { most: usize },
    #[error(
        "{}; add yes=true if that is what you mean\nNothing was written.",
        WriteRefusal::IdZero
    )]
    IdZero,
    #[error(
        "{}; if that is what you mean, send exactly these bytes (verbatim), with their checksum\nNothing was written.",
        WriteRefusal::IdZero
    )]
    FrameToIdZero,
    #[error("{0} is not a setting; give it to the route `write`")]
    NotASetting(String),
    /// In the port library's words.
    #[error("{0}")]
    Link(String),
    #[error(transparent)]
    Setting(#[from] SettingError),
    #[error("no search for registers has been made")]
    NoRegisterScan,
    #[error(transparent)]
    Registers(#[from] RegistersError),
    #[error(transparent)]
    Points(#[from] SelectError),
    #[error(transparent)]
    Encoding(#[from] EncodingError),
    #[error(transparent)]
    Export(#[from] ExportError),
    #[error(transparent)]
    Store(#[from] OpenError),
    #[error("cannot make a backup: {0}")]
    Backup(#[from] CareError),
    #[error(transparent)]
    Credential(#[from] CredentialError),
    #[error(transparent)]
    Site(Box<RequestError>),
    #[error(transparent)]
    Notifier(#[from] TestError),
    #[error(transparent)]
    Command(#[from] CommandError),
    #[error("a command has at most {most} bytes")]
    LongCommand { most: usize },
    #[error("only the simulator's own terminal can end it")]
    Quit,
    #[error("no simulated device has id {0}")]
    NotSimulated(u8),
    #[error("this failed unexpectedly; see the log")]
    Unexpected,
}

#[derive(Debug, Error)]
pub enum ParameterError {
    #[error("it takes 1 to {most}")]
    Count { most: u32 },
    #[error("it takes an event's number")]
    EventNumber,
    #[error("it takes a whole number")]
    Whole,
    #[error("it takes the number of a backup")]
    BackupNumber,
    #[error("it takes one of {}", .0.join(", "))]
    Choice(&'static [&'static str]),
    #[error(transparent)]
    Time(#[from] TimeError),
    #[error(transparent)]
    Setting(#[from] SettingError),
}

#[derive(Serialize, JsonSchema)]
#[schemars(inline)]
pub struct RefusalReply {
    error: String,
}

impl From<RequestError> for Refusal {
    fn from(error: RequestError) -> Self {
        match error {
            RequestError::Commission(CommissionError::Refused(WriteRefusal::IdZero)) => {
                Self::IdZero
            }
            RequestError::Commission(CommissionError::NotASetting { point }) => {
                Self::NotASetting(point)
            }
            _ => Self::Site(Box::new(error)),
        }
    }
}

impl From<CommissionError> for Refusal {
    fn from(error: CommissionError) -> Self {
        RequestError::from(error).into()
    }
}

impl From<BatchError> for Refusal {
    fn from(error: BatchError) -> Self {
        RequestError::from(error).into()
    }
}

impl From<DatabaseError> for Refusal {
    fn from(error: DatabaseError) -> Self {
        ExportError::from(error).into()
    }
}

fn whose_fault(is_input_mistake: bool) -> StatusCode {
    if is_input_mistake { StatusCode::BAD_REQUEST } else { StatusCode::BAD_GATEWAY }
}

fn status_of_batch(error: &BatchError) -> StatusCode {
    match error {
        BatchError::UnknownProcess { .. } | BatchError::UnknownBatch(_) => StatusCode::NOT_FOUND,
        BatchError::NumberTaken(_)
        | BatchError::Running(_)
        | BatchError::NotRunning
        | BatchError::NotSealed(_)
        | BatchError::Altered(_) => StatusCode::CONFLICT,
        BatchError::Viewer => StatusCode::FORBIDDEN,
        BatchError::NoDatabase => StatusCode::SERVICE_UNAVAILABLE,
        _ => whose_fault(error.is_input_mistake()),
    }
}

fn status_of(error: &RequestError) -> StatusCode {
    match error {
        RequestError::ReadOnly => StatusCode::FORBIDDEN,
        RequestError::UnknownBus(_) | RequestError::UnknownDevice(_) => StatusCode::NOT_FOUND,
        RequestError::Busy
        | RequestError::BusRestarted
        | RequestError::TooLate
        | RequestError::Stopping => StatusCode::SERVICE_UNAVAILABLE,
        RequestError::ScanRunning
        | RequestError::Site(SiteError::ChangedMeanwhile | SiteError::HandEdit(_)) => {
            StatusCode::CONFLICT
        }
        RequestError::Batch(error) => status_of_batch(error),
        RequestError::IdInUse { .. } | RequestError::PointInUse { .. } | RequestError::Point(_) => {
            StatusCode::BAD_REQUEST
        }
        RequestError::Module(ModuleError::UnknownBackup { .. }) => StatusCode::NOT_FOUND,
        RequestError::Module(error) => whose_fault(!matches!(error, ModuleError::NotSaved(_))),
        RequestError::Backup(_) | RequestError::Profile(_) | RequestError::PointFile(_) => {
            StatusCode::BAD_GATEWAY
        }
        RequestError::Commission(error) => whose_fault(error.is_input_mistake()),
        RequestError::Site(error) => whose_fault(error.is_input_mistake()),
    }
}

impl Refusal {
    fn status(&self) -> StatusCode {
        match self {
            Self::NotLoggedIn | Self::WrongPassword => StatusCode::UNAUTHORIZED,
            Self::UnknownHost
            | Self::NotLocalhost
            | Self::OtherSite
            | Self::Viewer
            | Self::ViewerOffSite
            | Self::WrongSignature
            | Self::Setup(SetupError::NeedsAdmin(_))
            | Self::LinkNotAllowed(_)
            | Self::ProfileNotAllowed { .. } => StatusCode::FORBIDDEN,
            Self::UnknownRoute(_)
            | Self::NoRegisterScan
            | Self::UnknownDraft
            | Self::NoSuchAlarm
            | Self::NotShelved => StatusCode::NOT_FOUND,
            Self::NotAsConfirmed => StatusCode::CONFLICT,
            Self::NotSimulated(_) => StatusCode::NOT_FOUND,
            Self::WrongMethod(_) => StatusCode::METHOD_NOT_ALLOWED,
            Self::BodyTooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::BodyTooLarge | Self::MapTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooManyTries => StatusCode::TOO_MANY_REQUESTS,
            Self::Unexpected => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Store(_) | Self::Backup(_) | Self::Credential(_) => StatusCode::BAD_GATEWAY,
            Self::Export(ExportError::Batch(error)) => status_of_batch(error),
            Self::Export(error) => whose_fault(error.is_input_mistake()),
            Self::Site(error) => status_of(error),
            Self::Notifier(TestError::Unknown(_)) => StatusCode::NOT_FOUND,
            Self::Notifier(TestError::TooSoon(_)) => StatusCode::TOO_MANY_REQUESTS,
            Self::Notifier(TestError::Failed(_)) => StatusCode::BAD_GATEWAY,
            _ => StatusCode::BAD_REQUEST,
        }
    }

    /// Gives `response` its words, if it is a refusal.
    pub fn word(mut response: Response, style: Style) -> Response {
        match response.extensions_mut().remove::<Arc<Self>>() {
            Some(refusal) => {
                let reply = RefusalReply { error: style.say(&*refusal) };
                (refusal.status(), style.json(&reply)).into_response()
            }
            None => response,
        }
    }
}

/// It has no words yet. The guard, which knows the request's language, [adds](Self::word) them.
impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.status(), Extension(Arc::new(self))).into_response()
    }
}
