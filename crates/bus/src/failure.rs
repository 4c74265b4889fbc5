use thiserror::Error;

use crate::question::{GATEWAY_NO_PATH, GATEWAY_SILENT};

/// Why an exchange gave no answer: what was seen, and what to try.
#[derive(Debug, Clone, PartialEq, Eq, Error)]
#[error("{message}")]
pub struct Failure {
    kind: FailureKind,
    message: String,
    /// The quirk that would accept the reply.
    pub(crate) quirk: Option<&'static str>,
}

/// The kind of a [`Failure`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// The link could not be opened, so nothing was sent.
    NoLink,
    /// The link broke.
    LinkLost,
    /// The line never fell silent, so nothing was sent.
    LineBusy,
    /// Nothing came.
    Silence,
    /// Only the request's echo came.
    EchoOnly,
    /// Bytes came that are nothing like a reply.
    Garbage,
    /// A reply came with a wrong CRC or LRC.
    BadChecksum,
    /// A reply came that a quirk would accept.
    NeedsQuirk,
    /// A reply began and did not end.
    CutShort,
    /// A reply came from another id.
    OtherId,
    /// A sound frame came that does not answer the request.
    WrongReply,
    /// An exception came that may answer an earlier request.
    Uncertain,
    /// The device, or a gateway before it, refused with this code.
    Exception(u8),
    /// An ADAM module refused the command.
    InvalidCommand,
    /// The link's protocol has no way to ask this, so nothing was sent.
    OutOfReach,
    /// The registers came, and hold no valid value.
    BadValue,
    /// The device answers, but seems to be another kind of device or to have another byte order.
    InDoubt,
    /// Replies overlap or come twice, as those of two devices with one id do.
    IdClash,
}

impl Failure {
    pub(crate) fn new(kind: FailureKind, message: impl ToString) -> Self {
        Self { kind, message: message.to_string(), quirk: None }
    }

    pub(crate) fn mended_by(self, quirk: &'static str) -> Self {
        Self { quirk: Some(quirk), ..self }
    }

    /// Whether the request did not go out.
    pub(crate) fn is_unsent(&self) -> bool {
        matches!(self.kind, FailureKind::NoLink | FailureKind::LineBusy | FailureKind::OutOfReach)
    }

    /// Whether nothing at all came from the device.
    pub(crate) fn is_silence(&self) -> bool {
        use FailureKind::*;
        matches!(self.kind, Silence | EchoOnly | Exception(GATEWAY_NO_PATH | GATEWAY_SILENT))
    }

    /// Whether what came, though it is no answer, shows that the request reached the device.
    pub(crate) fn shows_receipt(&self) -> bool {
        use FailureKind::*;
        matches!(self.kind, BadChecksum | CutShort | WrongReply | NeedsQuirk | Uncertain | IdClash)
            || self.quirk.is_some()
    }

    /// What was seen, with `advice` in place of its own.
    pub(crate) fn with_advice(self, advice: &str) -> Self {
        let seen = self.message.split_once("; ").map_or(&*self.message, |(seen, _)| seen);
        Self { message: format!("{seen}; {advice}"), ..self }
    }

    /// Its kind.
    pub fn kind(&self) -> FailureKind {
        self.kind
    }

    /// Whether the link is at fault rather than a device.
    pub fn is_of_the_link(&self) -> bool {
        matches!(self.kind, FailureKind::NoLink | FailureKind::LinkLost)
    }

    /// Whether the device itself has clearly answered.
    pub fn is_an_answer(&self) -> bool {
        self.kind == FailureKind::InvalidCommand
            || matches!(self.kind, FailureKind::Exception(code) if !matches!(code, GATEWAY_NO_PATH | GATEWAY_SILENT))
    }
}
