//! Properties of the codec. Its agreement with tshark, FRR and BIRD is tested end to end.

use super::arbitrary::{lsa, packet, seeded};
use super::*;
use crate::base::{Age, AreaId, RouterId};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

fn schemes(key: &str) -> Vec<Auth> {
    use Algorithm::*;
    let signed = [Md5, HmacSha1, HmacSha256, HmacSha384, HmacSha512]
        .map(|algorithm| Auth::Cryptographic { algorithm, key_id: 7, key: Secret::new(key) });
    [Auth::None, Auth::Simple(Secret::new(key))].into_iter().chain(signed).collect()
}

fn read(bytes: &[u8]) -> Result<Decoded, DecodeError> {
    decode(bytes, &mut LsaPool::default())
}

/// Decodes as deep as a router would. Whatever decodes must encode to the same packet again.
fn survives(bytes: &[u8]) {
    let Ok(decoded) = read(bytes) else { return };
    if let PacketBody::Update(lsas) = &decoded.packet.body {
        for lsa in lsas {
            assert_eq!(lsa.is_well_formed(), lsa.body().is_ok());
            if let Ok(Body::Router { links, .. }) = lsa.body() {
                assert_eq!(links, lsa.router_links().collect::<Vec<_>>());
            }
        }
    }
    assert_eq!(read(&decoded.packet.encode(&Auth::None, 0)).unwrap().packet, decoded.packet);
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn packets_round_trip_under_every_scheme(
        packet in packet(), auth in select(schemes("secret")), lls in vec(any::<u8>(), 0..13)
    ) {
        let bytes = [packet.encode(&auth, 9), lls].concat();
        let decoded = read(&bytes).unwrap();
        prop_assert!(decoded.checksum_ok);
        prop_assert_eq!(auth.check(&decoded, &bytes), Ok(()));
        prop_assert_eq!(decoded.packet, packet);
    }

    #[test]
    fn lsa_bodies_round_trip_and_ageing_keeps_the_checksum((lsa, body) in lsa()) {
        prop_assert_eq!(lsa.body().unwrap(), body);
        prop_assert!(lsa.with_age(Age(1234)).checksum_ok());
    }

    #[test]
    fn no_byte_string_panics_the_decoder(kind in 0u8..7, rest in vec(any::<u8>(), 0..200)) {
        survives(&rest);
        let length = (4 + rest.len() as u16).to_be_bytes();
        survives(&[&[2, kind], &length, &rest[..]].concat());
    }

    #[test]
    fn no_damaged_packet_panics_the_decoder(
        packet in packet(), edits in vec(any::<(Index, u8)>(), 1..4), cut in any::<Index>()
    ) {
        let mut bytes = packet.encode(&Auth::None, 0);
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        survives(&bytes);
        survives(&bytes[..cut.index(bytes.len())]);
    }

    #[test]
    fn a_flipped_bit_fails_the_checksum_or_the_digest(
        packet in packet(), auth in select(schemes("secret")), place in any::<Index>(), bit in 0u8..8
    ) {
        let mut bytes = packet.encode(&auth, 9);
        let place = place.index(bytes.len());
        // Without authentication those eight bytes are covered by nothing, §D.4.1.
        prop_assume!(auth != Auth::None || !(16..24).contains(&place));
        bytes[place] ^= 1 << bit;
        if let Ok(decoded) = read(&bytes) {
            prop_assert!(!decoded.checksum_ok || auth.check(&decoded, &bytes).is_err());
        }
    }

    #[test]
    fn a_flipped_bit_fails_the_lsa_checksum((lsa, _) in lsa(), place in any::<Index>(), bit in 0u8..8) {
        let size = lsa.size();
        let body = PacketBody::Update(vec![lsa]);
        let mut bytes = Packet { router_id: RouterId(1), area: AreaId(0), body }.encode(&Auth::None, 0);
        bytes[PACKET_HEADER_LEN + 4 + 2 + place.index(size - 2)] ^= 1 << bit;
        if let Ok(Decoded { packet: Packet { body: PacketBody::Update(lsas), .. }, .. }) = read(&bytes) {
            prop_assert!(!lsas[0].checksum_ok());
        }
    }
}

#[test]
fn only_the_same_scheme_and_key_are_accepted() {
    let packet = Packet { router_id: RouterId(1), area: AreaId(0), body: PacketBody::Ack(vec![]) };
    for sender in schemes("right") {
        let bytes = packet.encode(&sender, 1);
        let decoded = read(&bytes).unwrap();
        for receiver in schemes("right").into_iter().chain(schemes("wrong")) {
            assert_eq!(receiver.check(&decoded, &bytes).is_ok(), receiver == sender);
        }
        assert!(!format!("{decoded:?} {sender:?}").contains("right"));
    }
}
