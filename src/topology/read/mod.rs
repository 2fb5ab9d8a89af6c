//! Our own format: a tree to a draft, and to the story that is played on it.

mod settings;
pub mod standalone;
pub mod story;

use super::draft::{Draft, EndDraft, LinkDraft, NodeDraft, VirtualDraft};
use super::names::{Names, Place};
use super::problem::{Problem, Result};
use super::tree::{Data, Fields, Value};
use super::vocabulary as keys;
use super::{NodeId, values};
use std::collections::HashSet;

impl Value {
    /// Puts a problem that has no place of its own at this one.
    pub fn locate<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|problem| Problem { at: self.at, ..problem })
    }

    fn node(&self, names: &Names) -> Result<NodeId> {
        self.locate(names.node(self.text()?))
    }
}

/// The document without the keys that only hold anchors or speak to an editor.
pub fn own_part(document: &Value) -> Result<Value> {
    if document.is_null() {
        let example = "a topology needs at least `nodes: [r1, r2]` and `links: [[r1, r2]]`";
        return Err(Problem::new("the file is empty").help(example));
    }
    if let Some(version) = document.get("version").filter(|one| one.as_text() != Some("1")) {
        return Err(version.problem("this release reads only version 1 of the format"));
    }
    let foreign = |key: &str| key == "$schema" || key.starts_with("x-") || key.starts_with('.');
    let own = document.entries()?.iter().filter(|(key, _)| !key.as_text().is_some_and(foreign));
    Ok(Value { at: document.at, data: Data::Map(own.cloned().collect()) })
}

pub fn draft(document: &Value) -> Result<Draft> {
    let file = document.fields(keys::FILE_KEYS)?;
    let name = file.get("name").map(|name| name.parse(values::name)).transpose()?;
    let mut draft = Draft { name, areas: settings::areas(&file)?, ..Draft::default() };
    let names = nodes(file.require("nodes")?, &mut draft)?;
    if let Some(defaults) = file.read("defaults", |value| value.fields(keys::DEFAULT_KEYS))? {
        draft.defaults = settings::node(&defaults)?;
        draft.impairment = settings::impairment(&defaults, &names)?;
    }
    let timers = &mut draft.defaults.settings.timers;
    *timers = timers.or(settings::timers(&file, true)?);
    if let Some(links) = file.get("links") {
        if links.as_map().is_some() {
            return Err(links.unexpected("a list of links").help("begin each link with `- `"));
        }
        for item in links.items() {
            draft.add_link(link(item, &names)?)?;
        }
        refuse_flat_list(links, &draft)?;
    }
    draft.virtual_links = file.each("virtual-links", |item| virtual_link(item, &names))?;
    Ok(draft)
}

/// `links: [r1, r2]` would be two stub networks, which is never what was meant.
fn refuse_flat_list(links: &Value, draft: &Draft) -> Result<()> {
    let bare =
        |(item, link): (&Value, &LinkDraft)| item.as_text().is_some() && link.ends.len() == 1;
    match links.items().iter().zip(&draft.links).find(|&pair| bare(pair)) {
        Some((item, _)) => Err(item
            .problem("a link is a list of nodes, not one name")
            .help("write [a, b] or a-b for a link, and [a] for a stub network")),
        None => Ok(()),
    }
}

/// The `name: settings` pairs of a map, or of a list of names and such maps.
fn named_entries(value: &Value) -> Result<Vec<(Value, Value)>> {
    let mut entries = Vec::new();
    for item in value.items() {
        match &item.data {
            Data::Map(pairs) => entries.extend(pairs.iter().cloned()),
            Data::Text(_) => entries.push((item.clone(), Value::at(item.at))),
            _ => return Err(item.unexpected("a name")),
        }
    }
    Ok(entries)
}

fn nodes(listed: &Value, draft: &mut Draft) -> Result<Names> {
    if listed.as_text().is_some_and(|text| text.contains([',', ' '])) {
        return Err(listed.unexpected("a list of nodes").help("write them as [r1, r2, r3]"));
    }
    let mut names = Names::default();
    let mut add = |name: &Value, fields: Fields| {
        let text = values::name(name.text()?).map_err(|message| name.problem(message))?;
        if !names.add(&text) {
            return Err(name.problem(format!("the node `{text}` is repeated")));
        }
        let mut node = NodeDraft { name: text, ..settings::node(&fields)? };
        node.origin.at = name.at;
        draft.add_node(node)
    };
    for item in listed.items() {
        let is_name = |name: &&Value| listed.is_list() && name.as_text().is_some();
        if let Some(name) = item.get("name").filter(is_name) {
            add(name, item.fields(keys::NAMED_NODE_KEYS)?)?;
        } else if item.as_text().is_some() {
            add(item, Value::default().fields(&[])?)?;
        } else {
            for (name, settings) in item.as_map().ok_or_else(|| item.unexpected("a name"))? {
                add(name, settings.fields(keys::NODE_KEYS)?)?;
            }
        }
    }
    match draft.nodes.is_empty() {
        true => Err(listed.problem("the topology has no nodes")),
        false => Ok(names),
    }
}

fn link(item: &Value, names: &Names) -> Result<LinkDraft> {
    let mut link = LinkDraft { origin: item.clone(), ..LinkDraft::default() };
    if item.as_map().is_none() {
        link.ends = ends(item, names)?;
        return Ok(link);
    }
    let fields = item.fields(keys::LINK_KEYS)?;
    link.ends = ends(fields.require("nodes")?, names)?;
    link.subnet = fields.parse("subnet", values::prefix)?;
    link.settings = settings::interface(&fields, false)?;
    link.impairment = settings::impairment(&fields, names)?;
    for end in &mut link.ends {
        place(end, &fields)?;
    }
    let members: HashSet<_> = link.ends.iter().map(|end| end.node).collect();
    let adjacency = |item: &Value| match pair(item, names)? {
        [one, other] if members.contains(&one) && members.contains(&other) => Ok((one, other)),
        _ => Err(item.problem("an adjacency names a node that is not on this link")),
    };
    link.adjacencies = fields.read("adjacencies", |pairs| pairs.each(adjacency))?;
    let mut senders = link.impairment.drops.iter().flatten().filter_map(|rule| rule.from);
    if senders.any(|sender| !members.contains(&sender)) {
        return Err(item.nearest("drop").problem("`drop` names a sender that is not on this link"));
    }
    Ok(link)
}

fn ends(listed: &Value, names: &Names) -> Result<Vec<EndDraft>> {
    let on_link = |problem: Problem| match problem.message.strip_prefix("unknown node") {
        Some(name) => Problem { message: format!("link names an unknown node{name}"), ..problem },
        None => problem,
    };
    let end = |(node, interface): Place, name: &Value| {
        let interface = interface.map(values::interface).transpose();
        let interface = interface.map_err(|message| name.problem(message))?;
        Ok(EndDraft { interface, ..EndDraft::of(node, name.at) })
    };
    let mut ends = Vec::new();
    if let Some(text) = listed.as_text() {
        for found in listed.locate(names.split(text)).map_err(on_link)? {
            ends.push(end(found, listed)?);
        }
    } else {
        for (name, value) in named_entries(listed)? {
            let mut end = end(name.locate(names.place(name.text()?)).map_err(on_link)?, &name)?;
            let fields = value.fields(keys::END_KEYS)?;
            end.settings = settings::interface(&fields, false)?;
            end.origin.data = value.data.clone();
            place(&mut end, &fields)?;
            ends.push(end);
        }
    }
    let mut seen = HashSet::new();
    if let Some(repeated) = ends.iter().find(|end| !seen.insert(end.node)) {
        return Err(repeated.origin.problem("a link cannot join a node to itself"));
    }
    match ends.is_empty() {
        true => Err(listed.problem("the link has no nodes")),
        false => Ok(ends),
    }
}

/// Gives an end the interface name and the address in `fields`, unless it has its own.
fn place(end: &mut EndDraft, fields: &Fields) -> Result<()> {
    end.interface = end.interface.take().or(fields.parse("interface", values::interface)?);
    let address = |text: &str| Ok((values::address_and_length(text)?, text.contains('/')));
    if let (None, Some((address, has_length))) = (end.address, fields.parse("address", address)?) {
        end.address = Some(address.addr());
        end.prefix_length = has_length.then_some(address.prefix_len());
    }
    Ok(())
}

/// Two different nodes: `[r1, r2]` or `r1-r2`.
fn pair(value: &Value, names: &Names) -> Result<[NodeId; 2]> {
    let nodes = match value.as_text() {
        Some(text) => value.locate(names.split(text))?.iter().map(|&(node, _)| node).collect(),
        None => value.each(|name| name.node(names))?,
    };
    match nodes[..] {
        [one, other] if one != other => Ok([one, other]),
        _ => Err(value.problem("expected two different nodes, as [r1, r2]")),
    }
}

fn virtual_link(item: &Value, names: &Names) -> Result<VirtualDraft> {
    let fields = item.fields(&[keys::VIRTUAL_ENDS, keys::VIRTUAL, keys::OWN_TIMERS])?;
    Ok(VirtualDraft {
        origin: item.clone(),
        nodes: pair(fields.require("nodes")?, names)?,
        transit_area: fields.require("area")?.parse(values::area)?,
        settings: settings::interface(&fields, false)?,
    })
}
