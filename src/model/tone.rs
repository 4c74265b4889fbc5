//! Which samples, verdicts, writes and events are bad news.

use super::event::{
    AlarmChange, BatchChange, BusChange, ClockChange, DeviceChange, ListenerChange, NotifierChange,
    PublisherChange, ReportChange, StorageChange,
};
use super::process::Verdict;
use super::write::WriteResult;
use super::{Event, Quality, WriteOutcome};
use crate::text::Tone;

impl Quality {
    pub fn tone(self) -> Tone {
        match self {
            Self::Good => Tone::Plain,
            Self::Missing => Tone::Warning,
            Self::Error => Tone::Bad,
        }
    }
}

impl Verdict {
    pub fn tone(self) -> Tone {
        match self {
            Self::Pass => Tone::Good,
            Self::Fail => Tone::Bad,
            Self::CannotBeJudged => Tone::Warning,
        }
    }
}

impl WriteOutcome {
    pub fn tone(&self) -> Tone {
        use WriteResult::*;
        match self.result() {
            Verified | Acknowledged | Broadcast | Verbatim => Tone::Plain,
            NotReadBack | Differs | Refused | Unconfirmed | NotSent => Tone::Bad,
        }
    }
}

impl Event {
    pub fn tone(&self) -> Tone {
        match self {
            Self::Start { .. } | Self::Stop {} | Self::Device { .. } => Tone::Plain,
            Self::Clock { change: ClockChange::Confirmed { .. }, .. } => Tone::Plain,
            Self::Outage { .. } | Self::Clock { .. } => Tone::Warning,
            Self::Alarm(event) => match event.change {
                AlarmChange::Raised => Tone::Bad,
                AlarmChange::Cleared => Tone::Good,
                _ => Tone::Plain,
            },
            Self::Write { record, .. } => record.result.tone(),
            Self::Bus { change, .. } => match change {
                BusChange::Lost { .. } => Tone::Bad,
                BusChange::Back => Tone::Good,
                _ => Tone::Warning,
            },
            Self::Storage(change) => match change {
                StorageChange::Recovered { .. } | StorageChange::UpkeepBack { .. } => Tone::Good,
                StorageChange::Retimed { .. } => Tone::Plain,
                StorageChange::Held | StorageChange::Reopened | StorageChange::FillingUp { .. } => {
                    Tone::Warning
                }
                _ => Tone::Bad,
            },
            Self::Publisher { change, .. } => match change {
                PublisherChange::Lost { .. } => Tone::Bad,
                PublisherChange::Back => Tone::Good,
                PublisherChange::Warning { .. } => Tone::Warning,
            },
            Self::Notifier { change, .. } => match change {
                NotifierChange::Failed { .. } | NotifierChange::Dropped { .. } => Tone::Bad,
                NotifierChange::Back => Tone::Good,
                NotifierChange::Tested { .. } => Tone::Plain,
            },
            Self::Listener { change, .. } => {
                Tone::bad_if(matches!(change, ListenerChange::Waiting { .. }))
            }
            Self::Site { change, .. } => match change {
                DeviceChange::FileRefused { .. }
                | DeviceChange::InDoubt { .. }
                | DeviceChange::Moved { failure: Some(_), .. } => Tone::Bad,
                DeviceChange::OtherSettings { .. }
                | DeviceChange::NotBackedUp { .. }
                | DeviceChange::HasOffsets { .. } => Tone::Warning,
                DeviceChange::FileBack {} | DeviceChange::Trusted {} => Tone::Good,
                _ => Tone::Plain,
            },
            Self::Batch { change, .. } => match change {
                BatchChange::Sealed { verdict, .. } => verdict.tone(),
                BatchChange::RecorderFailed { .. } | BatchChange::NotSealed { .. } => Tone::Bad,
                BatchChange::TimedOut => Tone::Warning,
                _ => Tone::Plain,
            },
            Self::Report { change, .. } => match change {
                ReportChange::Failed { .. } => Tone::Bad,
                ReportChange::Skipped { .. } => Tone::Warning,
                _ => Tone::Plain,
            },
        }
    }
}
