//! `verify` finds no fault with routers that have none, however little of them a capture shows.

use crate::frames::{self, Frame, Pcap};
use crate::support::*;
use serde_json::Value;
use std::time::Duration;

#[track_caller]
fn assert_no_violation(verdict: &Value, what: &str) {
    assert_eq!(verdict["violations"].as_array().unwrap(), &[Value::Null; 0], "{what}");
}

#[track_caller]
fn assert_healthy(capture: &[u8], what: &str) {
    let verdict = verify(capture);
    assert_no_violation(&verdict, what);
    assert_eq!(verdict["diagnoses"].as_array().unwrap(), &[Value::Null; 0], "{what}");
    assert!(share_judged(&verdict) >= 0.95, "{what}: {}", verdict["not_judged"]);
}

/// As a user would have captured it: late, on one link, at a bystander, or with `-i any`.
fn assert_no_violation_in_any_part(frames: &[Frame], what: &str) {
    let part = |name: &str, keep: &dyn Fn(usize, &Frame) -> bool| {
        let kept = frames.iter().enumerate().filter(|(place, frame)| keep(*place, frame));
        let kept: Vec<_> = kept.map(|(_, frame)| frame.clone()).collect();
        if !kept.is_empty() {
            assert_no_violation(&verify_frames(&kept), &format!("{what}, {name}"));
        }
    };
    for cut in (1..6).map(|sixth| frames.len() * sixth / 6) {
        part(&format!("from frame {cut}"), &|place, _| place >= cut);
        part(&format!("up to frame {cut}"), &|place, _| place < cut);
    }
    for link in 0..2 {
        part(&format!("link {link} alone"), &|_, frame| frame.interface == link);
    }
    let router = frames[0].router();
    part("one router's packets", &|_, frame| frame.router() == router);
    assert_no_violation(&verify(&Pcap::ETHERNET.of(frames)), &format!("{what}, on one interface"));
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn the_corpus_has_no_violation_and_what_starts_from_the_first_hello_is_judged() {
    let from_the_first_hello = ["adjacencies", "LSA_types", "type7", "MD5", "gre_tunnel"];
    let mut whole = 0;
    for path in corpus().iter().filter(|path| !path.to_string_lossy().contains("OSPFv3")) {
        let (name, capture) = (path.to_string_lossy(), std::fs::read(path).unwrap());
        let verdict = verify(&capture);
        assert_no_violation(&verdict, &name);
        let damaged = name.ends_with("ospf-sr.pcapng").then_some(("bad-checksum", 1));
        assert_eq!(findings(&verdict, "diagnoses"), Vec::from_iter(damaged), "{name}");
        if from_the_first_hello.iter().any(|part| name.contains(part)) {
            assert_healthy(&capture, &name);
            whole += 1;
        }
    }
    assert_eq!(whole, 8);
}

#[test]
fn simulated_routers_are_healthy_with_and_without_loss() {
    for seed in 0..rounds(2) {
        for defaults in
            ["kind: model", "kind: rfc", "kind: rfc, loss: 15%", "loss: 15%, delay: 40ms"]
        {
            for topology in [SQUARE, LAN, EVENTFUL] {
                let topology = lingering(&with(defaults, topology), 15);
                assert_healthy(&simulate(&topology, seed), &format!("seed {seed} of {topology}"));
            }
        }
    }
}

#[test]
fn no_part_of_a_healthy_capture_has_a_violation() {
    for seed in 0..rounds(1) {
        for defaults in ["kind: model", "kind: rfc", "kind: rfc, loss: 15%"] {
            for topology in [LAN, EVENTFUL] {
                let topology = lingering(&with(defaults, topology), 15);
                let frames = frames::read(&simulate(&topology, seed));
                assert_no_violation_in_any_part(&frames, &format!("seed {seed} of {topology}"));
            }
        }
    }
}

#[test]
fn a_capture_that_misses_the_unicasts_of_others_says_what_it_could_not_judge() {
    let topology = lingering(&with("kind: rfc, without: [quiet-start]", LAN), 15);
    let frames = frames::read(&simulate(&topology, 1));
    let seen: Vec<_> =
        frames.into_iter().filter(|frame| frame.interface == 0 && frame.is_multicast()).collect();
    let verdict = verify_frames(&seen);
    assert_no_violation(&verdict, "multicasts alone");
    let rows = verdict["not_judged"].as_array().unwrap().iter();
    let skipped: u64 = rows.map(|row| row["packets"].as_u64().unwrap()).sum();
    assert!(skipped > 0);
    assert_eq!(verdict["judged"].as_u64().unwrap() + skipped, seen.len() as u64);
}

#[test]
fn recordings_joined_end_to_end_are_judged_one_by_one() {
    let once = frames::read(&simulate(&with("kind: rfc", EVENTFUL), 1));
    let later =
        |frame: &Frame| Frame { time: frame.time + Duration::from_secs(500), ..frame.clone() };
    let joined: Vec<_> = [once.clone(), once.iter().map(later).collect(), once].concat();
    assert_healthy(&frames::pcapng(&joined), "three recordings");
}

#[test]
fn a_mirror_port_that_shows_each_frame_twice_makes_no_violation() {
    let frames = frames::read(&simulate(&with("kind: rfc", EVENTFUL), 1));
    let twice: Vec<_> = frames.into_iter().flat_map(|frame| [frame.clone(), frame]).collect();
    assert_no_violation(&verify_frames(&twice), "each frame twice");
}

#[test]
fn an_update_may_be_overtaken_by_one_to_another_address_and_by_no_other() {
    let good = frames::read(&simulate(&lingering(&with("kind: rfc", LAN), 6), 1));
    let is_own = |frame: &Frame| {
        frame.kind() == frames::UPDATE && frames::number(frame.packet(), 32) == frame.router()
    };
    let place =
        good.iter().position(|frame| is_own(frame) && frame.bytes[frames::IP + 16] == 224).unwrap();
    // Instances that nobody has seen, as when two are originated in a row.
    let instance = |ahead: i32, group: u8| {
        let mut frame = good[place].clone();
        let lsa = frame.lsas()[0].clone();
        frame.bytes[frames::IP + 19] = group;
        frame.edit(|packet| {
            frames::add(packet, 40, ahead);
            frames::seal_lsa(&mut packet[lsa]);
        });
        frame
    };
    for (group, expected) in [(5, None), (6, Some("older-lsa-flooded"))] {
        let frames = [&good[..place], &[instance(2, 6), instance(1, group)]].concat();
        let verdict = verify_frames(&frames);
        assert_eq!(findings(&verdict, "violations").first().map(|found| found.0), expected);
    }
}

#[test]
fn packet_comments_are_no_evidence() {
    let capture = simulate(&with("kind: rfc, loss: 15%", EVENTFUL), 3);
    let (commented, bare) = (verify(&capture), verify_frames(&frames::read(&capture)));
    assert_eq!(commented["routers"], bare["routers"]);
    assert_eq!(commented["judged"], bare["judged"]);
}

/// Point-to-point links and a LAN, and a link that flaps.
const CAMPUS: &str = "\
nodes: [r1, r2, r3, r4]
links: [[r1, r2], [r3, r4], {nodes: [r1, r2, r3], network: broadcast}]
events:
  - {after: converged, link-down: [r3, r4]}
  - {after: 1s, link-up: [r3, r4]}
";

fn assert_lab_is_healthy(defaults: &str) {
    let capture = record(&lingering(&with(defaults, CAMPUS), 1));
    assert_healthy(&capture, defaults);
    assert_no_violation_in_any_part(&frames::read(&capture), defaults);
}

#[test]
fn an_frr_lab_is_healthy() {
    assert_lab_is_healthy("kind: frr");
}

#[test]
fn an_frr_lab_with_loss_is_healthy() {
    assert_lab_is_healthy("kind: frr, loss: 10%");
}

#[test]
fn a_bird_lab_is_healthy() {
    assert_lab_is_healthy("kind: bird");
}

#[test]
fn a_bird_lab_with_loss_is_healthy() {
    assert_lab_is_healthy("kind: bird, loss: 10%");
}

#[test]
fn an_rfc_lab_is_healthy() {
    assert_lab_is_healthy("kind: rfc");
}

#[test]
fn an_rfc_lab_with_loss_is_healthy() {
    assert_lab_is_healthy("kind: rfc, loss: 10%");
}
