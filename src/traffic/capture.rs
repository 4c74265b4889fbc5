//! Streams the TCP segments out of a pcap or pcapng file.

use std::io::Read;
use std::net::{IpAddr, SocketAddr};

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};
use jiff::Timestamp;
use pcap_parser::pcapng::Block;
use pcap_parser::{Linktype, PcapBlockOwned, PcapError, create_reader};

use super::TrafficError;
pub use super::reassembly::{Connections, Segment};

/// Above the largest packet that capture programs keep.
const BUFFER: usize = 1 << 20;
const MAX_INTERFACES: usize = 1024;

pub fn is_capture(start: &[u8]) -> bool {
    let magics = [0x0A0D_0D0A_u32, 0xA1B2_C3D4, 0xA1B2_3C4D];
    magics.iter().any(|magic| {
        start.starts_with(&magic.to_be_bytes()) || start.starts_with(&magic.to_le_bytes())
    })
}

#[derive(Clone, Copy)]
struct Interface {
    link: Linktype,
    ticks_a_second: u64,
}

impl Interface {
    fn time(self, ticks: u128) -> Option<Timestamp> {
        let nanos = (ticks * 1_000_000_000).checked_div(self.ticks_a_second.into())?;
        Timestamp::from_nanosecond(nanos.try_into().ok()?).ok()
    }

    fn segment(self, data: &[u8], ticks: Option<u128>) -> Option<Segment<'_>> {
        let typed = |at: usize, start: usize| {
            let kind = EtherType(u16::from_be_bytes(*data.get(at..)?.first_chunk()?));
            Some(LaxSlicedPacket::from_ether_type(kind, data.get(start..)?))
        };
        let packet = match self.link {
            Linktype::ETHERNET => LaxSlicedPacket::from_ethernet(data).ok()?,
            Linktype::LINUX_SLL => typed(14, 16)?,
            Linktype::LINUX_SLL2 => typed(0, 20)?,
            Linktype::NULL | Linktype::LOOP => LaxSlicedPacket::from_ip(data.get(4..)?).ok()?,
            _ => LaxSlicedPacket::from_ip(data).ok()?,
        };
        let (from, to): (IpAddr, IpAddr) = match packet.net? {
            LaxNetSlice::Ipv4(ip) => {
                (ip.header().source().into(), ip.header().destination().into())
            }
            LaxNetSlice::Ipv6(ip) => {
                (ip.header().source().into(), ip.header().destination().into())
            }
            _ => return None,
        };
        let TransportSlice::Tcp(tcp) = packet.transport? else { return None };
        Some(Segment {
            time: ticks.and_then(|ticks| self.time(ticks)),
            from: SocketAddr::new(from, tcp.source_port()),
            to: SocketAddr::new(to, tcp.destination_port()),
            sequence: tcp.sequence_number(),
            acknowledged: tcp.ack().then(|| tcp.acknowledgment_number()),
            is_start: tcp.syn(),
            payload: tcp.payload(),
        })
    }
}

/// Gives `take` each segment, and tells whether the file was whole.
pub fn read<E: From<TrafficError>>(
    input: impl Read + Send,
    mut take: impl FnMut(Segment) -> Result<(), E>,
) -> Result<bool, E> {
    let damaged = |blocks| E::from(TrafficError::DamagedCapture { blocks });
    let mut reader = create_reader(BUFFER, input).map_err(|_| damaged(0))?;
    let mut interfaces: Vec<Interface> = Vec::new();
    let mut count = 0;
    loop {
        let (length, block) = match reader.next() {
            Ok(next) => next,
            Err(PcapError::Eof) => return Ok(true),
            Err(PcapError::UnexpectedEof) => return Ok(false),
            Err(PcapError::Incomplete(_)) => {
                let before = reader.data().len();
                reader.refill().map_err(|_| damaged(count))?;
                if reader.data().len() == before && !reader.reader_exhausted() {
                    return Err(damaged(count));
                }
                continue;
            }
            Err(_) => return Err(damaged(count)),
        };
        let segment = match &block {
            PcapBlockOwned::LegacyHeader(header) => {
                let ticks_a_second =
                    if header.is_nanosecond_precision() { 1_000_000_000 } else { 1_000_000 };
                interfaces = vec![Interface { link: header.network, ticks_a_second }];
                None
            }
            PcapBlockOwned::Legacy(packet) => interfaces.first().and_then(|interface| {
                let ticks = u128::from(packet.ts_sec) * u128::from(interface.ticks_a_second);
                interface.segment(packet.data, Some(ticks + u128::from(packet.ts_usec)))
            }),
            PcapBlockOwned::NG(Block::SectionHeader(_)) => {
                interfaces.clear();
                None
            }
            PcapBlockOwned::NG(Block::InterfaceDescription(own))
                if interfaces.len() < MAX_INTERFACES =>
            {
                let ticks_a_second = own.ts_resolution().unwrap_or(1_000_000);
                interfaces.push(Interface { link: own.linktype, ticks_a_second });
                None
            }
            PcapBlockOwned::NG(Block::EnhancedPacket(packet)) => {
                let ticks = u128::from(packet.ts_high) << 32 | u128::from(packet.ts_low);
                let data = packet.data.get(..packet.caplen as usize).unwrap_or(packet.data);
                interfaces.get(packet.if_id as usize).and_then(|own| own.segment(data, Some(ticks)))
            }
            PcapBlockOwned::NG(Block::SimplePacket(packet)) => {
                interfaces.first().and_then(|own| own.segment(packet.data, None))
            }
            PcapBlockOwned::NG(_) => None,
        };
        if let Some(segment) = segment {
            take(segment)?;
        }
        reader.consume(length);
        count += 1;
    }
}
