//! A capture's traffic in figures, and the LSAs that it carried.

use crate::base::{AreaId, LsaKey, LsaKind, Time};
use crate::scenario::PacketCounts;
use crate::trace::capture::{CaptureError, CaptureReader};
use crate::wire::{self, IP_HEADER_LEN, Lsa, LsaPool, PacketBody, PacketType};
use serde::Serialize;
use std::collections::BTreeMap;

/// Up to the last packet that is no Hello, so that a longer capture of silence adds nothing.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Traffic {
    pub packets: PacketCounts,
    /// Of IP datagrams.
    pub bytes: u64,
    /// When that last packet was sent, in seconds from the first frame.
    pub quiet_after: f64,
}

/// An LSA's area, which one of the whole domain lacks, and its name.
pub type Place = (Option<AreaId>, LsaKey);

#[derive(Default)]
pub struct Survey {
    pub traffic: Traffic,
    /// The last few instances of each LSA, the most recent last.
    pub lsas: BTreeMap<Place, Vec<Lsa>>,
}

/// A router that is cut off may be left with an instance that is this far behind.
const INSTANCES_KEPT: usize = 8;

impl Survey {
    pub fn of(reader: &mut CaptureReader) -> Result<Self, CaptureError> {
        let (mut survey, mut running, mut pool) =
            (Self::default(), Traffic::default(), LsaPool::default());
        let mut last = Time::ZERO;
        while let Some(datagram) = reader.next_datagram()? {
            let Ok(decoded) = wire::decode(datagram.payload, &mut pool) else { continue };
            let packet_type = decoded.packet.body.packet_type();
            running.packets.0[packet_type.index()] += 1;
            running.bytes += (IP_HEADER_LEN + datagram.envelope.length) as u64;
            last = last.max(datagram.envelope.time);
            if packet_type != PacketType::Hello {
                survey.traffic = Traffic { quiet_after: last.as_secs_f64(), ..running };
            }
            if let (PacketBody::Update(lsas), true) = (decoded.packet.body, decoded.checksum_ok) {
                lsas.into_iter().for_each(|lsa| survey.add(decoded.packet.area, lsa));
            }
        }
        if survey.traffic.bytes == 0 {
            survey.traffic = running;
        }
        Ok(survey)
    }

    fn add(&mut self, area: AreaId, lsa: Lsa) {
        let header = lsa.header();
        let area = (header.key.kind != LsaKind::EXTERNAL).then_some(area);
        let instances = self.lsas.entry((area, header.key)).or_default();
        // What follows a flush begins a new life, with any sequence number.
        if instances
            .last()
            .is_some_and(|last| last.header().age.is_max() && last.header().stamp != header.stamp)
        {
            instances.clear();
        }
        if let Err(place) = instances.binary_search_by(|known| known.header().recency(&header))
            && lsa.checksum_ok()
        {
            instances.insert(place, lsa);
            instances.drain(..instances.len().saturating_sub(INSTANCES_KEPT));
        }
    }
}
