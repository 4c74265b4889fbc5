//! Reading a device's settings: as the fields of a form, and as a backup.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::header;
use axum::response::IntoResponse;
use fieldhand_bus::{Master, Sample};
use fieldhand_device::{Memory, Point, Role, TakesEffect};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::reply::{Nothing, Query, Reply};
use super::status::describe;
use super::{App, Shared};
use crate::cli::output::{Cell, Row, Style};
use crate::commission::settings::DeviceSettings;
use crate::site::Instrument;

impl App {
    async fn with_device<T: Send + 'static>(
        &self,
        name: &str,
        work: impl FnOnce(&mut Master, &Instrument) -> Reply<T> + Send + 'static,
    ) -> Reply<T> {
        let (line, one) = self.instrument(name)?;
        self.on_line(&line, move |master| {
            master.set_settings(one.device.settings.unwrap_or(*master.settings()))?;
            work(master, &one)
        })
        .await
    }
}

fn field(point: &Point, sample: Option<&Sample>, memory: &Memory, style: Style) -> Row {
    let part = match point.role() {
        Some(role) if role.is_communication() => "communication",
        _ if point.is_setting() => "setting",
        Some(Role::Clock) => "clock",
        _ => "action",
    };
    let value = sample.and_then(|sample| sample.value.as_ref().ok()?.as_ref());
    let (low, high) = point
        .limits(memory)
        .map(|(low, high)| (Cell::Number(low.to_string()), Cell::Number(high.to_string())))
        .unzip();
    (describe(point, style.language).with("part", part).with("note", point.note()))
        .with("text", value.map(ToString::to_string))
        .with("unit", sample.and_then(|sample| sample.unit.as_ref()))
        .with("low", low)
        .with("high", high)
        .with("scaled_by", point.scale_sources().map(|source| source.name()).collect::<Vec<_>>())
        .with("at_power_up", point.takes_effect() == TakesEffect::AtPowerUp)
        .with_some(
            "error",
            sample.and_then(|sample| sample.value.as_ref().err()).map(ToString::to_string),
        )
}

pub async fn fields(
    State(app): Shared,
    Path(name): Path<String>,
    Query(Nothing {}, style): Query<Nothing>,
) -> Reply<Json<Vec<Row>>> {
    app.with_device(&name, move |master, one| {
        let points = || one.device.profile.points().iter().filter(|point| point.is_writable());
        let readable: Vec<_> = points().filter(|point| point.reads_back()).cloned().collect();
        let (samples, memory) = one.device.read_with_registers(master, &readable);
        if let Some(Err(failure)) = samples
            .first()
            .map(|first| &first.value)
            .filter(|_| samples.iter().all(|one| one.value.is_err()))
        {
            return Err(failure.clone().into());
        }
        let mut samples = samples.iter();
        let fields = points().map(|point| {
            field(point, point.reads_back().then(|| samples.next()).flatten(), &memory, style)
        });
        Ok(Json(fields.collect()))
    })
    .await
}

pub async fn backup(
    State(app): Shared,
    Path(name): Path<String>,
    Query(Nothing {}, style): Query<Nothing>,
) -> Reply<impl IntoResponse> {
    let text = app.with_device(&name, move |master, one| {
        let present = DeviceSettings::read(master, &one.device)?;
        present.check_readable(false)?;
        Ok(present.dump(one.profile.as_deref().unwrap_or_default(), style.language).0)
    });
    let file = format!(
        "attachment; filename*=UTF-8''{}.toml",
        utf8_percent_encode(&name, NON_ALPHANUMERIC)
    );
    Ok((
        [
            (header::CONTENT_TYPE, "application/toml".to_owned()),
            (header::CONTENT_DISPOSITION, file),
        ],
        text.await?,
    ))
}
