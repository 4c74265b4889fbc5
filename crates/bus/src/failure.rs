use thiserror::Error;

/// Why an exchange gave no answer: what was seen, and what to try.
#[derive(Debug, Clone, PartialEq, Eq, Error)]
#[error("{message}")]
pub struct Failure {
    kind: FailureKind,
    message: String,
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
}

impl Failure {
    pub(crate) fn new(kind: FailureKind, message: impl ToString) -> Self {
        Self { kind, message: message.to_string() }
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
            || matches!(self.kind, FailureKind::Exception(code) if !matches!(code, 0x0A | 0x0B))
    }
}
