//! Good captures, edited to break one rule each: `verify` must point at the edit.

use crate::frames::{self, ACK, DBD, Frame, HELLO, REQUEST, UPDATE, add, number, seal_lsa};
use crate::support::*;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::time::Duration;

/// Edits the frames, and gives the place of the one at fault; `None` if they offer no occasion.
type Edit = fn(&mut Vec<Frame>, &mut ChaCha8Rng) -> Option<usize>;

const EDITS: [(&str, Edit); 7] = [
    ("a wrong DD sequence number", |frames, random| wrong_sequence(frames, random)),
    ("a flipped MS bit", |frames, random| flipped_master_bit(frames, random)),
    ("a request never answered", unanswered_request),
    ("an LSA made older", |frames, random| lsa_made_older(frames, random)),
    ("an older LSA flooded again", older_lsa_replayed),
    ("an acknowledgement of another instance", |frames, random| {
        ack_of_another_instance(frames, random)
    }),
    ("an acknowledgement of an unknown LSA", ack_of_unknown_lsa),
];

fn pick(frames: &[Frame], random: &mut ChaCha8Rng, fits: impl Fn(&Frame) -> bool) -> Option<usize> {
    let places: Vec<_> = (0..frames.len()).filter(|&place| fits(&frames[place])).collect();
    places.choose(random).copied()
}

/// The number in an opening DBD is the router's own choice, so it is left alone.
fn wrong_sequence(frames: &mut [Frame], random: &mut ChaCha8Rng) -> Option<usize> {
    let place = pick(frames, random, |frame| frame.kind() == DBD && frame.packet()[27] & 4 == 0)?;
    let amount = *[-7, -1, 1, 2, 1000].choose(random)?;
    frames[place].edit(|packet| add(packet, 28, amount));
    Some(place)
}

fn flipped_master_bit(frames: &mut [Frame], random: &mut ChaCha8Rng) -> Option<usize> {
    let place = pick(frames, random, |frame| frame.kind() == DBD)?;
    frames[place].edit(|packet| packet[27] ^= 1);
    Some(place)
}

/// Takes the LSA out of every later update of the neighbour's.
fn unanswered_request(frames: &mut Vec<Frame>, random: &mut ChaCha8Rng) -> Option<usize> {
    let place = pick(frames, random, |frame| frame.kind() == REQUEST)?;
    let request = frames[place].clone();
    let wanted = &request.packet()[27..36];
    let is_answer = |frame: &&mut Frame| {
        frame.kind() == UPDATE
            && frame.interface == request.interface
            && frame.router() != request.router()
    };
    for frame in frames[place..].iter_mut().filter(is_answer) {
        for lsa in frame.lsas().into_iter().rev() {
            if &frame.packet()[lsa.start + 3..lsa.start + 12] == wanted {
                frame.edit(|packet| {
                    packet.drain(lsa);
                    add(packet, 24, -1);
                });
            }
        }
    }
    frames.retain(|frame| frame.kind() != UPDATE || !frame.lsas().is_empty());
    Some(place)
}

fn lsa_made_older(frames: &mut [Frame], random: &mut ChaCha8Rng) -> Option<usize> {
    let has_past =
        |frame: &Frame| frame.kind() == UPDATE && number(frame.packet(), 40) > 0x8000_0002;
    let place = pick(frames, random, has_past)?;
    let (lsa, amount) = (frames[place].lsas()[0].clone(), random.random_range(1..=2));
    frames[place].edit(|packet| {
        add(packet, 40, -amount);
        seal_lsa(&mut packet[lsa]);
    });
    Some(place)
}

/// Repeats an update right after one of the same router's that has a newer instance.
fn older_lsa_replayed(frames: &mut Vec<Frame>, random: &mut ChaCha8Rng) -> Option<usize> {
    let is_live = |frame: &Frame| frame.kind() == UPDATE && number(frame.packet(), 28) >> 16 < 3600;
    let first = pick(frames, random, is_live)?;
    let old = frames[first].clone();
    let supersedes = |frame: &Frame| {
        is_live(frame)
            && (frame.interface, frame.router()) == (old.interface, old.router())
            && frame.packet()[31..40] == old.packet()[31..40]
            && number(frame.packet(), 40) > number(old.packet(), 40)
    };
    let place = first + 1 + frames[first..].iter().position(supersedes)?;
    frames.insert(place, Frame { time: frames[place - 1].time, ..old });
    Some(place)
}

fn ack_of_another_instance(frames: &mut [Frame], random: &mut ChaCha8Rng) -> Option<usize> {
    let place = pick(frames, random, |frame| frame.kind() == ACK)?;
    let (header, amount) =
        (frames[place].lsas().choose(random)?.start, random.random_range(1..100));
    frames[place].edit(|packet| add(packet, header + 12, amount));
    Some(place)
}

fn ack_of_unknown_lsa(frames: &mut Vec<Frame>, random: &mut ChaCha8Rng) -> Option<usize> {
    let place = pick(frames, random, |frame| frame.kind() == ACK)?;
    let mut forged = frames[place].clone();
    forged.edit(|packet| [28, 32].into_iter().for_each(|field| add(packet, field, 0x4000)));
    frames.insert(place, forged);
    Some(place)
}

/// Tries each edit `each` times on each capture, and asserts that 95% are caught at their frame.
fn assert_edits_are_caught(captures: &[Vec<u8>], each: u64, at_least: usize) {
    let (mut tried, mut missed) = (0, Vec::new());
    for (number, capture) in captures.iter().enumerate() {
        let good = frames::read(capture);
        assert_eq!(findings(&verify_frames(&good), "violations"), []);
        for (name, edit) in EDITS {
            let mut random = ChaCha8Rng::seed_from_u64(number as u64);
            let edited = (0..20 * each).filter_map(|_| {
                let mut frames = good.clone();
                edit(&mut frames, &mut random).map(|place| (frames, place as u64 + 1))
            });
            for (frames, frame) in edited.take(each as usize) {
                let verdict = verify_frames(&frames);
                let found = findings(&verdict, "violations");
                tried += 1;
                if !found.iter().any(|&(_, blamed)| blamed == frame) {
                    missed.push(format!("capture {number}, {name} in frame {frame}: {found:?}"));
                }
            }
        }
    }
    println!("caught {} of {tried} edits; missed {missed:#?}", tried - missed.len());
    assert!(tried >= at_least && 20 * missed.len() <= tried, "of {tried}: {missed:#?}");
}

#[test]
fn seeded_edits_to_simulated_captures_are_caught_at_their_frame() {
    let rfc = "kind: rfc, without: [quiet-start]";
    let networks = [
        ("kind: model", PAIR),
        ("kind: model", SQUARE),
        (rfc, SQUARE),
        (rfc, LAN),
        (rfc, EVENTFUL),
    ];
    let captures =
        networks.map(|(defaults, topology)| simulate(&lingering(&with(defaults, topology), 6), 1));
    assert_edits_are_caught(&captures, rounds(7), 200);
}

#[test]
fn seeded_edits_to_a_capture_of_frr_and_bird_are_caught_at_their_frame() {
    let topology = "nodes: {r1: {kind: frr}, r2: {kind: bird}, r3: {kind: frr}}\nlinks: [[r1, r2], [r2, r3]]\n";
    assert_edits_are_caught(&[record(&lingering(topology, 4))], rounds(12), 70);
}

#[test]
#[ignore = "needs OSPF_NS_CORPUS"]
fn seeded_edits_to_cisco_captures_are_caught_at_their_frame() {
    let convert = |path: &std::path::PathBuf| {
        let converted = file([]);
        let mut editcap = std::process::Command::new("editcap");
        crate::common::run(editcap.args(["-F", "pcapng"]).arg(path).arg(converted.path())).exits(0);
        std::fs::read(converted).unwrap()
    };
    let is_plain_ethernet = |path: &&std::path::PathBuf| {
        ["LSA_types", "type7"].iter().any(|part| path.to_string_lossy().contains(part))
    };
    let captures: Vec<_> = corpus().iter().filter(is_plain_ethernet).map(convert).collect();
    assert_edits_are_caught(&captures, rounds(8), 100);
}

#[track_caller]
fn assert_codes(frames: &[Frame], expected: &[&str]) {
    let verdict = verify_frames(frames);
    let codes: Vec<_> = findings(&verdict, "violations").into_iter().map(|found| found.0).collect();
    assert_eq!(codes, expected, "{verdict:#}");
    for violation in verdict["violations"].as_array().unwrap() {
        let cited = violation["process"].is_string() && violation["line"].is_u64();
        assert!(cited && violation["rfc"].as_str().unwrap().starts_with('§'), "{violation}");
    }
}

const R1: u32 = 0x0aff_0001;

fn is_late(frame: &Frame) -> bool {
    frame.time > Duration::from_secs(15)
}

#[test]
fn a_router_that_never_retransmits_is_a_violation() {
    let mut frames = quiet_pair();
    frames.retain(|frame| !(is_late(frame) && frame.kind() == ACK && frame.router() == R1));
    assert_codes(&frames, &["lsa-not-retransmitted"]);
}

#[test]
fn a_router_that_keeps_an_lsa_to_itself_is_a_violation() {
    let line = "nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3]]\n\
                events:\n  - {at: 20s, link-set: {nodes: {r1: {cost: 5}, r2: {}}}}\n";
    let mut frames = frames::read(&simulate(&lingering(&with("kind: rfc", line), 30), 0));
    frames.retain(|frame| !(is_late(frame) && frame.interface == 1 && frame.kind() != HELLO));
    assert_codes(&frames, &["lsa-not-flooded"]);
}

#[test]
fn a_router_that_keeps_a_dead_neighbour_is_a_violation() {
    let mut frames = quiet_pair();
    frames.retain(|frame| frame.router() != R1 || frame.time < Duration::from_secs(30));
    assert_codes(&frames, &["dead-neighbor-kept"]);
}

#[test]
fn a_router_that_lists_a_stranger_is_a_violation() {
    let mut frames = quiet_pair();
    let place = frames.iter().position(|frame| is_late(frame) && frame.kind() == HELLO).unwrap();
    frames[place].edit(|packet| packet.extend([9, 9, 9, 9]));
    assert_codes(&frames, &["unheard-neighbor-listed"]);
}

#[test]
fn a_router_that_never_keeps_its_hello_interval_is_a_violation() {
    let mut frames = quiet_pair();
    frames.retain(|frame| {
        frame.kind() != HELLO || frame.router() != R1 || frame.time.as_secs() % 3 == 1
    });
    assert_codes(&frames, &["hello-late"]);
}

#[test]
fn a_request_for_what_was_never_described_is_a_violation() {
    let mut frames = frames::read(&simulate(PAIR, 0));
    let place = frames.iter().position(|frame| frame.kind() == REQUEST).unwrap();
    frames[place].edit(|packet| add(packet, 28, 77));
    assert_codes(&frames, &["request-of-undescribed-lsa"]);
}

#[test]
fn an_update_before_any_exchange_is_a_violation() {
    let mut frames = frames::read(&simulate(PAIR, 0));
    let update = frames.iter().find(|frame| frame.kind() == UPDATE).unwrap().clone();
    frames.insert(2, Frame { time: frames[1].time, ..update });
    assert_codes(&frames, &["update-before-exchange"]);
}

#[test]
fn a_slave_that_never_answers_is_a_violation() {
    let deaf = "nodes: [r1, r2]\nlinks: [{nodes: [r1, r2], drop: ['r2:dbd']}]\n\
                expect: [{not-converged: {within: 20s}}]";
    assert_codes(&frames::read(&simulate(deaf, 0)), &["dbd-unanswered"]);
}

#[test]
fn a_master_whose_opening_number_is_not_the_one_it_goes_on_from_is_blamed() {
    let mut frames = frames::read(&simulate(PAIR, 0));
    let place =
        frames.iter().position(|frame| frame.kind() == DBD && frame.router() != R1).unwrap();
    frames[place].edit(|packet| add(packet, 28, 50));
    assert_eq!(
        findings(&verify_frames(&frames), "violations"),
        [("dbd-sequence", place as u64 + 1)]
    );
}
