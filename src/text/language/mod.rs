//! The language of labels, headings and messages.
//!
//! Messages are made and stored in English. A catalogue turns them into Chinese where they are shown.

mod catalogue;
mod flags;
mod template;
#[cfg(test)]
mod tests;
mod translate;

use std::fmt::Display;

use fieldhand_device::Label;

use catalogue::CATALOGUE;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Language {
    English,
    /// Simplified.
    Chinese,
}

const WORDS: &[(&str, &str)] = &[
    ("access", "读写"),
    ("address", "地址"),
    ("baud", "波特率"),
    ("count", "数量"),
    ("description", "说明"),
    ("device", "设备"),
    ("end", "结束"),
    ("error", "错误"),
    ("file", "文件"),
    ("frame", "报文"),
    ("id", "站号"),
    ("increase", "增量"),
    ("label", "名称"),
    ("last", "末值"),
    ("line", "串口参数"),
    ("lost", "丢失"),
    ("max", "最大值"),
    ("mean", "平均值"),
    ("min", "最小值"),
    ("missing", "无数据"),
    ("name", "标识"),
    ("note", "备注"),
    ("parity", "校验"),
    ("part", "部位"),
    ("point", "测点"),
    ("points", "测点"),
    ("port", "端口"),
    ("profile", "设备描述"),
    ("protocol", "协议"),
    ("result", "结果"),
    ("serial_number", "序列号"),
    ("stable_name", "固定路径"),
    ("start", "开始"),
    ("time", "时间"),
    ("type", "类型"),
    ("unit", "单位"),
    ("unknown", "未知"),
    ("value", "数值"),
    ("values", "取值"),
];

impl Language {
    /// The language of the locale, as POSIX ranks the variables.
    pub fn of_environment() -> Self {
        let mut settings = ["LC_ALL", "LC_MESSAGES", "LANG"].into_iter().flat_map(std::env::var);
        match settings.find(|setting| !setting.is_empty()) {
            Some(locale) if locale.starts_with("zh") => Self::Chinese,
            _ => Self::English,
        }
    }

    pub fn is_chinese(self) -> bool {
        self == Self::Chinese
    }

    pub fn label(self, label: &Label) -> &str {
        label.text(self.is_chinese())
    }

    /// An English message in this language. What the catalogue does not know stays English.
    pub fn say(self, message: impl Display) -> String {
        let english = message.to_string();
        if self.is_chinese() { CATALOGUE.translate(&english).text } else { english }
    }

    /// The same for somebody who is not at a command line.
    pub fn say_without_flags(self, message: impl Display) -> String {
        flags::without_flags(self.say(message))
    }

    /// A heading or a state, which stays English where there is no translation.
    pub fn word(self, english: &'static str) -> &'static str {
        let found = WORDS.iter().find(|(word, _)| self.is_chinese() && *word == english);
        found.map_or(english, |(_, chinese)| chinese)
    }
}
