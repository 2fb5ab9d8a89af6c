//! Bytes to a packet.

use super::lsa::{LSA_HEADER_LEN, Lsa, LsaPool, read_header};
use super::packet::{Dbd, Hello, PACKET_HEADER_LEN, Packet, PacketBody, PacketType};
use super::reader::{DecodeError, Reader};
use super::{AuthField, checksum};
use crate::base::{AreaId, LsaKey, LsaKind, Options, RouterId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    pub packet: Packet,
    /// The packet's own checksum. It is true under cryptographic authentication, which has none.
    pub checksum_ok: bool,
    pub auth: AuthField,
    /// The header's length field. A digest and an LLS block come after that many bytes.
    pub length: usize,
}

/// Decodes an IP payload. Checksums and authentication are reported, not enforced.
pub fn decode(payload: &[u8], pool: &mut LsaPool) -> Result<Decoded, DecodeError> {
    let mut header = Reader::new(payload, "the OSPF header");
    let [version, number] = header.array()?;
    if version != 2 {
        return Err(DecodeError::Version(version));
    }
    let packet_type = PacketType::from_number(number).ok_or(DecodeError::PacketType(number))?;
    let stated = header.u16()?;
    let (router_id, area) = (RouterId(header.u32()?), AreaId(header.u32()?));
    header.take(2)?;
    let auth = AuthField::read(header.u16()?, header.array()?);
    let length = usize::from(stated);
    let body = payload
        .get(PACKET_HEADER_LEN..length)
        .ok_or(DecodeError::Length { stated, present: payload.len() })?;
    Ok(Decoded {
        packet: Packet { router_id, area, body: read_body(packet_type, body, pool)? },
        checksum_ok: matches!(auth, AuthField::Cryptographic { .. })
            || checksum::of_packet(&payload[..length]) == [0, 0],
        auth,
        length,
    })
}

fn read_body(kind: PacketType, body: &[u8], pool: &mut LsaPool) -> Result<PacketBody, DecodeError> {
    let reader = &mut Reader::new(body, "the packet's body");
    Ok(match kind {
        PacketType::Hello => PacketBody::Hello(Hello {
            mask: reader.address()?,
            hello_interval: reader.u16()?,
            options: Options(reader.u8()?),
            priority: reader.u8()?,
            dead_interval: reader.u32()?,
            designated: reader.address()?,
            backup: reader.address()?,
            neighbours: reader.list(4, |reader| reader.u32().map(RouterId))?,
        }),
        PacketType::Dbd => {
            let mtu = reader.u16()?;
            let [options, flags] = reader.array()?;
            PacketBody::Dbd(Dbd {
                mtu,
                options: Options(options),
                init: flags & Dbd::INIT != 0,
                more: flags & Dbd::MORE != 0,
                master: flags & Dbd::MASTER != 0,
                sequence: reader.u32()?,
                headers: reader.list(LSA_HEADER_LEN, read_header)?,
            })
        }
        PacketType::Request => PacketBody::Request(reader.list(12, |reader| {
            // The field has 32 bits, and an LSA's type 8: a larger number names no LSA, as 0 does.
            let kind = LsaKind(u8::try_from(reader.u32()?).unwrap_or(0));
            Ok(LsaKey { kind, id: reader.u32()?, origin: RouterId(reader.u32()?) })
        })?),
        PacketType::Update => {
            let count = reader.u32()? as usize;
            reader.part = "an LSA";
            let mut lsas = Vec::with_capacity(count.min(body.len() / LSA_HEADER_LEN));
            for _ in 0..count {
                lsas.push(Lsa::read(reader, pool)?);
            }
            PacketBody::Update(lsas)
        }
        PacketType::Ack => PacketBody::Ack(reader.list(LSA_HEADER_LEN, read_header)?),
    })
}
