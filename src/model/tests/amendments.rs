//! Each amendment beyond the repairs: one observation, made with it and without it.

use super::network::{Network, peer, ticks};
use super::probe::{HIGH, LOW, Probe, SELF, description, hello, lsa};
use crate::base::{Age, RouterId, Stamp};
use crate::model::Amendment::{self, *};
use crate::model::{
    Adjacency, Amendments, Description, Election, Line, Lsa, Message, PortId, State, Target, Triple,
};
use std::fmt::Debug;

/// `observe` gives `amended` for `model` plus the amendment and for `rfc`, and `plain` for `model`
/// and for `rfc` less the amendment.
#[track_caller]
fn changes<T: PartialEq + Debug>(
    amendment: Amendment,
    plain: T,
    amended: T,
    observe: impl Fn(Amendments) -> T,
) {
    let needs = amendment.description().needs.iter().copied();
    let base: Amendments = Amendments::REPAIRS.iter().chain(needs).collect();
    assert_eq!(observe(base), plain, "model");
    assert_eq!(observe(base.with(amendment)), amended, "model with {amendment}");
    assert_eq!(observe(Amendments::ALL.without(amendment)), plain, "rfc without {amendment}");
    assert_eq!(observe(Amendments::ALL), amended, "rfc");
}

fn many(count: u32) -> Vec<Triple> {
    (100..100 + count).map(|origin| lsa(origin, 1)).collect()
}

fn stamps(lsas: &[Triple]) -> Vec<Stamp> {
    lsas.iter().map(|lsa| lsa.stamp).collect()
}

#[test]
fn dbd_paging_describes_each_lsa_once_in_pages_that_fit() {
    changes(DbdPaging, vec![(101, false)], vec![(72, true), (29, false)], |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(HIGH, &many(100));
        probe.give(3, hello());
        let mut pages = Vec::new();
        for sequence in 1..4 {
            probe.dbd(3, sequence, false, &[]);
            pages.extend(probe.description_to(3).map(|page| (page.headers.len(), page.more)));
        }
        pages.retain(|&(headers, _)| headers > 0);
        pages
    });
}

#[test]
fn dbd_paging_waits_for_the_masters_last_page() {
    changes(DbdPaging, State::Full, State::Exchange, |amendments| {
        let mut probe = Probe::new(amendments);
        probe.give(HIGH, hello());
        probe.dbd(HIGH, 100, true, &[]);
        probe.give(
            HIGH,
            Message::Description(Description { more: true, ..description(HIGH, 101, false, &[]) }),
        );
        probe.state(HIGH).unwrap()
    });
}

#[test]
fn strict_duplicates_restarts_on_an_older_dbd_and_on_a_wrong_bit() {
    changes(
        StrictDuplicates,
        [47, 47, 43].map(Line::dbd),
        [Line::dbd(47), Line::snmis(4), Line::snmis(4)],
        |amendments| {
            let mut probe = Probe::new(amendments);
            probe.exchange(HIGH, &[]);
            let repeats = [101, 100].map(|sequence| probe.dbd(HIGH, sequence, false, &[]));
            probe.give(LOW, hello());
            probe.dbd(LOW, 1, false, &[]);
            let false_master = Description { master: true, ..description(LOW, 2, false, &[]) };
            [repeats[0], repeats[1], probe.give(LOW, Message::Description(false_master))]
        },
    );
}

#[test]
fn prompt_requests_asks_for_many_and_again_as_soon_as_they_come() {
    changes(PromptRequests, [1, 0], [121, 29], |amendments| {
        let mut probe = Probe::new(amendments);
        probe.exchange(HIGH, &many(150));
        probe.wait(0);
        let first = probe.requested_of(HIGH);
        probe.update(HIGH, &many(first as u32));
        probe.wait(0);
        [first, probe.requested_of(HIGH)]
    });
}

#[test]
fn prompt_requests_restarts_on_a_bad_request_and_on_a_bad_answer() {
    changes(PromptRequests, [Line::req(3), Line::upd(8)], [Line::snmis(4); 2], |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(HIGH, &[lsa(9, 1)]);
        probe.exchange(3, &[lsa(9, 2)]);
        [
            probe.give(LOW, Message::Request(vec![lsa(77, 1).header()])),
            probe.update(3, &[lsa(9, 1)]),
        ]
    });
}

#[test]
fn requested_lsa_that_comes_twice_in_one_update_is_no_bad_answer() {
    let mut probe = Probe::new(Amendments::ALL);
    probe.exchange(HIGH, &[lsa(9, 1)]);
    assert_eq!(probe.update(HIGH, &[lsa(9, 1), lsa(9, 1)]), Line::upd(22));
}

#[test]
fn no_echo_floods_to_all_but_the_sender() {
    changes(NoEcho, [1, 1], [0, 1], |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(LOW, &[lsa(9, 1)]);
        [LOW, HIGH].map(|to| probe.lsas_to(to).len())
    });
}

#[test]
fn armed_retransmit_waits_a_whole_interval() {
    changes(ArmedRetransmit, [1, 0, 1], [0, 0, 1], |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(LOW, &[lsa(9, 1)]);
        [0, 5, 1].map(|pause| {
            probe.wait(pause);
            probe.lsas_to(HIGH).len()
        })
    });
}

#[test]
fn exchange_first_drops_an_update_from_a_neighbour_in_init() {
    changes(ExchangeFirst, true, false, |amendments| {
        let mut probe = Probe::new(amendments);
        probe.give(LOW, Message::Hello(vec![]));
        probe.update(LOW, &[lsa(9, 1)]);
        probe.held(9).is_some()
    });
}

#[test]
fn answer_stale_sends_the_newer_copy_in_place_of_an_acknowledgement() {
    changes(AnswerStale, (1, vec![]), (0, vec![lsa(9, 2).stamp]), |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(HIGH, &[lsa(9, 2)]);
        probe.update(LOW, &[lsa(9, 1)]);
        (probe.acks_to(LOW).len(), stamps(&probe.lsas_to(LOW)))
    });
}

#[test]
fn delayed_acks_takes_a_crossing_update_as_an_acknowledgement() {
    changes(DelayedAcks, (1, 1, 1), (0, 0, 0), |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(LOW, &[lsa(9, 1)]);
        let at_once = probe.acks_to(LOW).len();
        probe.update(HIGH, &[lsa(9, 1)]);
        (
            at_once,
            probe.acks_to(HIGH).len(),
            probe.node.neighbours[peer(HIGH)].retransmissions.len(),
        )
    });
}

#[test]
fn delayed_acks_bundles_before_the_sender_retransmits() {
    let mut probe = Probe::full(Amendments::ALL);
    probe.update(LOW, &[lsa(9, 1)]);
    probe.update(LOW, &[lsa(10, 1)]);
    probe.wait(4);
    assert_eq!((probe.sent.len(), probe.acks_to(LOW).len()), (1, 2));
}

#[test]
fn full_links_only_lists_no_neighbour_that_is_forming_or_has_fallen_back() {
    let ids = |ids: &[u32]| ids.iter().copied().map(RouterId).collect::<Vec<_>>();
    changes(FullLinksOnly, ids(&[LOW, 3, 4, HIGH]), ids(&[4, HIGH]), |amendments| {
        let mut probe = Probe::full(amendments);
        probe.give(3, hello());
        probe.exchange(4, &[]);
        probe.give(LOW, Message::Hello(vec![]));
        probe.wait(21);
        probe.held(SELF).unwrap().neighbours.clone()
    });
}

#[test]
fn rate_limits_spaces_originations_and_arrivals() {
    changes(RateLimits, ([4, 4, 4], 2), ([3, 3, 4], 1), |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(LOW, &[lsa(9, 1)]);
        probe.update(LOW, &[lsa(9, 2)]);
        probe.exchange(3, &[]);
        probe.exchange(4, &[]);
        let listed = [0, 19, 1].map(|pause| {
            probe.wait(pause);
            probe.held(SELF).unwrap().neighbours.len()
        });
        (listed, probe.held(9).unwrap().stamp.0 - Stamp::INITIAL.0)
    });
}

#[test]
fn ageing_flushes_an_lsa_after_an_hour_and_forgets_it_once_acknowledged() {
    changes(Ageing, (false, true), (true, false), |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(LOW, &[lsa(9, 1)]);
        probe.acknowledge_all();
        probe.wait(359_999);
        assert!(!probe.held(9).unwrap().age.is_max());
        probe.wait(1);
        let flushed = probe.lsas_to(HIGH).iter().any(|lsa| lsa.origin.0 == 9 && lsa.age.is_max());
        assert!(probe.held(9).is_some());
        probe.acknowledge_all();
        (flushed, probe.held(9).is_some())
    });
}

#[test]
fn ageing_takes_a_flush_as_newer_than_the_same_stamp() {
    changes(Ageing, Age(0), Age::MAX, |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(LOW, &[lsa(9, 1)]);
        probe.wait(5);
        probe.update(LOW, &[lsa(9, 1).with_age(Age::MAX)]);
        probe.held(9).unwrap().age
    });
}

#[test]
fn stamp_wraps_by_way_of_a_flush() {
    let mut probe = Probe::full(Amendments::ALL);
    probe.update(LOW, &[Triple { stamp: Stamp(i32::MAX - 1), ..lsa(SELF, 0) }]);
    assert_eq!(probe.held(SELF).unwrap().stamp, Stamp::MAX);
    probe.wait(180_001);
    assert_eq!(
        probe.lsas_to(LOW).last().map(|lsa| (lsa.stamp, lsa.age)),
        Some((Stamp::MAX, Age::MAX))
    );
    probe.wait(21);
    assert_eq!(probe.held(SELF).unwrap().stamp, Stamp::MAX, "not before all have acknowledged");
    probe.acknowledge_all();
    let own = probe.held(SELF).unwrap();
    assert_eq!((own.stamp, own.age, own.neighbours.len()), (Stamp::INITIAL, Age(0), 2));
}

#[test]
fn refresh_comes_after_half_an_hour_and_changes_only_the_stamp() {
    for amendments in [Amendments::REPAIRS, Amendments::ALL] {
        let mut probe = Probe::full(amendments);
        let before = probe.held(SELF).unwrap().clone();
        probe.wait(179_900);
        assert_eq!(probe.sent, []);
        probe.wait(100);
        assert_eq!(probe.sent[0].line, Line::ospf(42));
        let after = probe.held(SELF).unwrap();
        assert!(after.stamp > before.stamp && after.same_contents(&before));
    }
}

#[test]
fn fight_back_outbids_a_newer_copy_of_the_routers_own_lsa() {
    changes(FightBack, (lsa(SELF, 9000).stamp, 0), (lsa(SELF, 9001).stamp, 2), |amendments| {
        let mut probe = Probe::full(amendments);
        probe.update(LOW, &[lsa(SELF, 9000)]);
        let own = probe.held(SELF).unwrap();
        (own.stamp, own.neighbours.len())
    });
}

#[test]
fn dynamic_adj_follows_the_election_and_floods_once_to_the_designated_routers() {
    let mut probe = Probe::full(Amendments::ALL);
    let elect = |probe: &mut Probe, designated, backup| {
        let election =
            Election { designated: Some(RouterId(designated)), backup: Some(RouterId(backup)) };
        probe.node.ports[0].adjacency = Adjacency::Elected(election);
        for id in [LOW, HIGH] {
            probe.node.reconsider(probe.now, peer(id));
        }
        probe.collect();
        [probe.state(LOW), probe.state(HIGH)].map(Option::unwrap)
    };
    assert_eq!(elect(&mut probe, HIGH, 9), [State::TwoWay, State::Full]);
    assert_eq!(probe.sent.iter().map(|one| one.target).collect::<Vec<_>>(), [Target::Designated]);
    assert_eq!(elect(&mut probe, HIGH, SELF), [State::ExStart, State::Full]);
}

#[test]
fn carrier_loss_buries_neighbours_without_waiting() {
    changes(CarrierLoss, 2, 0, |amendments| {
        let mut probe = Probe::full(amendments);
        probe.node.set_active(probe.now, PortId(0), false);
        probe.held(SELF).unwrap().neighbours.len()
    });
}

#[test]
fn packed_updates_joins_what_waits_for_one_neighbour() {
    changes(PackedUpdates, 3, 1, |amendments| {
        let mut probe = Probe::full(amendments);
        for lsa in many(3) {
            probe.node.enqueue(peer(LOW), Message::Update(vec![lsa]));
            probe.node.handle_next(probe.now);
        }
        probe.collect();
        assert_eq!(probe.lsas_to(HIGH).len(), 3);
        probe.sent.iter().filter(|one| one.target == Target::Neighbour(RouterId(HIGH))).count()
    });
}

#[test]
fn quiet_start_converges_before_min_ls_interval_has_passed() {
    changes(QuietStart, false, true, |amendments| {
        let mut network = Network::new(amendments, &[(1, 2)]);
        network.run_until(19).lsdbs_are_true()
    });
}

#[test]
fn quiet_start_waits_no_longer_than_min_ls_interval() {
    let mut network = Network::new(Amendments::ALL, &[(1, 2)]);
    network.boots.insert(2, 1000);
    assert_eq!(network.nodes.len() + network.run_until(20).nodes[&1].lsdb.iter().count(), 0);
    let node = &network.run_until(21).nodes[&1];
    assert_eq!(
        node.lsdb.iter().map(|(_, entry)| entry.installed).collect::<Vec<_>>(),
        [node.booted + ticks(20)]
    );
}
