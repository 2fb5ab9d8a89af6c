//! A router's sockets in its namespace, and what the kernel says of its interfaces.

use crate::lab::linux::links::{self, Interface};
use crate::lab::linux::namespace::Namespace;
use crate::lab::linux::netlink::Netlink;
use crate::lab::linux::socket::{Datagram, OspfSocket};
use crate::router::Transmit;
use crate::router::config::{InterfaceConfig, RouterConfig};
use crate::wire::{ALL_D_ROUTERS, ALL_SPF_ROUTERS};
use ipnet::Ipv4Net;
use std::io;
use std::net::Ipv4Addr;
use std::path::PathBuf;

/// What the router needs to know of an interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortState {
    /// It exists, has carrier and has an address.
    pub up: bool,
    pub address: Ipv4Net,
    pub mtu: u16,
}

pub struct Port {
    pub name: String,
    /// The kernel's, or 0 while there is no such interface.
    pub index: u32,
    pub state: PortState,
    /// Of several addresses this one is used, if it is among them.
    preferred: Ipv4Net,
    follows_mtu: bool,
    groups: &'static [Ipv4Addr],
}

impl Port {
    fn new(config: &InterfaceConfig) -> Self {
        let groups: &[_] = match (config.passive, config.network.elects()) {
            (true, _) => &[],
            (false, false) => &[ALL_SPF_ROUTERS],
            (false, true) => &[ALL_SPF_ROUTERS, ALL_D_ROUTERS],
        };
        let state = PortState { up: true, address: config.address, mtu: config.mtu };
        let (name, preferred) = (config.name.clone(), config.address);
        Self { name, index: 0, state, preferred, follows_mtu: true, groups }
    }

    fn state_of(&self, found: Option<&Interface>) -> PortState {
        let Some(found) = found else { return PortState { up: false, ..self.state } };
        let preferred = found.addresses.iter().find(|&&address| address == self.preferred);
        let address = preferred.or(found.addresses.first()).copied();
        PortState {
            up: found.running && address.is_some(),
            address: address.unwrap_or(self.state.address),
            mtu: if self.follows_mtu { found.mtu } else { self.state.mtu },
        }
    }
}

/// A port's number, with its state before and after.
pub type Change = (usize, PortState, PortState);

pub struct Attachment {
    pub socket: OspfSocket,
    /// For requests.
    pub netlink: Netlink,
    /// In the order of the router's interfaces.
    pub ports: Vec<Port>,
    namespace: PathBuf,
}

impl Attachment {
    /// Opens the sockets. This thread must be in the namespace, which `namespace` leads to.
    pub fn open(config: &RouterConfig, namespace: PathBuf) -> io::Result<Self> {
        let mut attachment = Self {
            socket: OspfSocket::open()?,
            netlink: Netlink::open()?,
            ports: config.interfaces.iter().map(Port::new).collect(),
            namespace,
        };
        let interfaces = links::interfaces(&mut attachment.netlink)?;
        attachment.join_groups(&interfaces)?;
        Ok(attachment)
    }

    /// Keeps the MTU that the config gave, whatever the interface's own.
    pub fn fix_mtu(&mut self, port: usize) {
        self.ports[port].follows_mtu = false;
    }

    pub fn port_with_index(&self, index: u32) -> Option<usize> {
        self.ports.iter().position(|port| port.index == index)
    }

    pub fn datagram<'a>(&self, transmit: &'a Transmit) -> Datagram<'a> {
        Datagram {
            interface: self.ports[transmit.interface].index,
            source: transmit.source,
            destination: transmit.destination,
            ttl: transmit.ttl,
            payload: &transmit.payload,
        }
    }

    /// What has changed since the last call, or differs from the config. `fell` has the indexes of
    /// interfaces that have been down, for a flap may be over by now.
    pub fn changes(&mut self, fell: &[u32]) -> io::Result<Vec<Change>> {
        let mut changes = Vec::new();
        for (number, port) in self.ports.iter_mut().enumerate() {
            if port.state.up && fell.contains(&port.index) {
                let before = port.state;
                port.state.up = false;
                changes.push((number, before, port.state));
            }
        }
        let interfaces = links::interfaces(&mut self.netlink)?;
        if self.ports.iter().any(|port| port.index != index_of(port, &interfaces)) {
            Namespace::open(&self.namespace)?.run(|| self.join_groups(&interfaces))?;
        }
        changes.extend(self.compare(&interfaces));
        Ok(changes)
    }

    fn join_groups(&mut self, interfaces: &[Interface]) -> io::Result<()> {
        for port in &mut self.ports {
            let index = index_of(port, interfaces);
            for &group in port.groups.iter().filter(|_| index != port.index) {
                if port.index != 0 {
                    self.socket.leave(group, port.index);
                }
                if index != 0 {
                    self.socket.join(group, index)?;
                }
            }
            port.index = index;
        }
        Ok(())
    }

    fn compare(&mut self, interfaces: &[Interface]) -> Vec<Change> {
        let update = |(number, port): (usize, &mut Port)| {
            let after = port.state_of(interfaces.iter().find(|found| found.index == port.index));
            let before = std::mem::replace(&mut port.state, after);
            (before != after).then_some((number, before, after))
        };
        self.ports.iter_mut().enumerate().filter_map(update).collect()
    }
}

fn index_of(port: &Port, interfaces: &[Interface]) -> u32 {
    interfaces.iter().find(|found| found.name == port.name).map_or(0, |found| found.index)
}
