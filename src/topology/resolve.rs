//! A draft to a topology: defaults, kinds and the address plan filled in.

use super::draft::{Draft, LinkDraft, NodeDraft, Settings, within};
use super::problem::{Position, Result};
use super::{End, Kind, Link, LinkId, Node, NodeId, Topology, VirtualLink, limits, plan, validate};
use crate::base::{AreaId, RouterId};
use crate::model::{Amendment, Amendments};
use crate::router::config::{InterfaceConfig, NetworkType, RouterConfig};
use ipnet::Ipv4Net;
use std::collections::{BTreeSet, HashMap, HashSet};

/// `kind` replaces every router's. A LAN holds an election only if it could under each of `beside`
/// too, so that kinds can be compared on the same networks.
pub fn resolve(draft: &Draft, kind: Option<Kind>, beside: &[Kind]) -> Result<Topology> {
    let mut resolver = Resolver::new(draft)?;
    for (id, node) in draft.nodes.iter().enumerate() {
        resolver.add_node(id, node, kind, beside)?;
    }
    let mut subnets = plan::Subnets::default();
    for link in &draft.links {
        resolver.add_link(link, subnets.next(link.ends.len()))?;
    }
    let mut topology = resolver.finish();
    topology.warnings.splice(..0, draft.reason_for_kind.clone().filter(|_| kind.is_none()));
    validate::check(&mut topology, draft)?;
    Ok(topology)
}

/// The kind's amendments, changed by the file's defaults and then by the node.
pub fn amendments(node: &NodeDraft, defaults: &NodeDraft, kind: Kind) -> Result<Amendments> {
    let set = changed_amendments(node, defaults, kind);
    let Some((member, need)) = set.unmet_need() else { return Ok(set) };
    let source = if node.amend.is_empty() && node.without.is_empty() { defaults } else { node };
    let (key, help) = match source.without.has(need) {
        true => ("without", format!("keep `{need}`, or leave out `{member}` too")),
        false => ("amend", format!("add `{need}` to `amend`")),
    };
    let message = format!("the amendment `{member}` needs `{need}`");
    Err(source.origin.nearest(key).problem(message).help(help))
}

fn changed_amendments(node: &NodeDraft, defaults: &NodeDraft, kind: Kind) -> Amendments {
    [defaults, node].iter().fold(kind.amendments(), |set, source| {
        let applies = |&amendment: &Amendment| kind.can_switch(amendment);
        let set = source.amend.iter().filter(applies).fold(set, Amendments::with);
        source.without.iter().filter(applies).fold(set, Amendments::without)
    })
}

/// The backbone if one of a router's interfaces is in it, and otherwise the first one's area.
pub fn loopback_area(mut areas: impl Iterator<Item = AreaId>) -> AreaId {
    let first = areas.next().unwrap_or(AreaId::BACKBONE);
    areas.find(|&area| area == AreaId::BACKBONE).unwrap_or(first)
}

/// The network type of a link on which nobody chose one.
pub fn usual_network(ends: usize, routers: usize, elects: bool) -> NetworkType {
    match (ends, routers) {
        (..=2, _) => NetworkType::PointToPoint,
        _ if elects => NetworkType::Broadcast,
        (_, ..=1) => NetworkType::PointToPoint,
        _ => NetworkType::PointToMultipoint,
    }
}

struct Resolver<'a> {
    draft: &'a Draft,
    topology: Topology,
    can_elect: Vec<bool>,
    /// The interface names that the file gives, and those that the plan has given so far.
    interface_names: HashSet<(NodeId, String)>,
    /// For each node, the number below which no name is free.
    next_interface: Vec<usize>,
}

impl<'a> Resolver<'a> {
    fn new(draft: &'a Draft) -> Result<Self> {
        let ends = draft.links.iter().flat_map(|link| &link.ends);
        within(ends.clone().count(), limits::INTERFACES, "interfaces", Position::default())?;
        let ranges = draft.areas.values().map(|area| area.ranges.len()).sum();
        within(ranges, limits::RANGES, "ranges", Position::default())?;
        within(draft.virtual_links.len(), limits::NODES, "virtual links", Position::default())?;
        check_inherited_size(draft)?;
        let mut interface_names = HashSet::new();
        for end in ends {
            let Some(name) = &end.interface else { continue };
            if !interface_names.insert((end.node, name.clone())) {
                let message =
                    format!("{} has two interfaces named {name}", draft.nodes[end.node].name);
                return Err(end.origin.nearest("interface").problem(message));
            }
        }
        let topology = Topology {
            name: draft.name.clone().unwrap_or_default(),
            areas: draft.areas.clone(),
            warnings: draft.warnings.clone(),
            ..Topology::default()
        };
        let next_interface = vec![0; draft.nodes.len()];
        Ok(Self { draft, topology, can_elect: Vec::new(), interface_names, next_interface })
    }

    fn add_node(
        &mut self,
        id: NodeId,
        node: &NodeDraft,
        forced: Option<Kind>,
        beside: &[Kind],
    ) -> Result<()> {
        let defaults = &self.draft.defaults;
        let written = node.kind.or(defaults.kind).unwrap_or(Kind::Model);
        validate::settings_fit(node, written)?;
        let kind = forced.filter(|_| written.is_router()).unwrap_or(written);
        let elects =
            |&kind: &Kind| changed_amendments(node, defaults, kind).has(Amendment::DynamicAdj);
        self.can_elect.push(!kind.is_router() || elects(&kind) && beside.iter().all(elects));
        let config = self.peer_config(node, written, kind);
        let usual = RouterConfig::new(plan::identity(id).into(), amendments(node, defaults, kind)?);
        // `defaults` speaks of routers.
        let nothing = NodeDraft::default();
        let defaults = if kind.is_router() { defaults } else { &nothing };
        let timers = node.settings.timers.or(defaults.settings.timers);
        let externals = node.externals.as_ref().or(defaults.externals.as_ref());
        self.topology.nodes.push(Node {
            name: node.name.clone(),
            kind,
            amendments: usual.amendments,
            router_id: node.router_id.unwrap_or(usual.id),
            loopback: node
                .loopback
                .unwrap_or(Some(plan::identity(id).into()))
                .filter(|_| kind.is_router()),
            loopback_area: AreaId::BACKBONE,
            boot: node.boot.or(defaults.boot).unwrap_or_default(),
            refresh: timers.refresh.unwrap_or(usual.refresh),
            min_ls_interval: timers.min_ls_interval.unwrap_or(usual.min_ls_interval),
            min_ls_arrival: timers.min_ls_arrival.unwrap_or(usual.min_ls_arrival),
            externals: externals.cloned().unwrap_or_default(),
            rfc1583_compatible: node.rfc1583_compatible.or(defaults.rfc1583_compatible)
                == Some(true),
            config,
            gateway: node.gateway,
            coordinates: node.coordinates,
            ports: Vec::new(),
        });
        Ok(())
    }

    /// The node's `config`, unless it was written for a daemon of another family.
    fn peer_config(&mut self, node: &NodeDraft, written: Kind, kind: Kind) -> Option<String> {
        let config = node.config.as_ref().or(self.draft.defaults.config.as_ref());
        let config = config.filter(|_| written.is_peer())?;
        if kind.is_peer() && (kind == Kind::Bird) == (written == Kind::Bird) {
            return Some(config.clone());
        }
        let warning =
            format!("{}'s `config` is for {written}, and is left out as {kind}", node.name);
        self.topology.warnings.push(warning);
        None
    }

    fn add_link(&mut self, link: &LinkDraft, planned: Ipv4Net) -> Result<()> {
        let id = self.topology.links.len();
        let implied = link.ends.iter().find_map(|end| end.full_address()).map(|one| one.trunc());
        let subnet = link.subnet.or(implied).unwrap_or(planned);
        let is_router = |node: NodeId| self.topology.nodes[node].kind.is_router();
        let routers = link.ends.iter().filter(|end| is_router(end.node)).count();
        let elects =
            link.adjacencies.is_none() && link.ends.iter().all(|end| self.can_elect[end.node]);
        let network = usual_network(link.ends.len(), routers, elects);
        let mut ends = Vec::with_capacity(link.ends.len());
        for (index, address) in addresses(link, subnet)?.into_iter().enumerate() {
            let end = &link.ends[index];
            let name = end.interface.clone().unwrap_or_else(|| self.free_interface_name(end.node));
            let mut settings = end.settings.or(&link.settings);
            settings =
                settings.or(&self.draft.nodes[end.node].settings).or(&self.draft.defaults.settings);
            let node = &mut self.topology.nodes[end.node];
            let mut plain = InterfaceConfig::new(name, address);
            match node.kind.is_router() {
                true => (plain.network, plain.passive) = (network, link.ends.len() == 1),
                false => settings = Settings { mtu: settings.mtu, ..Settings::default() },
            }
            ends.push(End {
                node: end.node,
                port: node.ports.len(),
                interface: settings.applied_to(plain),
            });
            node.ports.push((id, index));
        }
        let (own, usual) = (&link.impairment, &self.draft.impairment);
        let mut drops = own.drops.as_ref().or(usual.drops.as_ref()).cloned().unwrap_or_default();
        drops.retain(|rule| {
            rule.from.is_none_or(|sender| ends.iter().any(|end| end.node == sender))
        });
        self.topology.links.push(Link {
            subnet,
            ends,
            loss: own.loss.or(usual.loss).unwrap_or_default(),
            delay: own.delay.or(usual.delay).unwrap_or_default(),
            drops,
            adjacencies: link.adjacencies.clone(),
        });
        self.pair_ends(id, routers);
        Ok(())
    }

    fn free_interface_name(&mut self, node: NodeId) -> String {
        let next = &mut self.next_interface[node];
        *next = (*next).max(self.topology.nodes[node].ports.len());
        while !self.interface_names.insert((node, plan::interface_name(*next))) {
            *next += 1;
        }
        plan::interface_name(*next)
    }

    /// Tells each end whom `adj` pairs it with, unless that is every router on the link.
    fn pair_ends(&mut self, id: LinkId, routers: usize) {
        let Topology { nodes, links, .. } = &mut self.topology;
        let Link { ends, adjacencies: Some(pairs), .. } = &mut links[id] else { return };
        let mut partners: HashMap<NodeId, BTreeSet<RouterId>> = HashMap::new();
        for (near, far) in pairs.iter().flat_map(|&(one, other)| [(one, other), (other, one)]) {
            let far = Some(&nodes[far]).filter(|far| far.kind.is_router());
            partners.entry(near).or_default().extend(far.map(|far| far.router_id));
        }
        for end in ends {
            let partners = partners.remove(&end.node).unwrap_or_default();
            end.interface.adjacent = (partners.len() + 1 < routers).then_some(partners);
        }
    }

    fn finish(self) -> Topology {
        let Self { draft, mut topology, .. } = self;
        for (id, written) in draft.nodes.iter().enumerate() {
            if topology.nodes[id].kind.is_router() {
                let usual = loopback_area(topology.ends_of(id).map(|(_, end)| end.interface.area));
                topology.nodes[id].loopback_area =
                    written.loopback_area.or(written.settings.area).unwrap_or(usual);
            } else if written.gateway.is_none() {
                topology.nodes[id].gateway = topology.first_router_of(id);
            }
        }
        for link in &draft.virtual_links {
            let settings = link.settings.or(&draft.defaults.settings);
            topology.virtual_links.push(VirtualLink {
                nodes: link.nodes,
                transit_area: link.transit_area,
                timers: settings.timers.of_link(),
                auth: settings.auth.unwrap_or_default(),
            });
        }
        topology
    }
}

/// `defaults` multiplies what it holds by the number of nodes, as an alias would.
fn check_inherited_size(draft: &Draft) -> Result<()> {
    let defaults = &draft.defaults;
    let total = |size: fn(&NodeDraft) -> Option<usize>| -> usize {
        draft.nodes.iter().filter_map(|node| size(node).or(size(defaults))).sum()
    };
    let externals = total(|node| node.externals.as_ref().map(Vec::len));
    within(externals, limits::EXTERNALS, "external routes", defaults.origin.at)?;
    let config = total(|node| node.config.as_ref().map(String::len));
    within(config, limits::FILE_BYTES, "bytes of `config`", defaults.origin.at)
}

/// Each end's own address, or else the subnet's next free one.
fn addresses(link: &LinkDraft, subnet: Ipv4Net) -> Result<Vec<Ipv4Net>> {
    let taken: HashSet<_> = link.ends.iter().filter_map(|end| end.address).collect();
    let mut free = subnet.hosts().filter(|address| !taken.contains(address));
    let mut addresses = Vec::with_capacity(link.ends.len());
    for end in &link.ends {
        let address = end.address.or_else(|| free.next()).ok_or_else(|| {
            let message = format!("the subnet {subnet} has no room for {} nodes", link.ends.len());
            link.origin.nearest("subnet").problem(message).help("give the link a larger `subnet`")
        })?;
        if end.prefix_length.is_none() && !subnet.contains(&address) {
            let message = format!("the address {address} is not in the link's subnet {subnet}");
            let help = format!("give its prefix length, as {address}/24, or the link's `subnet`");
            return Err(end.origin.nearest("address").problem(message).help(help));
        }
        addresses
            .push(Ipv4Net::new_assert(address, end.prefix_length.unwrap_or(subnet.prefix_len())));
    }
    Ok(addresses)
}
