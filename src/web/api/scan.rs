//! Starting, following and stopping the site's scan.

use axum::Extension;
use axum::extract::State;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::offers;
use crate::commission::scan::{
    ALL_IDS, FindSummary, Found, ScanRanges, Search, USUAL_BAUD, USUAL_PROTOCOL,
};
use crate::model::Cause;
use crate::model::link::LinkOverrides;
use crate::runtime::SiteHandle;
use crate::web::access::Caller;
use crate::web::limits::blocking;
use crate::web::request::Body;
use crate::web::{Json, Refusal, Result, Shared, Style};

const MAX_LINES: usize = 200;

/// Each range is written as `fieldhand scan` takes it.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "ScanRanges")]
pub struct Wanted {
    link: String,
    ids: Option<String>,
    baud: Option<String>,
    parity: Option<String>,
    protocol: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Scan {
    /// Null before the first scan.
    link: Option<String>,
    running: bool,
    done: usize,
    total: usize,
    finds: Vec<Find>,
    failure: Option<Cause>,
}

#[derive(Serialize, JsonSchema)]
struct Find {
    #[serde(flatten)]
    summary: FindSummary,
    /// Its name, if the site has it.
    device: Option<String>,
}

pub async fn progress(State(app): Shared, style: Style) -> Json<Scan> {
    let site = app.site.site();
    let progress = app.site.scan_progress();
    let identity = progress.link.as_ref().map(|link| link.identity());
    let bus = site.buses.iter().find(|bus| Some(bus.link.identity()) == identity);
    let find = |found: &Found| Find {
        summary: found.summary(|remark| style.say(remark)),
        device: bus.and_then(|bus| Some(bus.instrument_at(found.find.id)?.name.clone())),
    };
    style.json(&Scan {
        link: progress.link.as_ref().map(ToString::to_string),
        running: progress.is_running,
        done: progress.tries_done,
        total: progress.tries,
        finds: progress.finds.iter().map(find).collect(),
        failure: style.cause(&progress.failure),
    })
}

pub async fn stop(State(app): Shared, style: Style) -> Json<Scan> {
    app.site.stop_scan();
    progress(State(app), style).await
}

pub async fn start(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    wanted: Body<Wanted>,
) -> Result<Json<Scan>> {
    let wanted = wanted.parse()?;
    let site = app.site.clone();
    blocking(move || begin(&site, &wanted, &caller)).await?;
    Ok(progress(State(app), style).await)
}

fn begin(running: &SiteHandle, wanted: &Wanted, caller: &Caller) -> Result<()> {
    let site = running.site();
    let link = offers::allowed_link(&site, &wanted.link, caller)?;
    let ranges = ScanRanges::parse(
        wanted.ids.as_deref().unwrap_or(ALL_IDS),
        wanted.baud.as_deref().unwrap_or(USUAL_BAUD),
        wanted.parity.as_deref(),
        wanted.protocol.as_deref().unwrap_or(USUAL_PROTOCOL),
    )?;
    if ranges.line_count() * ranges.protocol_count() > MAX_LINES {
        return Err(Refusal::TooManyLines { most: MAX_LINES });
    }
    let plan = ranges.plan(&link, &LinkOverrides::default());
    Ok(running
        .start_scan(link, Search::new(plan, offers::profiles(&site).into_iter().collect()))?)
}
