//! A packet to bytes.

use super::lsa::{LSA_HEADER_LEN, write_header};
use super::packet::{Dbd, PACKET_HEADER_LEN, Packet, PacketBody};
use super::{Auth, Lsa};

impl Packet {
    /// The IP payload, signed or checksummed. The caller keeps it within an IP datagram's size.
    pub fn encode(&self, auth: &Auth, crypto_sequence: u32) -> Vec<u8> {
        let length = PACKET_HEADER_LEN + self.body.size();
        let mut out = Vec::with_capacity(length + auth.trailer_len());
        out.extend([2, self.body.packet_type() as u8]);
        out.extend(u16::try_from(length).unwrap_or(u16::MAX).to_be_bytes());
        out.extend(self.router_id.0.to_be_bytes());
        out.extend(self.area.0.to_be_bytes());
        out.resize(PACKET_HEADER_LEN, 0);
        self.body.write(&mut out);
        auth.seal(&mut out, crypto_sequence);
        out
    }
}

impl PacketBody {
    /// Its size on the wire.
    pub fn size(&self) -> usize {
        match self {
            Self::Hello(hello) => 20 + 4 * hello.neighbours.len(),
            Self::Dbd(dbd) => 8 + LSA_HEADER_LEN * dbd.headers.len(),
            Self::Request(keys) => 12 * keys.len(),
            Self::Update(lsas) => 4 + lsas.iter().map(Lsa::size).sum::<usize>(),
            Self::Ack(headers) => LSA_HEADER_LEN * headers.len(),
        }
    }

    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Hello(hello) => {
                out.extend(hello.mask.octets());
                out.extend(hello.hello_interval.to_be_bytes());
                out.extend([hello.options.0, hello.priority]);
                out.extend(hello.dead_interval.to_be_bytes());
                out.extend(hello.designated.octets());
                out.extend(hello.backup.octets());
                out.extend(hello.neighbours.iter().flat_map(|id| id.0.to_be_bytes()));
            }
            Self::Dbd(dbd) => {
                let flags = u8::from(dbd.init) * Dbd::INIT
                    + u8::from(dbd.more) * Dbd::MORE
                    + u8::from(dbd.master) * Dbd::MASTER;
                out.extend(dbd.mtu.to_be_bytes());
                out.extend([dbd.options.0, flags]);
                out.extend(dbd.sequence.to_be_bytes());
                dbd.headers.iter().for_each(|header| write_header(out, header));
            }
            Self::Request(keys) => {
                let fields = keys.iter().flat_map(|key| [key.kind.0.into(), key.id, key.origin.0]);
                out.extend(fields.flat_map(u32::to_be_bytes));
            }
            Self::Update(lsas) => {
                out.extend((lsas.len() as u32).to_be_bytes());
                lsas.iter().for_each(|lsa| lsa.write(out));
            }
            Self::Ack(headers) => headers.iter().for_each(|header| write_header(out, header)),
        }
    }
}
