//! The guard for id 0. On a serial line, every device obeys a Modbus write to that id.

use fieldhand_bus::{Medium, Settings};

use super::{BroadcastError, Refusal};

/// How a write came by its id.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum IdChoice {
    /// The user has said that id 0 is meant, if that is the id.
    Confirmed,
    /// The user gave the id.
    Given,
    /// Another program gave it. Many send id 0 unless told otherwise, and a serial line may lie
    /// behind any link, so their id 0 is never taken as meant.
    ByClient,
}

pub fn reaches_every_device(id: u8, settings: &Settings) -> bool {
    id == 0 && settings.medium != Medium::Tcp && !settings.is_adam()
}

impl IdChoice {
    pub fn given(is_confirmed: bool) -> Self {
        if is_confirmed { Self::Confirmed } else { Self::Given }
    }

    /// Refuses a write to `id` that would reach more devices than the user may mean.
    pub fn check(self, id: u8, settings: &Settings) -> Result<(), Refusal> {
        let is_refused = match self {
            Self::Confirmed => false,
            Self::Given => reaches_every_device(id, settings),
            Self::ByClient => id == 0,
        };
        if is_refused { Err(Refusal::IdZero) } else { Ok(()) }
    }
}

pub(super) fn check_broadcast(id: u8, settings: &Settings) -> Result<(), BroadcastError> {
    match id {
        0 if settings.is_adam() => Err(BroadcastError::Adam),
        0 => Ok(()),
        id => Err(BroadcastError::OtherId(id)),
    }
}

#[test]
fn only_a_confirmed_write_may_reach_every_device() {
    use fieldhand_wire::Protocol;
    let refused = |choice: IdChoice, id| {
        let links = [
            (Medium::Serial, Protocol::Rtu),
            (Medium::SerialOverTcp, Protocol::Ascii),
            (Medium::Serial, Protocol::Adam),
            (Medium::Tcp, Protocol::Rtu),
        ];
        links.map(|(medium, protocol)| {
            let mut settings = Settings::new(medium, &Default::default());
            settings.protocol = protocol;
            choice.check(id, &settings).is_err()
        })
    };
    assert_eq!(refused(IdChoice::Given, 0), [true, true, false, false]);
    assert_eq!(refused(IdChoice::ByClient, 0), [true; 4]);
    assert_eq!(refused(IdChoice::Confirmed, 0), [false; 4]);
    assert_eq!(refused(IdChoice::ByClient, 1), [false; 4]);
}
