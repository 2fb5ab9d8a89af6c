//! Bad luck is no fault: lost packets, and captures that begin or end at an awkward moment.
//!
//! `accidents/` holds stretches of labs of FRR 8.4.4, on `healthy::CAMPUS` with 10% or 20% loss.
//! Their comments tell a reader which packets were lost; `verify` does not read them.

use crate::frames::{ACK, Frame, HELLO, UPDATE};
use crate::support::*;
use std::time::Duration;

#[track_caller]
fn assert_faultless(name: &str) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/captures/accidents");
    let verdict = verify(&std::fs::read(format!("{folder}/{name}.pcapng.gz")).unwrap());
    assert_eq!(findings(&verdict, "violations"), [], "{verdict:#}");
    assert_eq!(findings(&verdict, "diagnoses"), [], "{verdict:#}");
}

#[test]
fn a_lost_request_that_another_router_met_is_not_owed_after_a_link_flaps() {
    assert_faultless("request-met-by-another-router");
}

#[test]
fn a_slave_that_opens_anew_has_not_ignored_the_openings_before() {
    assert_faultless("opening-answered-then-forgotten");
}

#[test]
fn a_router_that_sends_a_dbd_hears_its_neighbour_though_no_hello_says_so_yet() {
    assert_faultless("dbd-before-a-hello-lists");
}

#[test]
fn an_overtaken_instance_may_have_been_current_before_the_capture() {
    assert_faultless("late-older-instance");
}

#[test]
fn a_dbd_may_be_taken_on_the_strength_of_a_hello_before_the_capture() {
    assert_faultless("late-dbd-before-hello");
}

#[test]
fn a_slave_may_answer_a_dbd_that_passed_before_its_own_first_packet() {
    assert_faultless("late-dbd-to-a-stranger");
    assert_faultless("late-dbd-after-empty-hello");
}

#[test]
fn a_slave_may_open_twice_before_it_answers() {
    assert_faultless("late-two-openings");
}

#[test]
fn an_acknowledgement_may_outlive_an_adjacency_that_began_before_the_capture() {
    assert_faultless("late-ack-in-next-exchange");
    assert_faultless("late-ack-to-dead-neighbour");
}

/// An LSA sent every 3 s until the capture ends: `a` for a copy that is acknowledged, else `-`.
fn retransmitted(good: &[Frame], copies: &str) -> Vec<Frame> {
    let mut late = good.iter().filter(|frame| frame.time.as_secs() >= 20);
    let update = late.find(|frame| frame.kind() == UPDATE).unwrap();
    let ack = late.find(|frame| frame.kind() == ACK && frame.router() != update.router()).unwrap();
    let mut frames = good.to_vec();
    frames.retain(|frame| frame.kind() == HELLO || frame.time < update.time);
    let mut time = update.time;
    for (copy, fate) in (0..).zip(copies.chars()) {
        time = update.time + Duration::from_secs(3 * copy);
        frames.push(Frame { time, ..update.clone() });
        if fate == 'a' {
            frames.push(Frame { time: time + Duration::from_millis(1), ..ack.clone() });
        }
    }
    frames.retain(|frame| frame.time < time + Duration::from_millis(1500));
    frames.sort_by_key(|frame| frame.time);
    frames
}

#[test]
fn retransmissions_are_diagnosed_only_if_they_go_on_as_behind_a_filter() {
    let good = quiet_pair();
    let chance = ["---", "aaa", "---a", "--------a", "--aa", "-a-a-"].map(|copies| (copies, None));
    let filter = [("----", "never acknowledges"), ("aaaa", "in vain"), ("aaa-", "in vain")];
    for (copies, words) in chance.into_iter().chain(filter.map(|(a, b)| (a, Some(b)))) {
        let verdict = verify_frames(&retransmitted(&good, copies));
        assert_eq!(findings(&verdict, "violations"), [], "{copies}");
        match (verdict["diagnoses"][0]["message"].as_str(), words) {
            (Some(message), Some(words)) => assert!(message.contains(words), "{copies}: {message}"),
            (message, _) => assert_eq!(message, words, "{copies}"),
        }
    }
}
