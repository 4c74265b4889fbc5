//! What somebody who signs for a batch must know besides its verdict.

use std::collections::HashSet;

use super::{Examined, Finding, Remark, words};
use crate::model::{LoggedEvent, Time};
use crate::site::COMPUTED;
use crate::site::process::{NUMBER_POINT, RECORDING_POINT};
use crate::text::{Language, one_line, worded};

const MAX_CAUSE: usize = 400;

/// The decision that counts. After a restore has lost a remark, only a later one is known to be the last.
pub(super) fn last_review<'a>(remarks: &'a [Remark], faults: &[Finding]) -> Option<&'a Remark> {
    let last = remarks.iter().rfind(|remark| remark.decision().is_some())?;
    let is_later =
        |fault: &Finding| matches!(fault, Finding::RemarkLost(time) if time.millis() > last.time);
    (!faults.iter().any(is_later)).then_some(last)
}

fn device(subject: &str) -> &str {
    subject.split('/').next().unwrap_or_default()
}

impl Examined {
    pub fn review(&self) -> Option<&Remark> {
        last_review(&self.remarks, &self.faults)
    }

    /// Those of its devices, and those of the whole site.
    pub fn own_events(&self) -> Vec<&LoggedEvent> {
        let points = self.batch.criteria.points();
        let recorder = self.batch.recorder.iter().map(|one| &*one.device);
        let devices =
            HashSet::<&str>::from_iter(points.iter().copied().map(device).chain(recorder));
        let is_own = |LoggedEvent { subject, details, .. }: &&LoggedEvent| match &*details.kind {
            "publisher" | "notifier" | "listener" | "report" => false,
            "batch" => *subject == self.batch.process,
            "bus" | "site" if !subject.contains('/') => true,
            _ if device(subject) == COMPUTED => points.contains(&&**subject),
            _ => subject.is_empty() || devices.contains(device(subject)),
        };
        self.evidence.events.iter().filter(is_own).collect()
    }

    /// How often a setting of a probe's device, or the site's setup of a probe, was changed.
    fn changes(&self) -> usize {
        let probes = || self.batch.criteria.probes.iter().map(|one| &*one.point);
        let is_change = |LoggedEvent { subject, details, .. }: &&LoggedEvent| match &*details.kind {
            "write" => {
                let point = subject.split_once('/').map(|(_, point)| point);
                let is_errand = matches!(point, Some(NUMBER_POINT | RECORDING_POINT));
                !is_errand && probes().any(|probe| device(probe) == device(subject))
            }
            "site" => probes()
                .any(|probe| probe == subject || probe.strip_prefix("computed/") == Some(subject)),
            _ => false,
        };
        self.evidence.events.iter().filter(is_change).count()
    }

    /// `clock` writes a time.
    pub fn notes(&self, clock: impl Fn(Time) -> String, language: Language) -> Vec<String> {
        let Self { batch, findings, .. } = self;
        let said = |why: &String| {
            one_line(&language.say_without_flags(why).replace('\n', "; "), MAX_CAUSE)
        };
        let mut notes = Vec::new();
        if let Some(time) = batch.marked_at {
            let (time, by) =
                (clock(Time::from_millis(time)), words::actor(&batch.started_by, language));
            notes.push(worded!(
            language,
            "This batch was marked in history afterwards, at {time} by {by}. Its criteria are those of that moment.",
            "该批次是事后由 {by} 于 {time} 在历史数据中补记的，采用补记时的判定标准。"
        ));
        }
        if let Some(recorder) = &batch.recorder {
            let device = &recorder.device;
            if let Some(why) = recorder.start_failure.as_ref().map(said) {
                notes.push(worded!(
                    language,
                    "The recorder {device} was not started: {why}",
                    "记录仪 {device} 未能启动：{why}"
                ));
            }
            if let Some(why) = recorder.stop_failure.as_ref().map(said) {
                notes.push(worded!(
                    language,
                    "The recorder {device} was not stopped: {why}",
                    "记录仪 {device} 未能停止：{why}"
                ));
            }
        }
        let probes = || batch.criteria.probes.iter().zip(&findings.probes);
        let unitless = probes()
            .filter(|(own, found)| !own.was_raw && found.units.iter().any(String::is_empty));
        let unitless = Vec::from_iter(unitless.map(|(own, _)| own.name())).join(", ");
        if !unitless.is_empty() {
            notes.push(worded!(
                language,
                "Recorded without a unit, and taken as °C: {unitless}.",
                "以下探头记录时没有单位，按 °C 处理：{unitless}。"
            ));
        }
        for (own, found) in probes().filter(|(_, found)| found.doubtful > 0) {
            let (name, count) = (own.name(), found.doubtful);
            notes.push(worded!(
                language,
                "Values of {name} that cannot be its temperature, and were not counted: {count}.",
                "{name} 有 {count} 个数值不可能是其温度，未予计入。"
            ));
        }
        for (own, found) in probes() {
            if let Some(([_, highest], _)) = found
                .extremes
                .zip(batch.criteria.hold)
                .filter(|(ends, hold)| ends[1] > hold.band[1])
            {
                let (name, highest) = (own.name(), words::celsius(highest));
                notes.push(worded!(
                    language,
                    "{name} went above the band, up to {highest} °C.",
                    "{name} 曾高于保温区间，最高达 {highest} °C。"
                ));
            }
        }
        if let count @ 1.. = self.changes() {
            notes.push(worded!(
                language,
                "Writes to the probes' devices, or changes of their setup, during the batch: {count}. See its events.",
                "批次期间对探头所在设备的写入或对其配置的修改共 {count} 次，详见事件。"
            ));
        }
        if self.review().is_some_and(|review| Some(review) != self.remarks.last()) {
            notes.push(worded!(
                language,
                "Its details were corrected after its review.",
                "批次信息在审核之后被更正过。"
            ));
        }
        if self.review().is_none()
            && self.faults.iter().any(|fault| matches!(fault, Finding::RemarkLost(_)))
        {
            notes.push(worded!(
                language,
                "A backup was restored that lacks a review or a correction of this batch, so it must be reviewed again.",
                "恢复的备份中缺少该批次的审核或更正记录，须重新审核。"
            ));
        }
        notes
    }
}
