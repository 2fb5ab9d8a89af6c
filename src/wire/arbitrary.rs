//! Seeded generators of packets for property tests.

use super::*;
use crate::base::{Age, AreaId, LsaHeader, LsaKey, LsaKind, Options, RouterId, Stamp};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::net::Ipv4Addr;

/// The same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2328),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Mostly a few values, so that the fields of separate packets often name the same thing.
fn word() -> impl Strategy<Value = u32> {
    prop_oneof![3 => 0u32..4, 2 => 0x0a00_0000u32..0x0a00_0008, 1 => Just(!0), 1 => any::<u32>()]
}

fn address() -> impl Strategy<Value = Ipv4Addr> {
    word().prop_map(Ipv4Addr::from)
}

fn mask() -> impl Strategy<Value = Ipv4Addr> {
    prop_oneof![(0u32..=32).prop_map(|zeros| u32::MAX.unbounded_shl(zeros).into()), address()]
}

fn key(kind: LsaKind) -> impl Strategy<Value = LsaKey> {
    (word(), word()).prop_map(move |(id, origin)| LsaKey { kind, id, origin: RouterId(origin) })
}

fn body() -> impl Strategy<Value = (u8, Body)> {
    let link = (0u8..6, address(), prop_oneof![address(), mask()], any::<u16>())
        .prop_map(|(kind, id, data, metric)| RouterLink { kind: LinkKind(kind), id, data, metric });
    let metric = || prop_oneof![0u32..100, Just(Body::INFINITY), 0..Body::INFINITY];
    prop_oneof![
        (any::<u8>(), vec(link, 0..6))
            .prop_map(|(flags, links)| (1, Body::Router { flags: RouterFlags(flags), links })),
        (mask(), vec(word().prop_map(RouterId), 0..6))
            .prop_map(|(mask, routers)| (2, Body::Network { mask, routers })),
        (3u8..5, mask(), metric())
            .prop_map(|(kind, mask, metric)| (kind, Body::Summary { mask, metric })),
        (prop_oneof![Just(5), Just(7)], mask(), any::<bool>(), metric(), address(), word())
            .prop_map(|(kind, mask, type2, metric, forwarding, tag)| {
                (kind, Body::External(ExternalBody { mask, type2, metric, forwarding, tag }))
            }),
        (8u8..14, vec(any::<u8>(), 0..40)).prop_map(|(kind, bytes)| (kind, Body::Other(bytes))),
    ]
}

/// An LSA, and the body that it was made from.
pub fn lsa() -> impl Strategy<Value = (Lsa, Body)> {
    let stamp = prop_oneof![i32::MIN..i32::MIN + 5, Just(i32::MAX), any::<i32>()];
    let age = prop_oneof![3 => 0u16..10, 1 => Just(3600), 1 => any::<u16>()];
    (body(), key(LsaKind(0)), stamp, any::<u8>(), age).prop_map(
        |((kind, body), key, stamp, options, age)| {
            let key = LsaKey { kind: LsaKind(kind), ..key };
            (Lsa::new(key, Stamp(stamp), Options(options), &body).with_age(Age(age)), body)
        },
    )
}

fn headers() -> impl Strategy<Value = Vec<LsaHeader>> {
    vec(lsa().prop_map(|(lsa, _)| lsa.header()), 0..5)
}

pub fn packet_body() -> impl Strategy<Value = PacketBody> {
    let ids = vec(word().prop_map(RouterId), 0..5);
    let hello = (mask(), any::<(u16, u8, u8)>(), word(), address(), address(), ids).prop_map(
        |(
            mask,
            (hello_interval, options, priority),
            dead_interval,
            designated,
            backup,
            neighbours,
        )| {
            let options = Options(options);
            Hello {
                mask,
                hello_interval,
                options,
                priority,
                dead_interval,
                designated,
                backup,
                neighbours,
            }
        },
    );
    let dbd = (any::<(u16, u8, bool, bool, bool)>(), word(), headers()).prop_map(
        |((mtu, options, init, more, master), sequence, headers)| Dbd {
            mtu,
            options: Options(options),
            init,
            more,
            master,
            sequence,
            headers,
        },
    );
    prop_oneof![
        hello.prop_map(PacketBody::Hello),
        dbd.prop_map(PacketBody::Dbd),
        headers().prop_map(|all| PacketBody::Request(all.iter().map(|one| one.key).collect())),
        vec(lsa().prop_map(|(lsa, _)| lsa), 0..5).prop_map(PacketBody::Update),
        headers().prop_map(PacketBody::Ack),
    ]
}

pub fn packet() -> impl Strategy<Value = Packet> {
    (word(), word(), packet_body()).prop_map(|(id, area, body)| Packet {
        router_id: RouterId(id),
        area: AreaId(area),
        body,
    })
}
