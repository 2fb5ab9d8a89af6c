//! Lends the checker's replay a wire, and takes over its routers when the script ends.

use super::medium::{Arrival, Datagram};
use super::outputs::Sent;
use super::{Error, Simulation};
use crate::base::Time;
use crate::check::{self, InFlight, Wire};
use crate::router::{Event, Transmit};
use crate::topology::{Action, NodeId};
use std::io;
use std::rc::Rc;

pub fn play_script(simulation: &mut Simulation) -> Result<(), Error> {
    let topology = simulation.topology.clone();
    let replayed = check::replay(&topology, simulation)?;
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
    for InFlight { node, interface, source, destination, payload } in replayed.in_flight {
        let datagram = Rc::new(Datagram { source, destination, ttl: 1, payload });
        simulation.medium.schedule(replayed.now, Arrival { node, interface, datagram });
    }
    for link in replayed.links_down {
        simulation.conditions.apply(&Action::LinkCut { link, from: None });
    }
    Ok(())
}

impl Wire for Simulation {
    fn send(&mut self, time: Time, node: NodeId, transmit: &Transmit) -> io::Result<()> {
        let Transmit { interface, source, destination, ttl, payload, line, .. } = transmit.clone();
        let datagram = Rc::new(Datagram { source, destination, ttl, payload });
        let (link, _) = self.topology.nodes[node].ports[interface];
        self.count(&datagram);
        let sent = Sent { time, node, link, datagram, line: Some(line), lost: false };
        self.outputs.packet(&self.topology, sent);
        Ok(())
    }

    fn event(&mut self, node: NodeId, event: Event) {
        self.outputs.event(&self.topology, node, &event);
    }
}
