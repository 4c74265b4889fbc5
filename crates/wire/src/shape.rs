use crate::function::EXCEPTION_BIT;
use crate::{Buffer, Direction, Length, Pdu, Request, Table};

/// All that a request fixes about its reply: the first bytes and, mostly, the length.
///
/// A serial frame has no transaction id, so two requests of equal shape have replies that
/// cannot be told apart.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ReplyShape {
    head: Buffer<7>,
    length: Option<usize>,
}

impl ReplyShape {
    /// The shape of the normal reply to a request. A malformed request fixes only the function.
    pub fn of(request: &Pdu) -> Self {
        let shape = |head: &[u8], length| {
            let mut shape = Self { head: Buffer::new(), length };
            shape.head.extend(head);
            shape
        };
        let counted = |bytes: usize| shape(&[request.function(), bytes as u8], Some(2 + bytes));
        match Request::parse(request) {
            Ok(Request::Read { table, count, .. }) => counted(table.byte_count(count)),
            Ok(Request::ReadWrite { read_count, .. }) => {
                counted(Table::Holding.byte_count(read_count))
            }
            Ok(
                Request::WriteCoil { .. }
                | Request::WriteRegister { .. }
                | Request::MaskWrite { .. },
            ) => shape(request, Some(request.len())),
            Ok(Request::WriteCoils { .. } | Request::WriteRegisters { .. }) => {
                shape(&request[..5], Some(5))
            }
            Ok(Request::Diagnostics { sub_function: 0, .. }) => {
                shape(&request[..3], Some(request.len()))
            }
            Ok(Request::Diagnostics { .. }) => shape(&request[..3], None),
            Ok(Request::DeviceIdentification { .. }) => shape(&request[..2], None),
            _ => shape(&request[..1], None),
        }
    }

    /// The bytes that the reply starts with.
    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// The length of the reply's PDU, where the request fixes it.
    pub fn length(&self) -> Option<usize> {
        self.length
    }

    /// The length of a normal reply that begins with `start`, or `None` if none begins so.
    pub fn length_of(&self, start: &[u8]) -> Option<Length> {
        let begins = start.iter().zip(self.head()).all(|(seen, expected)| seen == expected);
        begins.then(|| {
            self.length.map_or_else(|| Length::of(start, Direction::Reply), Length::Exactly)
        })
    }

    /// Whether `pdu` is a normal reply of this shape.
    pub fn fits(&self, pdu: &[u8]) -> bool {
        pdu.starts_with(&self.head) && self.length.is_none_or(|length| length == pdu.len())
    }

    /// The exception code, if `pdu` refuses this shape's function.
    pub fn exception(&self, pdu: &[u8]) -> Option<u8> {
        match *pdu {
            [function, code] if function == self.head[0] | EXCEPTION_BIT => Some(code),
            _ => None,
        }
    }
}
