//! Copying settings to other devices, and replacing a module.

use axum::Extension;
use axum::extract::{Path, State};
use fieldhand_bus::Medium;
use fieldhand_device::file::Literal;
use indexmap::IndexSet;
use schemars::JsonSchema;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::devices::line_overrides;
use super::writes::{self, Outcome, Reply};
use crate::commission::write::WriteOptions;
use crate::commission::{IdChoice, Reach};
use crate::runtime::device::Replacement;
use crate::runtime::{WriteRequest, WriteSummary};
use crate::web::access::Caller;
use crate::web::request::{Body, ExactQuery};
use crate::web::{Json, Refusal, Result, Shared, Style};

/// Nothing here can be forced.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Review {
    /// Tell the changes, and write nothing
    dry_run: bool,
    #[serde(rename = "lang")]
    #[schemars(skip)]
    _language: IgnoredAny,
    #[serde(rename = "decimals")]
    #[schemars(skip)]
    _decimals: IgnoredAny,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CopyTargets {
    /// The names of the devices that are to get the settings.
    to: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Copied {
    device: String,
    #[serde(flatten)]
    outcome: Outcome,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewModule {
    /// The number of the backup that it is to get. Without one, it keeps its own settings.
    backup: Option<u32>,
    /// Give it the old module's calibration too.
    #[serde(default)]
    calibration: bool,
    /// Where it answers now. What is left out is as for the old module.
    id: Option<u8>,
    #[schemars(with = "Option<u32>")]
    baud: Option<Literal>,
    #[schemars(with = "Option<String>")]
    parity: Option<Literal>,
    #[schemars(with = "Option<String>")]
    protocol: Option<Literal>,
    /// Leave it there, and have the site file follow it.
    #[serde(default)]
    keep_id: bool,
}

impl Review {
    fn request(&self, caller: &Caller, style: Style) -> WriteRequest {
        let id_choice = IdChoice::given(false);
        let options = WriteOptions { is_dry_run: self.dry_run, is_forced: false, id_choice };
        WriteRequest { options, by: caller.origin(), language: style.language, deadline: None }
    }
}

impl NewModule {
    fn reach(&self, old: Reach) -> Result<Reach> {
        let given = line_overrides(&[&self.baud, &self.parity, &self.protocol])?;
        let mut settings = old.settings;
        // Over a network, the line is the business of the gateway or the serial server.
        if settings.medium == Medium::Serial {
            settings.line.baud = given.baud.unwrap_or(settings.line.baud);
            settings.line.parity = given.parity.unwrap_or(settings.line.parity);
            settings.protocol = given.protocol.unwrap_or(settings.protocol);
        }
        Ok(Reach { id: self.id.unwrap_or(old.id), settings })
    }
}

/// A target that fails has its `error`, and the others are written all the same.
pub async fn copy(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    ExactQuery(review): ExactQuery<Review>,
    targets: Body<CopyTargets>,
) -> Result<Json<Vec<Copied>>> {
    app.site.check_writable()?;
    let source = app.site.device(&name)?;
    let names = IndexSet::<String>::from_iter(targets.parse()?.to);
    let targets = names.iter().map(|name| app.site.device(name));
    let targets = targets.collect::<std::result::Result<Vec<_>, _>>()?;
    let copying = async {
        let original = source.original().await?;
        let mut copied = Vec::new();
        for target in targets {
            let outcome = match target.copy_from(&original, review.request(&caller, style)).await {
                Ok(summary) => writes::outcome(&target, summary, style),
                Err(error) => {
                    let mut outcome = writes::outcome(&target, WriteSummary::default(), style);
                    outcome.error = Some(style.say(&Refusal::from(error)));
                    outcome
                }
            };
            copied.push(Copied { device: target.instrument.name.clone(), outcome });
        }
        Ok(copied)
    };
    Ok(style.json(&app.limits.wait_for(copying).await?))
}

pub async fn replace(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    ExactQuery(review): ExactQuery<Review>,
    module: Body<NewModule>,
) -> Reply {
    app.site.check_writable()?;
    let (device, module) = (app.site.device(&name)?, module.parse()?);
    let replacement = Replacement {
        reach: module.reach(device.reach())?,
        keeps_id: module.keep_id,
        backup: module.backup,
        with_calibration: module.calibration,
    };
    let (own, request) = (device.clone(), review.request(&caller, style));
    // It takes several turns on the line, and must not stop between them if the client goes away.
    let replacing =
        tokio::spawn(async move { app.limits.wait_for(own.replace(replacement, request)).await });
    writes::reply(&device, replacing.await.or(Err(Refusal::Unexpected))??, style)
}
