use crate::fields::{Fields, build, check_byte_count, coil_word};
use crate::function::*;
use crate::{Bits, Pdu, PduError, Registers, Table};

/// What a master asks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields have the specification's names")]
pub enum Request<'a> {
    /// Functions 1 to 4.
    Read { table: Table, address: u16, count: u16 },
    /// Function 5.
    WriteCoil { address: u16, on: bool },
    /// Function 6.
    WriteRegister { address: u16, value: u16 },
    /// Function 8.
    Diagnostics { sub_function: u16, data: &'a [u8] },
    /// Function 15.
    WriteCoils { address: u16, bits: Bits<'a> },
    /// Function 16.
    WriteRegisters { address: u16, registers: Registers<'a> },
    /// Function 17.
    ReportServerId,
    /// Function 22: new = (old AND `and_mask`) OR (`or_mask` AND NOT `and_mask`).
    MaskWrite { address: u16, and_mask: u16, or_mask: u16 },
    /// Function 23, which writes first.
    ReadWrite { read_address: u16, read_count: u16, write_address: u16, registers: Registers<'a> },
    /// Function 43/14.
    DeviceIdentification { code: u8, object: u8 },
    /// Any other function, passed through.
    Other { function: u8, data: &'a [u8] },
}

impl<'a> Request<'a> {
    /// Reads a PDU, checking quantities before addresses as a server must.
    pub fn parse(pdu: &'a [u8]) -> Result<Self, PduError> {
        let mut fields = Fields::new(pdu)?;
        let request = Self::from_fields(&mut fields)?;
        fields.finish()?;
        request.check()?;
        Ok(request)
    }

    fn from_fields(fields: &mut Fields<'a>) -> Result<Self, PduError> {
        if let Some(table) = Table::read_by(fields.function) {
            return Ok(Self::Read { table, address: fields.word()?, count: fields.word()? });
        }
        Ok(match fields.function {
            WRITE_COIL => Self::WriteCoil { address: fields.word()?, on: fields.coil()? },
            WRITE_REGISTER => {
                Self::WriteRegister { address: fields.word()?, value: fields.word()? }
            }
            DIAGNOSTICS => Self::Diagnostics { sub_function: fields.word()?, data: fields.rest() },
            WRITE_COILS => {
                let (address, count) = (fields.word()?, fields.word()?);
                Self::WriteCoils { address, bits: Bits::new(fields.counted()?, count.into())? }
            }
            WRITE_REGISTERS => {
                Self::WriteRegisters { address: fields.word()?, registers: registers(fields)? }
            }
            REPORT_SERVER_ID => Self::ReportServerId,
            MASK_WRITE => Self::MaskWrite {
                address: fields.word()?,
                and_mask: fields.word()?,
                or_mask: fields.word()?,
            },
            READ_WRITE => Self::ReadWrite {
                read_address: fields.word()?,
                read_count: fields.word()?,
                write_address: fields.word()?,
                registers: registers(fields)?,
            },
            ENCAPSULATED if fields.peek() == Some(DEVICE_IDENTIFICATION) => {
                fields.byte()?;
                Self::DeviceIdentification { code: fields.byte()?, object: fields.byte()? }
            }
            function => Self::Other { function, data: fields.rest() },
        })
    }

    /// Builds the PDU, refusing quantities and addresses that the specification forbids.
    pub fn encode(&self) -> Result<Pdu, PduError> {
        self.check()?;
        let function = self.function();
        match *self {
            Self::Read { address, count, .. } => build(function, &[address, count], None),
            Self::WriteCoil { address, on } => build(function, &[address, coil_word(on)], None),
            Self::WriteRegister { address, value } => build(function, &[address, value], None),
            Self::Diagnostics { sub_function, data } => {
                Pdu::from_parts(&[&[function], &sub_function.to_be_bytes(), data])
            }
            Self::WriteCoils { address, bits } => {
                build(function, &[address, bits.count() as u16], Some(bits.bytes()))
            }
            Self::WriteRegisters { address, registers } => {
                build(function, &[address, registers.count() as u16], Some(registers.bytes()))
            }
            Self::ReportServerId => build(function, &[], None),
            Self::MaskWrite { address, and_mask, or_mask } => {
                build(function, &[address, and_mask, or_mask], None)
            }
            Self::ReadWrite { read_address, read_count, write_address, registers } => {
                let words = [read_address, read_count, write_address, registers.count() as u16];
                build(function, &words, Some(registers.bytes()))
            }
            Self::DeviceIdentification { code, object } => {
                Pdu::from_slice(&[function, DEVICE_IDENTIFICATION, code, object])
            }
            Self::Other { data, .. } => Pdu::from_parts(&[&[function], data]),
        }
    }

    /// The function code.
    pub fn function(&self) -> u8 {
        match *self {
            Self::Read { table, .. } => table.read_function(),
            Self::WriteCoil { .. } => WRITE_COIL,
            Self::WriteRegister { .. } => WRITE_REGISTER,
            Self::Diagnostics { .. } => DIAGNOSTICS,
            Self::WriteCoils { .. } => WRITE_COILS,
            Self::WriteRegisters { .. } => WRITE_REGISTERS,
            Self::ReportServerId => REPORT_SERVER_ID,
            Self::MaskWrite { .. } => MASK_WRITE,
            Self::ReadWrite { .. } => READ_WRITE,
            Self::DeviceIdentification { .. } => ENCAPSULATED,
            Self::Other { function, .. } => function,
        }
    }

    /// Whether the request is known to change nothing in the device.
    pub fn only_reads(&self) -> bool {
        matches!(
            self,
            Self::Read { .. }
                | Self::ReportServerId
                | Self::DeviceIdentification { .. }
                | Self::Diagnostics { sub_function: 0, .. }
        )
    }

    fn check(&self) -> Result<(), PduError> {
        let spans: &[(u16, usize, u16)] = match *self {
            Self::Read { table, address, count } => &[(address, count.into(), table.max_read())],
            Self::WriteCoils { address, bits } => &[(address, bits.count(), MAX_WRITE_BITS)],
            Self::WriteRegisters { address, registers } => {
                &[(address, registers.count(), MAX_WRITE_REGISTERS)]
            }
            Self::ReadWrite { read_address, read_count, write_address, registers } => &[
                (read_address, read_count.into(), MAX_READ_REGISTERS),
                (write_address, registers.count(), MAX_READ_WRITE_REGISTERS),
            ],
            _ => &[],
        };
        for &(_, count, limit) in spans {
            if count == 0 || count > usize::from(limit) {
                return Err(PduError::Quantity { function: self.function(), count, limit });
            }
        }
        for &(address, count, _) in spans {
            if usize::from(address) + count > 0x1_0000 {
                return Err(PduError::AddressRange { address, count: count as u16 });
            }
        }
        Ok(())
    }
}

/// A quantity, a byte count and the registers, which must all agree.
fn registers<'a>(fields: &mut Fields<'a>) -> Result<Registers<'a>, PduError> {
    let count = fields.word()?;
    let bytes = fields.counted()?;
    check_byte_count(bytes.len(), Table::Holding.byte_count(count))?;
    Registers::new(bytes)
}
