//! What the user should know about a write or an exchange, besides its result.

use std::fmt;

use fieldhand_bus::{Medium, Settings};

/// How a device is reached.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reach {
    pub id: u8,
    pub settings: Settings,
}

/// The lists hold the points' names.
#[derive(Debug, Clone, PartialEq)]
pub enum Note {
    ActionMayHaveCleared(Vec<String>),
    SentAgain(Vec<String>),
    AtPowerUp(Vec<String>),
    Rescaled(Vec<String>),
    /// Clocks and actions in a backup.
    NotSettings(Vec<String>),
    CommsLeftAlone(Vec<String>),
    /// What the profile says about a point.
    OfPoint {
        point: String,
        text: String,
    },
    Moved(Reach),
    MayHaveMoved(Reach),
    NeedsPowerCycle {
        then: Reach,
        is_in_set_up_mode: bool,
    },
    /// The line is set at the other end of a network link.
    SetRemoteLine(Settings),
    FrameRepeated {
        times: u32,
    },
    MayBeEcho,
}

impl Note {
    /// The note of this `kind`, unless there are no `points`.
    pub(super) fn about(points: Vec<String>, kind: fn(Vec<String>) -> Self) -> Option<Self> {
        (!points.is_empty()).then(|| kind(points))
    }
}

impl fmt::Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { medium, line, protocol, .. } = self.settings;
        match medium {
            Medium::Tcp => write!(f, "id {}", self.id),
            _ => write!(f, "id {}, {line} {}", self.id, protocol.name()),
        }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut about = |points: &[String], text| write!(f, "{}: {text}", points.join(", "));
        match self {
            Self::ActionMayHaveCleared(points) => about(
                points,
                "may have been carried out and have cleared itself; if so, give it read_back = false",
            ),
            Self::SentAgain(points) => about(
                points,
                "sent more than once for lack of a reply, so the device may have acted twice",
            ),
            Self::AtPowerUp(points) => {
                about(points, "takes effect when the device is next switched on")
            }
            Self::Rescaled(points) => {
                about(points, "scaled by what was written, so check what they hold now")
            }
            Self::NotSettings(points) => {
                about(points, "left out, since clocks and actions are not restored")
            }
            Self::CommsLeftAlone(points) => about(points, "not as in the file, and left alone"),
            Self::OfPoint { point, text } => write!(f, "{point}: {text}"),
            Self::Moved(reach) => write!(f, "the device has moved, and answers at {reach}"),
            Self::MayHaveMoved(reach) => {
                write!(f, "the device may have moved to {reach}; if it is silent, scan for it")
            }
            Self::NeedsPowerCycle { then, is_in_set_up_mode } => write!(
                f,
                "the device needs a power cycle: {}switch it off and on, and it answers at {then}",
                if *is_in_set_up_mode { "leave set-up mode, and " } else { "" }
            ),
            Self::SetRemoteLine(Settings { line, protocol, .. }) => write!(
                f,
                "set the line of the gateway or serial server to {line} {} as well",
                protocol.name()
            ),
            Self::FrameRepeated { times } => write!(f, "the frame was sent {times} times"),
            Self::MayBeEcho => {
                f.write_str("what came back equals what was sent, and may be the adapter's echo")
            }
        }
    }
}
