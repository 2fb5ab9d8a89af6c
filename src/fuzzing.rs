//! What the fuzz targets call. Besides not panicking, each parser must agree with its writer.

use crate::topology::export::{containerlab, graphviz};
use crate::topology::{self, Overrides, Topology};
use crate::trace::capture::CaptureReader;
use crate::trace::{Listing, verify};
use crate::wire::{self, Algorithm, Auth, LsaPool, PacketBody, Secret};
use std::io::Cursor;

/// The payload of an IP datagram.
pub fn packet(bytes: &[u8]) {
    let pool = &mut LsaPool::default();
    let Ok(decoded) = wire::decode(bytes, pool) else { return };
    for algorithm in [Algorithm::Md5, Algorithm::HmacSha256] {
        let auth = Auth::Cryptographic { algorithm, key_id: 1, key: Secret::new("key") };
        let _ = auth.check(&decoded, bytes);
    }
    if let PacketBody::Update(lsas) = &decoded.packet.body {
        for lsa in lsas {
            let _ = (lsa.checksum_ok(), lsa.body(), lsa.router_flags(), lsa.router_links().count());
        }
    }
    let again = wire::decode(&decoded.packet.encode(&Auth::None, 0), pool).expect("our own bytes");
    assert!(again.checksum_ok);
    assert_eq!(again.packet, decoded.packet);
}

/// A capture file, as `decode`, `verify` and `import` read it.
pub fn capture(bytes: &[u8]) {
    let open = || CaptureReader::new("fuzz", Cursor::new(bytes.to_vec()));
    let Ok(mut reader) = open() else { return };
    let pool = &mut LsaPool::default();
    while let Ok(Some(datagram)) = reader.next_datagram() {
        let _ = Listing::new(&datagram, true, pool).to_string();
    }
    let _ = open().and_then(|mut reader| verify::verify(&mut reader));
    topology(bytes);
}

/// A topology in any format. Files that it names are not opened.
pub fn topology(bytes: &[u8]) {
    let load = |bytes: &[u8]| {
        let loaded = topology::parse(bytes, &Overrides::default());
        loaded.map(|topology| Topology { warnings: Vec::new(), ..topology })
    };
    let Ok(topology) = load(bytes) else { return };
    for text in [topology.to_yaml(), topology.to_json().to_string()] {
        let again = load(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert!(again == topology, "written as another topology:\n{text}");
    }
    let exports =
        containerlab::export(&topology, None).into_iter().chain([graphviz::export(&topology)]);
    exports.for_each(|export| drop(load(export.main.as_bytes())));
}
