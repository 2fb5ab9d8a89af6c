//! Whole networks: each repair is needed, and together they suffice.

use super::network::Network;
use crate::model::Amendment::{self, *};
use crate::model::Amendments;
use crate::wire::arbitrary::seeded;
use proptest::prelude::*;

const MODEL: Amendments = Amendments::REPAIRS;

/// Runs a scenario with all four repairs, where it must converge, and again without one.
fn without(repair: Amendment, scenario: impl Fn(Amendments) -> Network) -> Network {
    assert!(scenario(MODEL).has_converged());
    let broken = scenario(MODEL.without(repair));
    assert!(!broken.has_converged());
    broken
}

fn pair(amendments: Amendments) -> Network {
    let mut network = Network::new(amendments, &[(1, 2)]);
    network.run_until(3000);
    network
}

#[test]
fn two_repaired_routers_send_25_messages_and_then_only_hellos() {
    let network = pair(MODEL);
    assert_eq!(network.counts(0), [5, 2, 9, 9]);
    assert_eq!(network.counts(50), [0; 4]);
}

#[test]
fn two_routers_never_go_quiet_without_loading_done() {
    let [_, _, updates, _] = without(LoadingDone, pair).counts(2900);
    assert!(updates >= 100, "{updates} updates in the last 100 ticks");
}

#[test]
fn two_printed_routers_never_go_quiet() {
    let [_, requests, updates, _] = pair(Amendments::NONE).counts(2900);
    assert!(updates >= 100 && requests == 0, "{updates} updates in the last 100 ticks");
}

#[test]
fn late_joiner_misses_an_lsa_without_dbd_headers() {
    let broken = without(DbdHeaders, |amendments| {
        let mut network = Network::new(amendments, &[(1, 2), (2, 3)]);
        network.boots.insert(3, 200);
        network.run_until(600);
        network
    });
    assert_eq!(broken.nodes[&3].lsdb.iter().count(), 2);
    assert_eq!(broken.counts(0)[1], 0);
}

#[test]
fn router_that_joins_two_others_stays_in_loading_without_clean_requests() {
    let broken = without(CleanRequests, |amendments| {
        let mut network = Network::new(amendments, &[(1, 2), (1, 3), (2, 3), (2, 4)]);
        network.boots.insert(3, 200);
        network.run_until(600);
        network
    });
    assert!(!broken.all_full());
}

#[test]
fn two_lsas_in_one_tick_leave_a_stale_lsdb_without_fresh_stamp() {
    let broken = without(FreshStamp, |amendments| {
        let mut network = Network::new(amendments, &[(1, 2), (2, 3), (3, 4), (2, 4)]);
        network.boots.insert(1, 525);
        network.run_until(500).cut(2, 3);
        network.run_until(1000);
        network
    });
    assert!(broken.all_full() && !broken.lsdbs_are_true());
}

#[test]
fn restarted_router_outbids_its_old_lsa_by_the_clock() {
    let mut network = Network::new(MODEL, &[(1, 2), (2, 3), (1, 3)]);
    network.run_until(300).restart(1);
    network.cut(1, 3);
    assert!(network.run_until(600).has_converged());
}

#[test]
fn simple_model_converges_with_no_acknowledgement() {
    for seed in 0..40 {
        let mut network = Network::random(Amendments::NONE.with(FreshStamp), seed);
        network.simple = true;
        assert!(network.run_until(400).has_converged(), "seed {seed}");
        assert_eq!((network.counts(0)[3], network.counts(300)), (0, [0; 4]));
    }
}

/// `chosen` with whatever its members need.
fn closure(chosen: Amendments) -> Amendments {
    chosen.unmet_need().map_or(chosen, |(_, need)| closure(chosen.with(need)))
}

fn converges_after_loss(amendments: Amendments, seed: u64) -> bool {
    let mut network = Network::random(amendments, seed);
    network.loss = 0.15;
    network.run_until(400).loss = 0.0;
    network.run_until(700).has_converged() && network.counts(650) == [0; 4]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn random_networks_end_with_true_equal_lsdbs_after_a_spell_of_loss(seed: u64) {
        prop_assert!(converges_after_loss(MODEL, seed));
    }

    #[test]
    fn so_they_do_with_every_amendment(seed: u64) {
        prop_assert!(converges_after_loss(Amendments::ALL, seed));
    }

    #[test]
    fn so_they_do_with_any_set_of_amendments_beside_the_repairs(
        seed: u64, chosen in proptest::sample::subsequence(Amendment::ALL, 0..=Amendment::ALL.len())
    ) {
        let amendments = closure(MODEL.iter().chain(chosen).collect());
        prop_assert!(converges_after_loss(amendments, seed), "{amendments:?}");
    }
}
