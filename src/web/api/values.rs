//! The latest samples.

use axum::extract::State;
use schemars::JsonSchema;
use serde::Serialize;

use crate::model::Sample;
use crate::runtime::Status;
use crate::web::{Json, Result, Shared, Style};

/// One reading of one point.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Sample")]
pub struct ShownSample {
    #[serde(flatten)]
    sample: Sample,
    /// True if the next reading is overdue.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stale: Option<bool>,
    /// Only a read of a bus or of registers gives this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<ValueText>,
}

/// A value as a user would type it.
#[derive(Serialize, JsonSchema)]
pub struct ValueText(pub Option<String>);

impl ShownSample {
    pub fn new(mut sample: Sample, style: Style) -> Self {
        sample.error = style.cause(&sample.error);
        Self { sample, stale: None, text: None }
    }

    /// Of a read that no poll has made.
    pub fn with_text(id: u8, read: &fieldhand_bus::Sample, style: Style) -> Self {
        let value = read.value.as_ref().ok().and_then(Option::as_ref);
        let text = Some(ValueText(value.map(ToString::to_string)));
        Self { text, ..Self::new(Sample::new(id, read.point.name().into(), read), style) }
    }
}

fn shown(status: &Status, style: Style) -> Vec<ShownSample> {
    let mut samples = Vec::new();
    for latest in &status.readings {
        let stale = latest.is_stale(status.now).then_some(true);
        for sample in &latest.samples {
            samples.push(ShownSample { stale, ..ShownSample::new(sample.clone(), style) });
        }
    }
    samples
}

pub async fn latest(State(app): Shared, style: Style) -> Result<Json<Vec<ShownSample>>> {
    let status = app.site.status().await?;
    app.large.make_of(status, move |status| Ok(style.json(&shown(&status, style)))).await
}
