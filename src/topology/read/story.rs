//! `events`, `expect` and `script`, which name the nodes and links of a resolved topology.

use super::{named_entries, pair, settings};
use crate::topology::names::Names;
use crate::topology::problem::{Result, listing};
use crate::topology::tree::{Fields, Value};
use crate::topology::values::{self, integer, same_word};
use crate::topology::vocabulary::{self as keys, Key};
use crate::topology::{
    Action, Destination, Event, Expectation, LinkChange, LinkId, NeighbourState, NodeId,
    ScriptAction, ScriptStep, Topology, When,
};
use std::time::Duration;

pub fn add_to(topology: &mut Topology, document: &Value) -> Result<()> {
    let file = document.fields(keys::FILE_KEYS)?;
    let reader = Reader { topology, names: Names::of(topology) };
    let events = file.each("events", |item| reader.event(item))?;
    let expect = file.each("expect", |item| reader.expectation(item))?;
    let mut previous = None;
    let script = file.each("script", |item| {
        let step = reader.step(item, previous)?;
        previous = Some(step.at);
        Ok(step)
    })?;
    (topology.events, topology.expect, topology.script) = (events, expect, script);
    Ok(())
}

struct Reader<'a> {
    topology: &'a Topology,
    names: Names,
}

/// The one key of `table` that says what an entry is.
fn subject<'a>(fields: &Fields<'a>, table: &[Key]) -> Result<(&'static str, &'a Value)> {
    fields.one_of(table)?.ok_or_else(|| {
        let known = listing(table.iter().map(|key| key.name), table.len());
        fields.owner.problem("the entry says nothing to do").help(format!("add one of {known}"))
    })
}

impl Reader<'_> {
    fn router(&self, name: &Value) -> Result<NodeId> {
        let node = name.node(&self.names)?;
        match self.topology.nodes[node].kind.is_router() {
            true => Ok(node),
            false => Err(name.problem(format!("`{}` is a host, not a router", name.text()?))),
        }
    }

    fn link_of(&self, whole: &Value, words: &[Value]) -> Result<(LinkId, Vec<NodeId>)> {
        if words.is_empty() {
            return Err(whole.unexpected("the nodes of a link"));
        }
        let words = words.iter().map(Value::text).collect::<Result<Vec<_>>>()?;
        whole.locate(self.names.link(self.topology, &words))
    }

    fn link(&self, words: &Value) -> Result<(LinkId, Vec<NodeId>)> {
        self.link_of(words, words.items())
    }

    /// A link and the ends whose carrier changes.
    fn carrier(&self, words: &Value) -> Result<(LinkId, Vec<NodeId>)> {
        let (id, named) = self.link(words)?;
        let link = &self.topology.links[id];
        Ok((id, if link.is_lan() { named } else { link.ends.iter().map(|end| end.node).collect() }))
    }

    fn event(&self, item: &Value) -> Result<Event> {
        let fields = item.fields(&[keys::EVENT, keys::ACTION])?;
        let after = |text: &str| match same_word(text, "converged") {
            true => Ok(When::Converged),
            false => {
                values::duration(text).map(When::After).map_err(|why| why + ", nor `converged`")
            }
        };
        let when = match (fields.parse("at", values::duration)?, fields.parse("after", after)?) {
            (Some(_), Some(_)) => {
                return Err(item.problem("an event has `at` or `after`, not both"));
            }
            (at, after) => at.map(When::At).or(after).unwrap_or(When::Converged),
        };
        let expect = fields.each("expect", |item| self.expectation(item))?;
        let action = match fields.one_of(keys::ACTION)? {
            None if !expect.is_empty() => None,
            _ => Some(self.action(subject(&fields, keys::ACTION)?)?),
        };
        Ok(Event { when, action, expect })
    }

    fn action(&self, (verb, value): (&str, &Value)) -> Result<Action> {
        Ok(match verb {
            "link-down" => {
                self.carrier(value).map(|(link, nodes)| Action::LinkDown { link, nodes })?
            }
            "link-up" => self.carrier(value).map(|(link, nodes)| Action::LinkUp { link, nodes })?,
            "link-cut" if value.as_map().is_some() => {
                let fields = value.fields(&[keys::PAIR])?;
                let words = [Some(fields.require("from")?), fields.get("to")];
                let words: Vec<_> = words.into_iter().flatten().cloned().collect();
                let (link, nodes) = self.link_of(value, &words)?;
                Action::LinkCut { link, from: Some(nodes[0]) }
            }
            "link-cut" => Action::LinkCut { link: self.link(value)?.0, from: None },
            "link-set" => self.link_set(value)?,
            "node-start" => Action::NodeStart { node: self.router(value)? },
            _ => Action::NodeStop { node: self.router(value)?, killed: verb == "node-kill" },
        })
    }

    fn link_set(&self, value: &Value) -> Result<Action> {
        let fields = value.fields(&[keys::CHANGE, keys::NEW_COST, keys::IMPAIRMENT])?;
        let listed = fields.require("nodes")?;
        let (words, own): (Vec<_>, Vec<_>) = named_entries(listed)?.into_iter().unzip();
        let (link, nodes) = self.link_of(listed, &words)?;
        let shared = fields.parse("cost", values::cost)?;
        let mut costs = Vec::new();
        for (index, node) in nodes.into_iter().enumerate() {
            let own = own
                .get(index)
                .map(|end| end.fields(&[keys::NEW_COST])?.parse("cost", values::cost));
            let cost = own.transpose()?.flatten().or(shared);
            let is_router = self.topology.nodes[node].kind.is_router();
            costs.extend(cost.filter(|_| is_router).map(|cost| (node, cost)));
        }
        let new = settings::impairment(&fields, &self.names)?;
        let change = LinkChange { costs, loss: new.loss, delay: new.delay, drops: new.drops };
        if change == LinkChange::default() {
            return Err(value
                .problem("`link-set` changes nothing")
                .help("add cost, loss, delay or drop"));
        }
        Ok(Action::LinkSet { link, change })
    }

    fn expectation(&self, item: &Value) -> Result<Expectation> {
        let (claim, value) = subject(&item.fields(&[keys::EXPECTATION])?, keys::EXPECTATION)?;
        let ends = |fields: &Fields| -> Result<_> {
            Ok((
                fields.require("from")?.node(&self.names)?,
                self.destination(fields.require("to")?)?,
            ))
        };
        let within = || match value.as_text() {
            Some(_) => value.parse(values::duration),
            None => value.fields(&[keys::WITHIN])?.require("within")?.parse(values::duration),
        };
        Ok(match claim {
            "route" => {
                let fields = value.fields(&[keys::PAIR, keys::ROUTE])?;
                let (from, to) = ends(&fields)?;
                let via = fields.read("via", |hops| hops.each(|hop| hop.node(&self.names)))?;
                Expectation::Route {
                    from,
                    to,
                    via,
                    cost: fields.parse("cost", integer(0, u32::MAX))?,
                }
            }
            "no-route" => {
                let (from, to) = ends(&value.fields(&[keys::PAIR])?)?;
                Expectation::NoRoute { from, to }
            }
            "neighbor" => self.neighbour(value)?,
            "converged" => Expectation::Converged { within: within()? },
            "not-converged" => Expectation::NotConverged { within: within()? },
            _ => {
                let (from, to) = ends(&value.fields(&[keys::PAIR])?)?;
                Expectation::Ping { from, to, answered: claim == "ping" }
            }
        })
    }

    fn neighbour(&self, value: &Value) -> Result<Expectation> {
        let fields = value.fields(&[keys::PAIR, keys::NEIGHBOUR])?;
        let state = fields.read("state", |name| name.parse(|name| values::STATES.parse(name)))?;
        Ok(Expectation::Neighbour {
            node: self.router(fields.require("from")?)?,
            neighbour: self.router(fields.require("to")?)?,
            state: state.unwrap_or(NeighbourState::Full),
            role: fields.read("role", |name| name.parse(|name| values::ROLES.parse(name)))?,
        })
    }

    fn destination(&self, value: &Value) -> Result<Destination> {
        let text = value.text()?;
        let typed = values::address_and_length(text).or_else(|_| values::prefix(text));
        if let (None, Ok(address)) = (self.names.get(text), typed) {
            return Ok(Destination { address, node: None });
        }
        let node = value.node(&self.names)?;
        let first = self.topology.ends_of(node).next().map(|(_, end)| end.interface.address);
        let address = self.topology.nodes[node].loopback.or(first);
        let address = address.ok_or_else(|| value.problem(format!("`{text}` has no address")))?;
        Ok(Destination { address, node: Some(node) })
    }

    fn step(&self, item: &Value, previous: Option<Duration>) -> Result<ScriptStep> {
        let fields = item.fields(&[keys::STEP, keys::STEP_ACTION])?;
        let next = previous.map_or(Duration::ZERO, |previous| previous + ScriptStep::INTERVAL);
        let at = fields.parse("at", values::duration)?.unwrap_or(next);
        if Some(at) < previous {
            return Err(item.nearest("at").problem("this step comes before the previous one"));
        }
        let line = fields.read("line", |line| line.parse(values::name))?;
        Ok(ScriptStep { at, action: self.step_action(&fields)?, line })
    }

    fn step_action(&self, fields: &Fields) -> Result<ScriptAction> {
        let (verb, value) = subject(fields, keys::STEP_ACTION)?;
        let link = fields.read("link", |link| self.numbered_link(link))?;
        let on_link = |node: NodeId| match link {
            Some(link) if self.topology.links[link].end_of(node).is_none() => {
                let name = &self.topology.nodes[node].name;
                Err(fields.owner.problem(format!("`{name}` is not on link {link}")))
            }
            _ => Ok(node),
        };
        let journey = || -> Result<_> {
            let [from, to] = pair(value, &self.names)?;
            let link = link.map_or_else(|| self.link(value).map(|(link, _)| link), Ok)?;
            Ok((on_link(from)?, on_link(to)?, link))
        };
        Ok(match verb {
            "boot" => ScriptAction::Boot(self.router(value)?),
            "stop" => ScriptAction::Stop(self.router(value)?),
            "fire" => ScriptAction::Fire {
                node: on_link(self.router(value)?)?,
                timer: fields.require("timer")?.parse(values::name)?.to_lowercase(),
                peer: fields.get("peer").map(|peer| on_link(self.router(peer)?)).transpose()?,
                link,
            },
            "deliver" => {
                journey().map(|(from, to, link)| ScriptAction::Deliver { from, to, link })?
            }
            "lose" => journey().map(|(from, to, link)| ScriptAction::Lose { from, to, link })?,
            "link-down" => ScriptAction::LinkDown(self.numbered_link(value)?),
            _ => ScriptAction::LinkUp(self.numbered_link(value)?),
        })
    }

    /// A link by its place in `links`, or by its nodes.
    fn numbered_link(&self, value: &Value) -> Result<LinkId> {
        match value.as_text().and_then(|text| text.parse::<LinkId>().ok()) {
            Some(link) if link < self.topology.links.len() => Ok(link),
            Some(link) => {
                Err(value.problem(format!("there is no link {link}")).help("links count from 0"))
            }
            None => Ok(self.link(value)?.0),
        }
    }
}
