//! Writes values at addresses, and tells the very requests that do so.

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::http::StatusCode;
use fieldhand_bus::Device;
use fieldhand_device::file::Source;
use fieldhand_device::{Assignment, Memory, WritePlan};
use fieldhand_wire::{Hex, Pdu};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::place::{Place, point_at};
use crate::catalog;
use crate::commission::{CommissionError, Refusal as WriteRefusal, reaches_every_device};
use crate::runtime::SiteHandle;
use crate::web::access::Caller;
use crate::web::api::devices::Wanted;
use crate::web::api::json_pairs::JsonPairs;
use crate::web::api::writes::{Flags, Outcome};
use crate::web::request::{Body, ExactQuery};
use crate::web::{Json, Refusal, Result, Shared, Style};

const MAX_VALUES: usize = 120;
const ONLY_MULTIPLE: &str = "format=1\nrequests.functions=[1,2,3,4,15,16]";

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RegisterWrite {
    device: Wanted,
    /// By address, such as holding:7:i16.
    values: JsonPairs,
    /// Use function 15 or 16, even for one value.
    #[serde(default)]
    multiple: bool,
    /// The `bytes` of a dry run's requests. Nothing is written if the requests would now be others.
    confirmed: Option<Vec<String>>,
}

#[derive(Serialize, JsonSchema)]
pub struct RegisterOutcome {
    #[serde(flatten)]
    outcome: Outcome,
    requests: Vec<PlannedRequest>,
}

#[derive(Serialize, JsonSchema)]
struct PlannedRequest {
    function: u8,
    /// On the wire.
    address: u16,
    /// In hex: the words, or the coils' bytes.
    data: Vec<String>,
    /// In hex: the whole request, without its id and its checksum.
    bytes: String,
    /// The point, if the device's profile has this sent with every write.
    added: Option<String>,
}

impl PlannedRequest {
    fn new(pdu: &Pdu, added: Option<&Assignment>) -> Option<Self> {
        let (function, address, data) = match **pdu {
            [function @ (5 | 6), high, low, ref data @ ..]
            | [function, high, low, _, _, _, ref data @ ..] => (function, [high, low], data),
            _ => return None,
        };
        let word = |bytes: &[u8]| Hex(bytes).to_string().replace(' ', "");
        Some(Self {
            function,
            address: u16::from_be_bytes(address),
            data: data.chunks(2).map(word).collect(),
            bytes: Hex(pdu).to_string(),
            added: added.map(|one| one.point().name().to_owned()),
        })
    }
}

/// `device`, as one that lacks the functions which write a single value.
fn with_only_multiple(device: &Device) -> Result<Device> {
    let profile = catalog::from_source(Source::new("device", ONLY_MULTIPLE.to_owned()), &[]);
    let mut bare = Device::new(device.id, profile.or(Err(Refusal::Unexpected))?);
    bare.set_quirks(device.quirks).or(Err(Refusal::Unexpected))?;
    Ok(bare)
}

fn plan(device: &Device, values: &[String]) -> Result<(Vec<Assignment>, Vec<PlannedRequest>)> {
    if values.len() > MAX_VALUES {
        return Err(Refusal::PointCount { most: MAX_VALUES });
    }
    for value in values {
        point_at(&device.profile, value.split('=').next().unwrap_or_default())?;
    }
    let assignments = device.profile.assignments(values)?;
    // A value at an address depends on nothing in the device, so the write itself has this same plan.
    let plan = WritePlan::new(&device.profile, &assignments, &Memory::default())
        .map_err(|error| CommissionError::from(WriteRefusal::Prepare(error.into())))?;
    let requests = plan.requests().iter().map(|one| PlannedRequest::new(one.pdu(), one.added()));
    Ok((assignments, requests.collect::<Option<_>>().ok_or(Refusal::Unexpected)?))
}

pub async fn write(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    ExactQuery(flags): ExactQuery<Flags>,
    wanted: Body<RegisterWrite>,
) -> Result<(StatusCode, Json<RegisterOutcome>)> {
    app.site.check_writable()?;
    let RegisterWrite { device, values, multiple, confirmed } = wanted.parse()?;
    let request = flags.request(&caller, style);
    let prepare = move |running: &SiteHandle| {
        let mut place = Place::of(device, running, &caller)?;
        if multiple {
            (place.device, place.known) = (with_only_multiple(&place.device)?, None);
        }
        let (assignments, requests) = plan(&place.device, &values.0)?;
        if confirmed.is_some_and(|seen| !seen.iter().eq(requests.iter().map(|one| &one.bytes))) {
            return Err(Refusal::NotAsConfirmed);
        }
        Ok((place, assignments, requests))
    };
    let (place, assignments, requests) = app.with_site(prepare).await?;
    let reaches_every_device = reaches_every_device(place.device.id, &place.settings);
    let summary = match place.known {
        Some(known) => {
            let device = app.site.device(&known.name)?;
            if !device.instrument.is_same(&known) {
                return Err(Refusal::NotAsConfirmed);
            }
            app.limits.wait_for(device.write(assignments, request)).await?
        }
        None => {
            let waiting = Arc::new(());
            let visit = app.site.visit(place.link, place.settings, Arc::downgrade(&waiting));
            app.with_site(move |_| Ok(visit.write(place.device, assignments, request)?)).await?
        }
    };
    let outcome = Outcome::new(summary, reaches_every_device, style);
    Ok((outcome.status(), style.json(&RegisterOutcome { outcome, requests })))
}
