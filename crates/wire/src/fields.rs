use crate::PduError;

/// Reads the fields of a PDU from left to right.
pub(crate) struct Fields<'a> {
    pub(crate) function: u8,
    data: &'a [u8],
    position: usize,
}

impl<'a> Fields<'a> {
    pub(crate) fn new(pdu: &'a [u8]) -> Result<Self, PduError> {
        if pdu.len() > crate::MAX_PDU {
            return Err(PduError::TooLong { length: pdu.len(), limit: crate::MAX_PDU });
        }
        let (&function, data) = pdu.split_first().ok_or(PduError::Empty)?;
        Ok(Self { function, data, position: 0 })
    }

    pub(crate) fn peek(&self) -> Option<u8> {
        self.data.get(self.position).copied()
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], PduError> {
        let needed = self.position + count;
        let short = PduError::CutShort { function: self.function, needed, length: self.data.len() };
        let bytes = self.data.get(self.position..needed).ok_or(short)?;
        self.position = needed;
        Ok(bytes)
    }

    pub(crate) fn byte(&mut self) -> Result<u8, PduError> {
        Ok(self.take(1)?[0])
    }

    pub(crate) fn word(&mut self) -> Result<u16, PduError> {
        self.take(2).map(|bytes| u16::from_be_bytes([bytes[0], bytes[1]]))
    }

    pub(crate) fn coil(&mut self) -> Result<bool, PduError> {
        match self.word()? {
            0x0000 => Ok(false),
            0xFF00 => Ok(true),
            value => Err(PduError::CoilValue { value }),
        }
    }

    /// A byte count, and the rest of the PDU, which must be that long.
    pub(crate) fn counted(&mut self) -> Result<&'a [u8], PduError> {
        let stated = usize::from(self.byte()?);
        let rest = self.rest();
        check_byte_count(stated, rest.len()).map(|()| rest)
    }

    pub(crate) fn rest(&mut self) -> &'a [u8] {
        let rest = &self.data[self.position..];
        self.position = self.data.len();
        rest
    }

    pub(crate) fn finish(self) -> Result<(), PduError> {
        match self.data.len() - self.position {
            0 => Ok(()),
            extra => Err(PduError::LeftOver { function: self.function, extra }),
        }
    }
}

pub(crate) fn check_byte_count(stated: usize, needed: usize) -> Result<(), PduError> {
    if stated == needed { Ok(()) } else { Err(PduError::ByteCount { stated, needed }) }
}

/// Builds a PDU from a function, 16-bit fields and, if given, data behind its byte count.
pub(crate) fn build(
    function: u8,
    words: &[u16],
    counted: Option<&[u8]>,
) -> Result<crate::Pdu, PduError> {
    let mut head = crate::Buffer::<10>::new();
    head.extend(&[function]);
    for word in words {
        head.extend(&word.to_be_bytes());
    }
    if let Some(data) = counted {
        // A count that does not fit a byte makes the PDU too long, which is refused below.
        head.extend(&[data.len() as u8]);
    }
    crate::Pdu::from_parts(&[&head, counted.unwrap_or_default()])
}

pub(crate) fn coil_word(on: bool) -> u16 {
    if on { 0xFF00 } else { 0x0000 }
}
