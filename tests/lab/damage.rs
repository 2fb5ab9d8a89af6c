//! Damaged packets on a lab's link.

use crate::common::{Lab, tshark, wait_until};
use crate::{PROMPT, host};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use socket2::{Domain, Protocol, Socket, Type};
use std::fs;
use std::net::{Ipv4Addr, SocketAddrV4};

const PACKETS: usize = 100_000;
/// Few enough that a socket's buffer holds them, so that every one reaches the router.
const BURST: usize = 2000;

/// The OSPF packets that r1 has sent to r2.
fn samples(lab: &Lab) -> Vec<Vec<u8>> {
    let mut reader =
        pcap_file::pcapng::PcapNgReader::new(fs::File::open(lab.path("lab.pcapng")).unwrap())
            .unwrap();
    let mut samples = Vec::new();
    while let Some(Ok((block, _))) = reader.next_block() {
        if let pcap_file::pcapng::Block::EnhancedPacket(frame) = block
            && frame.data.get(26..30) == Some(&[10, 0, 0, 1])
        {
            samples.push(frame.data[34..].to_vec());
        }
    }
    samples
}

fn damaged(sample: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    let mut packet = sample.to_vec();
    match random.random_range(0..4) {
        0 => packet.truncate(random.random_range(1..packet.len())),
        1 => packet.extend((0..random.random_range(1..200)).map(|_| random.random::<u8>())),
        _ => {}
    }
    for _ in 0..random.random_range(1..4) {
        let place = random.random_range(0..packet.len());
        packet[place] ^= random.random_range(1..=255);
    }
    // Half get a right checksum again, and so reach the code behind that check.
    if packet.len() >= 24 && random.random() {
        let length =
            usize::from(u16::from_be_bytes([packet[2], packet[3]])).clamp(24, packet.len());
        packet[12..14].fill(0);
        let checksum = internet_checksum::checksum(&[&packet[..16], &packet[24..length]].concat());
        packet[12..14].copy_from_slice(&checksum);
    }
    packet
}

/// The bytes waiting in r2's raw socket, and the packets that it had no room for.
fn backlog(lab: &Lab) -> (u64, u64) {
    let table =
        host::inside(lab, "r2", || fs::read_to_string("/proc/thread-self/net/raw").unwrap());
    let fields = Vec::from_iter(table.lines().nth(1).expect("r2 has crashed").split_whitespace());
    let queued = u64::from_str_radix(fields[4].split_once(':').unwrap().1, 16).unwrap();
    (queued, fields.last().unwrap().parse().unwrap())
}

fn survives(kind: &str) {
    let topology = format!("{PROMPT}nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3]]");
    let lab = Lab::up_with(&topology, &["--kind", kind, "--pcap", "lab.pcapng"]);
    let (samples, mut random) = (samples(&lab), ChaCha8Rng::seed_from_u64(89));
    assert!(samples.len() >= 5);
    let socket =
        host::inside(&lab, "r1", || Socket::new(Domain::IPV4, Type::RAW, Some(Protocol::from(89))))
            .unwrap();
    let r2 = SocketAddrV4::new(Ipv4Addr::new(10, 0, 0, 2), 0).into();
    for burst in samples.iter().cycle().take(PACKETS).collect::<Vec<_>>().chunks(BURST) {
        for sample in burst {
            socket.send_to(&damaged(sample, &mut random), &r2).unwrap();
        }
        wait_until("r2 has read the burst", || backlog(&lab).0 == 0);
    }
    assert_eq!(backlog(&lab).1, 0);
    let neighbours = lab.json(&["show", "neighbors", "r3"]);
    assert_eq!(neighbours[0]["state"], "Full", "{neighbours}");
    let log = fs::read_to_string(lab.path("state").join(&lab.name).join("supervisor.log")).unwrap();
    assert!(
        log.contains("r2: dropped a packet from 10.0.0.1 on eth1") && log.lines().count() < 500
    );
    lab.down();

    // An adjacency that fell and came back would have negotiated a second time.
    let filter = "ip.src == 10.0.0.6 && ospf.dbd.i == 1";
    let first_damage =
        tshark(&lab.path("lab.pcapng"), "ip.src == 10.0.0.1 && ip.ttl > 1", &["frame.number"]);
    let negotiations = tshark(&lab.path("lab.pcapng"), filter, &["frame.number"]).concat();
    let frame = |number: &String| number.parse::<u64>().unwrap();
    assert!(negotiations.iter().map(frame).max() < Some(frame(&first_damage[0][0])));
}

#[test]
fn damaged_packets_crash_no_rfc_router_and_drop_no_other_adjacency() {
    survives("rfc");
}

#[test]
fn damaged_packets_crash_no_model_router_and_drop_no_other_adjacency() {
    survives("model");
}
