//! The ways in which vendors write addresses, tables, functions and access.

use fieldhand_device::Access;
use fieldhand_wire::Table;

/// With ASCII in place of full-width and typographic signs.
pub fn plain(text: &str) -> String {
    let plain = |c: char| match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xFEE0).unwrap_or(c),
        '−' | '–' | '—' | '‐' | '‑' => '-',
        '〜' => '~',
        '、' => ',',
        _ if c.is_whitespace() || c.is_control() => ' ',
        _ => c,
    };
    text.trim().chars().map(plain).collect()
}

/// Only the letters and digits, in lower case.
pub fn squeezed(text: &str) -> String {
    plain(text).to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

pub fn is_blank(text: &str) -> bool {
    text.chars().all(|c| "-–—/\\".contains(c))
        || ["n/a", "无"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

fn is_one_of(text: &str, words: &str) -> bool {
    words.split_whitespace().any(|word| word == text)
}

pub fn is_reserved(name: &str) -> bool {
    is_one_of(&squeezed(name), "reserved reserve unused notused spare 保留 预留 备用")
}

/// The digits of `0x10` or `0010H`.
pub fn marked_hex(text: &str) -> Option<&str> {
    let digits =
        text.strip_prefix("0x").or(text.strip_prefix("0X")).or(text.strip_suffix(['h', 'H']))?;
    Some(digits).filter(|digits| {
        !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_hexdigit())
    })
}

pub fn integer(text: &str) -> Option<i64> {
    marked_hex(text)
        .map_or_else(|| text.parse().ok(), |digits| i64::from_str_radix(digits, 16).ok())
}

/// An address as it is written, before its numbering is known.
pub struct Written {
    pub first: String,
    pub last: Option<String>,
    pub bit: Option<u8>,
}

/// `40,001` is one number, and `100,101` two neighbours.
fn is_thousands(high: &str, low: &str) -> bool {
    let numbers = high.parse::<u16>().ok().zip(low.parse::<u16>().ok());
    high.len() <= 3
        && low.len() == 3
        && numbers.is_some_and(|(high, low)| high < 100 || !(high..high + 4).contains(&low))
}

/// `16`, `0x10`, `0010H`, `4x0001`, `40001.3`, or two of them for a run of registers.
pub fn address(text: &str) -> Option<Written> {
    let text = plain(text.get(..).filter(|text| text.len() < 40)?);
    let text = match text.split_once([',', '.', ' ', '\'']) {
        Some((high, low)) if is_thousands(high, low) => format!("{high}{low}"),
        _ => text,
    };
    let (text, bit) = match text.split_once('.') {
        Some((text, bit)) if bit.len() < 3 => (text, Some(bit.parse().ok()?)),
        _ => (&*text, None),
    };
    let is_address = |word: &str| {
        let digits = word
            .strip_prefix(['1', '3', '4'])
            .and_then(|rest| rest.strip_prefix(['x', 'X']))
            .unwrap_or(word);
        let is_bare = digits.bytes().all(|c| c.is_ascii_hexdigit())
            && digits.bytes().any(|c| c.is_ascii_digit());
        marked_hex(word).is_some() || is_bare && digits.len() <= 6
    };
    let words =
        text.split([' ', '-', '~', ',', '/']).filter(|word| !word.is_empty() && *word != "to");
    match Vec::from_iter(words)[..] {
        _ if text.starts_with('-') => None,
        [first] if is_address(first) => Some(Written { first: first.to_owned(), last: None, bit }),
        [first, last] if is_address(first) && is_address(last) && last.len() >= first.len() => {
            Some(Written { first: first.to_owned(), last: Some(last.to_owned()), bit })
        }
        _ => None,
    }
}

const TABLES: [(Table, &str, &[&str]); 4] = [
    (Table::Holding, "holding hr 4x 4xxxx 保持", &["holdingreg", "保持寄存器"]),
    (Table::Input, "input ir 3x 3xxxx 输入", &["inputreg", "输入寄存器"]),
    (Table::Coil, "coil 0x 0xxxx", &["线圈"]),
    (Table::Discrete, "discrete di 1x 1xxxx", &["discreteinput", "inputstatus", "离散"]),
];

/// By name, or by a function, as in `遥测(04)`.
pub fn table_in_title(title: &str) -> Option<Table> {
    let title = plain(title.get(..).filter(|title| title.len() < 100)?).to_lowercase();
    let joined = squeezed(&title);
    let words = Vec::from_iter(title.split(|c: char| !c.is_alphanumeric()));
    let is_named = |(table, _, parts): &&(Table, &str, &[&str])| {
        let code = table.read_function();
        let calls = [
            format!("fc0{code}"),
            format!("fc{code}"),
            format!("功能码0{code}"),
            format!("functioncode0{code}"),
        ];
        parts.iter().any(|part| joined.contains(part))
            || title.contains(&format!("(0{code})"))
            || calls.iter().any(|call| joined.ends_with(call) && joined != *call)
            || *table == Table::Coil && (words.contains(&"coils") || joined == "coilstatus")
    };
    let mut named = TABLES.iter().filter(is_named);
    named.next().map(|(table, ..)| *table).filter(|_| named.next().is_none())
}

pub fn table(text: &str) -> Option<Table> {
    let word = squeezed(text);
    TABLES
        .iter()
        .find(|(_, words, _)| is_one_of(&word, words))
        .map(|(table, ..)| *table)
        .or(table_in_title(text))
}

/// `03/06/16`, `0x04`, `10H` or `FC3`.
pub fn functions(text: &str) -> Option<Vec<i64>> {
    let text = plain(text).to_lowercase().replace("fc", " ");
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    // There is no function 10, so that is hex.
    let code = |word| match word {
        "10" => Some(16),
        "0f" => Some(15),
        _ => integer(word).filter(|code| matches!(code, 1..=6 | 15 | 16 | 22 | 23)),
    };
    words.map(code).collect::<Option<Vec<_>>>().filter(|codes| !codes.is_empty())
}

pub fn access(text: &str) -> Option<Access> {
    let all = [
        (Access::Read, "r ro read readonly lesen nurlesen 读 只读 可读 仅读"),
        (Access::Write, "w wo write writeonly schreiben 写 只写 仅写"),
        (
            Access::ReadWrite,
            "rw wr readwrite writeread readandwrite lesenschreiben ls 读写 可读写 可读可写 写读",
        ),
    ];
    let word = squeezed(text);
    all.into_iter().find(|(_, words)| is_one_of(&word, words)).map(|(access, _)| access)
}

pub fn truth(text: &str) -> Option<bool> {
    let word = text.to_lowercase();
    let all = [(true, "yes y true 1 ja 是 ✓ √"), (false, "no n false 0 nein 否")];
    all.into_iter().find(|(_, words)| is_one_of(&word, words)).map(|(truth, _)| truth)
}
