//! The message by which Home Assistant discovers a point as an entity.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use fieldhand_device::{Decimal, Form, Memory, Point, Profile};
use serde_json::{Value, json};

use super::classes::{DeviceClass, class_of};
use crate::outlets::mqtt::topics::{Topics, level, short_id};
use crate::site::services::Mqtt;
use crate::site::{Channel, Site};

/// What a slow link may add to the time between two values.
const SLACK: Duration = Duration::from_secs(30);
/// Home Assistant takes no finer one.
const FINEST_STEP: f64 = 0.001;
/// For a number whose limits are not known. Home Assistant's own are 0 and 100.
const WIDEST: f64 = 1e15;

#[derive(Clone, Copy, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Component {
    Sensor,
    BinarySensor,
    Switch,
    Number,
    Select,
}

enum Origin {
    Read(Arc<Profile>, Arc<Point>),
    Computed { subtracts: bool },
}

/// A point, as far as it depends on the site and not on a sample.
pub struct Description {
    /// As `DEVICE/POINT`.
    pub point: Arc<str>,
    origin: Origin,
    form: Form,
    component: Component,
    channel: Channel,
    /// A value that has not been followed by another after this time is void.
    pub life: Duration,
}

fn id_of(site: &str, point: &str) -> String {
    let (device, point) = point.split_once('/').unwrap_or_default();
    short_id(&[site, device, point])
}

pub fn config_topic(component: Component, site: &str, point: &str) -> String {
    format!("homeassistant/{}/{}/config", <&str>::from(component), id_of(site, point))
}

/// A template for a state. An empty message, like a sample without a value, makes it unknown.
fn state(of_value: &str) -> Value {
    let template = "{% set v = value_json.value if value_json is defined else none %}";
    format!("{template}{{{{ none if v is none else {of_value} }}}}").into()
}

fn float(number: Decimal) -> f64 {
    number.try_into().unwrap_or_default()
}

impl Description {
    pub fn all(site: &Site, broker: &Mqtt) -> Vec<Self> {
        let silence = broker.on_change.map_or(Duration::ZERO, |rule| rule.at_least_every);
        let new = |point: Arc<str>, origin, form, every: Duration| {
            let takes_values = !site.read_only && broker.writable.contains(&*point);
            let component = match (form, takes_values) {
                (Form::Bool, true) => Component::Switch,
                (Form::Number, true) => Component::Number,
                (Form::Choice, true) => Component::Select,
                (Form::Bool, false) => Component::BinarySensor,
                _ => Component::Sensor,
            };
            let channel = site.channel(&point).cloned().unwrap_or_default();
            let life = every.saturating_mul(2).saturating_add(silence).saturating_add(SLACK);
            Self { point, origin, form, component, channel, life }
        };
        let mut all = Vec::new();
        for (_, one) in site.instruments() {
            for (group, point) in
                one.groups.iter().flat_map(|group| group.points.iter().map(move |own| (group, own)))
            {
                let origin = Origin::Read(one.device.profile.clone(), point.clone());
                all.push(new(one.name_of(point).into(), origin, point.form(), group.every));
            }
        }
        for one in &site.computed {
            let origin = Origin::Computed { subtracts: one.formula.subtracts() };
            all.push(new(one.point.clone(), origin, one.form(), one.every));
        }
        all
    }

    pub fn config_topic(&self, site: &str) -> String {
        config_topic(self.component, site, &self.point)
    }

    /// Each unit has a topic of its own. Home Assistant takes in a new description a moment later
    /// than a value, and would meanwhile show the new number with the old unit.
    pub fn state_topic(&self, topics: &Topics, unit: Option<&str>) -> String {
        let unit = unit.map(|unit| format!("/{}", level(unit)));
        format!("{}/latest{}", topics.of(&self.point), unit.unwrap_or_default())
    }

    fn read(&self) -> Option<&Point> {
        match &self.origin {
            Origin::Read(_, point) => Some(point),
            Origin::Computed { .. } => None,
        }
    }

    /// Whether only the device can tell its unit.
    pub fn has_unit_from_device(&self) -> bool {
        self.channel.unit.is_none()
            && self.channel.scale.is_none()
            && self.read().is_some_and(|point| point.unit_source().is_some())
    }

    pub fn fixed_unit(&self) -> Option<Arc<str>> {
        let unscaled = self.read().filter(|_| self.channel.scale.is_none());
        self.channel.unit.clone().or_else(|| Some(unscaled?.unit(&Memory::default())?.into()))
    }

    pub fn config(&self, site: &str, broker: &Mqtt, topics: &Topics, unit: Option<&str>) -> String {
        let (device, point) = self.point.split_once('/').unwrap_or_default();
        let label = self.read().map(|point| broker.language.label(point.label()));
        let label = self.channel.label.as_deref().or(label).filter(|label| !label.is_empty());
        let mut config = json!({
            "name": label.unwrap_or(point),
            "unique_id": id_of(site, &self.point),
            "state_topic": self.state_topic(topics, unit),
            "value_template": state("v"),
            "availability_topic": topics.status(),
            "device": { "identifiers": [short_id(&[site, device])], "name": format!("{site} {device}") },
        });
        if let Origin::Read(profile, _) = &self.origin
            && !profile.name().is_empty()
        {
            config["device"]["model"] = profile.name().into();
        }
        match self.component {
            Component::Sensor | Component::BinarySensor => {
                config["expire_after"] = self.life.as_secs().into();
            }
            _ => config["command_topic"] = topics.set(&self.point).into(),
        }
        if let Some(unit) = unit.filter(|_| self.form == Form::Number) {
            config["unit_of_measurement"] = unit.into();
        }
        match (self.component, self.read()) {
            (Component::BinarySensor | Component::Switch, _) => {
                config["value_template"] = state("'ON' if v else 'OFF'");
            }
            (Component::Number, Some(point)) => self.as_number(point, &mut config),
            (Component::Select, Some(point)) => as_select(point, &mut config),
            _ if self.form == Form::Number => self.as_measurement(unit, &mut config),
            _ => {}
        }
        config.to_string()
    }

    /// Home Assistant would convert a difference of 1 °C to 33.8 °F.
    fn may_be_difference(&self) -> bool {
        match &self.origin {
            Origin::Read(_, point) => point.is_writable(),
            Origin::Computed { subtracts } => *subtracts,
        }
    }

    fn as_measurement(&self, unit: Option<&str>, config: &mut Value) {
        use DeviceClass::*;
        let Channel { is_counter, valid, decimals, .. } = self.channel;
        let class = unit.and_then(class_of).filter(|(class, _)| match class {
            Energy | ReactiveEnergy => true,
            // The level of a tank is no total, which is all that the class allows.
            Volume => is_counter,
            Temperature if self.may_be_difference() => false,
            _ => !is_counter,
        });
        let is_energy = matches!(class, Some((Energy | ReactiveEnergy, _)));
        // A total that may fall must not be taken for a meter that was reset.
        let may_fall = self.read().is_none() || valid.is_some_and(|[low, _]| low < Decimal::ZERO);
        config["state_class"] = match (is_counter, is_energy) {
            (false, false) => "measurement",
            (false, true) if may_fall => "total",
            _ => "total_increasing",
        }
        .into();
        if let Some((class, unit)) = class {
            config["device_class"] = <&str>::from(class).into();
            config["unit_of_measurement"] = unit.into();
        }
        let step = self.read().filter(|_| self.channel.scale.is_none());
        let step = step.and_then(|point| point.step(&Memory::default()));
        if let Some(places) = decimals.map(u32::from).or(step.map(|step| step.normalize().scale()))
        {
            config["suggested_display_precision"] = places.into();
        }
    }

    /// It has no class, so that Home Assistant converts nothing that is written.
    fn as_number(&self, point: &Point, config: &mut Value) {
        let (mut low, mut high) = (-WIDEST, WIDEST);
        let ranges = [point.limits(&Memory::default()), self.channel.valid.map(Into::into)];
        for (own_low, own_high) in ranges.into_iter().flatten() {
            (low, high) = (low.max(float(own_low)), high.min(float(own_high)));
        }
        let step = point.step(&Memory::default()).map_or(FINEST_STEP, float);
        config["mode"] = "box".into();
        config["min"] = low.into();
        config["max"] = high.max(low).into();
        config["step"] = step.max(FINEST_STEP).into();
        // Home Assistant would pass over a value outside these, and keep the one before.
        config["value_template"] = state(&format!("v if {low} <= v <= {high} else none"));
    }
}

/// The names go into the templates as JSON, whose strings are Jinja's too.
fn as_select(point: &Point, config: &mut Value) {
    // To Home Assistant, "none" is no option.
    let option = |name: &str| {
        if name.eq_ignore_ascii_case("none") { format!("({name})") } else { name.into() }
    };
    let names = || point.choices().iter().map(|choice| choice.name());
    let options = BTreeMap::from_iter(names().map(|name| (name, option(name))));
    let renamed = options.iter().filter(|(name, option)| *name != option);
    let renamed = BTreeMap::from_iter(renamed.map(|(name, option)| (option, name)));
    config["options"] = names().map(option).collect();
    config["value_template"] = state(&format!("{}.get(v)", json!(options)));
    // As JSON, since a name may look like anything.
    let name = format!("{}.get(value, value)", json!(renamed));
    config["command_template"] = format!("{{{{ dict(value={name}) | to_json }}}}").into();
}
