//! Reads a run of values.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use fieldhand_device::file::Literal;
use fieldhand_device::{Point, Profile, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::place::{Place, point_at};
use crate::model::Time;
use crate::model::link::parse_id;
use crate::runtime::{RequestError, SiteHandle};
use crate::web::access::Caller;
use crate::web::api::devices::Wanted;
use crate::web::api::values::ShownSample;
use crate::web::request::{Query, count, parameter};
use crate::web::{Json, Refusal, Result, Shared, Style};

const MAX_CELLS: u32 = 500;
/// About what a bus takes to start again.
const RESTART: Duration = Duration::from_millis(300);

#[derive(Deserialize, JsonSchema)]
pub struct Asked {
    /// A bus's link, a port of this machine, or for an admin any host
    link: String,
    /// The device's id
    #[schemars(with = "u8")]
    id: Option<String>,
    /// As the bus has it, by default
    #[schemars(with = "Option<u32>")]
    baud: Option<String>,
    parity: Option<String>,
    protocol: Option<String>,
    #[schemars(with = "Option<u8>")]
    data_bits: Option<String>,
    #[schemars(with = "Option<u8>")]
    stop_bits: Option<String>,
    #[serde(flatten)]
    range: Range,
}

#[derive(Deserialize, JsonSchema)]
struct Range {
    /// The first one: 40001, holding:40001, or an address on the wire in `table`, such as 7 or 0x9C41
    address: String,
    /// For an address that names none; holding by default
    table: Option<String>,
    /// Of values, up to 500; 1 by default
    #[schemars(with = "Option<u32>")]
    count: Option<String>,
    /// u16 by default; ignored for bits
    #[serde(rename = "type")]
    kind: Option<String>,
    /// Of the bytes, such as cdab
    order: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Registers {
    time: Time,
    table: String,
    /// The site's device at this link and id.
    device: Option<String>,
    cells: Vec<Cell>,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "RegisterCell")]
struct Cell {
    #[serde(flatten)]
    sample: ShownSample,
    /// On the wire.
    address: u16,
    /// As the device sent them; null if it did not.
    words: Option<Vec<u16>>,
    /// The points of the device's profile that start here.
    names: Vec<String>,
}

impl Range {
    /// The address as the command line takes it, where a bare number of five digits is a PLC's.
    fn start(&self) -> String {
        let address = self.address.trim();
        let is_long = address.len() >= 5 && address.bytes().all(|digit| digit.is_ascii_digit());
        match is_long || address.contains(':') {
            true => address.to_owned(),
            false => format!("{}:{address}", self.table.as_deref().unwrap_or("holding")),
        }
    }

    /// It ends early at the end of the table.
    fn points(&self, profile: &Profile) -> Result<(Span, Vec<Arc<Point>>)> {
        let start = self.start();
        let (_, first) = point_at(profile, &start)?;
        if start.matches(':').count()
            > usize::from(!start.starts_with(|c: char| c.is_ascii_digit()))
        {
            return Err(Refusal::NotOneAddress(start));
        }
        let (table, address) = (first.table(), u32::from(first.first()));
        let mut format = String::new();
        if !table.holds_bits() {
            format = format!(":{}", self.kind.as_deref().unwrap_or("u16"));
            format.extend(self.order.as_ref().map(|order| format!(":{order}")));
        }
        let size = point_at(profile, &format!("{table}:{address}{format}", table = table.name()))?;
        let size = size.1.count() as u32;
        let count = count("count", &self.count, MAX_CELLS)?.unwrap_or(1);
        let last = address + count.min((0x10000 - address) / size) * size - 1;
        Ok((first, profile.matching(&format!("{}:{address}-{last}{format}", table.name()))?))
    }
}

/// By address, the names of the points that start in the table of `span`.
fn names_in(profile: &Profile, span: Span) -> HashMap<u16, Vec<String>> {
    let mut names = HashMap::<_, Vec<_>>::new();
    for point in profile.points() {
        let is_mirror = point.is_mirrored() && !span.table().holds_bits();
        if let Some(own) = point.span().filter(|own| is_mirror || own.table() == span.table()) {
            names.entry(own.first()).or_default().push(point.name().to_owned());
        }
    }
    names
}

pub async fn read(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    Query(asked): Query<Asked>,
) -> Result<Json<Registers>> {
    let Asked { link, id, baud, parity, protocol, data_bits, stop_bits, range } = asked;
    let id = parameter("id", &id, parse_id)?.ok_or(Refusal::NoId)?;
    let line = [baud, parity, protocol, data_bits, stop_bits];
    let wanted = Wanted::at(link, id, line.map(|text| text.map(Literal)));
    let waiting = Arc::new(());
    let asker = Arc::downgrade(&waiting);
    let read = move |running: &SiteHandle| {
        let Place { link, settings, device, known, .. } = Place::of(wanted, running, &caller)?;
        let (first, points) = range.points(&device.profile)?;
        let visit = running.visit(link, settings, asker);
        let (samples, memory) = match visit.read(&device, &points) {
            // Saving a point restarts its bus.
            Err(RequestError::BusRestarted) => {
                std::thread::sleep(RESTART);
                visit.read(&device, &points)?
            }
            other => other?,
        };
        let mut names = names_in(&device.profile, first);
        let mut cells = Vec::new();
        for one in &samples {
            let span = one.point.span().ok_or(Refusal::Unexpected)?;
            let sample = ShownSample::with_text(id, one, style);
            let (address, words) = (span.first(), memory.get(span).map(<[u16]>::to_vec));
            cells.push(Cell {
                sample,
                address,
                words,
                names: names.remove(&address).unwrap_or_default(),
            });
        }
        let (table, device) = (first.table().name().to_owned(), known.map(|one| one.name.clone()));
        Ok(style.json(&Registers { time: Time::now(), table, device, cells }))
    };
    app.with_site(read).await
}

#[test]
fn an_address_means_what_it_means_on_the_command_line() {
    let names = |address: &str, count: &str| {
        let (table, kind) = (Some("input".to_owned()), Some("f32".to_owned()));
        let range =
            Range { address: address.into(), table, count: Some(count.into()), kind, order: None };
        let points = range.points(&Profile::default()).ok()?.1;
        Some(Vec::from_iter(points.iter().map(|point| point.name())).join(" "))
    };
    for (address, count, wanted) in [
        ("7", "2", "input:7:f32 input:9:f32"),
        ("40001", "1", "holding:0:f32"),
        ("00003", "2", "coil:2 coil:3"),
        ("holding:40001", "1", "holding:40001:f32"),
        (" 0x9C41 ", "1", "input:40001:f32"),
        ("0xFFFD", "500", "input:65533:f32"),
    ] {
        assert_eq!(names(address, count).as_deref(), Some(wanted));
    }
    for address in ["40000", "0xFFFF", "0-9", "40001:i16", "holding:1:i16", "level", "", "*"] {
        assert_eq!(names(address, "1"), None, "{address}");
    }
    assert_eq!([names("0", "0"), names("0", "501")], [None, None]);
}
