//! Points given by address: `holding:0`, `input:0x10-0x1F:i16`, `40001:f32:cdab`, `holding:0:hex`.

use std::sync::Arc;

use fieldhand_wire::Table;

use crate::point::kind::{Field, Kind, Meaning, Type};
use crate::point::order::Order;
use crate::point::radix::Radix;
use crate::point::scaling::Scaling;
use crate::point::{Body, Stored};
use crate::{Access, Point, Span, did_you_mean, parse_integer};

const TYPES: [Type; 12] = {
    use Type::*;
    [U16, I16, U32, I32, U64, I64, F16, F32, F64, Bcd16, Bcd32, Bcd64]
};

/// Whether `text` is meant as an address rather than as a name.
pub(crate) fn is_address(text: &str) -> bool {
    text.contains(':') || text.starts_with(|c: char| c.is_ascii_digit())
}

/// The point at an address, or one for each value in a range. They can be counted unmade.
pub(crate) fn points(
    text: &str,
    is_wide: bool,
) -> Result<impl ExactSizeIterator<Item = Result<Arc<Point>, String>>, String> {
    let mut place: Vec<&str> = text.split(':').collect();
    let is_plc = text.starts_with(|c: char| c.is_ascii_digit());
    let format = place.split_off(if is_plc { 1 } else { 2 }.min(place.len()));
    let range = place[place.len() - 1];
    let (first, last) = range.split_once('-').unwrap_or((range, range));
    let (table, first, last) = match is_plc {
        true => plc_range(first, last)?,
        false => (table(place[0])?, wire_address(first)?, wire_address(last)?),
    };
    if last < first {
        return Err("the range runs backwards; put the lower address first".to_owned());
    }
    let is_wide = is_wide && !table.holds_bits();
    let (kind, radix) = layout(table, &format, is_wide)?;
    let size = kind.size() >> usize::from(is_wide);
    let count = usize::from(last - first) + 1;
    if count > 1 && !count.is_multiple_of(size) {
        return Err(format!("its {count} registers do not divide into values of {size} registers"));
    }
    let name = move |address: u16| match place[0] {
        _ if !range.contains('-') => text.to_owned(),
        number if is_plc => {
            let digits = number.find('-').unwrap_or(5) - 1;
            let number = format!("{}{:0digits$}", &number[..1], u32::from(address) + 1);
            [&[number.as_str()], &format[..]].concat().join(":")
        }
        _ => [&[table.name(), address.to_string().as_str()], &format[..]].concat().join(":"),
    };
    let access = if table.is_writable() { Access::ReadWrite } else { Access::Read };
    let point = move |address| {
        let span = Span::new(table, address, size).ok_or("it runs past the last address, 65535")?;
        let body = Body::Stored(Stored::new(span.with_width(is_wide), kind.clone()));
        Ok(Arc::new(Point { radix, ..Point::new(name(address), access, body) }))
    };
    Ok((first..=last).step_by(size).map(point))
}

fn table(name: &str) -> Result<Table, String> {
    Table::ALL.into_iter().find(|table| table.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
        format!("there is no table `{name}`; {}", did_you_mean(name, Table::ALL.map(Table::name)))
    })
}

fn wire_address(text: &str) -> Result<u16, String> {
    parse_integer(text).ok_or_else(|| format!("`{text}` is not an address from 0 to 65535"))
}

/// The table and the address on the wire that a number such as 40001 or 300001 stands for.
pub(crate) fn plc_number(text: &str) -> Option<(Table, u16)> {
    let table = match text.as_bytes() {
        digits if !matches!(digits.len(), 5 | 6) || !digits.iter().all(u8::is_ascii_digit) => {
            return None;
        }
        [b'0', ..] => Table::Coil,
        [b'1', ..] => Table::Discrete,
        [b'3', ..] => Table::Input,
        [b'4', ..] => Table::Holding,
        _ => return None,
    };
    Some((table, u16::try_from(text[1..].parse::<u32>().ok()?.checked_sub(1)?).ok()?))
}

fn plc_range(first: &str, last: &str) -> Result<(Table, u16, u16), String> {
    let number = |text: &str| {
        plc_number(text).ok_or_else(|| {
            format!("`{text}` is not a PLC number such as 40001 or 300001; for an address on the wire, name its table: holding:{text}")
        })
    };
    match (number(first)?, number(last)?) {
        ((table, first), (other, last)) if table == other => Ok((table, first, last)),
        _ => Err("the ends of the range are in different tables".to_owned()),
    }
}

/// `hex` or `bin` may stand anywhere in the `format`.
fn layout(table: Table, format: &[&str], is_wide: bool) -> Result<(Kind, Option<Radix>), String> {
    let (radixes, rest): (Vec<&str>, Vec<&str>) =
        format.iter().partition(|part| Radix::named(part).is_some());
    let kind = kind(table, &rest, is_wide)?;
    let radix = match radixes[..] {
        [] => return Ok((kind, None)),
        [radix] => radix,
        _ => return Err("it takes one of :hex and :bin, once".to_owned()),
    };
    match &kind {
        Kind::Integer(Field { declared: Type::U16 | Type::U32 | Type::U64, .. }, _) => {
            Ok((kind, Radix::named(radix)))
        }
        _ if table.holds_bits() => Err(format!("a {table} is one bit, so leave :{radix} out")),
        other => Err(format!(
            ":{radix} shows plain bits, so it needs an unsigned type; use u{}",
            16 * other.size()
        )),
    }
}

fn kind(table: Table, format: &[&str], is_wide: bool) -> Result<Kind, String> {
    let (name, order) = match *format {
        [] if table.holds_bits() => {
            return Ok(Kind::Integer(
                Field::whole(Type::Bool, Order::big_endian(2)),
                Meaning::Bool,
            ));
        }
        _ if table.holds_bits() => return Err(format!("a {table} is one bit, and takes no type")),
        [] => ("u16", None),
        [name] => (name, None),
        [name, order] => (name, Some(order)),
        _ => return Err("it has too many parts; the full form is holding:0:f32:cdab".to_owned()),
    };
    let declared = TYPES.into_iter().find(|known| known.name().eq_ignore_ascii_case(name));
    let declared = declared.ok_or_else(|| {
        let names = [&TYPES.map(Type::name)[..], &["hex", "bin"].map(str::to_owned)].concat();
        format!("there is no type `{name}`; choose from {}", names.join(", "))
    })?;
    let (declared, bytes) =
        if is_wide { declared.widened()? } else { (declared, declared.bytes()) };
    let order =
        order.map_or(Ok(Order::big_endian(bytes)), |letters| Order::parse(letters, bytes))?;
    Ok(match declared.is_float() {
        true => Kind::Float(order, Scaling::default()),
        false => Kind::Integer(Field::whole(declared, order), Meaning::Number(Scaling::default())),
    })
}
