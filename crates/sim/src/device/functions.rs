//! The Modbus functions, checked in the standard's order: function, quantity, address, value.

use std::sync::Arc;

use fieldhand_device::{Point, Refusal, Span};
use fieldhand_wire::function::*;
use fieldhand_wire::{Bits, Objects, Pdu, PduError, Registers, Reply, Request, Table};

use super::Device;

impl Device {
    /// Carries out a request, and gives the reply or the exception.
    pub fn answer(&mut self, request: &Pdu) -> Pdu {
        self.execute(request).unwrap_or_else(|refusal| self.refusal(request, refusal))
    }

    pub(super) fn refusal(&self, request: &Pdu, refusal: Refusal) -> Pdu {
        Pdu::exception(request.function(), self.profile().exceptions().code_for(refusal))
    }

    fn is_wide(&self) -> bool {
        self.profile().quirks().wide_registers
    }

    /// A write to registers of 32 bits, which has twice the standard's data.
    fn write_wide(&mut self, pdu: &Pdu) -> Result<Pdu, Refusal> {
        let (data, acknowledgement) = match **pdu {
            _ if self.is_busy => return Err(Refusal::Busy),
            _ if self.is_locked => return Err(Refusal::Locked),
            [WRITE_REGISTER, _, _, _, _, _, _] => (&pdu[3..], &pdu[..]),
            [WRITE_REGISTERS, _, _, 0, count, bytes, ref data @ ..]
                if data.len() == usize::from(bytes) && data.len() == 4 * usize::from(count) =>
            {
                (data, &pdu[..5])
            }
            _ => return Err(Refusal::Quantity),
        };
        let words = Vec::from_iter(Registers::new(data).map_err(|_| Refusal::Quantity)?.iter());
        self.write(pdu.function(), Table::Holding, u16::from_be_bytes([pdu[1], pdu[2]]), &words)?;
        Pdu::from_slice(acknowledgement).map_err(|_| Refusal::Quantity)
    }

    pub(super) fn execute(&mut self, pdu: &Pdu) -> Result<Pdu, Refusal> {
        let function = pdu.function();
        let is_alike = self.leniency.reads_alike
            && matches!(function, READ_HOLDING_REGISTERS | READ_INPUT_REGISTERS);
        match function {
            _ if !self.profile().rules().allows(function) && !is_alike => {
                return Err(Refusal::Function);
            }
            WRITE_REGISTER | WRITE_REGISTERS if self.is_wide() => return self.write_wide(pdu),
            MASK_WRITE | READ_WRITE if self.is_wide() => return Err(Refusal::Function),
            _ => {}
        }
        let request = Request::parse(pdu).map_err(|error| match error {
            PduError::AddressRange { .. } => Refusal::Address,
            PduError::CoilValue { .. } => Refusal::Value,
            _ => Refusal::Quantity,
        })?;
        if self.is_busy || self.is_locked && !request.only_reads() {
            return Err(if self.is_busy { Refusal::Busy } else { Refusal::Locked });
        }
        let acknowledge = |address, words: Vec<u16>| {
            Reply::Written { function, address, count: words.len() as u16 }.encode()
        };
        match request {
            Request::Read { table, address, count } => {
                data_reply(function, table, &self.read(span(table, address, count.into())?)?)
            }
            Request::WriteCoil { address, on } => self
                .write(function, Table::Coil, address, &[on.into()])
                .map(|()| Ok(pdu.clone()))?,
            Request::WriteRegister { address, value } => {
                self.write(function, Table::Holding, address, &[value]).map(|()| Ok(pdu.clone()))?
            }
            Request::WriteCoils { address, bits } => {
                let words: Vec<u16> = bits.iter().map(u16::from).collect();
                self.write(function, Table::Coil, address, &words)?;
                acknowledge(address, words)
            }
            Request::WriteRegisters { address, registers } => {
                let words: Vec<u16> = registers.iter().collect();
                self.write(function, Table::Holding, address, &words)?;
                acknowledge(address, words)
            }
            Request::MaskWrite { address, and_mask, or_mask } => {
                let old = self.read(Span::single(Table::Holding, address))?[0];
                self.write(
                    function,
                    Table::Holding,
                    address,
                    &[old & and_mask | or_mask & !and_mask],
                )?;
                Ok(pdu.clone())
            }
            Request::ReadWrite { read_address, read_count, write_address, registers } => {
                let read = span(Table::Holding, read_address, read_count.into())?;
                // A refused request must change nothing.
                self.read(read)?;
                self.write(
                    function,
                    Table::Holding,
                    write_address,
                    &registers.iter().collect::<Vec<_>>(),
                )?;
                data_reply(function, Table::Holding, &self.read(read)?)
            }
            Request::Diagnostics { sub_function: 0, .. } => Ok(pdu.clone()),
            Request::ReportServerId => {
                Reply::ServerId { data: &[&[self.id(), 0xFF], self.product_name()].concat() }
                    .encode()
            }
            Request::DeviceIdentification { code, object } => Ok(self.identify(code, object)?),
            _ => return Err(Refusal::Function),
        }
        .map_err(|_| Refusal::Quantity)
    }

    fn product_name(&self) -> &[u8] {
        let name = self.profile().name().as_bytes();
        &name[..name.len().min(100)]
    }

    fn identify(&self, code: u8, first: u8) -> Result<Pdu, Refusal> {
        let all = [b"fieldhand", self.product_name(), env!("CARGO_PKG_VERSION").as_bytes()];
        let ids = match (code, first) {
            (1..=3, 0..=2) => first..=2,
            (1..=3, _) => 0..=2,
            (4, 0..=2) => first..=first,
            (4, _) => return Err(Refusal::Address),
            _ => return Err(Refusal::Value),
        };
        let object =
            |id: u8| [&[id, all[usize::from(id)].len() as u8], all[usize::from(id)]].concat();
        let bytes: Vec<u8> = ids.flat_map(object).collect();
        let reply = |objects| {
            Reply::DeviceIdentification { code, conformity: 0x81, next: None, objects }.encode()
        };
        Objects::new(&bytes).and_then(reply).map_err(|_| Refusal::Quantity)
    }

    fn check_quantity(&self, span: Span, limit: usize) -> Result<(), Refusal> {
        let is_one_point = || {
            let mut points = self.layout.within(span).flat_map(|(_, cell)| &cell.points);
            points.any(|index| {
                self.profile().points()[*index]
                    .request_span()
                    .is_some_and(|own| own.in_table(span.table()).contains(span))
            })
        };
        let is_too_many = span.count() > limit
            || span.count() > 1 && self.profile().rules().takes_one_point() && !is_one_point();
        match self.profile().rules().crosses_boundary(span) {
            _ if is_too_many => Err(Refusal::Quantity),
            true => Err(Refusal::Address),
            false => Ok(()),
        }
    }

    fn read(&self, span: Span) -> Result<Vec<u16>, Refusal> {
        let mut span = span.with_width(self.is_wide());
        if self.leniency.reads_alike
            && !span.table().holds_bits()
            && self.layout.within(span).next().is_none()
        {
            span = span.in_table(if span.table() == Table::Input {
                Table::Holding
            } else {
                Table::Input
            });
        }
        self.check_quantity(span, self.profile().rules().max_read(span.table()))?;
        if !self.profile().rules().reads_anywhere() && !self.leniency.has_unlisted_zeros {
            self.layout.check_whole(span)?;
        }
        let (mut words, width) = (vec![0; span.words()], span.words() / span.count());
        for (address, cell) in self.layout.within(span) {
            let stale = self.leniency.stale.as_ref().filter(|_| cell.is_writable);
            let held = stale.unwrap_or(&self.board.registers.memory).get(cell.home);
            let held = held.filter(|_| cell.is_readable).ok_or(Refusal::Access)?;
            words[usize::from(address - span.first()) * width..][..width].copy_from_slice(held);
        }
        Ok(words)
    }

    /// Whether its profile's `[writes]` have something written first that it does not hold.
    fn lacks_password_for(&self, span: Span) -> bool {
        let before = &self.profile().writes().before;
        let is_own = |point: &Point| point.span().is_some_and(|own| own.overlaps(span));
        before.iter().all(|one| !is_own(one.point()))
            && before.iter().any(|one| self.value(one.point().name()).as_ref() != Some(one.value()))
    }

    /// The writable points that have a part in `span`.
    pub(super) fn points_within(&self, span: Span) -> Vec<Arc<Point>> {
        let mut indices: Vec<usize> =
            self.layout.within(span).flat_map(|(_, cell)| cell.points.iter().copied()).collect();
        indices.dedup();
        indices
            .iter()
            .map(|index| &self.profile().points()[*index])
            .filter(|point| point.is_writable())
            .cloned()
            .collect()
    }

    fn write(
        &mut self,
        function: u8,
        table: Table,
        address: u16,
        words: &[u16],
    ) -> Result<(), Refusal> {
        let width = 1 + usize::from(self.is_wide() && !table.holds_bits());
        let span = span(table, address, words.len() / width)?.with_width(self.is_wide());
        self.check_quantity(span, self.profile().rules().max_write(table))?;
        self.layout.check_whole(span)?;
        let cells = self.layout.within(span);
        if cells.clone().any(|(_, cell)| !cell.is_writable) {
            return Err(Refusal::Access);
        }
        if self.lacks_password_for(span) {
            return Err(Refusal::Locked);
        }
        let touched = self.points_within(span);
        if touched.iter().any(|point| point.write_function().is_some_and(|only| only != function)) {
            return Err(Refusal::Function);
        }
        let mut memory = self.board.registers.memory.clone();
        let replaced = touched
            .iter()
            .filter(|point| point.is_unpadded_text() && !self.leniency.keeps_longer_text)
            .filter_map(|point| point.span());
        for text in replaced.filter(|text| text.first() >= address) {
            memory.get_mut(text).unwrap_or_default().fill(0);
        }
        for ((_, cell), words) in cells.zip(words.chunks(width)) {
            if let Some(home) = memory.get_mut(cell.home).filter(|_| !cell.points.is_empty()) {
                home.copy_from_slice(words);
            }
        }
        // Half of a long value may be out of range until the other half has been written.
        let is_whole = |own: Span| span.contains(own) || span.last() >= own.last();
        if touched
            .iter()
            .any(|point| point.span().is_some_and(is_whole) && !point.holds_valid_value(&memory))
        {
            return Err(Refusal::Value);
        }
        self.board.registers.memory = memory;
        self.written(&touched, false);
        Ok(())
    }
}

fn span(table: Table, address: u16, count: usize) -> Result<Span, Refusal> {
    Span::new(table, address, count).ok_or(Refusal::Address)
}

fn data_reply(function: u8, table: Table, words: &[u16]) -> Result<Pdu, PduError> {
    if table.holds_bits() {
        let bytes: Vec<u8> = Bits::pack(words.iter().map(|word| *word != 0)).collect();
        Reply::Bits { function, bits: Bits::new(&bytes, words.len())? }.encode()
    } else {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
        Reply::Registers { function, registers: Registers::new(&bytes)? }.encode()
    }
}
