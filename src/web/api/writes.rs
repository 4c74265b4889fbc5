//! Writing to a device: values, settings, or a backup.

use axum::Extension;
use axum::body::Bytes;
use axum::extract::{FromRequest, Path, Request, State};
use axum::http::StatusCode;
use fieldhand_device::Assignment;
use fieldhand_device::file::Source;
use schemars::JsonSchema;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::json_pairs::JsonPairs;
use super::points::label_of;
use crate::commission::settings::{SettingsFile, WantedSettings};
use crate::commission::write::{ValueResult, WriteOptions};
use crate::commission::{CommissionError, IdChoice, reaches_every_device};
use crate::model::PointValue;
use crate::runtime::{self, SiteDevice, WriteRequest, WriteSummary};
use crate::text;
use crate::web::access::Caller;
use crate::web::limits::blocking;
use crate::web::openapi::{Describe, Operation};
use crate::web::request::{self, Body, ExactQuery};
use crate::web::{App, Json, Refusal, Result, Shared, Style};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Flags {
    /// Tell the changes, and write nothing
    dry_run: bool,
    /// Write to id 0 of a serial line, which every device on it obeys
    yes: bool,
    /// As `yes`, and write although the device is in doubt or its new id is taken
    force: bool,
    /// For a backup: restore the id, the speed and the like too
    with_comms: bool,
    #[serde(rename = "lang")]
    #[schemars(skip)]
    _language: IgnoredAny,
    #[serde(rename = "decimals")]
    #[schemars(skip)]
    _decimals: IgnoredAny,
}

/// A backup, as `config dump` gives it.
pub struct Backup(Bytes);

#[derive(Serialize, JsonSchema)]
pub struct Outcome {
    changes: Vec<Change>,
    /// Empty after a dry run.
    results: Vec<ValueResult>,
    notes: Vec<String>,
    /// The device has id 0 on a serial line, so the write needs `yes`.
    reaches_every_device: bool,
    /// Why not everything was written.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) error: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct Change {
    point: String,
    label: String,
    old: PointValue,
    new: PointValue,
    /// Of the old value.
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<String>,
}

pub(super) type Reply = Result<(StatusCode, Json<Outcome>)>;

impl Flags {
    pub(super) fn request(&self, caller: &Caller, style: Style) -> WriteRequest {
        let options = WriteOptions {
            is_dry_run: self.dry_run,
            is_forced: self.force,
            id_choice: IdChoice::given(self.yes || self.force),
        };
        WriteRequest { options, by: caller.origin(), language: style.language, deadline: None }
    }
}

fn writable_device(app: &App, name: &str) -> Result<SiteDevice> {
    app.site.check_writable()?;
    Ok(app.site.device(name)?)
}

async fn assignments(device: &SiteDevice, values: Body<JsonPairs>) -> Result<Vec<Assignment>> {
    let (profile, values) = (device.instrument.device.profile.clone(), values.parse()?);
    // A few bytes can name a whole table. A write must not queue behind large replies, though.
    blocking(move || Ok(profile.assignments(&values.0)?)).await
}

fn change(runtime::Change { wanted, present }: &runtime::Change, style: Style) -> Change {
    let present = present.as_ref();
    Change {
        point: wanted.point().name().to_owned(),
        label: label_of(wanted.point(), style.language),
        old: present.and_then(|sample| sample.value.as_ref().ok()?.as_ref()).into(),
        new: wanted.value().into(),
        unit: present.and_then(|sample| sample.unit.clone()),
    }
}

impl Outcome {
    pub(super) fn new(summary: WriteSummary, reaches_every_device: bool, style: Style) -> Self {
        let result = |one: ValueResult| ValueResult {
            error: one.error.as_ref().map(|_| style.say(&one.result)),
            ..one
        };
        Self {
            changes: summary.changes.iter().map(|one| change(one, style)).collect(),
            results: summary.written.iter().flat_map(|one| one.results()).map(result).collect(),
            notes: summary.notes.iter().map(|note| style.say(note)).collect(),
            reaches_every_device,
            error: summary.failure.as_ref().map(|failure| style.say(failure)),
        }
    }

    pub(super) fn status(&self) -> StatusCode {
        if self.error.is_some() { StatusCode::BAD_GATEWAY } else { StatusCode::OK }
    }
}

pub(super) fn outcome(device: &SiteDevice, summary: WriteSummary, style: Style) -> Outcome {
    let reaches_all = reaches_every_device(device.instrument.device.id, &device.settings());
    Outcome::new(summary, reaches_all, style)
}

pub(super) fn reply(device: &SiteDevice, summary: WriteSummary, style: Style) -> Reply {
    let outcome = outcome(device, summary, style);
    Ok((outcome.status(), style.json(&outcome)))
}

pub async fn write(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    ExactQuery(flags): ExactQuery<Flags>,
    values: Body<JsonPairs>,
) -> Reply {
    let device = writable_device(&app, &name)?;
    let assignments = assignments(&device, values).await?;
    let writing = device.write(assignments, flags.request(&caller, style));
    reply(&device, app.limits.wait_for(writing).await?, style)
}

pub async fn apply(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    ExactQuery(flags): ExactQuery<Flags>,
    values: Body<JsonPairs>,
) -> Reply {
    let device = writable_device(&app, &name)?;
    let profile = &device.instrument.device.profile;
    let wanted = WantedSettings::from_values(assignments(&device, values).await?, profile)?;
    let writing = device.restore(wanted, flags.request(&caller, style));
    reply(&device, app.limits.wait_for(writing).await?, style)
}

/// The file's profile is never opened: the device's own is used, and must be the same kind.
pub async fn restore(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    ExactQuery(flags): ExactQuery<Flags>,
    Backup(bytes): Backup,
) -> Reply {
    let device = writable_device(&app, &name)?;
    let source = Source::new("the backup", text::file::decode(&bytes)?);
    let file = SettingsFile::parse(source).map_err(CommissionError::File)?;
    let profile = &device.instrument.device.profile;
    if !flags.force {
        file.check_kind(profile, device.instrument.profile.as_deref())?;
    }
    let wanted = WantedSettings::from_file(file, profile, flags.with_comms)?;
    let writing = device.restore(wanted, flags.request(&caller, style));
    reply(&device, app.limits.wait_for(writing).await?, style)
}

impl<S: Sync> FromRequest<S> for Backup {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Result<Self> {
        request::bytes(request).await.map(Self)
    }
}

impl Describe for Backup {
    fn describe(operation: &mut Operation) {
        operation.takes_file("application/toml");
    }
}
