//! Saves an address as a named point, which the site then records.

use axum::Extension;
use axum::extract::State;
use fieldhand_device::file::Literal;
use fieldhand_device::{Decimal, Profile, Span, parse_decimal};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::place::{Place, point_at};
use crate::runtime::SiteHandle;
use crate::runtime::device::NamedPoint;
use crate::site::Site;
use crate::web::access::Caller;
use crate::web::api::devices::Wanted;
use crate::web::request::Body;
use crate::web::{Json, Refusal, Result, Shared, Style};

const MAX_NAME: usize = 64;
const MAX_LENGTH: u16 = 240;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewPoint {
    /// Its `name` is for a device that the site does not have yet.
    device: Wanted,
    /// With its type and its order, as in holding:7:f32:cdab.
    address: String,
    name: String,
    label: Option<String>,
    unit: Option<String>,
    /// What the device's number is multiplied by.
    #[schemars(with = "Option<String>")]
    scale: Option<Literal>,
    /// It is a text of so many characters, two in each register.
    length: Option<u16>,
}

#[derive(Serialize, JsonSchema)]
pub struct SavedPoint {
    /// `DEVICE/POINT`.
    point: String,
    /// The profile's file, from the folder of the site file.
    profile: String,
}

fn given(text: Option<&str>) -> Option<String> {
    text.map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned)
}

fn scale(text: &str) -> Result<Decimal> {
    let scale = parse_decimal(text).filter(|scale| !scale.is_zero());
    scale.ok_or_else(|| Refusal::BadScale(text.to_owned()))
}

/// A name with `{n}` or the like would stand for other points than one.
fn check_name(name: &str) -> Result<()> {
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c));
    match is_plain && name.starts_with(char::is_alphabetic) && name.chars().count() <= MAX_NAME {
        true => Ok(()),
        false => Err(Refusal::BadPointName { most: MAX_NAME }),
    }
}

fn text_span(first: Span, length: u16) -> Result<Span> {
    let span = Span::new(first.table(), first.first(), length.div_ceil(2).into());
    span.filter(|_| length <= MAX_LENGTH).ok_or(Refusal::BadTextLength { most: MAX_LENGTH })
}

impl NewPoint {
    fn named(&self, profile: &Profile) -> Result<NamedPoint> {
        let name = self.name.trim().to_owned();
        check_name(&name)?;
        let (_, first) = point_at(profile, &self.address)?;
        let address = self.address.trim().to_lowercase();
        let has_table = !address.starts_with(|c: char| c.is_ascii_digit());
        let format = address.split(':').skip(1 + usize::from(has_table));
        // These only say how the number is shown.
        let mut format = format.filter(|part| !["hex", "bin"].contains(part)).map(str::to_owned);
        let (kind, order) = (format.next(), format.next());
        Ok(NamedPoint {
            name,
            label: given(self.label.as_deref()),
            unit: given(self.unit.as_deref()),
            scale: given(self.scale.as_ref().map(|text| &*text.0))
                .as_deref()
                .map(scale)
                .transpose()?,
            span: self.length.map_or(Ok(first), |length| text_span(first, length))?,
            kind: self.length.map(|_| "string".to_owned()).or(kind),
            order,
            length: self.length,
        })
    }
}

pub async fn save(
    State(app): Shared,
    Extension(caller): Extension<Caller>,
    style: Style,
    wanted: Body<NewPoint>,
) -> Result<Json<SavedPoint>> {
    app.site.check_writable()?;
    let wanted = wanted.parse()?;
    let save = move |running: &SiteHandle| {
        let place = Place::of(wanted.device.clone(), running, &caller)?;
        let (point, by) = (wanted.named(&place.device.profile)?, caller.origin());
        let (device, profile) = match place.known {
            Some(known) => (known.name.clone(), running.add_point(&known.name, &point, &by)?),
            None => {
                place.new.name.as_deref().map_or(Ok(()), Site::check_name)?;
                running.add_with_point((place.link, place.new), &point, &by)?
            }
        };
        Ok(style.json(&SavedPoint { point: format!("{device}/{}", point.name), profile }))
    };
    app.with_site(save).await
}
