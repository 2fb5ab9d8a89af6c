//! Finds two routers that share an ID and no link, by the war over their router-LSA, §13.4.

use super::Verifier;
use super::findings::Pending;
use super::flooding::Carried;
use crate::base::Stamp;
use crate::wire::{LinkKind, Lsa};
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;

/// So many returns to contents that the last instance had nothing in common with are a war.
const TURNS_OF_A_WAR: u32 = 2;
/// A few of a router's networks are enough to know it by.
const MOST_NETWORKS: usize = 16;

#[derive(Default)]
pub struct Rivalry {
    stamp: Option<Stamp>,
    /// The networks of the last instance, and of the last that had none of those.
    contents: [Vec<Ipv4Net>; 2],
    turns: u32,
}

impl Verifier {
    /// Takes a new instance of a router-LSA.
    pub(super) fn check_rivalry(&mut self, port: usize, lsa: &Lsa, carried: Carried) {
        let (rivalry, id) =
            (self.rivalries.entry(carried.key).or_default(), carried.header.key.origin);
        let networks = lsa.router_links().filter_map(|link| match link.kind {
            LinkKind::STUB => Ipv4Net::with_netmask(link.id, link.data).ok(),
            _ => Some(link.data.into()),
        });
        // Both may advertise the shared ID as a loopback.
        let mut networks: Vec<_> =
            networks.filter(|net| *net != Ipv4Addr::from(id).into()).collect();
        if networks.is_empty() || Some(carried.header.stamp) < rivalry.stamp {
            return;
        }
        let overlap = |one: &Ipv4Net, other: &Ipv4Net| one.contains(other) || other.contains(one);
        let shares = |earlier: &Vec<_>| {
            earlier.iter().any(|one| networks.iter().any(|other| overlap(one, other)))
        };
        let [last, before] = rivalry.contents.each_ref().map(shares);
        if !last {
            rivalry.turns = if before { rivalry.turns + 1 } else { 0 };
            rivalry.contents.swap(0, 1);
        }
        networks.truncate(MOST_NETWORKS);
        (rivalry.stamp, rivalry.contents[0]) = (Some(carried.header.stamp), networks);
        if !last && rivalry.turns == TURNS_OF_A_WAR {
            // An unnumbered link has an index for an address, which sorts lowest.
            let greatest = |networks: &Vec<Ipv4Net>| networks.iter().map(Ipv4Net::addr).max();
            let [one, other] =
                rivalry.contents.each_ref().map(|all| greatest(all).unwrap_or(id.into()));
            let text = format!(
                "Two routers have the router ID {id}: its router-LSA keeps changing between that of \
                 a router with {one} and that of one with {other}. Give one of them another."
            );
            let port = &self.net.ports[port];
            let mut diagnosis = Pending::new("duplicate-router-id", "§13.4", self.at, port, text);
            diagnosis.finding.router = id;
            self.findings.diagnose(diagnosis);
        }
    }
}
