use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::Label;

/// Why a device refuses a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Refusal {
    /// It lacks the function.
    Function,
    /// The request covers too many addresses, or none.
    Quantity,
    /// It lacks an address.
    Address,
    /// A written value is out of range.
    Value,
    /// A write to a read-only point, or a read of a write-only one.
    Access,
    /// A password protects it.
    Locked,
    /// It cannot answer just now.
    Busy,
}

/// What a device's exception codes mean. Codes that its profile leaves out are the standard's.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Exceptions {
    pub(crate) own: BTreeMap<u8, (Label, Vec<Refusal>)>,
}

/// Application protocol V1.1b3, section 7: the code, its meaning, and the refusals that get it.
const STANDARD: [(u8, &str, &str, &[Refusal]); 9] = [
    (1, "illegal function", "非法功能码", &[Refusal::Function]),
    (2, "illegal data address", "非法数据地址", &[Refusal::Address, Refusal::Access]),
    (3, "illegal data value", "非法数据值", &[Refusal::Quantity, Refusal::Value]),
    (4, "device failure", "设备故障", &[Refusal::Locked]),
    (5, "accepted, and still being carried out", "已接受，仍在处理", &[]),
    (6, "device busy", "设备忙", &[Refusal::Busy]),
    (8, "memory parity error", "存储器奇偶校验错误", &[]),
    (0x0A, "the gateway has no path to the device", "网关没有可用路径", &[]),
    (0x0B, "the device behind the gateway is silent", "网关后的设备无响应", &[]),
];

impl Exceptions {
    /// What the device means by `code`.
    pub fn meaning(&self, code: u8, prefer_chinese: bool) -> &str {
        match (self.own.get(&code), STANDARD.iter().find(|row| row.0 == code)) {
            (Some((label, _)), _) => label.text(prefer_chinese),
            (None, Some((_, _, chinese, _))) if prefer_chinese => chinese,
            (None, Some((_, english, _, _))) => english,
            (None, None) if prefer_chinese => "非标准异常码，请查阅设备手册",
            (None, None) => "not a standard code; see the device's manual",
        }
    }

    /// The codes that the profile defines.
    pub fn own_codes(&self) -> impl Iterator<Item = u8> {
        self.own.keys().copied()
    }

    /// The code with which the device tells of `refusal`.
    pub fn code_for(&self, refusal: Refusal) -> u8 {
        let own = self.own.iter().find(|(_, (_, causes))| causes.contains(&refusal));
        let standard =
            || STANDARD.iter().find(|row| row.3.contains(&refusal)).map_or(4, |row| row.0);
        own.map_or_else(standard, |(code, _)| *code)
    }

    /// The refusals that the device may mean by `code`.
    pub fn causes(&self, code: u8) -> &[Refusal] {
        let standard = || STANDARD.iter().find(|row| row.0 == code).map_or(&[][..], |row| row.3);
        self.own.get(&code).map_or_else(standard, |(_, causes)| causes)
    }

    /// Whether a read refused with `code` might succeed in smaller parts.
    pub fn blames_the_addresses(&self, code: u8) -> bool {
        let about_addresses = [Refusal::Quantity, Refusal::Address, Refusal::Access];
        about_addresses.iter().any(|refusal| self.code_for(*refusal) == code)
    }
}
