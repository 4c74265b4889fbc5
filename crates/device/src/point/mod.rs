//! A point: one named value of a device, and how it lies in the registers.

pub(crate) mod choices;
pub(crate) mod datetime;
mod decode;
mod describe;
pub(crate) mod encode;
pub(crate) mod kind;
pub(crate) mod order;
mod parse;
pub(crate) mod radix;
pub(crate) mod scaling;
pub(crate) mod text;

use std::sync::Arc;

use rust_decimal::Decimal;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{Span, Value};
pub use choices::Choice;
pub use decode::DecodeError;
pub use describe::Form;
pub use encode::ValueError;
use kind::Kind;
pub use order::Reorder;
use radix::Radix;

/// A name for people, in English and Simplified Chinese.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Label {
    pub(crate) english: String,
    pub(crate) chinese: String,
}

impl Label {
    /// The label in the language asked for, or else in the other.
    pub fn text(&self, prefer_chinese: bool) -> &str {
        let use_chinese = self.english.is_empty() || prefer_chinese && !self.chinese.is_empty();
        if use_chinese { &self.chinese } else { &self.english }
    }
}

/// What a master may do with a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize, JsonSchema)]
pub enum Access {
    /// Read only.
    #[default]
    #[serde(rename = "r")]
    Read,
    /// Write only.
    #[serde(rename = "w")]
    Write,
    /// Read and write.
    #[serde(rename = "rw")]
    ReadWrite,
}

/// What a point does to its device, where that takes special care.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// The device's id on the line.
    Id,
    /// The speed of the line: a number, or an enum whose names are speeds.
    Baud,
    /// The parity of the line: an enum of `none`, `even` and `odd`.
    Parity,
    /// The protocol of the line: an enum of `rtu`, `ascii` and `adam`.
    Protocol,
    /// A running clock.
    Clock,
    /// A command rather than a setting.
    Action,
    /// A setting that corrects this one unit or its sensor, and would be wrong in another.
    Calibration,
}

impl Role {
    /// Whether writing it changes how the device is reached.
    pub fn is_communication(self) -> bool {
        matches!(self, Self::Id | Self::Baud | Self::Parity | Self::Protocol)
    }
}

/// When a device starts to use a written value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TakesEffect {
    /// As soon as it has replied.
    #[default]
    AfterReply,
    /// At the next power-up.
    AtPowerUp,
}

/// One named value of a device.
#[derive(Debug, Clone)]
pub struct Point {
    pub(crate) name: String,
    pub(crate) aliases: Vec<String>,
    pub(crate) label: Label,
    pub(crate) note: String,
    pub(crate) access: Access,
    pub(crate) role: Option<Role>,
    pub(crate) takes_effect: TakesEffect,
    pub(crate) read_back: bool,
    pub(crate) volatile: bool,
    pub(crate) is_counter: bool,
    pub(crate) shown_decimals: Option<u8>,
    pub(crate) radix: Option<Radix>,
    /// It is another view of bits that another point has.
    pub(crate) overlaps: bool,
    pub(crate) unit: Option<String>,
    pub(crate) unit_from: Option<Arc<Point>>,
    pub(crate) valid: Option<Valid>,
    pub(crate) valid_from: Option<Arc<Point>>,
    pub(crate) default: Option<Value>,
    pub(crate) body: Body,
}

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "nearly every point is the large variant")]
pub(crate) enum Body {
    Stored(Stored),
    /// Two to four parts, of which the finer may carry into the coarser.
    Sum(Vec<Arc<Point>>),
}

/// The readings that are possible, in engineering units.
pub(crate) type Valid = std::ops::RangeInclusive<Decimal>;

/// A value that has registers of its own.
#[derive(Debug, Clone)]
pub(crate) struct Stored {
    pub(crate) span: Span,
    /// What one request must cover: the value, or the record that it is part of.
    pub(crate) whole: Span,
    pub(crate) empty_when_zero: bool,
    pub(crate) mirrored: bool,
    pub(crate) kind: Kind,
    /// The option that sets its byte order.
    pub(crate) order_option: Option<String>,
    pub(crate) missing: Vec<Decimal>,
    /// For a part of a register: contents of the whole register that mean "no value".
    pub(crate) missing_registers: Vec<u64>,
    /// Reading `whole` gives back what was written to it.
    pub(crate) is_whole_readable: bool,
    pub(crate) range: Option<Range>,
    pub(crate) write_function: Option<u8>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Range {
    pub(crate) low: Decimal,
    pub(crate) high: Decimal,
    /// The ends are register contents, not engineering values.
    pub(crate) is_raw: bool,
}

impl Stored {
    pub(crate) fn new(span: Span, kind: Kind) -> Self {
        Self {
            span,
            whole: span,
            empty_when_zero: false,
            mirrored: false,
            kind,
            order_option: None,
            missing: Vec::new(),
            missing_registers: Vec::new(),
            is_whole_readable: true,
            range: None,
            write_function: None,
        }
    }

    /// The bits of each word of `span` that belong to the value.
    pub(crate) fn masks(&self) -> Vec<u16> {
        let mut masks = self.kind.masks();
        masks.resize(self.span.words(), u16::MAX);
        masks
    }
}

impl Point {
    pub(crate) fn new(name: String, access: Access, body: Body) -> Self {
        Self {
            name,
            aliases: Vec::new(),
            label: Label::default(),
            note: String::new(),
            access,
            role: None,
            takes_effect: TakesEffect::default(),
            read_back: true,
            volatile: false,
            is_counter: false,
            shown_decimals: None,
            radix: None,
            overlaps: false,
            unit: None,
            unit_from: None,
            valid: None,
            valid_from: None,
            default: None,
            body,
        }
    }

    /// The name that users type.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Other names that select it.
    pub fn aliases(&self) -> &[String] {
        &self.aliases
    }

    /// The name for people.
    pub fn label(&self) -> &Label {
        &self.label
    }

    /// The profile's remark on it, or nothing.
    pub fn note(&self) -> &str {
        &self.note
    }

    /// Whether a master may ask for it.
    pub fn is_readable(&self) -> bool {
        self.access != Access::Write
    }

    /// Whether a master may write it.
    pub fn is_writable(&self) -> bool {
        self.access != Access::Read
    }

    /// Whether a master may count on reading it, and read it without being told to by name.
    pub fn reads_back(&self) -> bool {
        self.is_readable() && self.read_back
    }

    /// Whether it can change by itself, so that values that depend on it need it afresh each time.
    pub fn is_volatile(&self) -> bool {
        self.volatile
    }

    /// Whether it only grows, as a meter's total does.
    pub fn is_counter(&self) -> bool {
        self.is_counter
    }

    /// The decimal places that people should see, if the profile says.
    pub fn shown_decimals(&self) -> Option<u8> {
        self.shown_decimals
    }

    /// Whether a backup holds it: it can be written and read, and is no clock, action or second view.
    pub fn is_setting(&self) -> bool {
        let is_passing = matches!(self.role, Some(Role::Clock | Role::Action));
        self.is_writable() && self.reads_back() && !is_passing && !self.overlaps
    }

    /// Its special role, if any.
    pub fn role(&self) -> Option<Role> {
        self.role
    }

    /// When the device starts to use a written value.
    pub fn takes_effect(&self) -> TakesEffect {
        self.takes_effect
    }

    /// What a new device holds.
    pub fn default_value(&self) -> Option<&Value> {
        self.default.as_ref()
    }

    /// Its own addresses. A point made of others has none.
    pub fn span(&self) -> Option<Span> {
        self.stored().map(|stored| stored.span)
    }

    /// The addresses that one request must cover to read it: its own, or its record's.
    pub fn request_span(&self) -> Option<Span> {
        self.stored().map(|stored| stored.whole)
    }

    /// Whether functions 3 and 4 both read it.
    pub fn is_mirrored(&self) -> bool {
        self.stored().is_some_and(|stored| stored.mirrored)
    }

    /// The one function that writes it, where the device insists on one.
    pub fn write_function(&self) -> Option<u8> {
        self.stored()?.write_function
    }

    /// Whether it is text that a write replaces whole, however few registers the write covers.
    pub fn is_unpadded_text(&self) -> bool {
        matches!(self.stored(), Some(Stored { kind: Kind::Text(text), .. }) if !text.padded)
    }

    /// The values of an enum or the flags of a flag set, and otherwise nothing.
    pub fn choices(&self) -> &[Choice] {
        self.stored().map_or(&[], |stored| stored.kind.choices())
    }

    /// Whether an option of the profile sets its byte order.
    pub fn has_optional_order(&self) -> bool {
        self.stored().is_some_and(|stored| stored.order_option.is_some())
    }

    /// The coarse and the fine part of a point that is made of just two others.
    pub fn parts(&self) -> Option<&[Arc<Point>; 2]> {
        self.summands().try_into().ok()
    }

    /// The points whose sum it is, and otherwise nothing.
    pub fn summands(&self) -> &[Arc<Point>] {
        match &self.body {
            Body::Sum(parts) => parts,
            Body::Stored(_) => &[],
        }
    }

    /// The points that give its scale, its unit or its valid range.
    pub fn dependencies(&self) -> Vec<&Arc<Point>> {
        let of_parts =
            (self.summands().iter()).flat_map(|part| part.scale_sources().chain(&part.valid_from));
        let is_new = |source: &&Arc<Point>| {
            self.unit_from.as_ref().is_none_or(|unit| !Arc::ptr_eq(unit, source))
        };
        let of_range = self.valid_from.iter().filter(is_new);
        self.scale_sources().chain(of_parts).chain(&self.unit_from).chain(of_range).collect()
    }

    /// The point that gives its unit.
    pub fn unit_source(&self) -> Option<&Arc<Point>> {
        self.unit_from.as_ref()
    }

    /// What must be read for the value itself, without its dependencies.
    pub fn value_spans(&self) -> Vec<Span> {
        match &self.body {
            Body::Stored(stored) => vec![stored.whole],
            Body::Sum(parts) => parts.iter().filter_map(|part| part.request_span()).collect(),
        }
    }

    /// The points that give its scale.
    pub fn scale_sources(&self) -> impl Iterator<Item = &Arc<Point>> {
        self.stored().and_then(|stored| stored.kind.scaling()).into_iter().flat_map(|s| s.sources())
    }

    pub(crate) fn stored(&self) -> Option<&Stored> {
        match &self.body {
            Body::Stored(stored) => Some(stored),
            Body::Sum(_) => None,
        }
    }
}
