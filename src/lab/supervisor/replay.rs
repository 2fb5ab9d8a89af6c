//! A topology's `script`, step for step on real packets.

use super::session::Session;
use crate::base::Time;
use crate::check;
use crate::lab::error::{Context, Error, Result};
use crate::lab::linux::socket::Inbox;
use crate::lab::routing::Attachment;
use crate::router::{Event, Router, Transmit};
use crate::topology::{Action, LinkId, NodeId};
use crate::wire::LsaPool;
use nix::poll::{PollFd, PollFlags, poll};
use std::collections::BTreeMap;
use std::io;
use std::os::fd::AsFd;

const PATIENCE_MILLISECONDS: u16 = 5000;

/// Carries what the script sends through the lab's own sockets and links.
struct Cables<'a> {
    session: &'a Session,
    attachments: &'a BTreeMap<NodeId, Attachment>,
    inbox: Inbox,
}

impl check::Wire for Cables<'_> {
    fn send(&mut self, now: Time, node: NodeId, transmit: &Transmit) -> io::Result<()> {
        std::thread::sleep(now.since(self.session.clock.now()));
        let (attachment, mut failure) = (&self.attachments[&node], None);
        self.session.observers.annotate(node, transmit);
        attachment.socket.send(&[attachment.datagram(transmit)], |_, errno| failure = Some(errno));
        failure.map_or(Ok(()), |errno| Err(errno.into()))
    }

    fn arrived(&mut self, node: NodeId, interface: usize, sent: &Transmit) -> io::Result<Vec<u8>> {
        let attachment = &self.attachments[&node];
        let (index, mut payload) = (attachment.ports[interface].index, None);
        loop {
            let mut socket = [PollFd::new(attachment.socket.as_fd(), PollFlags::POLLIN)];
            if poll(&mut socket, PATIENCE_MILLISECONDS)? == 0 {
                return Err(io::Error::other("a packet did not cross its link"));
            }
            attachment.socket.receive(&mut self.inbox, |datagram| {
                if (datagram.interface, datagram.source) == (index, sent.source) {
                    payload = Some(datagram.payload.to_vec());
                }
            });
            if let Some(payload) = payload {
                return Ok(payload);
            }
        }
    }

    fn stepped(&mut self, node: NodeId, router: &Router, event: &Event) {
        self.session.observers.record(&self.session.topology.nodes[node].name, router, event);
    }
}

impl Session {
    /// Plays the script, and then lets the routers run on from where it left them.
    pub fn replay(&mut self, attachments: Vec<(NodeId, Attachment)>) -> Result<()> {
        let attachments: BTreeMap<_, _> = attachments.into_iter().collect();
        let mut cables =
            Cables { session: self, attachments: &attachments, inbox: Inbox::default() };
        let mut end = check::replay(&self.topology, &mut cables).map_err(Error::new)?;
        // What reached a router that was not listening is lost, as the script had it.
        for attachment in attachments.values() {
            while attachment.socket.receive(&mut cables.inbox, |_| {}) {}
        }
        std::thread::sleep(end.now.since(self.clock.now()));
        end.links_down.iter().try_for_each(|&link| self.cut(link))?;

        let (now, mut pool) = (self.clock.now(), LsaPool::default());
        let mut adopt = |(node, attachment): (NodeId, Attachment)| {
            let mut router = end.routers[node].take().unwrap_or_else(|| self.new_router(node));
            for packet in end.in_flight.iter().filter(|packet| packet.node == node) {
                let (source, destination) = (packet.source, packet.destination);
                // The router counts what it drops.
                let _ = router.receive(
                    now,
                    packet.interface,
                    source,
                    destination,
                    &packet.payload,
                    &mut pool,
                );
            }
            self.new_driver(node, router, attachment)
        };
        self.workers.add(attachments.into_iter().map(&mut adopt).collect()).cannot("start routers")
    }

    fn cut(&mut self, link: LinkId) -> Result<()> {
        self.apply(&Action::LinkCut { link, from: None }).map(drop)
    }
}
