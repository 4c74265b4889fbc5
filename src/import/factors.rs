//! A row's scale, from its factor, its formula, its decimals and its unit.

use fieldhand_device::Decimal;

use super::columns::Role;
use super::flags::Factors;
use super::layout::{Row, Section};
use super::{Flags, Report, cells, types, values};

/// A number whose way of working is known, or is that of its column.
type Factor = (Decimal, Option<Factors>);

/// The factor of `0.1V` or `°C x10`, as a cell would give it, and the unit.
pub fn split_unit(text: &str) -> (String, String) {
    // Without a factor, the vendor's own signs are kept.
    let plain = cells::plain(text);
    let unit = plain.trim_start_matches(|c: char| c.is_ascii_digit() || ".,".contains(c));
    let digits = &plain[..plain.len() - unit.len()];
    let is_ten = |digits: &str| {
        digits.trim().starts_with("10") && digits.trim()[1..].bytes().all(|c| c == b'0')
    };
    match plain.rsplit_once(['x', '×', '*', '/']).filter(|(_, digits)| is_ten(digits)) {
        Some((unit, digits)) => (digits.trim().to_owned(), unit.trim().to_owned()),
        None if !digits.is_empty()
            && !unit.starts_with(['/', '=', ':', '-', '~', '^'])
            && !unit.trim().contains(' ') =>
        {
            (format!("scale({digits})"), unit.trim().to_owned())
        }
        None => (String::new(), text.to_owned()),
    }
}

fn parse(text: &str, separator: u8) -> Result<Factor, String> {
    let plain = cells::plain(text).to_lowercase().replace(' ', "");
    let after = |starts: &[&str]| starts.iter().find_map(|start| plain.strip_prefix(start));
    let (digits, way) =
        if let Some(digits) = after(&["scale(", "scale_int(", "x*", "raw*", "value*"]) {
            (digits.strip_suffix(')').unwrap_or(digits), Some(Factors::Multiply))
        } else if let Some(digits) = after(&["/", "÷", "1/", "x/", "raw/", "value/"]) {
            (digits, Some(Factors::Divide))
        } else {
            // `x10` is written both for what was done to the value and for what is to be done.
            (after(&["x", "×", "*"]).unwrap_or(&plain), None)
        };
    match values::number(digits, separator) {
        Ok(number) if !number.is_zero() => Ok((number, way)),
        Err(why) if why.contains("comma") => Err(why),
        _ => Err(format!("a profile has no equivalent of the scaling `{text}`")),
    }
}

/// The cells of `row` that may hold a factor, each with the way of its column.
fn texts(section: &Section, row: &Row) -> impl Iterator<Item = (String, Option<Factors>)> {
    let cell = |role| row.at(section.column(role)).to_owned();
    let all = [
        (cell(Role::Factor), None),
        (cell(Role::Formula), None),
        (cell(Role::Multiplier), Some(Factors::Multiply)),
        (cell(Role::Divisor), Some(Factors::Divide)),
        (split_unit(&cell(Role::Unit)).0, None),
    ];
    all.into_iter().filter(|(text, _)| !text.is_empty())
}

/// What a row shows whose range is all that its type can hold.
fn shown_by_range(section: &Section, row: &Row, factor: Decimal) -> Option<Factors> {
    let [_, most] = types::parse(row.at(section.column(Role::Type)))?.limits()?;
    let ([_, high], _) = values::range(row.at(section.column(Role::Range)), section.separator)?;
    let ways = [
        (Factors::Divide, most.checked_div(factor)),
        (Factors::Multiply, most.checked_mul(factor)),
    ];
    ways.into_iter().find(|(_, end)| *end == Some(high)).map(|(way, _)| way)
}

/// What the factors do that do not say so themselves.
pub fn usual_way(section: &Section, flags: &Flags, report: &mut Report) -> Factors {
    let open = |row| {
        let parsed = texts(section, row)
            .filter(|(_, way)| way.is_none())
            .flat_map(|(text, _)| parse(&text, section.separator));
        parsed
            .filter(|(number, way)| way.is_none() && number.abs() != Decimal::ONE)
            .map(move |(number, _)| (row, number))
    };
    let open = Vec::from_iter(section.rows.iter().flat_map(open));
    let shown = Vec::from_iter(
        open.iter().filter_map(|(row, factor)| shown_by_range(section, row, *factor)),
    );
    let divided = shown.iter().filter(|way| **way == Factors::Divide).count();
    // A long map has a slip or two.
    let sides = [
        (Factors::Divide, "divide", divided),
        (Factors::Multiply, "multiply", shown.len() - divided),
    ];
    let clear =
        sides.into_iter().find(|(.., count)| *count >= 3 && count * 100 >= shown.len() * 95);
    match (flags.factors, clear, open.iter().find(|(_, factor)| factor.abs() > Decimal::ONE)) {
        (Some(way), ..) => return way,
        (_, Some((way, verb, count)), _) => {
            report.assume(format!("factors {verb} the register, as the ranges of {count} rows show (--factors)"));
            return way;
        }
        (.., Some((row, factor))) => report.ask(format!(
            "is the register multiplied or divided by the factor {factor} in {}? give --factors multiply or --factors divide",
            row.place
        )),
        _ if open.is_empty() => {}
        _ => report.assume("factors below 1 multiply the register (--factors divide)"),
    }
    Factors::Multiply
}

/// A scale that is told twice, as by a factor of 0.1 and a unit of 0.1V, counts once.
pub fn scale(
    section: &Section,
    row: &Row,
    of_type: Decimal,
    usual: Factors,
) -> Result<Decimal, String> {
    let mut scales = vec![of_type];
    for (text, of_column) in texts(section, row) {
        let (number, way) = parse(&text, section.separator)?;
        scales.push(match way.or(of_column).unwrap_or(usual) {
            Factors::Multiply => number,
            Factors::Divide => {
                Decimal::ONE.checked_div(number).ok_or(format!("`{text}` is out of range"))?
            }
        });
    }
    let places = row.at(section.column(Role::Decimals));
    if !places.is_empty() {
        let count = places.trim_end_matches('位').parse().ok().filter(|count| *count <= 18);
        scales.push(Decimal::new(
            1,
            count.ok_or(format!("its decimal places are `{places}`, and no fixed number"))?,
        ));
    }
    scales.retain(|scale| *scale != Decimal::ONE);
    scales.dedup();
    match scales[..] {
        [] => Ok(Decimal::ONE),
        [scale] => Ok(scale.normalize()),
        [one, other, ..] => Err(format!(
            "it gives two scales, {} and {}; drop one with --column",
            one.normalize(),
            other.normalize()
        )),
    }
}
