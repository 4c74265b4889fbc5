//! From samples to what the store keeps.

use std::collections::HashSet;
use std::sync::Arc;

use fieldhand_bus::Sample;
use fieldhand_device::{Form, Value};

use crate::cli::output::Cell;
use crate::store::{Kind, Reading, Series, Shape};

/// Shares equal shapes, which would otherwise be most of the buffer's memory.
#[derive(Default)]
pub struct Packer(HashSet<Arc<Shape>>);

fn series(name: &str, sample: &Sample) -> Series {
    let kind = match sample.point.form() {
        _ if sample.value.is_err() => Kind::Error,
        Form::Number => Kind::Number,
        Form::Bool | Form::Choice | Form::Flags => Kind::Code,
        _ => Kind::Text,
    };
    let unit = sample.unit.clone().filter(|_| kind != Kind::Error).unwrap_or_default();
    Series { point: name.to_owned(), unit, kind }
}

fn item(value: Option<&Value>) -> Cell {
    match value.and_then(Value::raw) {
        Some(raw) => Cell::List(vec![value.into(), raw.into()]),
        None => value.into(),
    }
}

impl Packer {
    /// A reading for the values of each reply, and one for each failure.
    pub fn pack(&mut self, device_id: u8, names: &[String], samples: &[Sample]) -> Vec<Reading> {
        let mut groups: Vec<(Vec<&Sample>, Vec<Series>)> = Vec::new();
        for (name, sample) in names.iter().zip(samples) {
            let belongs = |first: &Sample| match (&first.value, &sample.value) {
                (Ok(_), Ok(_)) => first.time == sample.time,
                (first, own) => first.as_ref().err() == own.as_ref().err(),
            };
            let place =
                groups.iter().rposition(|(members, _)| belongs(members[0])).unwrap_or(groups.len());
            groups.resize_with(groups.len().max(place + 1), Default::default);
            groups[place].0.push(sample);
            groups[place].1.push(series(name, sample));
        }
        let reading = |(members, series): (Vec<&Sample>, _)| {
            let values: Result<Vec<Cell>, String> = (members.iter())
                .map(|sample| {
                    sample
                        .value
                        .as_ref()
                        .map(|value| item(value.as_ref()))
                        .map_err(ToString::to_string)
                })
                .collect();
            let mut data = values.and_then(|values| {
                serde_json::to_string(&values).map_err(|error| error.to_string())
            });
            data.iter_mut().for_each(String::shrink_to_fit);
            Reading {
                time: members[0].time.as_millisecond(),
                shape: self.shared(Shape { device_id, series }),
                data,
            }
        };
        groups.into_iter().map(reading).collect()
    }

    fn shared(&mut self, shape: Shape) -> Arc<Shape> {
        self.0.get(&shape).cloned().unwrap_or_else(|| {
            let shape = Arc::new(shape);
            self.0.insert(shape.clone());
            shape
        })
    }
}
