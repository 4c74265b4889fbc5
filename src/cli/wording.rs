//! The command line's own words for errors and notes: the same facts, with the flags that help.

use fieldhand_bus::{Medium, Settings};
use fieldhand_device::Point;
use fieldhand_port::Address;
use fieldhand_wire::{Parity, Protocol};

use crate::commission::scan::Remark;
use crate::commission::{BroadcastError, CommissionError, Note, Reach, Refusal};
use crate::traffic::TypingError;

const FORCE: &str = "--force goes on regardless";

pub fn commission_error(error: &CommissionError) -> String {
    match error {
        CommissionError::Refused(refusal) => {
            let way_out = match refusal {
                Refusal::IdZero => "add --yes if that is what you mean",
                Refusal::IdTaken(_) => {
                    "choose a free id (`fieldhand scan` lists those in use), or add --force"
                }
                Refusal::Doubt(_) => FORCE,
                _ => return error.to_string(),
            };
            format!("{refusal}; {way_out}\nNothing was written.")
        }
        CommissionError::Broadcast(broadcast) => match broadcast {
            BroadcastError::OtherId(_) => format!("{error}; leave out --broadcast, or use id 0"),
            BroadcastError::Adam => format!("{error}; write to each module by its --id"),
            BroadcastError::NotObeyed { .. } => {
                format!("{error}; write to each device by its --id")
            }
            BroadcastError::Read => format!("{error}; leave out --broadcast"),
            BroadcastError::NeedsRead { .. } => error.to_string(),
        },
        CommissionError::Doubt(_) => format!("{error}; {FORCE}"),
        CommissionError::Typing(TypingError::Checksum(_)) => {
            format!("{error}; leave the checksum out to have it added, or use --verbatim")
        }
        CommissionError::Typing(TypingError::HexForAdam) => format!("{error}, in single quotes"),
        _ => error.to_string(),
    }
}

pub fn remark(remark: &Remark) -> String {
    match remark {
        Remark::SevenDataBits => "needs --data-bits 7".to_owned(),
        Remark::Checksum => "needs --checksum".to_owned(),
        Remark::Quirk(name) => format!("needs --quirk {name}"),
        Remark::ProfileOption { name, value } => format!("needs --option {name}={value}"),
        _ => remark.to_string(),
    }
}

pub fn unlikely_float(point: &Point) -> String {
    format!(
        "{} is of an unlikely size; check the byte order, the id and the profile, which `fieldhand scan` may tell",
        point.name()
    )
}

/// The link and the profile as the user typed them, for the command that reaches a device again.
pub struct Invocation<'a> {
    pub link: &'a Address,
    pub profile: Option<&'a str>,
}

impl Invocation<'_> {
    /// Prints `notes` on standard error.
    pub fn show<'a>(&self, notes: impl IntoIterator<Item = &'a Note>) {
        for note in notes {
            note!("note: {}", self.note(note));
        }
    }

    fn note(&self, note: &Note) -> String {
        match note {
            Note::NotSettings(points) => format!(
                "{}: left out, since clocks and actions are for `fieldhand write`",
                points.join(", ")
            ),
            Note::CommsLeftAlone(_) => format!("{note} without --with-comms"),
            Note::Moved(reach) => format!(
                "the device has moved, and answers there; reach it with: {}",
                self.command(reach)
            ),
            Note::MayHaveMoved(reach) => format!(
                "the device may have moved; try `{}`, and then `fieldhand scan {} --baud all`",
                self.command(reach),
                self.link
            ),
            Note::NeedsPowerCycle { then, is_in_set_up_mode } => format!(
                "the device needs a power cycle: {}switch it off and on, then reach it with: {}",
                if *is_in_set_up_mode { "leave set-up mode, and " } else { "" },
                self.command(then)
            ),
            _ => note.to_string(),
        }
    }

    fn command(&self, reach: &Reach) -> String {
        let Settings { line, protocol, medium, .. } = reach.settings;
        let mut command = format!("fieldhand read {}", self.link);
        if let Some(profile) = self.profile {
            command += &format!(" --profile {profile}");
        }
        command += &format!(" --id {}", reach.id);
        if medium != Medium::Tcp {
            command += &format!(" --baud {}", line.baud);
            if line.parity != Parity::None {
                command += &format!(" --parity {}", line.parity.name());
            }
            if protocol != Protocol::Rtu {
                command += &format!(" --protocol {}", protocol.name());
            }
        }
        command
    }
}
