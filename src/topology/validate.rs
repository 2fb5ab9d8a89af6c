//! What a resolved topology must not be, and what its author should be warned of.

use super::draft::{Draft, NodeDraft, Settings};
use super::problem::{Problem, Result, listing};
use super::tree::Value;
use super::values::{NETWORKS, duration_text};
use super::{End, Kind, Link, LinkId, NodeId, Topology};
use crate::base::AreaId;
use crate::model::{Amendment, Amendments};
use crate::peers;
use crate::router::config::{AreaType, InterfaceConfig, NetworkType, RouterConfig};
use ipnet::Ipv4Net;
use std::collections::{HashMap, HashSet};

/// A key of the file, and the feature that it asks for.
type Want = (&'static str, &'static str);

pub fn check(topology: &mut Topology, draft: &Draft) -> Result<()> {
    let checker = Checker { topology, draft };
    checker.router_ids()?;
    for link in 0..topology.links.len() {
        checker.link_addresses(link)?;
        checker.link_kinds(link)?;
    }
    checker.overlaps()?;
    checker.virtual_links()?;
    (0..topology.nodes.len())
        .try_for_each(|node| checker.node(node).and_then(|()| checker.peer(node)))?;
    let warnings = checker.warnings();
    topology.warnings.extend(warnings);
    Ok(())
}

/// Refuses a setting that the kind written beside it would ignore.
pub fn settings_fit(node: &NodeDraft, kind: Kind) -> Result<()> {
    let fixed = |set: Amendments| set.iter().any(|amendment| !kind.can_switch(amendment));
    let host = !kind.is_router();
    let ospf_settings = Settings { mtu: None, ..node.settings.clone() } != Settings::default();
    let misplaced = [
        ("amend", fixed(node.amend), "amendments change kinds model, printed and rfc"),
        ("without", fixed(node.without), "amendments change kinds model, printed and rfc"),
        (
            "config",
            node.config.is_some() && !kind.is_peer(),
            "only frr, bird and quagga read a config",
        ),
        ("gateway", node.gateway.is_some() && !host, "only a host has a gateway"),
        ("external", host && node.externals.is_some(), "a host runs no OSPF"),
        ("router-id", host && node.router_id.is_some(), "a host runs no OSPF"),
        ("loopback", host && node.loopback.flatten().is_some(), "only a router announces one"),
        ("boot", host && node.boot.is_some(), "a host is there from the start"),
    ];
    match misplaced.into_iter().find(|(_, wrong, _)| *wrong) {
        Some((key, _, why)) => {
            let message =
                format!("`{key}` does not apply to {}, which is of kind {kind}", node.name);
            Err(node.origin.nearest(key).problem(message).help(why))
        }
        None if host && ospf_settings => {
            Err(node.origin.problem(format!("{} is a host, and has no OSPF settings", node.name)))
        }
        None => Ok(()),
    }
}

/// Whether a router has what the paper leaves out: areas and external routes.
pub fn is_complete(kind: Kind, amendments: Amendments) -> bool {
    kind == Kind::Rfc || amendments == Amendments::ALL
}

/// What an interface asks for that its router cannot do.
pub fn interface_lacks(
    interface: &InterfaceConfig,
    kind: Kind,
    amendments: Amendments,
) -> Option<Want> {
    if interface.area != AreaId::BACKBONE && !is_complete(kind, amendments) {
        Some(("area", "areas"))
    } else if interface.network.elects()
        && !interface.passive
        && !amendments.has(Amendment::DynamicAdj)
    {
        Some(("network", "broadcast and NBMA networks"))
    } else {
        None
    }
}

/// What a router asks for, its interfaces aside, that only a complete one can do.
pub fn router_wants(config: &RouterConfig) -> Option<Want> {
    let elsewhere = config.loopbacks.iter().any(|loopback| loopback.area != AreaId::BACKBONE);
    let wants = [
        (!config.externals.is_empty(), ("external", "external routes")),
        (!config.virtual_links.is_empty(), ("virtual-links", "virtual links")),
        (elsewhere, ("loopback-area", "areas")),
    ];
    wants.into_iter().find(|(wanted, _)| *wanted).map(|(_, want)| want)
}

pub fn needs_rfc(place: &Value, what: &str, who: &str, kind: Kind) -> Problem {
    let help = match (what.starts_with("broadcast"), kind) {
        (true, Kind::Rfc) => "they need the amendment `dynamic-adj`, which `without` removes",
        (true, _) => "set `kind: rfc`, or `amend: [dynamic-adj, full-links-only]`",
        (false, _) => "set `kind: rfc` on the node or in `defaults`, or pass --kind rfc",
    };
    place
        .problem(format!("{what} need kind `rfc` or a peer, and {who} is of kind `{kind}`"))
        .help(help)
}

/// Why no interface can have this address, if that is so.
pub fn unusable(address: Ipv4Net) -> Option<&'static str> {
    let reserved = |first: u8| matches!(first, 0 | 127 | 224..);
    let edges = [address.network(), address.broadcast()];
    if edges.iter().any(|edge| reserved(edge.octets()[0])) {
        Some("reaches into a range that Linux does not route")
    } else if address.prefix_len() < 31 && edges.contains(&address.addr()) {
        Some("is its subnet's first or last address")
    } else {
        None
    }
}

struct Checker<'a> {
    topology: &'a Topology,
    draft: &'a Draft,
}

/// What a prefix belongs to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Owner {
    Loopback(NodeId),
    Link(LinkId),
}

impl Checker<'_> {
    fn name(&self, node: NodeId) -> &str {
        &self.topology.nodes[node].name
    }

    /// Where `key` was set for an end: on it, its link, its node or the defaults.
    fn source_of(&self, link: LinkId, end: usize, key: &str) -> &Value {
        let link = &self.draft.links[link];
        let end = &link.ends[end];
        let places = [
            &end.origin,
            &link.origin,
            &self.draft.nodes[end.node].origin,
            &self.draft.defaults.origin,
        ];
        places.into_iter().find_map(|place| place.get(key)).unwrap_or(&end.origin)
    }

    fn routers_on<'a>(&self, link: &'a Link) -> impl Iterator<Item = (usize, &'a End)> {
        link.ends
            .iter()
            .enumerate()
            .filter(|(_, end)| self.topology.nodes[end.node].kind.is_router())
    }

    fn router_ids(&self) -> Result<()> {
        let mut owners = HashMap::new();
        for node in self.topology.routers() {
            let id = self.topology.nodes[node].router_id;
            let Some(first) = owners.insert(id, node) else { continue };
            let typed = if self.draft.nodes[node].router_id.is_some() { node } else { first };
            let message = format!(
                "the router ID {id} is repeated: {} and {} both have it",
                self.name(first),
                self.name(node)
            );
            let place = self.draft.nodes[typed].origin.nearest("router-id");
            return Err(place.problem(message).help("each router needs one of its own"));
        }
        Ok(())
    }

    fn link_addresses(&self, link: LinkId) -> Result<()> {
        let mut seen = HashSet::new();
        for (index, end) in self.topology.links[link].ends.iter().enumerate() {
            let address = end.interface.address;
            let repeated = (!seen.insert(address.addr())).then_some("is repeated on this link");
            if let Some(why) = unusable(address).or(repeated) {
                let message = format!("{}'s address {address} {why}", self.name(end.node));
                return Err(self.source_of(link, index, "address").problem(message));
            }
        }
        Ok(())
    }

    fn link_kinds(&self, id: LinkId) -> Result<()> {
        let (link, origin) = (&self.topology.links[id], &self.draft.links[id].origin);
        let kind = |end: &End| self.topology.nodes[end.node].kind;
        for (index, end) in self.routers_on(link) {
            let node = &self.topology.nodes[end.node];
            if let Some((key, what)) = interface_lacks(&end.interface, node.kind, node.amendments) {
                return Err(needs_rfc(self.source_of(id, index, key), what, &node.name, node.kind));
            }
            if link.adjacencies.is_some() && end.interface.network.elects() {
                let problem = origin
                    .nearest("adjacencies")
                    .problem("on this network the election decides the adjacencies");
                return Err(
                    problem.help("remove `adjacencies`, or set `network: point-to-multipoint`")
                );
            }
        }
        for lonely in [Kind::Simple, Kind::Uppaal] {
            let find =
                |same: bool| self.routers_on(link).find(|(_, end)| (kind(end) == lonely) == same);
            if let (Some((_, one)), Some((_, other))) = (find(true), find(false)) {
                let (one_name, other_name) = (self.name(one.node), self.name(other.node));
                let message = format!(
                    "{one_name} is of kind `{lonely}` and cannot be linked to {other_name}, which is `{}`",
                    kind(other)
                );
                let why = "that model has no ExStart, DD sequence numbers or acknowledgements, so it speaks only to its own kind";
                return Err(origin.problem(message).help(why));
            }
        }
        Ok(())
    }

    fn overlaps(&self) -> Result<()> {
        let mut prefixes = Vec::new();
        for (id, node) in self.topology.nodes.iter().enumerate() {
            prefixes.extend(node.loopback.map(|loopback| (loopback.trunc(), Owner::Loopback(id))));
        }
        for (id, link) in self.topology.links.iter().enumerate() {
            prefixes.extend(
                link.ends.iter().map(|end| (end.interface.address.trunc(), Owner::Link(id))),
            );
        }
        // Prefixes nest or are apart, so in this order each need only meet the last outermost one.
        prefixes.sort_unstable();
        let mut outer: Option<(Ipv4Net, Owner)> = None;
        for inner in prefixes {
            match outer.filter(|outer| outer.0.contains(&inner.0)) {
                Some(outer) if outer.1 != inner.1 => return Err(self.overlap(outer, inner)),
                Some(_) => {}
                None => outer = Some(inner),
            }
        }
        Ok(())
    }

    fn overlap(&self, one: (Ipv4Net, Owner), other: (Ipv4Net, Owner)) -> Problem {
        let describe = |(prefix, owner)| match owner {
            Owner::Loopback(node) => format!("{prefix} of {}'s loopback", self.name(node)),
            Owner::Link(link) => format!("{prefix} of link {}", self.topology.link_name(link)),
        };
        let typed = |owner| match owner {
            Owner::Loopback(node) => {
                let node = &self.draft.nodes[node];
                node.loopback.map(|_| node.origin.nearest("loopback"))
            }
            Owner::Link(link) => {
                let link = &self.draft.links[link];
                let end = link.ends.iter().find(|end| end.address.is_some());
                let subnet = link.subnet.map(|_| link.origin.nearest("subnet"));
                subnet.or(end.map(|end| end.origin.nearest("address")))
            }
        };
        let message = format!("the subnets overlap: {} and {}", describe(one), describe(other));
        match (typed(one.1.max(other.1)), typed(one.1.min(other.1))) {
            (Some(place), Some(_)) => place.problem(message).help("give each a subnet of its own"),
            (Some(place), None) | (None, Some(place)) => place
                .problem(message)
                .help("the other comes from the address plan: choose one outside it, or set both"),
            (None, None) => Problem::new(message),
        }
    }

    fn virtual_links(&self) -> Result<()> {
        let mut seen = HashSet::new();
        for (link, written) in self.topology.virtual_links.iter().zip(&self.draft.virtual_links) {
            let (area, place) = (link.transit_area, written.origin.nearest("area"));
            let kind = self.topology.areas.get(&area).map_or(AreaType::Normal, |area| area.kind);
            if area == AreaId::BACKBONE || kind != AreaType::Normal {
                return Err(
                    place.problem("a virtual link crosses a normal area other than the backbone")
                );
            }
            for node in link.nodes {
                if !self.topology.ends_of(node).any(|(_, end)| end.interface.area == area) {
                    return Err(place
                        .problem(format!("{} has no interface in area {area}", self.name(node))));
                }
            }
            let [one, other] = link.nodes;
            if !seen.insert((one.min(other), one.max(other), area)) {
                return Err(written.origin.problem("the virtual link is repeated"));
            }
        }
        Ok(())
    }

    fn node(&self, id: NodeId) -> Result<()> {
        let (node, origin) = (&self.topology.nodes[id], &self.draft.nodes[id].origin);
        if let Some((loopback, why)) = node.loopback.and_then(|one| Some((one, unusable(one)?))) {
            return Err(origin
                .nearest("loopback")
                .problem(format!("the loopback {loopback} {why}")));
        }
        if let Some(gateway) = self.draft.nodes[id].gateway
            && !self.topology.ends_of(id).any(|(_, end)| end.interface.address.contains(&gateway))
        {
            let message = format!("the gateway {gateway} is on none of {}'s subnets", node.name);
            return Err(origin.nearest("gateway").problem(message));
        }
        if node.kind.is_router()
            && !is_complete(node.kind, node.amendments)
            && let Some((key, what)) = router_wants(&self.topology.router_config(id))
        {
            return Err(needs_rfc(origin.nearest(key), what, &node.name, node.kind));
        }
        Ok(())
    }

    /// Refuses what a daemon cannot be told, as near as possible to the setting.
    fn peer(&self, id: NodeId) -> Result<()> {
        let Some(Err(refusal)) =
            peers::Spec::of(self.topology, id).map(|spec| peers::render(&spec))
        else {
            return Ok(());
        };
        let (message, origin) = (refusal.to_string(), &self.draft.nodes[id].origin);
        let is_named =
            |(_, end): &(LinkId, &End)| message.ends_with(&format!("(on {})", end.interface.name));
        let link = self
            .topology
            .ends_of(id)
            .find(is_named)
            .map(|(link, _)| &self.draft.links[link].origin);
        Err(link.unwrap_or(origin).problem(message))
    }

    fn warnings(&self) -> Vec<String> {
        const MOST: usize = 20;
        let links = 0..self.topology.links.len();
        let mut odd =
            links.map(|link| (link, self.oddities(link))).filter(|(_, odd)| !odd.is_empty());
        let mut warnings = Vec::new();
        for (link, oddities) in odd.by_ref().take(MOST) {
            let name = self.topology.link_name(link);
            warnings.extend(oddities.iter().map(|oddity| format!("link {name}: {oddity}")));
        }
        if let more @ 1.. = odd.count() {
            warnings.push(format!("the ends of {more} more links disagree"));
        }
        let ends = self.topology.links.iter().flat_map(|link| self.routers_on(link));
        let used: HashSet<_> = ends.map(|(_, end)| end.interface.area).collect();
        let unused: Vec<_> =
            self.topology.areas.keys().filter(|area| !used.contains(area)).collect();
        if !unused.is_empty() {
            let unused = listing(unused.iter().map(ToString::to_string), 8);
            warnings.push(format!("`areas` describes {unused}, where no link is"));
        }
        warnings
    }

    /// What keeps the routers on a link from becoming adjacent.
    fn oddities(&self, link: LinkId) -> Vec<String> {
        type Show = fn(&InterfaceConfig) -> String;
        let compared: [(&str, Show); 7] = [
            ("the area", |end| end.area.to_string()),
            ("the network type", |end| NETWORKS.name(end.network).to_owned()),
            ("the MTU", |end| end.mtu.to_string()),
            ("the hello interval", |end| duration_text(end.timers.hello)),
            ("the dead interval", |end| duration_text(end.timers.dead)),
            ("the subnet", |end| end.address.trunc().to_string()),
            ("passive", |end| end.passive.to_string()),
        ];
        let routers: Vec<_> =
            self.routers_on(&self.topology.links[link]).map(|(_, end)| end).collect();
        let [first, others @ ..] = &routers[..] else { return Vec::new() };
        let mut oddities = Vec::new();
        for (what, show) in compared {
            let mine = show(&first.interface);
            if let Some(other) = others.iter().find(|other| show(&other.interface) != mine) {
                let (one, two, theirs) =
                    (self.name(first.node), self.name(other.node), show(&other.interface));
                oddities.push(format!(
                    "the ends disagree on {what}: {one} has {mine}, {two} has {theirs}"
                ));
            }
        }
        if others.iter().any(|other| other.interface.auth != first.interface.auth) {
            oddities.push("the ends disagree on authentication".to_owned());
        }
        if routers.iter().any(|end| end.interface.timers.dead <= end.interface.timers.hello) {
            oddities.push("the dead interval is no longer than the hello interval".to_owned());
        }
        let paired = |end: &&&End| {
            end.interface.network == NetworkType::PointToPoint && !end.interface.passive
        };
        if routers.iter().filter(paired).count() > 2 {
            oddities.push("a point-to-point network has more than two routers".to_owned());
        }
        oddities
    }
}
