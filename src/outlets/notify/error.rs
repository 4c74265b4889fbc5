//! Why a message was not delivered, and what to do about it.

use std::time::Duration;

use thiserror::Error;

#[derive(Debug, Clone, PartialEq, Error)]
#[error("{fault}")]
pub struct DeliveryError {
    pub fault: Fault,
    pub outlook: Outlook,
}

/// None of these holds a secret.
#[derive(Debug, Clone, PartialEq, Error)]
pub enum Fault {
    /// In the words of the protocol's library.
    #[error("{0}; check the URL and the network")]
    Network(String),
    #[error("the server does not answer; check the URL and the network")]
    NoAnswer,
    #[error("the request or its answer is not valid HTTP")]
    NotHttp,
    #[error("it answered with status {0}")]
    Status(u16),
    #[error("the service refused it with code {code}: {words}")]
    Code { code: i64, words: String },
    #[error("the answer is not that of this service; check the URL and the kind")]
    OtherService,
    #[error(
        "the mail server offers no STARTTLS; try smtps://, or allow clear text with starttls = false"
    )]
    NoStartTls,
    #[error(
        "the mail server takes no password here, or only by a method other than PLAIN or LOGIN"
    )]
    NoLogin,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Outlook {
    /// It may pass by itself.
    Passing,
    /// The service wants no call for this long.
    Wait(Duration),
    /// It lasts until somebody changes a setting.
    Lasting,
    /// The service will never take this message, though it may take others.
    Hopeless,
}

#[derive(Debug, Error)]
pub enum TestError {
    #[error("there is no notifier `{0}`")]
    Unknown(String),
    #[error("the service takes no message yet; try again in {0} s")]
    TooSoon(u64),
    #[error(transparent)]
    Failed(#[from] Undelivered),
}

/// A failure, and the recipient if the others do not share it.
#[derive(Debug, Clone, PartialEq, Error)]
#[error("{}{fault}", recipient.as_ref().map(|name| format!("{name}: ")).unwrap_or_default())]
pub struct Undelivered {
    pub recipient: Option<String>,
    pub fault: Fault,
}

impl Fault {
    pub fn with(self, outlook: Outlook) -> DeliveryError {
        DeliveryError { fault: self, outlook }
    }

    /// Some services word each refusal differently.
    fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Code { code, .. }, Self::Code { code: other, .. }) => code == other,
            _ => self == other,
        }
    }
}

impl Undelivered {
    /// The first fault of these recipients, if any has one.
    pub fn among<'a>(
        mut all: impl Iterator<Item = (&'a str, Option<&'a Fault>)> + Clone,
    ) -> Option<Self> {
        let (recipient, fault) = all.clone().find_map(|(name, fault)| Some((name, fault?)))?;
        let is_shared = all.all(|(_, other)| other.is_some_and(|other| other.is_like(fault)));
        Some(Self { recipient: (!is_shared).then(|| recipient.to_owned()), fault: fault.clone() })
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.recipient == other.recipient && self.fault.is_like(&other.fault)
    }
}
