//! The fields of each function, under the specification's names.

use fieldhand_wire::{Bits, Hex, Registers, Reply, Request};

use crate::cli::output::Row;

fn at(address: u16) -> Row {
    Row::default().with("address", address)
}

fn registers(registers: Registers) -> Vec<u16> {
    registers.iter().collect()
}

fn bits(bits: Bits, count: usize) -> Vec<u8> {
    bits.iter().take(count).map(u8::from).collect()
}

fn data(bytes: &[u8]) -> Row {
    Row::default().with_some("data", (!bytes.is_empty()).then(|| Hex(bytes).to_string()))
}

fn diagnostics(sub_function: u16, bytes: &[u8]) -> Row {
    Row::default().with("sub_function", sub_function).join(data(bytes))
}

fn masks(address: u16, and_mask: u16, or_mask: u16) -> Row {
    at(address).with("and_mask", and_mask).with("or_mask", or_mask)
}

pub fn of_request(request: &Request) -> Row {
    match *request {
        Request::Read { address, count, .. } => at(address).with("count", count),
        Request::WriteCoil { address, on } => at(address).with("value", on),
        Request::WriteRegister { address, value } => at(address).with("value", value),
        Request::Diagnostics { sub_function, data } => diagnostics(sub_function, data),
        Request::WriteCoils { address, bits: values } => {
            at(address).with("count", values.count()).with("bits", bits(values, values.count()))
        }
        Request::WriteRegisters { address, registers: values } => {
            at(address).with("count", values.count()).with("registers", registers(values))
        }
        Request::MaskWrite { address, and_mask, or_mask } => masks(address, and_mask, or_mask),
        Request::ReadWrite { read_address, read_count, write_address, registers: values } => {
            (at(read_address).with("count", read_count).with("write_address", write_address))
                .with("registers", registers(values))
        }
        Request::DeviceIdentification { code, object } => {
            Row::default().with("code", code).with("object", object)
        }
        Request::Other { data: bytes, .. } => data(bytes),
        _ => Row::default(),
    }
}

pub fn of_reply(reply: &Reply, request: Option<&Request>) -> Row {
    let asked = request.and_then(super::points::asked_by);
    let start = || asked.map_or_else(Row::default, |span| at(span.first()));
    match *reply {
        Reply::Bits { bits: values, .. } => {
            start().with("bits", bits(values, asked.map_or(values.count(), |span| span.count())))
        }
        Reply::Registers { registers: values, .. } => {
            start().with("count", values.count()).with("registers", registers(values))
        }
        Reply::CoilWritten { address, on } => at(address).with("value", on),
        Reply::RegisterWritten { address, value } => at(address).with("value", value),
        Reply::Diagnostics { sub_function, data } => diagnostics(sub_function, data),
        Reply::Written { address, count, .. } => at(address).with("count", count),
        Reply::ServerId { data: bytes } => {
            data(bytes).with("text", bytes.escape_ascii().to_string())
        }
        Reply::MaskWritten { address, and_mask, or_mask } => masks(address, and_mask, or_mask),
        Reply::DeviceIdentification { objects, next, .. } => {
            let names =
                ["vendor", "product_code", "revision", "url", "product", "model", "application"];
            let (mut row, mut others) = (Row::default(), Vec::new());
            for (id, value) in
                objects.iter().map(|(id, value)| (id, String::from_utf8_lossy(value)))
            {
                match names.get(usize::from(id)).filter(|name| row.get(name).is_none()) {
                    Some(name) => row = row.with(name, &*value),
                    None => others.push(format!("{id}={value}")),
                }
            }
            row.with_some("objects", (!others.is_empty()).then_some(others))
                .with_some("next_object", next)
        }
        Reply::Other { data: bytes, .. } => data(bytes),
        _ => Row::default(),
    }
}
