//! Function codes, and the largest quantities that they carry (application protocol V1.1b3, section 6).

/// Function 1.
pub const READ_COILS: u8 = 1;
/// Function 2.
pub const READ_DISCRETE_INPUTS: u8 = 2;
/// Function 3.
pub const READ_HOLDING_REGISTERS: u8 = 3;
/// Function 4.
pub const READ_INPUT_REGISTERS: u8 = 4;
/// Function 5.
pub const WRITE_COIL: u8 = 5;
/// Function 6.
pub const WRITE_REGISTER: u8 = 6;
/// Function 8.
pub const DIAGNOSTICS: u8 = 8;
/// Function 15.
pub const WRITE_COILS: u8 = 15;
/// Function 16.
pub const WRITE_REGISTERS: u8 = 16;
/// Function 17.
pub const REPORT_SERVER_ID: u8 = 17;
/// Function 22.
pub const MASK_WRITE: u8 = 22;
/// Function 23.
pub const READ_WRITE: u8 = 23;
/// Function 43, which wraps other interfaces.
pub const ENCAPSULATED: u8 = 43;
/// The interface of function 43 that identifies a device.
pub const DEVICE_IDENTIFICATION: u8 = 14;
/// Set in the function code of a reply that is an exception.
pub const EXCEPTION_BIT: u8 = 0x80;

/// Bits in one read.
pub const MAX_READ_BITS: u16 = 2000;
/// Registers in one read.
pub const MAX_READ_REGISTERS: u16 = 125;
/// Coils in one write.
pub const MAX_WRITE_BITS: u16 = 1968;
/// Registers in one write.
pub const MAX_WRITE_REGISTERS: u16 = 123;
/// Registers that function 23 writes.
pub const MAX_READ_WRITE_REGISTERS: u16 = 121;

/// The specification's name for a function, if this crate knows the function.
pub fn name(function: u8) -> Option<&'static str> {
    Some(match function {
        READ_COILS => "read coils",
        READ_DISCRETE_INPUTS => "read discrete inputs",
        READ_HOLDING_REGISTERS => "read holding registers",
        READ_INPUT_REGISTERS => "read input registers",
        WRITE_COIL => "write single coil",
        WRITE_REGISTER => "write single register",
        DIAGNOSTICS => "diagnostics",
        WRITE_COILS => "write multiple coils",
        WRITE_REGISTERS => "write multiple registers",
        REPORT_SERVER_ID => "report server id",
        MASK_WRITE => "mask write register",
        READ_WRITE => "read/write multiple registers",
        ENCAPSULATED => "read device identification",
        _ => return None,
    })
}
