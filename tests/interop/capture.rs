//! Live captures, as tshark reads them.

use crate::common::{Graph, Lab, run, tshark, wait_until};
use std::collections::BTreeSet;
use std::fs;
use std::process::{Command, Stdio};

const MIXED: &str = "nodes: {m: {}, f: {kind: frr}, b: {kind: bird}, late: {boot: 3}}
links: [[m, f], [m, f, b], [b, late]]";

fn column(rows: &[Vec<String>], place: usize) -> BTreeSet<&str> {
    rows.iter().map(|row| row[place].as_str()).collect()
}

#[test]
fn a_capture_holds_every_packet_of_every_kind_once_in_order_and_sound() {
    let lab = Lab::up_with(MIXED, &["--pcap", "lab.pcapng"]);
    let capture = lab.path("lab.pcapng");
    assert!(!tshark(&capture, "ospf", &["ip.src"]).is_empty(), "it is readable while the lab runs");
    lab.exec("f", &["ping", "-c", "5", "-i", "0.05", "10.128.0.3"]).exits(0);
    lab.down();

    let fields = ["ospf.msg", "frame.interface_name", "ospf.srcrouter", "ip.ttl", "ip.dsfield"];
    let packets = tshark(&capture, "ospf && !icmp", &fields);
    assert_eq!(column(&packets, 0), ["1", "2", "3", "4", "5"].into());
    assert_eq!(column(&packets, 1), ["m-f", "m-f-b", "b-late"].into());
    assert_eq!(column(&packets, 2).len(), 4);
    assert_eq!((column(&packets, 3), column(&packets, 4)), (["1"].into(), ["0xc0"].into()));

    let pings = tshark(&capture, "icmp.type == 8 && ip.dst == 10.128.0.3", &["icmp.seq"]);
    assert_eq!(pings.concat(), ["1", "2", "3", "4", "5"]);
    let backwards = tshark(&capture, "frame.time_delta < 0", &["frame.number"]);
    assert!(backwards.is_empty(), "{backwards:?}");
    let of_the_start =
        "ospf.msg == 1 && !ospf.hello.active_neighbor && ospf.srcrouter == 10.255.0.1";
    assert!(!tshark(&capture, of_the_start, &["ip.src"]).is_empty());

    let mut dissect = Command::new("tshark");
    dissect.args(["-V", "-o", "ip.check_checksum:TRUE", "-Y", "ospf && !icmp", "-r"]).arg(&capture);
    let dissected = run(&mut dissect).exits(0).stdout;
    assert!(!dissected.contains("Malformed") && !dissected.contains("incorrect"));
    assert!(dissected.matches("[correct]").count() >= packets.len());
}

#[test]
fn our_packets_and_no_others_are_commented_with_their_process_and_line() {
    let lab = Lab::up_with(MIXED, &["--pcap", "lab.pcapng"]);
    lab.down();
    let packets =
        tshark(&lab.path("lab.pcapng"), "ospf && !icmp", &["ospf.srcrouter", "frame.comment"]);
    for packet in &packets {
        match &packet[0][..] {
            "10.255.0.1" => assert!(packet[1].starts_with("m "), "{packet:?}"),
            "10.255.0.4" => assert!(packet[1].starts_with("late "), "{packet:?}"),
            _ => assert_eq!(packet[1], ""),
        }
    }
    assert!(column(&packets, 1).contains("m DBD 15 negotiate_slave"));
}

#[test]
fn a_converged_model_lab_sends_only_hellos() {
    let lab = Lab::up(&Graph::ring(4).yaml(&["model"]));
    lab.run(&["capture", "-w", "quiet.pcapng", "--duration", "8"]);
    let packets = tshark(&lab.path("quiet.pcapng"), "ospf", &["ospf.msg"]);
    assert_eq!(column(&packets, 0), ["1"].into());
    assert!(packets.len() >= 8 * 4, "{}", packets.len());
}

#[test]
fn a_capture_of_one_link_streams_into_tshark_and_ends_with_its_reader() {
    let lab = Lab::up(&Graph::ring(3).yaml(&["rfc"]));
    let mut capture = lab.command(&["capture", "r2", "r3", "-w", "-"]);
    let mut capture = capture.stdout(Stdio::piped()).spawn().unwrap();
    let mut reader = Command::new("tshark");
    reader.args("-r - -c 6 -T fields -e frame.interface_name".split(' '));
    let names = run(reader.stdin(capture.stdout.take().unwrap())).exits(0).stdout;
    drop(reader);
    assert_eq!(names, "r2-r3\n".repeat(6));
    wait_until("the capture ends", || capture.try_wait().unwrap().is_some());
    lab.run(&["wait"]);
}

#[test]
fn frames_that_a_stalled_reader_misses_are_reported() {
    let lab = Lab::up(&Graph::ring(3).yaml(&["rfc"]));
    let mut capture = lab.command(&["capture", "r1", "r2", "-w", "-", "--duration", "1000"]);
    let mut capture = capture.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut pipe = capture.stdout.take().unwrap();
    let mut start = [0; 4];
    std::io::Read::read_exact(&mut pipe, &mut start).unwrap();
    // 120 MB, which is more than the pipe and the sockets hold.
    lab.exec("r1", &["ping", "-q", "-f", "-c", "1000", "-s", "60000", "10.0.0.2"]).exits(0);
    let mut file = fs::File::create(lab.path("gaps.pcapng")).unwrap();
    std::io::Write::write_all(&mut file, &start).unwrap();
    let copying = std::thread::spawn(move || std::io::copy(&mut pipe, &mut file));
    let pid = nix::unistd::Pid::from_raw(capture.id() as i32);
    nix::sys::signal::kill(pid, nix::sys::signal::Signal::SIGINT).unwrap();
    crate::common::Ran::from(capture.wait_with_output().unwrap()).says("the capture dropped");
    copying.join().unwrap().unwrap();
    assert!(!tshark(&lab.path("gaps.pcapng"), "frame.number == 40", &["ip.src"]).is_empty());
}
