//! Reads, decodes and sums a capture's packets on one thread, while another judges them.

use crate::trace::capture::{CaptureError, CaptureReader, Datagram, Envelope};
use crate::wire::{self, DecodeError, Decoded, Lsa, LsaPool, PacketBody};
use std::sync::mpsc;
use std::thread;

/// The bytes of packets that are handed over at once, and how many such batches may wait.
const BATCH_BYTES: usize = 64 << 10;
const BATCHES: usize = 8;

pub struct Prepared {
    pub envelope: Envelope,
    pub contents: Contents,
}

pub enum Contents {
    /// `lsas_intact` says that no LSA in it has a bad checksum.
    Whole {
        decoded: Decoded,
        lsas_intact: bool,
    },
    BadChecksum(Vec<u8>),
    Unreadable(Vec<u8>, DecodeError),
}

impl Contents {
    fn of(datagram: &Datagram, pool: &mut LsaPool) -> Self {
        match wire::decode(datagram.payload, pool) {
            Ok(decoded) if decoded.checksum_ok => {
                let lsas_intact = match &decoded.packet.body {
                    PacketBody::Update(lsas) => lsas.iter().all(Lsa::checksum_ok),
                    _ => true,
                };
                Self::Whole { decoded, lsas_intact }
            }
            Ok(_) => Self::BadChecksum(datagram.payload.to_vec()),
            Err(error) => Self::Unreadable(datagram.payload.to_vec(), error),
        }
    }
}

/// Gives `take` every OSPF packet, in order.
pub fn for_each(
    reader: &mut CaptureReader,
    mut take: impl FnMut(&Prepared) + Send,
) -> Result<(), CaptureError> {
    let (to_judge, waiting) = mpsc::sync_channel::<Vec<Prepared>>(BATCHES);
    // Batches come back, since memory is freed fastest by the thread that allocated it.
    let (to_reader, spent) = mpsc::channel();
    thread::scope(move |scope| {
        scope.spawn(move || {
            for batch in waiting {
                batch.iter().for_each(&mut take);
                let _ = to_reader.send(batch);
            }
        });
        let (mut pool, mut batch, mut bytes) = (LsaPool::default(), Vec::new(), 0);
        while let Some(datagram) = reader.next_datagram()? {
            let contents = Contents::of(&datagram, &mut pool);
            batch.push(Prepared { envelope: datagram.envelope, contents });
            bytes += datagram.payload.len() + size_of::<Prepared>();
            if bytes >= BATCH_BYTES {
                let mut next: Vec<_> = spent.try_recv().unwrap_or_default();
                next.clear();
                bytes = 0;
                if to_judge.send(std::mem::replace(&mut batch, next)).is_err() {
                    break;
                }
            }
        }
        // The judge goes away only by a panic, which the scope passes on.
        let _ = to_judge.send(batch);
        drop(to_judge);
        Ok(())
    })
}
