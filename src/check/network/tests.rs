//! Each reduction against the unreduced search, and the abstraction against real routers.

use super::world::World;
use super::*;
use crate::check::system::{Run, System};
use crate::check::{self, Bounds, Plan, Property, Stop, Strategy};
use crate::model::State;
use crate::topology::{self, Overrides, Topology};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::time::Duration;

const TWO: &str = "nodes: [r1, r2]\nlinks: [[r1, r2]]";
const LINE: &str = "nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3]]";
const TRIANGLE: &str = "nodes: [r1, r2, r3]\nlinks: [[r1, r2], [r2, r3], [r1, r3]]";
const LAN: &str = "nodes: [r1, r2, r3]\n\
    links: [{nodes: [r1, r2, r3], network: point-to-multipoint, adjacencies: [[r1, r2]]}]";

const HELLOS: Reductions = Reductions { idle_hellos: true, ..Reductions::NONE };
const IDLE: Reductions = Reductions { idle_messages: true, ..HELLOS };
const ORDER: Reductions = Reductions { partial_order: true, ..HELLOS };

fn network(shape: &str, defaults: &str) -> Topology {
    topology::parse(format!("defaults: {{{defaults}}}\n{shape}"), &Overrides::default()).unwrap()
}

fn setting([losses, link_failures, restarts, early_timers]: [u8; 4]) -> Setting {
    let faults = Faults { losses, link_failures, restarts, early_timers };
    Setting {
        faults,
        converged: false,
        queue: 32,
        reductions: Reductions::ALL,
        transient_loops: false,
    }
}

/// Every quiet state in full, but for DD sequence numbers, whose canonical form is not unique.
fn quiet_states(topology: &Topology, setting: Setting) -> (BTreeSet<String>, usize) {
    let mut network = Network::new(topology, setting).unwrap();
    let mut waiting = vec![network.initial()];
    let (mut seen, mut quiet) = (HashSet::<World>::new(), BTreeSet::new());
    while let Some(world) = waiting.pop() {
        if !seen.insert(world.clone()) {
            continue;
        } else if network.facts(&world).is_quiet() {
            let scene = network.scene(&world);
            let mut nodes: Vec<Node> = scene.nodes.into_iter().cloned().collect();
            for neighbour in nodes.iter_mut().flat_map(|node| &mut node.neighbours.0) {
                (neighbour.dd_sequence, neighbour.page, neighbour.last_accepted) = (0, None, None);
            }
            quiet.insert(format!("{} {nodes:?}", scene.links_down));
        }
        let mut actions = Vec::new();
        network.actions(&world, &mut actions);
        network.thin(&world, &mut actions);
        waiting.extend(actions.into_iter().map(|action| network.apply(&world, action).0));
    }
    (quiet, seen.len())
}

fn refuted(topology: &Topology, setting: Setting) -> Vec<Property> {
    let bounds =
        Bounds { states: usize::MAX, time: Duration::from_secs(3600), memory: u64::MAX / 2 };
    let listener = Arc::new(|_| ());
    let plan =
        Plan { strategy: Strategy::Full, bounds, runs: 0, seed: 0, messages: None, listener };
    let verdict = check::check_kernels(topology, setting, &[], &plan).unwrap();
    assert!(verdict.complete || verdict.stopped_by == Some(Stop::Counterexample));
    verdict.properties.iter().filter(|it| it.holds == Some(false)).map(|it| it.name).collect()
}

#[track_caller]
fn assert_reductions_lose_nothing(
    topology: &Topology,
    faults: [u8; 4],
    from: Reductions,
    to: &[Reductions],
) {
    let with = |reductions| Setting { reductions, ..setting(faults) };
    let (quiet, states) = quiet_states(topology, with(from));
    let expected = refuted(topology, with(from));
    for &reductions in to {
        let (reduced_quiet, reduced_states) = quiet_states(topology, with(reductions));
        assert!(
            reduced_quiet == quiet,
            "{reductions:?}: {} for {}",
            reduced_quiet.len(),
            quiet.len()
        );
        assert!(reduced_states < states, "{reductions:?} saves nothing");
        assert_eq!(refuted(topology, with(reductions)), expected, "{reductions:?}");
    }
}

const EACH: [Reductions; 4] = [HELLOS, IDLE, ORDER, Reductions::ALL];

#[test]
fn reductions_keep_the_quiet_states_of_two_routers() {
    assert_reductions_lose_nothing(&network(TWO, ""), [0; 4], Reductions::NONE, &EACH);
    assert_reductions_lose_nothing(&network(TWO, "kind: rfc"), [0; 4], Reductions::NONE, &EACH);
}

#[test]
fn reductions_keep_the_quiet_states_of_the_simple_model_under_each_fault() {
    for faults in [[2, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]] {
        assert_reductions_lose_nothing(
            &network(TWO, "kind: simple"),
            faults,
            Reductions::NONE,
            &EACH,
        );
    }
}

#[test]
fn reductions_keep_the_quiet_states_and_the_traps_of_the_detailed_model_under_each_fault() {
    for faults in [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]] {
        assert_reductions_lose_nothing(&network(TWO, ""), faults, HELLOS, &EACH[1..]);
    }
    assert_reductions_lose_nothing(
        &network(TWO, "without: [loading-done]"),
        [0; 4],
        HELLOS,
        &EACH[1..],
    );
}

#[test]
fn reductions_keep_the_quiet_states_of_three_simple_routers() {
    assert_reductions_lose_nothing(&network(LINE, "kind: simple"), [0; 4], HELLOS, &EACH[1..]);
}

#[test]
fn partial_order_keeps_the_quiet_states_of_three_simple_routers_with_a_loss() {
    assert_reductions_lose_nothing(&network(LINE, "kind: simple"), [1, 0, 0, 0], IDLE, &EACH[3..]);
}

#[test]
fn partial_order_keeps_the_quiet_states_of_three_detailed_routers() {
    assert_reductions_lose_nothing(&network(LAN, ""), [0; 4], IDLE, &EACH[3..]);
}

/// Takes random actions, faults among them, up to a limit or until none is left.
fn random_run(network: &mut Network, seed: u64) -> (Run<Action>, World) {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    let (mut world, mut taken) = (network.initial(), Vec::new());
    while taken.len() < 150 && !network.facts(&world).overflows() {
        let mut actions = Vec::new();
        network.actions(&world, &mut actions);
        let calm = generator.random_bool(0.9) && actions.iter().any(|&it| !Network::is_fault(it));
        actions.retain(|&action| !calm || !Network::is_fault(action));
        let Some(&action) = actions.choose(&mut generator) else { break };
        world = network.apply(&world, action).0;
        taken.push(action);
    }
    (taken.into(), world)
}

/// The neighbours' states, and how many LSAs are held, requested and unacknowledged.
fn outline<L: model::Lsa>(node: &model::Node<L>) -> (usize, Vec<(State, usize, usize)>) {
    let neighbours = node.neighbours.iter();
    let lists = neighbours.map(|it| (it.state, it.requests.len(), it.retransmissions.len()));
    (node.lsdb.iter().count(), lists.collect())
}

#[test]
fn real_routers_follow_random_runs_of_the_abstraction_line_for_line() {
    let kinds =
        ["kind: model", "kind: printed", "kind: simple", "kind: rfc", "without: [fresh-stamp]"];
    for (shape, defaults) in
        [LINE, TRIANGLE, LAN].into_iter().flat_map(|it| kinds.map(|kind| (it, kind)))
    {
        if shape == LAN && defaults == "kind: simple" {
            continue;
        }
        let topology = network(shape, defaults);
        // Two instances that share a stamp across a restart are ordered by a checksum, and that
        // of a triple is not that of a real LSA.
        let restarts = u8::from(defaults != "kind: rfc");
        let mut network = Network::new(&topology, setting([2, 1, restarts, 2])).unwrap();
        for seed in 0..12 {
            let (run, world) = random_run(&mut network, seed);
            let told = network.tell(&run, Some(Property::TransientLoops));
            let context = format!("seed {seed} of {defaults} on {shape}");
            let replayed = check::rehearse(&check::scripted(&topology, Some(&told)));
            let replayed = replayed.unwrap_or_else(|error| panic!("{context}: {error}"));
            for (real, node) in replayed.routers.iter().zip(network.scene(&world).nodes) {
                let real = real.as_ref().map_or((0, Vec::new()), |router| outline(router.node()));
                assert_eq!(real, outline(node), "{context}");
            }
        }
    }
}
