//! The fields of each function, under the specification's names.

use fieldhand_wire::{Bits, Hex, Reply, Request};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;

use super::adam::AdamFields;

/// What a frame holds besides its id and its function.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum FrameFields {
    Span {
        address: u16,
        count: u16,
    },
    Coil {
        address: u16,
        value: bool,
    },
    Register {
        address: u16,
        value: u16,
    },
    Bits {
        #[serde(skip_serializing_if = "Option::is_none")]
        address: Option<u16>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<usize>,
        bits: Vec<u8>,
    },
    Registers {
        #[serde(skip_serializing_if = "Option::is_none")]
        address: Option<u16>,
        count: usize,
        #[serde(skip_serializing_if = "Option::is_none")]
        write_address: Option<u16>,
        registers: Vec<u16>,
    },
    Masks {
        address: u16,
        and_mask: u16,
        or_mask: u16,
    },
    Data {
        #[serde(skip_serializing_if = "Option::is_none")]
        sub_function: Option<u16>,
        #[serde(skip_serializing_if = "String::is_empty")]
        data: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        text: Option<String>,
    },
    IdentityRequest {
        code: u8,
        object: u8,
    },
    Identity {
        /// The standard's objects, such as `vendor`.
        #[serde(flatten)]
        #[schemars(skip)]
        named: IndexMap<&'static str, String>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        objects: Vec<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        next_object: Option<u8>,
    },
    Exception {
        exception: u8,
        meaning: String,
    },
    Adam {
        #[serde(skip_serializing_if = "Option::is_none")]
        command: Option<&'static str>,
        #[serde(flatten)]
        fields: AdamFields,
    },
    Nothing {},
}

fn bit_list(bits: Bits, count: usize) -> Vec<u8> {
    bits.iter().take(count).map(u8::from).collect()
}

impl FrameFields {
    fn data(sub_function: Option<u16>, bytes: &[u8]) -> Self {
        Self::Data { sub_function, data: Hex(bytes).to_string(), text: None }
    }

    pub fn of_request(request: &Request) -> Self {
        match *request {
            Request::Read { address, count, .. } => Self::Span { address, count },
            Request::WriteCoil { address, on } => Self::Coil { address, value: on },
            Request::WriteRegister { address, value } => Self::Register { address, value },
            Request::Diagnostics { sub_function, data } => Self::data(Some(sub_function), data),
            Request::WriteCoils { address, bits } => Self::Bits {
                address: Some(address),
                count: Some(bits.count()),
                bits: bit_list(bits, bits.count()),
            },
            Request::WriteRegisters { address, registers } => Self::Registers {
                address: Some(address),
                count: registers.count(),
                write_address: None,
                registers: registers.iter().collect(),
            },
            Request::MaskWrite { address, and_mask, or_mask } => {
                Self::Masks { address, and_mask, or_mask }
            }
            Request::ReadWrite { read_address, read_count, write_address, registers } => {
                Self::Registers {
                    address: Some(read_address),
                    count: read_count.into(),
                    write_address: Some(write_address),
                    registers: registers.iter().collect(),
                }
            }
            Request::DeviceIdentification { code, object } => {
                Self::IdentityRequest { code, object }
            }
            Request::Other { data, .. } => Self::data(None, data),
            _ => Self::Nothing {},
        }
    }

    pub fn of_reply(reply: &Reply, request: Option<&Request>) -> Self {
        let asked = request.and_then(super::points::asked_by);
        let address = asked.map(|span| span.first());
        match *reply {
            Reply::Bits { bits, .. } => {
                let bits = bit_list(bits, asked.map_or(bits.count(), |span| span.count()));
                Self::Bits { address, count: None, bits }
            }
            Reply::Registers { registers, .. } => Self::Registers {
                address,
                count: registers.count(),
                write_address: None,
                registers: registers.iter().collect(),
            },
            Reply::CoilWritten { address, on } => Self::Coil { address, value: on },
            Reply::RegisterWritten { address, value } => Self::Register { address, value },
            Reply::Diagnostics { sub_function, data } => Self::data(Some(sub_function), data),
            Reply::Written { address, count, .. } => Self::Span { address, count },
            Reply::ServerId { data } => Self::Data {
                sub_function: None,
                data: Hex(data).to_string(),
                text: Some(data.escape_ascii().to_string()),
            },
            Reply::MaskWritten { address, and_mask, or_mask } => {
                Self::Masks { address, and_mask, or_mask }
            }
            Reply::DeviceIdentification { objects, next, .. } => {
                Self::identity(objects.iter(), next)
            }
            Reply::Other { data, .. } => Self::data(None, data),
            _ => Self::Nothing {},
        }
    }

    fn identity<'a>(all: impl Iterator<Item = (u8, &'a [u8])>, next_object: Option<u8>) -> Self {
        const NAMES: [&str; 7] =
            ["vendor", "product_code", "revision", "url", "product", "model", "application"];
        let mut named = IndexMap::new();
        let mut objects = Vec::new();
        for (id, value) in all {
            let value = String::from_utf8_lossy(value).into_owned();
            if let Some(name) = NAMES.get(usize::from(id)).filter(|name| !named.contains_key(*name))
            {
                named.insert(*name, value);
            } else {
                objects.push(format!("{id}={value}"));
            }
        }
        Self::Identity { named, objects, next_object }
    }
}
