//! What a page needs to show a point or to edit it.

use fieldhand_device::{Choice, Form, Point};
use schemars::JsonSchema;
use serde::Serialize;

use crate::text::Language;

#[derive(Serialize, JsonSchema)]
pub struct Described {
    name: String,
    label: String,
    form: FormName,
    /// Of an enum or flags.
    choices: Vec<Labelled>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename = "Form", rename_all = "lowercase")]
enum FormName {
    Number,
    Bool,
    Choice,
    Flags,
    DateTime,
    Text,
}

#[derive(Serialize, JsonSchema)]
pub struct Labelled {
    pub name: String,
    pub label: String,
}

pub fn label_of(point: &Point, language: Language) -> String {
    let label = language.label(point.label());
    if label.is_empty() { point.name() } else { label }.to_owned()
}

fn labelled(choice: &Choice, language: Language) -> Labelled {
    // A choice that has only a Chinese label is known by its name in English.
    let label = language.label(choice.label());
    let is_foreign = !language.is_chinese() && label.contains(|c| c >= '\u{2E80}');
    let label = if label.is_empty() || is_foreign { choice.name() } else { label };
    Labelled { name: choice.name().to_owned(), label: label.to_owned() }
}

impl Described {
    pub fn new(point: &Point, language: Language) -> Self {
        Self {
            name: point.name().to_owned(),
            label: label_of(point, language),
            form: match point.form() {
                Form::Number => FormName::Number,
                Form::Bool => FormName::Bool,
                Form::Choice => FormName::Choice,
                Form::Flags => FormName::Flags,
                Form::DateTime => FormName::DateTime,
                _ => FormName::Text,
            },
            choices: point.choices().iter().map(|choice| labelled(choice, language)).collect(),
        }
    }
}
