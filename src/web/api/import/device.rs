//! Reads the points of a draft from a device, and adds that device to the site.

use std::sync::Arc;

use axum::Extension;
use axum::extract::{Path, State};
use fieldhand_bus::Device;
use fieldhand_device::{Point, Reorder};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::drafts::Draft;
use crate::commission::trial::{self, Remedy};
use crate::model::Sample;
use crate::model::link::set_quirk;
use crate::runtime::{SiteHandle, Visit};
use crate::site::Site;
use crate::web::access::Caller;
use crate::web::api::devices::{self, settings_in_site};
use crate::web::api::values::ShownSample;
use crate::web::request::{Body, Query};
use crate::web::{App, Json, Result, Shared, Style};

const MAX_READ: usize = 500;
const MAX_RECORDED: usize = 100_000;

#[derive(Serialize, JsonSchema)]
pub struct TriedSample {
    #[serde(flatten)]
    sample: ShownSample,
    /// Why the value is unlikely.
    doubt: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Tried {
    samples: Vec<TriedSample>,
    /// How many points fail or look wrong.
    faults: usize,
    /// The changes that would leave the fewest.
    remedies: Vec<ShownRemedy>,
    /// The points that a block read gives otherwise than a single read.
    mismatched: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Remedy")]
struct ShownRemedy {
    /// To add to each address.
    shift: i16,
    /// What is to be swapped in values of several registers.
    swap: Option<Swap>,
    faults_left: usize,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Swap {
    Words,
    Bytes,
    Both,
}

#[derive(Deserialize, JsonSchema)]
pub struct SaveAs {
    /// What the profile's file is to be called; as the map's file by default
    file: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct AddedWithProfile {
    name: String,
    /// The profile's file, from the folder of the site file.
    profile: String,
}

impl From<&Remedy> for ShownRemedy {
    fn from(remedy: &Remedy) -> Self {
        let swap = remedy.reorder.map(|reorder| match reorder {
            Reorder::Words => Swap::Words,
            Reorder::Bytes => Swap::Bytes,
            _ => Swap::Both,
        });
        Self { shift: remedy.shift, swap, faults_left: remedy.faults_left }
    }
}

/// A device that is asked for some points of a draft.
struct Asked {
    visit: Visit,
    device: Device,
    points: Vec<Arc<Point>>,
    draft: Arc<Draft>,
}

fn shown(id: u8, read: &fieldhand_bus::Sample, doubt: Option<&str>, style: Style) -> TriedSample {
    let sample = ShownSample::new(Sample::new(id, read.point.name().into(), read), style);
    TriedSample { sample, doubt: doubt.map(|doubt| style.say(&doubt)) }
}

/// Runs `work` on a thread that may wait. Its reads end once nobody waits for them.
async fn visiting<T: Send + 'static>(
    app: &App,
    caller: Caller,
    name: &str,
    wanted: devices::Wanted,
    work: impl FnOnce(Asked) -> Result<T> + Send + 'static,
) -> Result<T> {
    let draft = app.drafts.get(name)?;
    let waiting = Arc::new(());
    let asker = Arc::downgrade(&waiting);
    let visit = move |running: &SiteHandle| {
        let (link, new) = wanted.resolve(running, &Default::default(), &caller)?;
        let points = draft.points(&new.points, MAX_READ)?;
        let mut device = Device::new(new.id, draft.profile.clone());
        for quirk in &new.quirks {
            set_quirk(&mut device.quirks, quirk, None)?;
        }
        let settings = settings_in_site(&running.site(), &link, &new);
        work(Asked { visit: running.visit(link, settings, asker), device, points, draft })
    };
    app.with_site(visit).await
}

pub async fn read(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    wanted: Body<devices::Wanted>,
) -> Result<Json<Vec<TriedSample>>> {
    let read = move |Asked { visit, device, points, .. }| {
        let (samples, memory) = visit.read(&device, &points)?;
        let tried = samples.iter().map(|one| {
            let doubt = one.value.as_ref().ok().and_then(|_| trial::doubt(&one.point, &memory));
            shown(device.id, one, doubt, style)
        });
        Ok(style.json(&tried.collect()))
    };
    visiting(&app, caller, &name, wanted.parse()?, read).await
}

pub async fn trial(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    wanted: Body<devices::Wanted>,
) -> Result<Json<Tried>> {
    let try_out = move |Asked { visit, device, points, draft }| {
        let trial = visit.trial(&device, &points, draft.shunned(&points))?;
        let samples = trial.samples.iter().zip(&trial.doubts);
        Ok(style.json(&Tried {
            samples: samples.map(|(one, doubt)| shown(device.id, one, *doubt, style)).collect(),
            faults: trial.faults,
            remedies: trial.remedies.iter().map(ShownRemedy::from).collect(),
            mismatched: trial.mismatched,
        }))
    };
    visiting(&app, caller, &name, wanted.parse()?, try_out).await
}

pub async fn add(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    style: Style,
    Query(save_as): Query<SaveAs>,
    wanted: Body<devices::Wanted>,
) -> Result<Json<AddedWithProfile>> {
    app.site.check_writable()?;
    let wanted = wanted.parse()?;
    let draft = app.drafts.get(&name)?;
    let add = move |running: &SiteHandle| {
        let (link, new) = wanted.resolve(running, &Default::default(), &caller)?;
        draft.points(&new.points, MAX_RECORDED)?;
        new.name.as_deref().map_or(Ok(()), Site::check_name)?;
        let file = save_as.file.as_deref().unwrap_or(&draft.stem);
        Ok(running.add_with_profile((link, new), file, &draft.text, &caller.origin())?)
    };
    let (name, profile) = app.with_site(add).await?;
    Ok(style.json(&AddedWithProfile { name, profile }))
}
