//! Every branch of every process, against the paper's text.

use super::network::{Network, peer, ticks};
use super::probe::{HIGH, LOW, Probe, SELF, hello, lsa};
use crate::base::RouterId;
use crate::model::{Adjacency, Amendment, Amendments, Line, Lsa, Message, PortId, State, Timer};
use std::collections::BTreeSet;

const MODEL: Amendments = Amendments::REPAIRS;

fn strangers() -> Probe {
    let mut probe = Probe::new(MODEL);
    let own = probe.held(SELF).unwrap().header();
    assert_eq!(probe.dbd(LOW, 1, true, &[]), Line::dbd(2));
    assert_eq!(probe.give(LOW, Message::Request(vec![own])), Line::req(3));
    assert_eq!(probe.update(LOW, &[lsa(LOW, 1)]), Line::upd(2));
    assert_eq!(probe.give(LOW, Message::Ack(vec![own])), Line::ack(2));
    assert_eq!((probe.state(LOW), probe.held(LOW), probe.sent.len()), (None, None, 0));
    probe
}

fn no_adjacency_wanted() -> Probe {
    let mut probe = Probe::new(MODEL);
    probe.node.ports[0].adjacency = Adjacency::Only(BTreeSet::new());
    assert_eq!(probe.give(LOW, Message::Hello(vec![])), Line::hello(20));
    assert_eq!(probe.state(LOW), Some(State::Init));
    assert_eq!(probe.dbd(LOW, 1, true, &[]), Line::dbd(5));
    assert_eq!(probe.dbd(LOW, 1, true, &[]), Line::dbd(7));
    assert_eq!(probe.give(HIGH, hello()), Line::hello(17));
    assert_eq!([probe.state(LOW), probe.state(HIGH)], [Some(State::TwoWay); 2]);
    // The weakness that stays: nothing lists them until the refresh.
    assert_eq!(probe.held(SELF).unwrap().neighbours, []);
    assert_eq!(probe.fire(Timer::Refresh), Line::ospf(42));
    assert_eq!(probe.held(SELF).unwrap().neighbours, [RouterId(LOW), RouterId(HIGH)]);
    assert_eq!(probe.sent, []);
    probe
}

fn as_slave() -> Probe {
    let mut probe = Probe::new(MODEL);
    probe.give(HIGH, Message::Hello(vec![]));
    assert_eq!(probe.dbd(HIGH, 100, true, &[]), Line::dbd(15));
    assert_eq!(probe.sent.iter().map(|one| one.line).collect::<Vec<_>>(), [11, 15].map(Line::dbd));
    probe.wait(6);
    assert_eq!(probe.sent, [], "a slave leaves retransmitting to the master");
    assert_eq!(probe.dbd(HIGH, 100, true, &[]), Line::dbd(23));
    assert_eq!(probe.description_to(HIGH).unwrap().sequence, 100);
    assert_eq!(probe.dbd(HIGH, 101, false, &[lsa(HIGH, 1), lsa(9, 1)]), Line::dbd(31));
    assert_eq!(probe.dbd(HIGH, 101, false, &[]), Line::dbd(47));
    assert_eq!(probe.fire(Timer::Request(peer(HIGH))), Line::ospf(32));
    assert_eq!(probe.requested_of(HIGH), 1);
    assert_eq!(probe.update(HIGH, &[lsa(HIGH, 1)]), Line::upd(16));
    assert_eq!(probe.update(HIGH, &[lsa(9, 1)]), Line::upd(22));
    assert_eq!(probe.lsas_to(HIGH)[1].neighbours, [RouterId(HIGH)]);
    probe.wait(45);
    assert_eq!(probe.dbd(HIGH, 101, false, &[]), Line::snmis(4), "too late for a duplicate");
    assert_eq!(probe.state(HIGH), Some(State::ExStart));
    probe.dbd(HIGH, 200, true, &[]);
    assert_eq!(probe.dbd(HIGH, 202, false, &[]), Line::snmis(4));
    probe.dbd(HIGH, 300, true, &[]);
    assert_eq!(probe.dbd(HIGH, 301, false, &[]), Line::dbd(35));
    probe
}

fn as_master() -> Probe {
    let mut probe = Probe::new(MODEL);
    assert_eq!(probe.give(LOW, hello()), Line::hello(12));
    assert_eq!(probe.give(LOW, hello()), Line::hello(15));
    assert_eq!(probe.dbd(LOW, 77, true, &[]), Line::dbd(21));
    probe.wait(5);
    assert_eq!(probe.sent, [], "the guard is `ddt < now`");
    probe.wait(1);
    assert_eq!(probe.sent[0].line, Line::ospf(28));
    assert_eq!(probe.dbd(LOW, 1, false, &[]), Line::dbd(19));
    assert_eq!(probe.description_to(LOW).unwrap().sequence, 2);
    assert_eq!(probe.dbd(LOW, 1, false, &[]), Line::dbd(25));
    assert_eq!(probe.dbd(LOW, 2, false, &[lsa(LOW, 1)]), Line::dbd(39));
    assert_eq!(probe.dbd(LOW, 2, false, &[]), Line::dbd(49), "the typo in `load_others`");
    assert_eq!(probe.dbd(LOW, 2, true, &[]), Line::snmis(4));
    assert!(probe.node.neighbours[peer(LOW)].requests.is_empty());
    probe.dbd(LOW, 4, false, &[]);
    assert_eq!(probe.dbd(LOW, 5, false, &[]), Line::dbd(43));
    probe
}

fn when_full() -> Probe {
    let mut probe = Probe::full(MODEL);
    let news = lsa(9, 2);
    assert_eq!(probe.update(LOW, std::slice::from_ref(&news)), Line::upd(16));
    assert_eq!(
        probe.sent.iter().map(|one| one.line).collect::<Vec<_>>(),
        [4, 13, 13].map(Line::upd)
    );
    assert_eq!(probe.update(HIGH, &[lsa(9, 1)]), Line::upd(8));
    assert_eq!(probe.give(LOW, Message::Request(vec![lsa(9, 3).header()])), Line::req(3));
    assert_eq!(probe.give(LOW, Message::Request(vec![lsa(9, 1).header()])), Line::req(6));
    assert_eq!(probe.lsas_to(LOW), std::slice::from_ref(&news));
    assert_eq!(probe.give(LOW, Message::Ack(vec![lsa(9, 1).header()])), Line::ack(4));
    assert_eq!(probe.give(HIGH, Message::Ack(vec![lsa(9, 3).header()])), Line::ack(4));
    probe.wait(6);
    assert_eq!((probe.lsas_to(LOW), probe.lsas_to(HIGH)), (vec![news], vec![]));
    assert_eq!(probe.fire(Timer::Hello(PortId(0))), Line::ospf(17));
    assert_eq!(probe.sent[0].message, Message::Hello(vec![RouterId(LOW), RouterId(HIGH)]));
    probe.now = probe.now + ticks(45);
    probe.give(HIGH, hello());
    assert_eq!(probe.fire(Timer::Dead(peer(LOW))), Line::ospf(24));
    assert_eq!(probe.lsas_to(HIGH)[0].neighbours, [RouterId(HIGH)]);
    probe
}

fn simple_model() -> BTreeSet<Line> {
    let mut network = Network::new(Amendments::NONE.with(Amendment::FreshStamp), &[(1, 2), (2, 3)]);
    network.simple = true;
    network.boots.insert(3, 15);
    network.run_until(100).cut(2, 3);
    assert_eq!(network.run_until(200).nodes[&2].neighbours.iter().count(), 1);
    let mut probe = Probe::new(Amendments::NONE);
    probe.node.simple = true;
    probe.give(LOW, Message::Request(vec![]));
    assert_eq!(probe.sent, []);
    probe.dbd(LOW, 0, false, &[]);
    assert_eq!(probe.sent[2].message, Message::Request(vec![]), "even an empty request is sent");
    probe.give(LOW, Message::Request(vec![]));
    assert_eq!(probe.sent[0].message, Message::Update(vec![]));
    network.lines.into_iter().chain(probe.lines.into_iter().filter(|line| line.simple)).collect()
}

#[test]
fn every_branch_of_every_process_is_reached_and_does_what_the_paper_says() {
    let probes = [strangers(), no_adjacency_wanted(), as_slave(), as_master(), when_full()];
    let reached: BTreeSet<_> =
        probes.into_iter().flat_map(|probe| probe.lines).chain(simple_model()).collect();
    let amended = [Line::ospf(39), Line::ospf(40), Line::dbd(37), Line::upd(5), Line::upd(10)];
    assert_eq!(reached, Line::all().filter(|line| !amended.contains(line)).collect());
}

#[test]
fn both_queues_keep_their_order() {
    let mut probe = Probe::new(MODEL);
    for id in [HIGH, LOW] {
        probe.node.enqueue(peer(id), hello());
    }
    while probe.node.handle_next(probe.now).is_some() {}
    probe.collect();
    let destinations: Vec<_> = probe.sent.iter().map(|one| (one.port, one.target)).collect();
    assert_eq!(destinations, [peer(HIGH).into(), peer(LOW).into()]);
}
