//! `events`, `expect` and `script` as the file has them, and actions in words.

use super::{Entries, Writer, text};
use crate::topology::values::{self, duration_text, probability_text};
use crate::topology::{
    Action, Destination, Event, Expectation, LinkChange, LinkId, NodeId, ScriptAction, ScriptStep,
    Topology, When,
};
use serde_json::{Value, json};
use std::time::Duration;

impl Writer<'_> {
    pub(super) fn story(&self, file: &mut Entries) {
        let Topology { events, expect, script, .. } = self.topology;
        file.some("events", Value::from_iter(events.iter().map(|event| self.event(event))));
        file.some("expect", self.expectations(expect));
        let mut usual = Duration::ZERO;
        let steps = script.iter().map(|step| {
            self.step(step, std::mem::replace(&mut usual, step.at + ScriptStep::INTERVAL))
        });
        file.some("script", Value::from_iter(steps));
    }

    /// Words that name `link` and exactly `nodes`, with an interface where names are not enough.
    fn link_words(&self, link: LinkId, nodes: &[NodeId]) -> Vec<String> {
        let mut words: Vec<_> = nodes.iter().map(|&node| self.name(node).to_owned()).collect();
        if self.topology.links_between(nodes).len() > 1 {
            words[0] = self.topology.place_name(link, nodes[0]);
        }
        words
    }

    fn members(&self, link: LinkId) -> Vec<NodeId> {
        self.topology.links[link].ends.iter().map(|end| end.node).collect()
    }

    fn event(&self, event: &Event) -> Entries {
        let mut entries = Entries::new(false);
        match event.when {
            When::At(time) => entries.put("at", duration_text(time)),
            When::After(time) => entries.put("after", duration_text(time)),
            When::Converged => entries.put("after", "converged"),
        }
        if let Some((verb, object)) = event.action.as_ref().map(|action| self.action(action)) {
            entries.put(verb, object);
        }
        entries.some("expect", self.expectations(&event.expect));
        entries
    }

    fn action(&self, action: &Action) -> (&'static str, Value) {
        match *action {
            Action::LinkDown { link, ref nodes } => {
                ("link-down", self.link_words(link, nodes).into())
            }
            Action::LinkUp { link, ref nodes } => ("link-up", self.link_words(link, nodes).into()),
            Action::LinkCut { link, from: None } => {
                ("link-cut", self.link_words(link, &self.members(link)).into())
            }
            Action::LinkCut { link, from: Some(from) } => {
                ("link-cut", json!({"from": self.topology.place_name(link, from)}))
            }
            Action::LinkSet { link, ref change } => ("link-set", self.change(link, change).into()),
            Action::NodeStop { node, killed: false } => ("node-stop", self.name(node).into()),
            Action::NodeStop { node, killed: true } => ("node-kill", self.name(node).into()),
            Action::NodeStart { node } => ("node-start", self.name(node).into()),
        }
    }

    fn change(&self, link: LinkId, change: &LinkChange) -> Entries {
        let mut entries = Entries::new(false);
        if change.costs.is_empty() {
            entries.put("nodes", self.link_words(link, &self.members(link)));
        } else {
            let nodes: Vec<_> = change.costs.iter().map(|&(node, _)| node).collect();
            let costs = change.costs.iter().map(|(_, cost)| json!({"cost": cost}));
            entries.put(
                "nodes",
                Value::from_iter(self.link_words(link, &nodes).into_iter().zip(costs)),
            );
        }
        entries.some("loss", change.loss.map(probability_text));
        entries.some("delay", change.delay.map(duration_text));
        if let Some(rules) = &change.drops {
            entries.put("drop", self.drops(rules));
        }
        entries
    }

    fn expectations(&self, all: &[Expectation]) -> Value {
        all.iter().map(|one| Value::from_iter([self.expectation(one)])).collect()
    }

    fn expectation(&self, expectation: &Expectation) -> (&'static str, Entries) {
        let mut entries = Entries::new(false);
        let mut ends = |from: NodeId, to: Destination| {
            entries.put("from", self.name(from));
            entries.put("to", to.node.map_or(text(to.address), |node| self.name(node).into()));
        };
        let claim = match *expectation {
            Expectation::Route { from, to, ref via, cost } => {
                ends(from, to);
                if let Some(via) = via {
                    entries.put("via", Value::from_iter(via.iter().map(|&hop| self.name(hop))));
                }
                entries.some("cost", cost);
                "route"
            }
            Expectation::NoRoute { from, to } => {
                ends(from, to);
                "no-route"
            }
            Expectation::Ping { from, to, answered } => {
                ends(from, to);
                if answered { "ping" } else { "no-ping" }
            }
            Expectation::Neighbour { node, neighbour, state, role } => {
                entries.put("from", self.name(node));
                entries.put("to", self.name(neighbour));
                entries.put("state", values::STATES.name(state));
                entries.some("role", role.map(|role| values::ROLES.name(role)));
                "neighbor"
            }
            Expectation::Converged { within } => {
                entries.put("within", duration_text(within));
                "converged"
            }
            Expectation::NotConverged { within } => {
                entries.put("within", duration_text(within));
                "not-converged"
            }
        };
        (claim, entries)
    }

    fn step(&self, step: &ScriptStep, usual_time: Duration) -> Entries {
        let mut entries = Entries::new(self.explicit);
        let mut journey = |verb, from, to, link: LinkId| {
            entries.put(verb, json!([self.name(from), self.name(to)]));
            let is_ambiguous = self.topology.links_between(&[from, to]).len() > 1;
            entries.some("link", (self.explicit || is_ambiguous).then_some(link));
        };
        match step.action {
            ScriptAction::Deliver { from, to, link } => journey("deliver", from, to, link),
            ScriptAction::Lose { from, to, link } => journey("lose", from, to, link),
            ScriptAction::Boot(node) => entries.put("boot", self.name(node)),
            ScriptAction::Stop(node) => entries.put("stop", self.name(node)),
            ScriptAction::Fire { node, ref timer, peer, link } => {
                entries.put("fire", self.name(node));
                entries.put("timer", timer.as_str());
                entries.some("peer", peer.map(|peer| self.name(peer)));
                entries.some("link", link);
            }
            ScriptAction::LinkDown(link) => entries.put("link-down", link),
            ScriptAction::LinkUp(link) => entries.put("link-up", link),
        }
        entries.unless("at", step.at, usual_time, duration_text);
        entries.some("line", step.line.as_deref());
        entries
    }
}

impl Topology {
    /// An action in a few words, such as `link-down r1-r2`.
    pub fn describe(&self, action: &Action) -> String {
        let name = |node: NodeId| self.nodes[node].name.as_str();
        let carrier = |link: LinkId, nodes: &[NodeId]| match self.links[link].is_lan() {
            true => {
                let names: Vec<_> = nodes.iter().map(|&node| name(node)).collect();
                format!("{} at {}", self.link_name(link), names.join(", "))
            }
            false => self.link_name(link),
        };
        match *action {
            Action::LinkDown { link, ref nodes } => format!("link-down {}", carrier(link, nodes)),
            Action::LinkUp { link, ref nodes } => format!("link-up {}", carrier(link, nodes)),
            Action::LinkCut { link, from: None } => format!("link-cut {}", self.link_name(link)),
            Action::LinkCut { link, from: Some(from) } => {
                format!("link-cut {} from {}", self.link_name(link), name(from))
            }
            Action::LinkSet { link, ref change } => {
                let costs = change
                    .costs
                    .iter()
                    .map(|&(node, cost)| format!("cost {cost} at {}", name(node)));
                let changes: Vec<_> = costs
                    .chain(change.loss.map(|loss| format!("loss {}", probability_text(loss))))
                    .chain(change.delay.map(|delay| format!("delay {}", duration_text(delay))))
                    .chain(
                        change.drops.as_ref().map(|rules| format!("drop rules: {}", rules.len())),
                    )
                    .collect();
                format!("link-set {} {}", self.link_name(link), changes.join(", "))
            }
            Action::NodeStop { node, killed: false } => format!("node-stop {}", name(node)),
            Action::NodeStop { node, killed: true } => format!("node-kill {}", name(node)),
            Action::NodeStart { node } => format!("node-start {}", name(node)),
        }
    }
}
