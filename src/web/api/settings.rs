//! Reading a device's settings: as the fields of a form, and as a backup.

use axum::extract::{Path, State};
use fieldhand_bus::Sample;
use fieldhand_device::{Memory, Point, Role, TakesEffect};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::download::Download;
use super::points::{Described, Describer};
use crate::model::{Cause, Number};
use crate::runtime::RequestError;
use crate::web::limits::blocking;
use crate::web::refusal::ParameterError;
use crate::web::request::{Query, parameter};
use crate::web::{Json, Result, Shared, Style};

#[derive(Serialize, JsonSchema)]
pub struct Field {
    #[serde(flatten)]
    described: Described,
    part: FormPart,
    #[schemars(with = "Option<String>")]
    note: String,
    /// What the device holds, as a user would type it.
    text: Option<String>,
    unit: Option<String>,
    low: Option<Number>,
    high: Option<Number>,
    /// The points that give it its scale.
    scaled_by: Vec<String>,
    at_power_up: bool,
    /// Why it could not be read.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<Cause>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum FormPart {
    Setting,
    Communication,
    Clock,
    Action,
}

#[derive(Deserialize, JsonSchema)]
pub struct Which {
    /// The number of a backup that the site has kept; the present settings by default
    version: Option<String>,
}

fn field(
    point: &Point,
    sample: Option<&Sample>,
    memory: &Memory,
    describer: &mut Describer,
    style: Style,
) -> Field {
    let value = sample.and_then(|sample| sample.value.as_ref().ok()?.as_ref());
    let limits = point.limits(memory);
    Field {
        described: describer.describe(point),
        part: match point.role() {
            Some(role) if role.is_communication() => FormPart::Communication,
            _ if point.is_setting() => FormPart::Setting,
            Some(Role::Clock) => FormPart::Clock,
            _ => FormPart::Action,
        },
        note: point.note().to_owned(),
        text: value.map(ToString::to_string),
        unit: sample.and_then(|sample| sample.unit.clone()),
        low: limits.map(|(low, _)| low.into()),
        high: limits.map(|(_, high)| high.into()),
        scaled_by: point.scale_sources().map(|source| source.name().to_owned()).collect(),
        at_power_up: point.takes_effect() == TakesEffect::AtPowerUp,
        error: style.cause(&sample.and_then(|sample| sample.value.as_ref().err()).map(Cause::from)),
    }
}

pub async fn fields(
    State(app): Shared,
    Path(name): Path<String>,
    style: Style,
) -> Result<Json<Vec<Field>>> {
    let device = app.site.device(&name)?;
    let profile = device.instrument.device.profile.clone();
    let readable = profile.points().iter().filter(|one| one.is_writable() && one.reads_back());
    let readable = Vec::from_iter(readable.cloned());
    app.limits.wait_for(device.knock()).await?;
    let read = device.in_turn(move |own, master| {
        let (samples, memory) = own.instrument.device.read_with_registers(master, &readable);
        match samples.first().map(|first| &first.value) {
            Some(Err(failure)) if samples.iter().all(|one| one.value.is_err()) => {
                Err(failure.clone().into())
            }
            _ => Ok((samples, memory)),
        }
    });
    let (samples, memory) = app.limits.wait_for(read).await?;
    let reply = move || {
        let (mut samples, mut describer) = (samples.iter(), Describer::new(style.language));
        let mut fields = Vec::new();
        for point in profile.points().iter().filter(|one| one.is_writable()) {
            let sample = if point.reads_back() { samples.next() } else { None };
            fields.push(field(point, sample, &memory, &mut describer, style));
        }
        Ok(style.json(&fields))
    };
    app.large.make(reply).await
}

pub async fn backup(
    State(app): Shared,
    Path(name): Path<String>,
    style: Style,
    Query(which): Query<Which>,
) -> Result<Download> {
    let device = app.site.device(&name)?;
    let number = |text: &str| text.parse().or(Err(ParameterError::BackupNumber));
    let dump = match parameter("version", &which.version, number)? {
        Some(number) => {
            let open = move || Ok(device.versions().open(number).map_err(RequestError::from)?);
            blocking(open).await?.source.text().to_owned()
        }
        None => {
            let present = app.limits.wait_for(device.read_settings()).await?;
            app.large.make(move || Ok(device.dump(&present, style.language))).await?
        }
    };
    let stem = utf8_percent_encode(&name, NON_ALPHANUMERIC);
    Ok(Download {
        media_type: "application/toml",
        file_name: Some(format!("filename*=UTF-8''{stem}.toml")),
        body: dump.into(),
    })
}
