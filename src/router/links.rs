//! Interfaces that come, go and change while the router runs, §9.3 and §15.

use super::Router;
use super::interface::Declared;
use crate::base::Time;
use crate::model::{Adjacency, Election, PortId};
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;

impl Router {
    /// The carrier has come or gone.
    pub fn set_link(&mut self, now: Time, interface: usize, up: bool) {
        let Some(port) = self.physical(interface) else { return };
        if self.interfaces[interface].up != up {
            self.switch(now, port, up);
        }
    }

    pub fn set_cost(&mut self, now: Time, interface: usize, cost: u16) {
        if self.physical(interface).is_some() {
            self.interfaces[interface].config.cost = cost;
            self.redescribe(now);
        }
    }

    /// A new address makes a new interface: the old one goes down first.
    pub fn set_address(&mut self, now: Time, interface: usize, address: Ipv4Net) {
        if self.physical(interface).is_none()
            || self.interfaces[interface].config.address == address
        {
            return;
        }
        let was_up = self.interfaces[interface].up;
        self.set_link(now, interface, false);
        self.interfaces[interface].config.address = address;
        self.set_link(now, interface, was_up);
    }

    pub fn set_mtu(&mut self, _now: Time, interface: usize, mtu: u16) {
        if self.physical(interface).is_some() {
            self.interfaces[interface].config.mtu = mtu;
            self.node.ports[interface].room = self.interfaces[interface].room();
        }
    }

    pub(super) fn physical(&self, interface: usize) -> Option<PortId> {
        self.interfaces.get(interface).filter(|one| one.tunnel.is_none())?;
        Some(PortId(interface as u16))
    }

    pub(super) fn is_own_address(&self, address: Ipv4Addr) -> bool {
        self.interfaces.iter().any(|interface| interface.up && interface.address() == address)
            || self.config.loopbacks.iter().any(|loopback| loopback.prefix.addr() == address)
    }

    /// Event InterfaceUp.
    pub(super) fn raise(&mut self, now: Time, port: PortId) {
        let interface = &mut self.interfaces[port.index()];
        interface.up = true;
        let config = &interface.config;
        if config.network.elects() && config.priority > 0 && !config.passive {
            interface.wait_timer = now + config.timers.dead;
        }
        self.node.set_active(now, port, !config.passive);
    }

    fn switch(&mut self, now: Time, port: PortId, up: bool) {
        self.outdate_routes(now);
        if up {
            self.raise(now, port);
            return self.redescribe(now);
        }
        let interface = &mut self.interfaces[port.index()];
        interface.up = false;
        (interface.wait_timer, interface.declared) = (Time::NEVER, Declared::NOBODY);
        if interface.config.network.elects() {
            self.node.ports[port.index()].adjacency = Adjacency::Elected(Election::default());
        }
        self.node.site = self.site();
        if let Some(step) = self.node.set_active(now, port, false) {
            self.conclude(now, step, None);
        }
        self.advertise_network(now, port);
        self.redescribe(now);
    }

    /// §15: a virtual link follows the path to its neighbour through the transit area.
    pub(super) fn follow_tunnels(&mut self, now: Time) {
        for port in self.node.port_ids() {
            let Some(tunnel) = self.interfaces[port.index()].tunnel else { continue };
            let found = self.table.tunnel_end(tunnel.transit_area, tunnel.neighbour);
            let source = found.map(|end| &self.interfaces[end.interface].config);
            let source = source.map(|source| (source.address, source.mtu));
            let interface = &mut self.interfaces[port.index()];
            let before = (interface.config.address, interface.config.cost);
            let path = found.map(|end| (end.interface, end.address));
            interface.tunnel = Some(super::interface::Tunnel { path, ..tunnel });
            if let Some((end, (address, mtu))) = found.zip(source) {
                let config = &mut interface.config;
                (config.address, config.mtu, config.cost) = (address, mtu, end.cost);
                self.node.ports[port.index()].room = interface.room();
            }
            if interface.up != found.is_some() {
                self.switch(now, port, found.is_some());
            } else if before != (interface.config.address, interface.config.cost) {
                self.redescribe(now);
            }
        }
    }
}
