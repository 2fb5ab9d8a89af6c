//! Lends the checker's replay a wire, and takes over its routers when the script ends.

use super::medium::{Arrival, Datagram};
use super::outputs::Sent;
use super::{Error, Simulation};
use crate::base::Time;
use crate::check::{self, InFlight, Wire};
use crate::router::{Event, Router, Transmit};
use crate::topology::{Action, NodeId, ScriptAction, ScriptStep, Topology};
use std::collections::BTreeSet;
use std::io;
use std::rc::Rc;

/// What a script did, in order. Only a later step tells whether a packet was lost.
struct Minutes<'a> {
    topology: &'a Topology,
    packets: Vec<Sent>,
    /// Each after how many packets.
    events: Vec<(usize, NodeId, Event)>,
}

pub fn play_script(simulation: &mut Simulation) -> Result<(), Error> {
    let topology = simulation.topology.clone();
    let mut minutes = Minutes { topology: &topology, packets: Vec::new(), events: Vec::new() };
    let replayed = check::replay(&topology, &mut minutes)?;
    minutes.read_out(simulation);
    simulation.now = replayed.now;
    for (node, router) in replayed.routers.into_iter().enumerate() {
        match router {
            Some(router) => simulation.adopt(node, router),
            None if topology.nodes[node].kind.is_router() => {
                simulation.set_alarm(node, replayed.now)
            }
            None => {}
        }
    }
    for InFlight { node, interface, source, destination, payload, .. } in replayed.in_flight {
        let datagram = Rc::new(Datagram { source, destination, ttl: 1, payload });
        simulation.medium.schedule(replayed.now, Arrival { node, interface, datagram });
    }
    for link in replayed.links_down {
        simulation.conditions.apply(&Action::LinkCut { link, from: None });
    }
    Ok(())
}

impl Minutes<'_> {
    fn read_out(self, simulation: &mut Simulation) {
        let topology = self.topology;
        // A trace wants a router only for its ID and the names of its ports.
        let stand_in = |node| Router::new(topology.router_config(node), Time::ZERO);
        let mut events = self.events.into_iter().peekable();
        let mut faults = faults(topology).into_iter().peekable();
        let mut mark_until = |simulation: &mut Simulation, now: Time| {
            while let Some((at, action)) = faults.next_if(|fault| fault.0 <= now) {
                simulation.outputs.mark(at, topology, &action);
            }
        };
        for (position, packet) in self.packets.into_iter().map(Some).chain([None]).enumerate() {
            while let Some((_, node, event)) = events.next_if(|event| event.0 == position) {
                mark_until(simulation, event.time);
                if simulation.outputs.wants_events() {
                    simulation.outputs.event(topology, node, &stand_in(node), &event);
                }
            }
            if let Some(packet) = packet {
                simulation.count(&packet.datagram);
                simulation.outputs.packet(topology, packet);
            }
        }
        mark_until(simulation, Time::NEVER);
    }
}

/// The script's stops, restarts and link failures, for a report to mark.
fn faults(topology: &Topology) -> Vec<(Time, Action)> {
    let mut stopped = BTreeSet::new();
    let fault = |step: &ScriptStep| {
        let action = match step.action {
            ScriptAction::Stop(node) if stopped.insert(node) => {
                Action::NodeStop { node, killed: true }
            }
            ScriptAction::Boot(node) if stopped.remove(&node) => Action::NodeStart { node },
            ScriptAction::LinkDown(link) => Action::LinkCut { link, from: None },
            ScriptAction::LinkUp(link) => {
                let nodes = topology.links[link].ends.iter().map(|end| end.node).collect();
                Action::LinkUp { link, nodes }
            }
            _ => return None,
        };
        Some((step.at.into(), action))
    };
    topology.script.iter().filter_map(fault).collect()
}

impl Wire for Minutes<'_> {
    fn send(&mut self, time: Time, node: NodeId, transmit: &Transmit) -> io::Result<()> {
        let Transmit { interface, source, destination, ttl, payload, line, .. } = transmit.clone();
        let datagram = Rc::new(Datagram { source, destination, ttl, payload });
        let (link, _) = self.topology.nodes[node].ports[interface];
        self.packets.push(Sent { time, node, link, datagram, line: Some(line), lost: false });
        Ok(())
    }

    fn lost(&mut self, send: usize) {
        self.packets[send].lost = true;
    }

    fn stepped(&mut self, node: NodeId, _: &Router, event: &Event) {
        self.events.push((self.packets.len(), node, event.clone()));
    }
}
