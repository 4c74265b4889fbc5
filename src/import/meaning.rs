//! A row's unit, range and enum, which may be in any of several columns, and the hints in its wording.

use std::sync::LazyLock;

use fieldhand_device::{Access, Decimal};
use regex_lite::Regex;

use super::columns::Role;
use super::flags::Ranges;
use super::layout::{Row, Section};
use super::point::Point;
use super::types::Family;
use super::{Flags, Report, cells, factors, names, values};

const MAX_UNIT: usize = 20;
const ACTIONS: &str = "reset restart reboot clear erase 复位 重启 清零 清除 恢复出厂";
const LINE_SETTINGS: &str = "baud parity slaveaddr slaveid deviceaddress modbusaddress modbusid \
    波特率 校验位 通讯地址 通信地址 从机地址 从站地址 站号";

/// Wording, in lower case, that may tell how to read a value. Prose is too loose to act on.
static HINTS: LazyLock<[(&str, Regex); 3]> = LazyLock::new(|| {
    let scale = concat!(
        r"(\bx|[×*/÷]) ?(10+\b|0[.,]0*1)|\b0[.,]0*1\D|10+ ?(倍|x\b|times)|(offset|偏移) ?[-+]?\d|",
        "divide|multipl(y|ied)|decimal place|tenths|hundredths|位小数|除以|乘以",
    );
    let half =
        r"(high|low|hi|lo)[ _]?(word|16)|\b(msw|lsw|cdab|dcba|badc)\b|[高低](16位|字|位)| [hl];";
    [
        ("a scale or an offset", scale),
        ("a word order, or half of a value", half),
        ("a sign", r"\bsigned|complement|有符号|补码"),
    ]
    .map(|(what, pattern)| (what, Regex::new(pattern).expect("it is tested")))
});

/// Its ends, and the text after them.
pub fn range(section: &Section, row: &Row) -> Option<([Decimal; 2], String)> {
    let cell = |role| row.at(section.column(role));
    let end = |role| values::number(cell(role), section.separator).ok();
    let within = |role| values::range(cell(role), section.separator);
    within(Role::Range)
        .or_else(|| Some(([end(Role::Min)?, end(Role::Max)?], String::new())))
        .or_else(|| within(Role::Values))
}

impl Point {
    fn is_scaled(&self) -> bool {
        self.scale != Decimal::ONE || !self.offset.is_zero()
    }

    fn forbid_writes(&mut self, why: String) {
        let was_writable = std::mem::take(&mut self.access) != Access::Read;
        self.write_function = None;
        self.remarks.push(if was_writable { format!("{why}, so it is read-only") } else { why });
    }

    fn take_range(&mut self, [low, high]: [Decimal; 2], after: &str) {
        let is_unit =
            after.chars().count() <= 5 && !after.contains(|c: char| c.is_ascii_digit() || c == '(');
        if !is_unit {
            self.notes.push(format!("{low} to {high} {after}"));
        } else if self.unit.is_empty() {
            after.clone_into(&mut self.unit);
        } else if !after.is_empty()
            && !self.unit.split(' ').any(|word| names::slug(word) == names::slug(after))
        {
            return self
                .forbid_writes(format!("its range is in {after} and its unit is {}", self.unit));
        }
        self.range = Some([low, high]);
        let Some([least, most]) = self.kind.limits() else { return };
        let places = low.scale().max(high.scale());
        if places > 0 && !self.is_scaled() && !self.is_range_raw {
            self.scale = Decimal::new(1, places);
            self.remarks.push(format!(
                "its scale is taken to be {}, from the decimals of its range",
                self.scale
            ));
        }
        let scaled = |end: Decimal| end.saturating_mul(self.scale).saturating_add(self.offset);
        let mut limits = if self.is_range_raw { [least, most] } else { [least, most].map(scaled) };
        limits.sort();
        // Maps often end a range one step past what the type holds.
        let fits = |[least, most]: [Decimal; 2], step: Decimal| {
            low.saturating_add(step) >= least && high.saturating_sub(step) <= most
        };
        if fits(limits, if self.is_range_raw { Decimal::ONE } else { self.scale.abs() }) {
            self.range =
                Some([low.max(limits[0]), high.min(limits[1])]).filter(|ends| *ends != limits);
        } else if places == 0 && fits([least, most], Decimal::ZERO) {
            self.is_range_raw = true;
            self.remarks
                .push("its range fits only the register, so it is taken as unscaled".to_owned());
        } else {
            self.range = None;
            self.forbid_writes(format!(
                "its type and its scale cannot hold its range, {low} to {high}"
            ));
        }
    }

    fn heed_wording(&mut self) {
        let text =
            cells::plain(&format!("{}; {}; {};", self.label, self.unit, self.notes.join("; ")))
                .to_lowercase();
        let is_number =
            !matches!(self.kind.family, Family::Text | Family::Bool) && self.choices.is_none();
        let is_open =
            [!self.is_scaled(), self.kind.order.is_none(), self.kind.family == Family::Unsigned];
        for ((what, pattern), _) in
            HINTS.iter().zip(is_open).filter(|(_, is_open)| *is_open && is_number)
        {
            let remark = || format!("its wording may give {what}, which is not applied");
            self.remarks.extend(pattern.is_match(&text).then(remark));
        }
        let (label, joined) = (self.label.to_lowercase(), cells::squeezed(&self.label));
        let says = |word: &str| {
            if word.is_ascii() {
                label.split(|c: char| !c.is_alphabetic()).any(|own| own == word)
            } else {
                label.contains(word)
            }
        };
        self.is_action = self.access != Access::Read && ACTIONS.split(' ').any(says);
        if self.is_action {
            self.remarks.push(
                "it sounds like a command, so it has the role `action` and stays out of backups"
                    .to_owned(),
            );
        } else if self.access != Access::Read
            && LINE_SETTINGS.split_whitespace().any(|word| joined.contains(word))
        {
            self.remarks.push("if this sets the id, the speed or the parity, give it that `role`, so that it is changed safely".to_owned());
        }
    }
}

pub fn read(section: &Section, row: &Row, flags: &Flags, report: &mut Report, point: &mut Point) {
    let cell = |role| row.at(section.column(role));
    let is_plain = !point.is_scaled() && !matches!(point.kind.family, Family::Text | Family::Float);
    for role in [Role::Values, Role::Range, Role::Unit, Role::Description, Role::Note] {
        let text = cell(role);
        let choices = values::choices(text).filter(|_| is_plain && point.choices.is_none());
        let is_range = || values::range(text, section.separator).is_some();
        match role {
            _ if choices.is_some() => {
                point.choices = choices;
                point.notes.retain(|note| note != text);
            }
            Role::Unit if text.chars().count() <= MAX_UNIT && !text.contains('=') => {
                point.unit = factors::split_unit(text).1
            }
            Role::Description | Role::Note => {}
            _ if !text.contains(|c: char| c.is_ascii_digit()) && role != Role::Unit
                || is_range() => {}
            _ => {
                point.notes.push(text.to_owned());
                point.remarks.push(format!("its {} cell is kept only as a note", role.name()));
            }
        }
    }
    // A resolution of 10 mA makes the value one in mA.
    if let Some((_, unit)) = factors::resolution(section, row) {
        point.unit = unit;
    }
    point.is_range_raw = flags.ranges == Some(Ranges::Raw);
    match (range(section, row), [Role::Min, Role::Max].map(cell)) {
        _ if matches!(point.kind.family, Family::Text | Family::Bool) => {}
        (Some((ends, after)), _) => {
            if point.is_scaled() && flags.ranges.is_none() {
                report.assume("ranges are of the scaled value (--ranges raw)");
            }
            point.take_range(ends, &after);
        }
        (None, ["", ""]) => {}
        (None, [low, high]) => point
            .remarks
            .push(format!("`{low}` to `{high}` is not a range, so writes are not checked")),
    }
    point.default =
        values::number(cell(Role::Default), section.separator).ok().filter(|_| is_plain);
    point.heed_wording();
}
