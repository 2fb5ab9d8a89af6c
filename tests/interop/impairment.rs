//! Loss, delay, cuts and chosen drops, on peers' packets and on pings.

use crate::common::{Lab, tshark, wait_until};
use crate::tables::{assert_all_full, neighbours, together};

/// The round trip of each ping that was answered, in milliseconds.
fn pings(lab: &Lab, node: &str, address: &str, count: u32) -> Vec<f64> {
    let count = count.to_string();
    let ran = lab.exec(node, &["ping", "-n", "-i", "0.004", "-W", "2", "-c", &count, address]);
    assert!(!ran.stdout.contains("DUP") && ran.stdout.contains("transmitted"), "{ran:?}");
    let time = |line: &str| line.split_once("time=")?.1.split(' ').next()?.parse().ok();
    ran.stdout.lines().filter_map(time).collect()
}

fn quickest(times: &[f64]) -> f64 {
    times.iter().copied().fold(f64::INFINITY, f64::min)
}

fn has_filters(lab: &Lab, node: &str) -> bool {
    lab.exec(node, &["tc", "qdisc"]).exits(0).stdout.contains("clsact")
}

#[test]
fn delays_add_up_along_a_path_and_an_untouched_link_stays_a_plain_veth() {
    let lab = Lab::up(
        "nodes: {a: {kind: frr}, b: {kind: bird}, c: {kind: rfc}, d: {kind: rfc}}
links: [{nodes: [a, b], delay: 30ms}, {nodes: [b, c], delay: 20ms}, [c, d]]",
    );
    let times = pings(&lab, "a", "10.255.0.4", 200);
    assert_eq!(times.len(), 200);
    assert!((100.0..140.0).contains(&quickest(&times)), "{times:?}");
    assert!(has_filters(&lab, "a") && !has_filters(&lab, "d"));

    lab.run(&["link", "set", "a", "b", "--delay", "0"]);
    assert!((40.0..100.0).contains(&quickest(&pings(&lab, "a", "10.255.0.4", 200))));
    assert!(!has_filters(&lab, "a"));
    lab.run(&["link", "down", "b", "c"]);
    lab.run(&["link", "up", "b", "c"]);
    assert!((40.0..100.0).contains(&quickest(&pings(&lab, "b", "10.0.0.6", 200))));
}

#[test]
fn loss_takes_its_share_each_way_and_the_capture_marks_exactly_the_lost() {
    let topology = "nodes: {a: {kind: frr}, b: {kind: bird}}\nlinks: [[a, b]]";
    let lab = Lab::up_with(topology, &["--pcap", "lab.pcapng"]);
    lab.run(&["link", "set", "a", "b", "--loss", "20%"]);
    let answered = pings(&lab, "a", "10.0.0.2", 1000).len();
    // 640, give or take six standard deviations.
    assert!((550..730).contains(&answered), "{answered}");
    lab.down();
    let count = |filter: &str| tshark(&lab.path("lab.pcapng"), filter, &["icmp.seq"]).len();
    assert_eq!(count("icmp.type == 8"), 1000);
    assert_eq!(count("icmp.type == 8 && !(frame.comment == \"lost\")"), count("icmp.type == 0"));
    assert!(count("icmp.type == 0 && !(frame.comment == \"lost\")").abs_diff(answered) < 10);
}

#[test]
fn a_cut_in_one_direction_leaves_only_the_sender_hearing() {
    let lab = Lab::up("nodes: {a: {kind: frr}, b: {kind: bird}}\nlinks: [[a, b]]");
    lab.run(&["link", "cut", "a", "b", "--one-way"]);
    wait_until("b forgets a", || neighbours(&lab, "b", "state").is_empty());
    wait_until("a still hears b", || neighbours(&lab, "a", "state")["b"] == "Init");
    lab.run(&["link", "up", "a", "b"]);
    lab.run(&["wait", "--timeout", "120"]);
    assert_all_full(&lab, 2);
}

#[test]
fn a_lost_second_dbd_makes_frr_send_it_again_on_a_wire_and_on_a_lan() {
    together([("[z, a]", "lost"), ("[z, a, other]", "lost to a")], |(nodes, mark)| {
        let topology = format!(
            "nodes: {{a: {{kind: rfc}}, other: {{kind: host}}, z: {{kind: frr}}}}
links: [{{nodes: {nodes}, drop: [{{from: z, type: dbd, nth: 2}}]}}, [a, other]]"
        );
        let lab = Lab::up_with(&topology, &["--pcap", "lab.pcapng"]);
        lab.down();
        let (capture, fields) = (lab.path("lab.pcapng"), ["frame.comment", "ospf.db.dd_sequence"]);
        let sent = tshark(&capture, "ospf.msg == 2 && ospf.srcrouter == 10.255.0.3", &fields);
        assert_eq!([&sent[0][0], &sent[1][0], &sent[2][0]], ["", mark, ""]);
        assert_eq!(sent[1][1], sent[2][1]);
        assert_eq!(tshark(&capture, "frame.comment contains \"lost\"", &fields).len(), 1);
    });
}
