//! What people read: one alarm in full, or a digest of many.

use std::sync::Arc;

use indexmap::IndexMap;
use jiff::tz::TimeZone;

use super::notice::{News, Notice};
use crate::model::{Level, Time};
use crate::text::{Language, one_line, worded};

/// In characters.
const MAX_NAME: usize = 100;
const MAX_CAUSE: usize = 200;

/// Plain text for any service. No part of it holds a line break.
#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    pub title: String,
    /// The most important first, since a service may not take them all.
    pub lines: Vec<String>,
    pub is_urgent: bool,
    pub language: Language,
    /// What a webhook is sent instead.
    pub payload: Option<String>,
    /// Only e-mail carries it.
    pub attachment: Option<Attachment>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Attachment {
    pub name: String,
    pub media_type: &'static str,
    pub bytes: Vec<u8>,
}

/// How much text a service takes.
#[derive(Clone, Copy)]
pub struct Room {
    pub bytes: usize,
    /// What each line costs besides its text.
    pub line_bytes: usize,
}

/// All that is to be told of one alarm.
#[derive(Default)]
struct Story<'a> {
    raised: Option<&'a Notice>,
    /// Since it was last raised.
    cleared: Option<&'a Notice>,
    times: usize,
}

fn name(text: &str) -> String {
    one_line(text, MAX_NAME)
}

fn local(millis: i64) -> String {
    let time = Time::from_millis(millis).0.to_zoned_datetime(TimeZone::system());
    time.strftime("%Y-%m-%d %H:%M:%S %Z").to_string()
}

fn level(level: Level, language: Language) -> String {
    match level {
        Level::LowLow => worded!(language, "low-low", "下下限"),
        Level::Low => worded!(language, "low", "下限"),
        Level::High => worded!(language, "high", "上限"),
        Level::HighHigh => worded!(language, "high-high", "上上限"),
        Level::Missing => worded!(language, "no value", "无数据"),
        Level::Offline => worded!(language, "offline", "离线"),
        Level::Fault => worded!(language, "fault", "故障"),
    }
}

fn headline(notice: &Notice, label: &str, language: Language) -> String {
    let level = match level(notice.level, language) {
        level if notice.is_own => worded!(language, "{level} (instrument)", "{level}（仪表）"),
        level => level,
    };
    match notice.news {
        News::Repeated => {
            worded!(language, "Not acknowledged: {label}, {level}", "尚未确认：{label}，{level}")
        }
        News::Cleared => worded!(language, "Cleared: {label}, {level}", "已恢复：{label}，{level}"),
        News::Abandoned => {
            worded!(language, "No longer watched: {label}, {level}", "已停止监视：{label}，{level}")
        }
        News::Raised | News::Other => {
            worded!(language, "Alarm: {label}, {level}", "报警：{label}，{level}")
        }
    }
}

/// All of a notice on one line.
pub fn line(notice: &Notice, language: Language) -> String {
    let group = notice.group.as_ref().map(|group| name(group) + " · ").unwrap_or_default();
    let time = local(notice.time);
    let mut parts = vec![headline(notice, &(group + &name(&notice.label)), language)];
    parts.push(match notice.value.as_deref().map(name) {
        Some(value) => worded!(language, "{value} at {time}", "{time} 时为 {value}"),
        None => time,
    });
    let limit = notice.limit.as_deref().map(name);
    parts.extend(limit.map(|limit| worded!(language, "limit {limit}", "限值 {limit}")));
    parts.extend(notice.cause.as_ref().map(|cause| one_line(cause, MAX_CAUSE)));
    parts.join(&worded!(language, ", ", "，"))
}

/// A notice with a line for each fact.
fn details(notice: &Notice, language: Language) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(group) = notice.group.as_deref().map(name) {
        lines.push(worded!(language, "Group: {group}", "分组：{group}"));
    }
    if let Some(value) = notice.value.as_deref().map(name) {
        lines.push(match notice.news {
            News::Repeated => {
                worded!(language, "Value when raised: {value}", "报警时数值：{value}")
            }
            _ => worded!(language, "Value: {value}", "数值：{value}"),
        });
    }
    if let Some(limit) = notice.limit.as_deref().map(name) {
        lines.push(worded!(language, "Limit: {limit}", "限值：{limit}"));
    }
    let time = local(notice.time);
    lines.push(match notice.news {
        News::Repeated => worded!(language, "Since: {time}", "开始时间：{time}"),
        _ => worded!(language, "Time: {time}", "时间：{time}"),
    });
    if let Some(cause) = notice.cause.as_ref().map(|cause| one_line(cause, MAX_CAUSE)) {
        lines.push(worded!(language, "Cause: {cause}", "原因：{cause}"));
    }
    let subject = name(&notice.subject);
    if notice.level != Level::Offline && notice.label != notice.subject {
        lines.push(worded!(language, "Point: {subject}", "测点：{subject}"));
    }
    lines
}

/// Alarms that are still active come first, and the gravest of those.
fn stories(notices: &[Arc<Notice>]) -> Vec<Story<'_>> {
    let mut by_alarm = IndexMap::<_, Story>::new();
    for notice in notices.iter().map(Arc::as_ref) {
        let story = by_alarm.entry((&notice.subject, notice.level)).or_default();
        story.times += usize::from(notice.news == News::Raised);
        match notice.news {
            News::Cleared | News::Abandoned => story.cleared = Some(notice),
            _ => (story.raised, story.cleared) = (Some(notice), None),
        }
    }
    by_alarm.sort_by_cached_key(|(_, level), story| {
        let is_grave = matches!(level, Level::LowLow | Level::HighHigh | Level::Offline);
        let is_old = story.raised.is_some_and(|notice| notice.news == News::Repeated);
        (story.cleared.is_some(), is_old, !is_grave)
    });
    by_alarm.into_values().collect()
}

fn digest(notices: &[Arc<Notice>], language: Language) -> (String, Vec<String>) {
    let stories = stories(notices);
    let mut lines = Vec::new();
    for Story { raised, cleared, times } in &stories {
        lines.extend(raised.map(|notice| match line(notice, language) {
            line if *times > 1 => {
                worded!(language, "{line} ({times} times)", "{line}（共 {times} 次）")
            }
            line => line,
        }));
        lines.extend(cleared.map(|notice| line(notice, language)));
    }
    let count = |news| {
        let told = stories.iter().flat_map(|story| [story.raised, story.cleared]).flatten();
        Some(told.filter(|notice| notice.news == news).count()).filter(|count| *count > 0)
    };
    let counts = [
        count(News::Raised).map(|count| worded!(language, "{count} raised", "新增 {count} 个")),
        count(News::Repeated)
            .map(|count| worded!(language, "{count} not acknowledged", "{count} 个尚未确认")),
        count(News::Cleared).map(|count| worded!(language, "{count} cleared", "{count} 个已恢复")),
        count(News::Abandoned)
            .map(|count| worded!(language, "{count} no longer watched", "{count} 个已停止监视")),
    ];
    let counts = Vec::from_iter(counts.into_iter().flatten()).join(&worded!(language, ", ", "，"));
    (worded!(language, "Alarms: {counts}", "报警：{counts}"), lines)
}

impl Message {
    pub fn new(site: &str, title: &str, lines: Vec<String>, language: Language) -> Self {
        let title = format!("[{}] {title}", name(site));
        Self { title, lines, is_urgent: false, language, payload: None, attachment: None }
    }

    /// `dropped` counts the notices before these that will never be told.
    pub fn of_alarms(
        site: &str,
        notices: &[Arc<Notice>],
        dropped: u64,
        language: Language,
    ) -> Self {
        let (title, mut lines) = match notices {
            [] => (worded!(language, "Notifications were lost", "有通知未能送达"), Vec::new()),
            [one] => (headline(one, &name(&one.label), language), details(one, language)),
            _ => digest(notices, language),
        };
        if dropped > 0 {
            let note = worded!(
                language,
                "Earlier notifications that could not be delivered: {dropped}. See the page.",
                "此前有 {dropped} 条通知未能送达，请查看页面。"
            );
            lines.insert(0, note);
        }
        Self {
            is_urgent: dropped > 0 || notices.iter().any(|notice| notice.news != News::Cleared),
            payload: notices.first().and_then(|notice| notice.payload.clone()),
            ..Self::new(site, &title, lines, language)
        }
    }

    pub fn test(site: &str, notifier: &str, now: Time, language: Language) -> Self {
        let (notifier, time) = (name(notifier), local(now.millis()));
        let lines = vec![
            worded!(
                language,
                "The notifier {notifier} of fieldhand works. This is not an alarm.",
                "fieldhand 的通知 {notifier} 工作正常。这不是报警。"
            ),
            worded!(language, "Time: {time}", "时间：{time}"),
        ];
        Self::new(site, &worded!(language, "Test message", "测试消息"), lines, language)
    }

    /// The title and as many lines as `room` holds, each after `escape`. The last counts the rest.
    pub fn fitted(&self, room: Room, escape: fn(&str) -> String) -> Vec<String> {
        let rest = |count: usize| {
            worded!(
                self.language,
                "… and {count} more; see the page",
                "……另有 {count} 条，请查看页面"
            )
        };
        let cost = |line: &str| line.len() + room.line_bytes;
        let mut fitted = vec![escape(&self.title)];
        let mut used = cost(&fitted[0]);
        for (place, line) in self.lines.iter().map(|line| escape(line)).enumerate() {
            let left = self.lines.len() - place;
            used += cost(&line);
            if used + if left > 1 { cost(&rest(left)) } else { 0 } > room.bytes {
                fitted.push(rest(left));
                break;
            }
            fitted.push(line);
        }
        fitted
    }
}
