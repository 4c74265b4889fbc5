use crate::fields::{Fields, build, coil_word};
use crate::function::*;
use crate::{Bits, Objects, Pdu, PduError, Registers};

/// What a device answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields have the specification's names")]
pub enum Reply<'a> {
    /// Functions 1 and 2. Only the request tells how many of the last byte's bits count.
    Bits { function: u8, bits: Bits<'a> },
    /// Functions 3, 4 and 23.
    Registers { function: u8, registers: Registers<'a> },
    /// Function 5.
    CoilWritten { address: u16, on: bool },
    /// Function 6.
    RegisterWritten { address: u16, value: u16 },
    /// Function 8.
    Diagnostics { sub_function: u16, data: &'a [u8] },
    /// Functions 15 and 16.
    Written { function: u8, address: u16, count: u16 },
    /// Function 17: an id, a run flag and extra data, in a layout of the device's own.
    ServerId { data: &'a [u8] },
    /// Function 22.
    MaskWritten { address: u16, and_mask: u16, or_mask: u16 },
    /// Function 43/14. `next` is the object to ask for when more follow.
    DeviceIdentification { code: u8, conformity: u8, next: Option<u8>, objects: Objects<'a> },
    /// A refusal of `function`.
    Exception { function: u8, code: u8 },
    /// Any other function, passed through.
    Other { function: u8, data: &'a [u8] },
}

impl<'a> Reply<'a> {
    /// Reads a PDU. [`ReplyShape`](crate::ReplyShape) tells whether it answers a given request.
    pub fn parse(pdu: &'a [u8]) -> Result<Self, PduError> {
        let mut fields = Fields::new(pdu)?;
        let function = fields.function;
        let reply = match function {
            READ_COILS | READ_DISCRETE_INPUTS => {
                let bytes = fields.counted()?;
                Self::Bits { function, bits: Bits::new(bytes, bytes.len() * 8)? }
            }
            READ_HOLDING_REGISTERS | READ_INPUT_REGISTERS | READ_WRITE => {
                Self::Registers { function, registers: Registers::new(fields.counted()?)? }
            }
            WRITE_COIL => Self::CoilWritten { address: fields.word()?, on: fields.coil()? },
            WRITE_REGISTER => {
                Self::RegisterWritten { address: fields.word()?, value: fields.word()? }
            }
            DIAGNOSTICS => Self::Diagnostics { sub_function: fields.word()?, data: fields.rest() },
            WRITE_COILS | WRITE_REGISTERS => {
                Self::Written { function, address: fields.word()?, count: fields.word()? }
            }
            REPORT_SERVER_ID => Self::ServerId { data: fields.counted()? },
            MASK_WRITE => Self::MaskWritten {
                address: fields.word()?,
                and_mask: fields.word()?,
                or_mask: fields.word()?,
            },
            ENCAPSULATED if fields.peek() == Some(DEVICE_IDENTIFICATION) => {
                Self::identification(&mut fields)?
            }
            EXCEPTION_BIT.. => {
                Self::Exception { function: function & !EXCEPTION_BIT, code: fields.byte()? }
            }
            _ => Self::Other { function, data: fields.rest() },
        };
        fields.finish().map(|()| reply)
    }

    fn identification(fields: &mut Fields<'a>) -> Result<Self, PduError> {
        let (_interface, code, conformity) = (fields.byte()?, fields.byte()?, fields.byte()?);
        let (more, next, _count) = (fields.byte()?, fields.byte()?, fields.byte()?);
        let objects = Objects::new(fields.rest())?;
        Ok(Self::DeviceIdentification {
            code,
            conformity,
            next: (more != 0).then_some(next),
            objects,
        })
    }

    /// Builds the PDU.
    pub fn encode(&self) -> Result<Pdu, PduError> {
        match *self {
            Self::Bits { function, bits } => build(function, &[], Some(bits.bytes())),
            Self::Registers { function, registers } => {
                build(function, &[], Some(registers.bytes()))
            }
            Self::CoilWritten { address, on } => build(WRITE_COIL, &[address, coil_word(on)], None),
            Self::RegisterWritten { address, value } => {
                build(WRITE_REGISTER, &[address, value], None)
            }
            Self::Diagnostics { sub_function, data } => {
                Pdu::from_parts(&[&[DIAGNOSTICS], &sub_function.to_be_bytes(), data])
            }
            Self::Written { function, address, count } => build(function, &[address, count], None),
            Self::ServerId { data } => build(REPORT_SERVER_ID, &[], Some(data)),
            Self::MaskWritten { address, and_mask, or_mask } => {
                build(MASK_WRITE, &[address, and_mask, or_mask], None)
            }
            Self::DeviceIdentification { code, conformity, next, objects } => {
                let more = if next.is_some() { 0xFF } else { 0x00 };
                let paging = [more, next.unwrap_or(0), objects.iter().count() as u8];
                let head = [ENCAPSULATED, DEVICE_IDENTIFICATION, code, conformity];
                Pdu::from_parts(&[&head, &paging, objects.bytes()])
            }
            Self::Exception { function, code } => Ok(Pdu::exception(function, code)),
            Self::Other { function, data } => Pdu::from_parts(&[&[function], data]),
        }
    }
}
