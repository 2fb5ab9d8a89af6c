//! `decode` against tshark, on every framing and on files that are not what they should be.

use crate::common::{ospf_ns, run, tshark};
use crate::frames::{self, Frame, IP, Pcap, seal_ip};
use crate::support::{PAIR, SQUARE, corpus, file, findings, on, rounds, simulate, verify};
use pcap_file::Endianness;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use std::io::Write;
use std::path::Path;
use std::process::Stdio;

fn sample() -> Vec<Frame> {
    frames::read(&simulate(PAIR, 0))
}

fn lines(stdout: &str) -> Vec<Value> {
    stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The fields that the design fixes, as `decode` gives them.
fn ours(capture: &Path) -> Vec<Value> {
    let ran = run(ospf_ns().args(["decode", "--json"]).arg(capture)).exits(0);
    let fixed = |packet: Value| {
        let lsas = packet["lsas"].as_array().unwrap().iter();
        let lsas = lsas.map(|lsa| json!([lsa["type"], lsa["id"], lsa["adv_router"], lsa["seq"]]));
        let fields =
            ["frame", "type", "router_id", "area", "checksum_ok"].map(|name| &packet[name]);
        json!([fields, lsas.collect::<Value>()])
    };
    lines(&ran.stdout).into_iter().map(fixed).collect()
}

/// The same, from tshark's tree. It splits an opaque LSA's ID, so that is taken from the bytes.
fn theirs(capture: &Path) -> Vec<Value> {
    let mut command = std::process::Command::new("tshark");
    let xml = run(command.arg("-r").arg(capture).args(["-Y", "ospf.version == 2", "-T", "pdml"]))
        .exits(0)
        .stdout;
    let document = roxmltree::Document::parse(&xml).unwrap();
    document.root_element().children().filter(|node| node.is_element()).map(their_packet).collect()
}

fn their_packet(packet: roxmltree::Node) -> Value {
    let named = |node: &roxmltree::Node, name: &str| node.attribute("name") == Some(name);
    let field = |name: &str| packet.descendants().find(|node| named(node, name)).unwrap();
    let show = |name: &str| field(name).attribute("show").unwrap();
    let lsas = packet.descendants().filter(|node| named(node, "ospf.advrouter")).map(|router| {
        let sibling =
            |name: &str| router.parent().unwrap().children().find(|node| named(node, name));
        let ids = ["ospf.lsa.id", "ospf.link_state_id"].into_iter().find_map(sibling);
        let id = ids.map(|id| id.attribute("show").unwrap().to_owned()).unwrap_or_else(|| {
            let parts = router.parent().unwrap().children();
            let parts = parts
                .filter(|node| node.attribute("name").is_some_and(|name| name.contains("lsid")));
            let hex: String = parts.map(|part| part.attribute("value").unwrap()).collect();
            std::net::Ipv4Addr::from(u32::from_str_radix(&hex, 16).unwrap()).to_string()
        });
        let kind: u8 = sibling("ospf.lsa").unwrap().attribute("show").unwrap().parse().unwrap();
        let sequence = sibling("ospf.lsa.seqnum").and_then(|node| node.attribute("show"));
        json!([kind, id, router.attribute("show"), sequence])
    });
    let kind = ["hello", "dbd", "request", "update", "ack"]
        [show("ospf.msg").parse::<usize>().unwrap() - 1];
    let checksum_ok = !field("ospf.checksum").attribute("showname").unwrap().contains("incorrect");
    let frame: u64 = show("frame.number").parse().unwrap();
    json!([
        [frame, kind, show("ospf.srcrouter"), show("ospf.area_id"), checksum_ok],
        lsas.collect::<Value>()
    ])
}

#[track_caller]
fn assert_agrees(capture: &Path, what: &str) -> usize {
    let (ours, theirs) = (ours(capture), theirs(capture));
    assert_eq!(ours.len(), theirs.len(), "{what}");
    ours.iter().zip(&theirs).for_each(|(ours, theirs)| assert_eq!(ours, theirs, "{what}"));
    ours.len()
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn decode_agrees_with_tshark_on_every_capture_of_the_corpus() {
    for capture in corpus() {
        if tshark(&capture, "ospf.version == 2", &["frame.number"]).is_empty() {
            run(ospf_ns().arg("decode").arg(&capture)).exits(2).says("only OSPFv3");
        } else {
            assert_agrees(&capture, &capture.display().to_string());
        }
    }
}

fn in_tunnel(protocol: u8, header: &[u8], inner: &[u8]) -> Vec<u8> {
    let outer = [0x45, 0, 0, 0, 0, 1, 0, 0, 64, protocol, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2];
    let mut datagram = [&outer, header, inner].concat();
    seal_ip(&mut datagram);
    datagram
}

#[test]
fn decode_agrees_with_tshark_under_every_link_layer_and_tunnel() {
    type Wrap = fn(&[u8], &[u8]) -> Vec<u8>;
    let framings: [(&str, u32, Wrap); 17] = [
        ("Ethernet with padding", 1, |frame, _| [frame, &[0; 6]].concat()),
        ("VLAN", 1, |frame, ip| [&frame[..12], &[0x81, 0, 0, 10, 8, 0], ip].concat()),
        ("QinQ", 1, |frame, ip| {
            [&frame[..12], &[0x88, 0xa8, 0, 9, 0x81, 0, 0, 10, 8, 0], ip].concat()
        }),
        ("MPLS", 1, |frame, ip| [&frame[..12], &[0x88, 0x47, 0, 1, 0x11, 64], ip].concat()),
        ("cooked", 113, |_, ip| [&[0, 0, 0, 1, 0, 6, 2, 0, 0, 0, 0, 1, 0, 0, 8, 0], ip].concat()),
        ("cooked v2", 276, |_, ip| {
            [&[8, 0, 0, 0, 0, 0, 0, 3, 0, 1, 0, 6, 2, 0, 0, 0, 0, 1, 0, 0], ip].concat()
        }),
        ("raw IP", 101, |_, ip| ip.to_vec()),
        ("loopback", 0, |_, ip| [&[2, 0, 0, 0], ip].concat()),
        ("OpenBSD loopback", 108, |_, ip| [&[0, 0, 0, 2], ip].concat()),
        ("Cisco HDLC", 104, |_, ip| [&[0x0f, 0, 8, 0], ip].concat()),
        ("PPP", 9, |_, ip| [&[0xff, 3, 0, 0x21], ip].concat()),
        ("compressed PPP", 9, |_, ip| [&[0x21], ip].concat()),
        ("Frame Relay", 107, |_, ip| [&[0x18, 0x61, 3, 0xcc], ip].concat()),
        ("Cisco Frame Relay", 107, |_, ip| [&[0x18, 0x61, 8, 0], ip].concat()),
        ("GRE with a key", 101, |_, ip| in_tunnel(47, &[0x20, 0, 8, 0, 0, 0, 0, 7], ip)),
        ("bridged GRE", 101, |frame, _| in_tunnel(47, &[0, 0, 0x65, 0x58], frame)),
        ("VXLAN", 101, |frame, _| {
            let [high, low] = (frame.len() as u16 + 16).to_be_bytes();
            in_tunnel(17, &[0xc0, 0, 0x12, 0xb5, high, low, 0, 0, 8, 0, 0, 0, 0, 0, 5, 0], frame)
        }),
    ];
    let sample = sample();
    for (name, link_type, wrap) in framings {
        let wrap =
            |frame: &Frame| Frame { bytes: wrap(&frame.bytes, &frame.bytes[IP..]), ..*frame };
        let capture =
            Pcap { link_type, ..Pcap::ETHERNET }.of(&sample.iter().map(wrap).collect::<Vec<_>>());
        assert_eq!(assert_agrees(file(&capture).path(), name), sample.len(), "{name}");
        assert_eq!(verify(&capture)["judged"], sample.len(), "{name}");
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_container_gives_the_same_listing_from_a_file_and_from_standard_input() {
    let sample = sample();
    let expected = on(&["decode", "--json"], &Pcap::ETHERNET.of(&sample)).exits(0).stdout;
    assert_eq!(expected.lines().count(), sample.len());
    for capture in [
        Pcap { big_endian: true, ..Pcap::ETHERNET }.of(&sample),
        Pcap { nanoseconds: true, ..Pcap::ETHERNET }.of(&sample),
        Pcap { nanoseconds: true, big_endian: true, ..Pcap::ETHERNET }.of(&sample),
        frames::pcapng(&sample),
        frames::pcapng_in(Endianness::Big, &sample),
        gzip(&frames::pcapng(&sample)),
        gzip(&Pcap::ETHERNET.of(&sample)),
    ] {
        assert_eq!(on(&["decode", "--json"], &capture).exits(0).stdout, expected);
        let input = Stdio::from(file(&capture).reopen().unwrap());
        assert_eq!(
            run(ospf_ns().args(["decode", "--json", "-"]).stdin(input)).exits(0).stdout,
            expected
        );
    }
}

#[test]
fn fragments_are_reassembled_in_any_order_at_the_frame_that_completes_them() {
    let fragments = |(number, frame): (usize, &Frame)| {
        let pieces: Vec<_> = frame.bytes[IP + 20..].chunks(16).collect();
        let fragment = |(place, piece): (usize, &&[u8])| {
            let mut bytes = [&frame.bytes[..IP + 20], piece].concat();
            let more = if place + 1 < pieces.len() { 0x2000 } else { 0 };
            bytes[IP + 6..IP + 8].copy_from_slice(&(more | (2 * place as u16)).to_be_bytes());
            seal_ip(&mut bytes[IP..]);
            Frame { bytes, ..*frame }
        };
        let mut all: Vec<_> = pieces.iter().enumerate().map(fragment).collect();
        all.rotate_left(number % pieces.len());
        all
    };
    let sample = sample();
    let mut pieces: Vec<_> = sample.iter().enumerate().flat_map(fragments).collect();
    assert_eq!(assert_agrees(file(frames::pcapng(&pieces)).path(), "fragments"), sample.len());
    pieces.remove(30);
    on(&["decode"], &frames::pcapng(&pieces))
        .exits(0)
        .says("1 datagram with an IP fragment missing");
    assert_eq!(findings(&verify(&frames::pcapng(&pieces)), "violations"), []);
}

#[test]
fn a_bad_checksum_is_seen_as_tshark_sees_it() {
    let mut sample = sample();
    *sample[4].bytes.last_mut().unwrap() ^= 1;
    let capture = file(frames::pcapng(&sample));
    assert_agrees(capture.path(), "a flipped bit");
    assert_eq!(ours(capture.path())[4][0][4], false);
}

#[test]
fn other_traffic_is_skipped_and_counted_and_keeps_its_frame_numbers() {
    let mut sample = sample();
    let arp = Frame { bytes: [&sample[0].bytes[..12], &[8, 6], &[0; 28]].concat(), ..sample[0] };
    sample.splice(1..1, [arp.clone(), arp.clone()]);
    let ran = on(&["decode", "--json"], &frames::pcapng(&sample)).exits(0).says("skipped 2 frames");
    assert_eq!(lines(&ran.stdout)[1]["frame"], 4);
    on(&["verify"], &frames::pcapng(&[arp])).exits(2).says("holds no OSPF packet in its 1 frame");
}

#[test]
fn a_capture_of_ospf_v3_alone_says_so() {
    let mut datagram =
        [&[0x60, 0, 0, 0, 0, 16, 89, 1][..], &[0xfe; 32], &[3, 1, 0, 16], &[0; 12]].concat();
    datagram[24] = 0xff;
    let frame = Frame { interface: 0, time: Default::default(), bytes: datagram };
    let capture = Pcap { link_type: 101, ..Pcap::ETHERNET }.of(&[frame]);
    for command in ["decode", "verify"] {
        on(&[command], &capture).exits(2).says("only OSPFv3");
    }
}

#[test]
fn a_capture_that_is_cut_off_gives_what_it_has_and_a_warning() {
    let sample = sample();
    for whole in [Pcap::ETHERNET.of(&sample), frames::pcapng(&sample)] {
        let cut = &whole[..whole.len() - 9];
        let ran = on(&["decode"], cut).exits(0).says("cut off in the middle of a packet");
        assert_eq!(ran.stdout.lines().count(), sample.len() - 1);
        on(&["verify"], cut).exits(0).says("cut off");
    }
    let packed = gzip(&simulate(SQUARE, 0));
    let ran = on(&["decode"], &packed[..packed.len() / 2]).exits(0).says("cut off");
    assert!(ran.stdout.lines().count() > 10);
}

#[test]
fn a_short_snap_length_is_named_and_is_no_fault_of_the_routers() {
    let capture =
        Pcap { snap_length: 96, ..Pcap::ETHERNET }.of(&frames::read(&simulate(SQUARE, 0)));
    let ran = on(&["decode", "--json"], &capture).exits(0).says("snap length of 96 bytes");
    let cut = lines(&ran.stdout).into_iter().find(|packet| packet["type"] == "update").unwrap();
    assert!(cut["error"].as_str().unwrap().contains("snap length"), "{cut}");
    assert!(cut["lsas"][0]["seq"].is_string() && cut["checksum_ok"].is_null(), "{cut}");
    on(&["verify"], &capture).exits(0).says("the snap length cut them short");
}

#[test]
fn what_is_no_capture_is_refused_with_the_reason() {
    on(&["decode"], b"").exits(2).says("it is empty");
    on(&["verify"], PAIR.as_bytes()).exits(2).says("neither pcap nor pcapng");
    on(&["decode"], &[0x28, 0xb5, 0x2f, 0xfd, 0]).exits(2).says("zstd");
    on(&["decode"], &Pcap { link_type: 127, ..Pcap::ETHERNET }.of(&sample()))
        .exits(2)
        .says("link type 127");
    run(ospf_ns().args(["decode", "missing.pcap"])).exits(2).says("cannot read missing.pcap");
}

#[test]
fn a_password_is_never_listed() {
    let topology =
        "nodes: [r1, r2]\nlinks: [{nodes: [r1, r2], auth: {type: simple, key: hunter2}}]";
    for arguments in [&["decode"][..], &["decode", "--json"]] {
        let ran = on(arguments, &simulate(topology, 0)).exits(0).says("simple");
        assert!(!ran.stdout.contains("hunter2"));
    }
}

#[test]
fn no_damage_to_a_capture_makes_a_command_panic() {
    let sample =
        frames::read(&simulate(&crate::support::with("kind: rfc", crate::support::LAN), 1));
    for seed in 0..rounds(40) {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut damaged = sample.clone();
        for _ in 0..20 {
            let [one, other] = [(); 2].map(|()| random.random_range(0..damaged.len()));
            damaged.swap(one, other);
            // Behind a good checksum, where it reaches the shadows.
            damaged[one].edit(|packet| {
                let place = random.random_range(4..packet.len());
                packet[place] = [0, 0xff, random.random()][place % 3];
            });
        }
        let mut capture = frames::pcapng(&damaged);
        for _ in 0..seed % 4 {
            let place = random.random_range(0..capture.len());
            capture[place] = random.random();
        }
        for command in ["decode", "verify"] {
            let ran = on(&[command], &capture);
            assert!(matches!(ran.code, Some(0..=2)), "seed {seed}: {}", ran.stderr);
        }
    }
}
