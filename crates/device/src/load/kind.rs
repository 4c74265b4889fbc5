//! Reads the keys that say how a point's bits are laid out and what they mean.

use std::sync::Arc;

use fieldhand_wire::Table;
use rust_decimal::Decimal;

use super::context::{Context, choices};
use super::expand::Entry;
use super::schema::{Half, SharedChoices};
use crate::file::Short;
use crate::file::{At, FileError, Source};
use crate::point::datetime::DateLayout;
use crate::point::kind::{Field, Kind, Meaning, Type};
use crate::point::order::Order;
use crate::point::scaling::Scaling;
use crate::point::text::TextLayout;
use crate::value::shifted;
use crate::{Choice, did_you_mean};

/// Fails at the first of the named keys that is present. A key that is ignored hides a mistake.
macro_rules! refuse {
    ($entry:expr, $subject:expr, $($key:ident),+) => {$(
        if let Some(key) = &$entry.keys.$key {
            return Err($entry.error(key, format!("this key does not apply to {}", $subject), "remove it, or correct the point's `type`"));
        }
    )+};
}

pub(super) fn refuse_storage_keys(entry: &Entry<'_>) -> Result<(), FileError> {
    let subject = "a sum of points";
    refuse!(
        entry,
        subject,
        table,
        address,
        plc,
        stride,
        declared,
        order,
        byte,
        bit,
        bits,
        length,
        per_register,
        pad
    );
    refuse!(
        entry,
        subject,
        layout,
        bcd,
        year_base,
        choices,
        flags,
        missing,
        access,
        range,
        raw_range,
        default,
        write_function,
        role
    );
    refuse_scaling(entry, subject)
}

fn refuse_scaling(entry: &Entry<'_>, subject: &str) -> Result<(), FileError> {
    refuse!(entry, subject, decimals, scale, offset, decimals_from, exponent_from, scale_from);
    Ok(())
}

pub(super) fn build(entry: &Entry<'_>, context: &Context, table: Table) -> Result<Kind, FileError> {
    let keys = &entry.keys;
    let declared = match &keys.declared {
        Some(declared) if table.holds_bits() && **declared != Type::Bool => {
            return Err(entry.error(
                declared,
                format!("a {table} is one bit"),
                r#"use type = "bool""#,
            ));
        }
        Some(declared) => **declared,
        None if table.holds_bits() || keys.bit.is_some() => Type::Bool,
        None if keys.byte.is_some() => Type::U8,
        None => entry.defaults.declared,
    };
    refuse_foreign_keys(entry, declared, table)?;
    let (declared, bytes) = match context.is_wide && !table.holds_bits() {
        true => declared.widened().map_err(|help| {
            let span = keys.declared.as_ref().map_or(keys.name.span(), At::span);
            entry.source.error(span, "this type is narrower than a register", help)
        })?,
        false => (declared, declared.bytes()),
    };
    let length = || match &keys.length {
        Some(length) if (1..=250).contains(&**length) => Ok(usize::from(**length)),
        _ => Err(entry.error(
            &keys.name,
            "this point needs a `length` from 1 to 250",
            "give its characters or bytes, as in length = 20",
        )),
    };
    Ok(match declared {
        Type::F16 | Type::F32 | Type::F64 => {
            Kind::Float(order(entry, context, bytes)?, scaling(entry)?)
        }
        Type::String => Kind::Text(TextLayout {
            length: length()?,
            one_per_register: is_one_per_register(entry)?,
            swapped: !order(entry, context, 2)?.is_big_endian(),
            padded: keys.pad.as_deref() != Some(&false),
        }),
        Type::Bytes => Kind::Bytes(length()?),
        Type::DateTime => Kind::DateTime(date_layout(entry)?),
        _ => {
            let field = field(entry, Field::whole(declared, order(entry, context, bytes)?))?;
            let meaning = meaning(entry, context, &field, table)?;
            Kind::Integer(field, meaning)
        }
    })
}

fn refuse_foreign_keys(entry: &Entry<'_>, declared: Type, table: Table) -> Result<(), FileError> {
    let subject = &format!("the type {}", declared.name());
    let is_number = declared.is_integer() || declared.is_float();
    if !is_number {
        refuse!(entry, subject, range, valid, valid_from, leaves_out);
        refuse_scaling(entry, subject)?;
    }
    if !declared.is_integer() {
        refuse!(entry, subject, bits, flags, raw_range, decimals, decimals_from);
    }
    if !declared.is_integer() && declared != Type::Bool || table.holds_bits() {
        refuse!(entry, subject, byte, bit);
    }
    if !declared.is_integer() && declared != Type::Bool {
        refuse!(entry, subject, choices);
    }
    if !is_number && declared != Type::Bool || table.holds_bits() {
        refuse!(entry, subject, missing);
    }
    if matches!(declared, Type::Bytes | Type::DateTime) || table.holds_bits() {
        refuse!(entry, subject, order);
    }
    if !matches!(declared, Type::String | Type::Bytes) {
        refuse!(entry, subject, length);
    }
    if !matches!(declared, Type::String | Type::DateTime) {
        refuse!(entry, subject, per_register);
    }
    if declared != Type::String {
        refuse!(entry, subject, pad);
    }
    if declared != Type::DateTime {
        refuse!(entry, subject, layout, bcd, year_base);
    }
    Ok(())
}

fn stated_order<'a>(entry: &'a Entry<'_>, bytes: usize) -> Option<(&'a Source, &'a At<String>)> {
    let own = entry.keys.order.as_ref().map(|order| (entry.source, order));
    own.or(entry.defaults.order.filter(|_| bytes > 2))
}

/// The option that sets the order of a value of this kind.
pub(super) fn order_option(entry: &Entry<'_>, context: &Context, kind: &Kind) -> Option<String> {
    let (_, stated) = stated_order(entry, kind.order()?.bytes())?;
    context.orders.contains_key(stated.as_str()).then(|| stated.to_string())
}

fn order(entry: &Entry<'_>, context: &Context, bytes: usize) -> Result<Order, FileError> {
    let Some((source, stated)) = stated_order(entry, bytes) else {
        return Ok(Order::big_endian(bytes));
    };
    let letters = context.orders.get(stated.as_str()).unwrap_or(stated);
    Order::parse(letters, bytes)
        .map_err(|reason| source.error(stated.span(), "unknown byte order", reason))
}

/// The part of `field`, which is whole, that the point takes.
fn field(entry: &Entry<'_>, mut field: Field) -> Result<Field, FileError> {
    let (keys, declared) = (&entry.keys, field.declared);
    match &keys.byte {
        Some(half) if declared.is_byte() || declared == Type::Bool => {
            (field.shift, field.width) = (if **half == Half::High { 8 } else { 0 }, 8);
        }
        Some(half) => {
            return Err(entry.error(
                half,
                "only a type of one byte can take half a register",
                "use u8, i8, bcd8 or bool",
            ));
        }
        None if declared.is_byte() => {
            return Err(entry.error(
                &keys.name,
                "this point is one byte of a register",
                r#"say which: byte = "high" or "low""#,
            ));
        }
        None => {}
    }
    let (span, [low, high]) = match (&keys.bit, &keys.bits) {
        (None, None) => return Ok(field),
        (Some(_), Some(bits)) => {
            return Err(entry.error(bits, "there are both `bit` and `bits`", "keep one"));
        }
        (Some(bit), None) => (bit.span(), [**bit; 2].map(u32::from)),
        (None, Some(bits)) => (bits.span(), bits.map(u32::from)),
    };
    if low > high || high >= field.width {
        let help = format!("its bits run from 0 to {}; put the lower first", field.width - 1);
        return Err(entry.source.error(span, "the type has no such bits", help));
    }
    Ok(Field { shift: field.shift + low, width: high - low + 1, ..field })
}

fn meaning(
    entry: &Entry<'_>,
    context: &Context,
    field: &Field,
    table: Table,
) -> Result<Meaning, FileError> {
    let keys = &entry.keys;
    if let Some(stated) = &keys.choices {
        refuse!(entry, "an enum", flags, valid, valid_from, leaves_out);
        refuse_scaling(entry, "an enum")?;
        let limits = if table.holds_bits() { (0, 1) } else { field.limits() };
        return choices_within(entry, context, stated, limits).map(Meaning::Enum);
    }
    if let Some(stated) = &keys.flags {
        refuse!(entry, "flags", range, raw_range, valid, valid_from, leaves_out);
        refuse_scaling(entry, "flags")?;
        return choices_within(entry, context, stated, (0, i128::from(field.width) - 1))
            .map(Meaning::Flags);
    }
    Ok(if field.declared == Type::Bool { Meaning::Bool } else { Meaning::Number(scaling(entry)?) })
}

fn choices_within(
    entry: &Entry<'_>,
    context: &Context,
    stated: &At<SharedChoices>,
    (low, high): (i128, i128),
) -> Result<Arc<[Choice]>, FileError> {
    let choices = match (stated.made.get(), &*stated.stated) {
        (Some(made), _) => made.clone(),
        (None, Short::Full(table)) => choices(entry.source, table)?,
        (None, Short::Name(name)) => context.enums.get(name).cloned().ok_or_else(|| {
            let help = did_you_mean(name, context.enums.keys().map(String::as_str));
            entry.error(stated, format!("there is no [enums.{name}]"), help)
        })?,
    };
    stated.made.get_or_init(|| choices.clone());
    // They are sorted by code.
    let too_low = choices.first().filter(|choice| i128::from(choice.code) < low);
    let fitting = choices.partition_point(|choice| i128::from(choice.code) <= high);
    match too_low.or(choices.get(fitting)) {
        Some(Choice { code, name, .. }) => {
            let help =
                format!("it takes {low} to {high}; flags are listed by bit number, not by mask");
            Err(entry.error(stated, format!("the point cannot hold {code} (`{name}`)"), help))
        }
        None => Ok(choices),
    }
}

fn scaling(entry: &Entry<'_>) -> Result<Scaling, FileError> {
    let keys = &entry.keys;
    let scale = match (&keys.scale, &keys.decimals) {
        (Some(scale), Some(_)) => {
            return Err(entry.error(
                scale,
                "there are both `scale` and `decimals`",
                "keep one: decimals = 1 is scale = 0.1",
            ));
        }
        (Some(scale), None) if scale.0.is_zero() => {
            return Err(entry.error(scale, "the scale is zero", "leave it out for a scale of 1"));
        }
        (Some(scale), None) => scale.0,
        (None, Some(places)) => shifted(Decimal::ONE, -i32::from(**places))
            .filter(|_| **places <= 18)
            .ok_or_else(|| entry.error(places, "this is out of range", "it takes 0 to 18"))?,
        (None, None) => Decimal::ONE,
    };
    Ok(Scaling {
        scale,
        offset: keys.offset.as_ref().map_or(Decimal::ZERO, |offset| offset.0),
        sources: Vec::new(),
    })
}

fn is_one_per_register(entry: &Entry<'_>) -> Result<bool, FileError> {
    match &entry.keys.per_register {
        Some(count) if !(1..=2).contains(&**count) => {
            Err(entry.error(count, "this is out of range", "it takes 1 or 2"))
        }
        count => Ok(count.as_deref() == Some(&1)),
    }
}

fn date_layout(entry: &Entry<'_>) -> Result<DateLayout, FileError> {
    let keys = &entry.keys;
    if let Some(layout) = keys.layout.as_ref().filter(|layout| !DateLayout::is_valid(layout)) {
        let help = r#"name each of Y, M, D, h and m once, with s, w (weekday) and x (unused) as needed: "YMDhms""#;
        return Err(entry.error(layout, "this is not a layout", help));
    }
    let one_per_register = is_one_per_register(entry)?;
    Ok(DateLayout {
        letters: keys.layout.as_deref().map_or("YMDhms", String::as_str).to_owned(),
        one_per_register,
        bcd: keys.bcd.as_deref() == Some(&true),
        year_base: keys.year_base.as_deref().copied().unwrap_or(if one_per_register {
            0
        } else {
            2000
        }),
    })
}
