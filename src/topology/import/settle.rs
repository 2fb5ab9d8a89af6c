//! Makes an imported draft one that resolves, and chooses the least kind that can run it.

use super::notes::Notes;
use super::numbering;
use crate::base::AreaId;
use crate::router::config::{AreaType, NetworkType};
use crate::topology::draft::{Draft, EndDraft, NodeDraft, Settings};
use crate::topology::{Kind, plan, values};
use std::collections::HashSet;

pub fn settle(draft: &mut Draft, notes: &mut Notes) {
    for node in draft.nodes.iter_mut().filter(|node| is_host(node)) {
        let NodeDraft { name, origin, kind, gateway, coordinates, settings, .. } =
            std::mem::take(node);
        let settings = Settings { mtu: settings.mtu, ..Settings::default() };
        *node = NodeDraft {
            name,
            origin,
            kind,
            gateway,
            coordinates,
            settings,
            ..NodeDraft::default()
        };
    }
    interface_names(draft, notes);
    router_ids(draft, notes);
    numbering::settle(draft, notes);
    areas(draft, notes);
    let Some(reason) = need_for_rfc(draft) else { return };
    if draft.nodes.iter().any(|node| node.kind.is_none()) {
        draft.defaults.kind = Some(Kind::Rfc);
        draft.reason_for_kind =
            Some(format!("the routers are of kind `rfc`, because `model` {reason}"));
    }
}

/// Completes the sentence "`model` …".
fn need_for_rfc(draft: &Draft) -> Option<String> {
    const MOST_MODEL_ROUTERS: usize = 100;
    let lacking = beyond_the_model(draft);
    if !lacking.is_empty() {
        return Some(format!("has no {}", lacking.join(", ")));
    }
    // Only the model announces such a network's subnet, so a change of kind would change routes.
    if router_ends(draft).any(|(_, own)| own.network == Some(NetworkType::PointToMultipoint)) {
        return None;
    }
    let mut seen = HashSet::new();
    let mut wires = draft.links.iter().filter_map(|link| match &link.ends[..] {
        [one, other] => Some((one.node.min(other.node), one.node.max(other.node))),
        _ => None,
    });
    if wires.any(|wire| !seen.insert(wire)) {
        return Some("would echo every LSA on each of the parallel links".to_owned());
    }
    let routers = draft.nodes.iter().filter(|node| !is_host(node)).count();
    (routers > MOST_MODEL_ROUTERS).then(|| format!("floods too much for {routers} routers"))
}

pub fn is_host(node: &NodeDraft) -> bool {
    node.kind == Some(Kind::Host)
}

fn interface_names(draft: &mut Draft, notes: &mut Notes) {
    let mut seen = HashSet::new();
    for end in draft.links.iter_mut().flat_map(|link| &mut link.ends) {
        let Some(name) = end.interface.take() else { continue };
        let usable = values::interface(&name.replace('/', "-")).ok();
        end.interface = usable.filter(|usable| seen.insert((end.node, usable.clone())));
        if end.interface.as_ref() != Some(&name) {
            let subject = format!("{}:{name}", draft.nodes[end.node].name);
            notes.changed("interfaces whose names Linux would refuse are renamed", &subject);
        }
    }
}

fn router_ids(draft: &mut Draft, notes: &mut Notes) {
    let mut taken = HashSet::new();
    for node in &mut draft.nodes {
        if node.router_id.take_if(|id| id.0 == 0 || !taken.insert(*id)).is_some() {
            notes.changed("a router ID that was repeated is new", &node.name);
        }
    }
    let mut spare = (draft.nodes.len()..).map(|number| plan::identity(number).into());
    for (number, node) in draft.nodes.iter_mut().enumerate() {
        if !is_host(node)
            && node.router_id.is_none()
            && taken.contains(&plan::identity(number).into())
        {
            node.router_id = spare.find(|id| !taken.contains(id));
        }
    }
}

/// Every router's end of every link, with its settings.
fn router_ends(draft: &Draft) -> impl Iterator<Item = (&EndDraft, Settings)> {
    draft.links.iter().flat_map(move |link| {
        let ends = link.ends.iter().filter(|end| !is_host(&draft.nodes[end.node]));
        ends.map(|end| (end, end.settings.or(&link.settings).or(&draft.nodes[end.node].settings)))
    })
}

fn areas(draft: &mut Draft, notes: &mut Notes) {
    let attached: HashSet<_> =
        router_ends(draft).map(|(end, own)| (end.node, own.area.unwrap_or_default())).collect();
    let used: HashSet<_> = attached.iter().map(|&(_, area)| area).collect();
    draft.areas.retain(|area, config| {
        if !used.contains(area) {
            notes.left_out("the settings of an area without links", &area.to_string());
        }
        if *area == AreaId::BACKBONE
            && std::mem::replace(&mut config.kind, AreaType::Normal) != AreaType::Normal
        {
            notes.left_out("an area type for the backbone", "");
        }
        used.contains(area) && *config != Default::default()
    });
    let mut seen = HashSet::new();
    draft.virtual_links.retain(|link| {
        let ([one, other], area) = (link.nodes, link.transit_area);
        let is_normal = draft.areas.get(&area).is_none_or(|area| area.kind == AreaType::Normal);
        let reaches = link.nodes.iter().all(|&node| attached.contains(&(node, area)));
        let usable = one != other && area != AreaId::BACKBONE && is_normal && reaches;
        if !usable {
            notes.left_out("a virtual link without a usable transit area", &draft.nodes[one].name);
        }
        usable && seen.insert((one.min(other), one.max(other), area))
    });
}

/// What the network has that the paper's model has not.
fn beyond_the_model(draft: &Draft) -> Vec<&'static str> {
    let elsewhere = |area: Option<AreaId>| area.is_some_and(|area| area != AreaId::BACKBONE);
    let loopbacks = draft.nodes.iter().map(|node| node.loopback_area.or(node.settings.area));
    let areas = router_ends(draft).map(|(_, own)| own.area).chain(loopbacks).any(elsewhere);
    let elects = router_ends(draft).any(|(_, own)| own.network.is_some_and(NetworkType::elects));
    let shared_lan = draft.links.iter().any(|link| {
        let routers = link.ends.iter().filter(|end| !is_host(&draft.nodes[end.node]));
        let unsaid =
            routers.map(|end| end.settings.or(&link.settings)).filter(|own| own.network.is_none());
        link.ends.len() > 2 && unsaid.count() > 1
    });
    let externals =
        draft.nodes.iter().any(|node| node.externals.as_ref().is_some_and(|all| !all.is_empty()));
    let needs = [
        (areas, "areas"),
        (elects || shared_lan, "broadcast networks"),
        (externals, "external routes"),
    ];
    needs.into_iter().filter(|(needed, _)| *needed).map(|(_, what)| what).collect()
}
