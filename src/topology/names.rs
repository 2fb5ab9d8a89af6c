//! Finding nodes and links by what a user calls them.

use super::problem::{Problem, Result, listing, suggestion};
use super::values::{self, PACKET_TYPES, same_word};
use super::{ChosenDrop, LinkId, NodeId, Topology, limits};
use std::collections::HashMap;

/// A node, and perhaps one of its interfaces: `r1` or `r1:eth2`.
pub type Place<'a> = (NodeId, Option<&'a str>);

#[derive(Default)]
pub struct Names {
    names: Vec<String>,
    ids: HashMap<String, NodeId>,
}

impl Names {
    pub fn of(topology: &Topology) -> Self {
        let mut names = Self::default();
        for node in &topology.nodes {
            names.add(&node.name);
        }
        names
    }

    /// Gives `name` the next ID. False if it has one already.
    pub fn add(&mut self, name: &str) -> bool {
        let fresh = !self.ids.contains_key(name);
        if fresh {
            self.ids.insert(name.to_owned(), self.names.len());
            self.names.push(name.to_owned());
        }
        fresh
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.names[node]
    }

    pub fn get(&self, name: &str) -> Option<NodeId> {
        self.ids.get(name).copied()
    }

    pub fn node(&self, name: &str) -> Result<NodeId> {
        self.get(name).ok_or_else(|| self.unknown(name))
    }

    fn unknown(&self, name: &str) -> Problem {
        let known = self.names.iter().map(String::as_str);
        Problem::new(format!("unknown node `{name}`")).help(suggestion(name, "nodes", known))
    }

    fn try_place<'a>(&self, word: &'a str) -> Option<Place<'a>> {
        let with_interface = || {
            let (node, interface) = word.rsplit_once(':')?;
            Some((self.get(node)?, Some(interface)))
        };
        self.get(word).map(|node| (node, None)).or_else(with_interface)
    }

    pub fn place<'a>(&self, word: &'a str) -> Result<Place<'a>> {
        let node = word.rsplit_once(':').map_or(word, |(node, _)| node);
        self.try_place(word).ok_or_else(|| self.unknown(node))
    }

    /// The nodes of `r1-r2`. Names may hold hyphens, as long as only one reading fits.
    pub fn split<'a>(&self, text: &'a str) -> Result<Vec<Place<'a>>> {
        if let Some(node) = self.get(text) {
            return Ok(vec![(node, None)]);
        }
        let cuts: Vec<_> = text.match_indices('-').map(|(at, _)| at).chain([text.len()]).collect();
        if cuts.len() > limits::NAME_BYTES {
            return Err(Problem::new("too many hyphens").help("write the link as a list of names"));
        }
        let start = |piece: usize| piece.checked_sub(1).map_or(0, |previous| cuts[previous] + 1);
        // For the text from each piece on: in how many ways it reads, and the first step of one.
        let mut readings = vec![(0_u8, None); cuts.len()];
        readings.push((1, None));
        for first in (0..cuts.len()).rev() {
            for last in first..cuts.len() {
                let (word, rest) = (&text[start(first)..cuts[last]], readings[last + 1].0);
                if word.len() > 2 * limits::NAME_BYTES {
                    break;
                }
                let place = (rest > 0).then(|| self.try_place(word.trim())).flatten();
                // In `r1:eth1-r2:eth1`, `eth1-r2` is no interface.
                if let Some(place) =
                    place.filter(|(_, port)| !port.is_some_and(|port| port.contains('-')))
                {
                    readings[first] = ((readings[first].0 + rest).min(2), Some((place, last + 1)));
                }
            }
        }
        match readings[0].0 {
            0 => {
                let unknown =
                    text.split('-').map(str::trim).find(|word| self.try_place(word).is_none());
                Err(self.unknown(unknown.unwrap_or(text)))
            }
            1 => {
                let steps = std::iter::successors(readings[0].1, |&(_, next)| readings[next].1);
                Ok(steps.map(|(place, _)| place).collect())
            }
            _ => {
                Err(Problem::new(format!("`{text}` can be split into nodes in more than one way"))
                    .help("write the link as a list of names"))
            }
        }
    }

    /// The link that `words` name, and the nodes that they name.
    pub fn link(&self, topology: &Topology, words: &[&str]) -> Result<(LinkId, Vec<NodeId>)> {
        let (places, number) = match words {
            [only] => self.numbered(only)?,
            _ => (words.iter().map(|word| self.place(word)).collect::<Result<_>>()?, None),
        };
        let nodes: Vec<_> = places.iter().map(|&(node, _)| node).collect();
        let fits = |link: &LinkId| {
            places.iter().all(|&(node, interface)| {
                let name = topology.links[*link].end_of(node).map(|end| &end.interface.name);
                interface.is_none_or(|wanted| name.is_some_and(|name| name == wanted))
            })
        };
        if (1..nodes.len()).any(|index| nodes[..index].contains(&nodes[index])) {
            return Err(Problem::new("a link cannot join a node to itself"));
        }
        let mut links: Vec<_> = topology.links_between(&nodes).into_iter().filter(fits).collect();
        let exact = |link: &LinkId| topology.links[*link].ends.len() == nodes.len();
        if links.iter().any(exact) {
            links.retain(exact);
        }
        let chosen = match number {
            Some(number) => links.get(number - 1),
            None if links.len() > 1 => {
                let choices = links.iter().map(|&link| topology.place_name(link, nodes[0]));
                let message = format!("{} links fit {}", links.len(), listing(words, 4));
                let help = format!("name the interface, as one of {}", listing(choices, 8));
                return Err(Problem::new(message).help(help));
            }
            None => links.first(),
        };
        let missing = || Problem::new(format!("no link joins {}", listing(words, 8)));
        Ok((*chosen.ok_or_else(missing)?, nodes))
    }

    /// Reads `r1-r2`, or `r1-r2#2` for the second of parallel links.
    fn numbered<'a>(&self, text: &'a str) -> Result<(Vec<Place<'a>>, Option<usize>)> {
        self.split(text).map(|places| (places, None)).or_else(|problem| {
            let number = |(rest, number): (&'a str, &str)| {
                Some((rest, number.parse().ok().filter(|&number: &usize| number > 0)?))
            };
            match (text.rsplit_once('#').and_then(number), self.try_place(text)) {
                (Some((rest, number)), _) => Ok((self.split(rest)?, Some(number))),
                (None, Some(place)) => Ok((vec![place], None)),
                (None, None) => Err(problem),
            }
        })
    }

    /// Reads `r1:dbd:2`: the sender, the type and which ones. `any` stands for every one.
    pub fn chosen_drop(&self, text: &str) -> Result<ChosenDrop> {
        let which = |text: &str| -> Result<Vec<u32>, String> {
            text.split(',').map(|nth| values::integer(1, u32::MAX)(nth.trim())).collect()
        };
        let (rest, nth) = match text.rsplit_once(':') {
            Some((rest, last)) if last.starts_with(|c: char| c.is_ascii_digit()) => {
                (rest, which(last).map_err(Problem::new)?)
            }
            _ => (text, Vec::new()),
        };
        let (sender, packet) = match rest.rsplit_once(':') {
            Some(both) => both,
            None if self.get(rest).is_some() => (rest, "any"),
            None => ("any", rest),
        };
        let any = |word: &str| word.is_empty() || word == "*" || same_word(word, "any");
        let from = if any(sender) { self.get(sender) } else { Some(self.node(sender)?) };
        let packet = (!any(packet)).then(|| PACKET_TYPES.parse(packet)).transpose();
        Ok(ChosenDrop { from, packet: packet.map_err(Problem::new)?, nth })
    }
}

impl Topology {
    /// A node's end of a link, as `r1:eth2`.
    pub(super) fn place_name(&self, link: LinkId, node: NodeId) -> String {
        let interface = self.links[link].end_of(node).map_or("", |end| &end.interface.name);
        format!("{}:{interface}", self.nodes[node].name)
    }

    pub fn find_node(&self, name: &str) -> Result<NodeId, String> {
        Names::of(self).node(name).map_err(Problem::brief)
    }

    /// The link that `words` name, and the nodes that they name. A word is `r1`, `r1:eth2` to
    /// choose among parallel links, or all of them at once as `r1-r2`.
    pub fn find_link(&self, words: &[String]) -> Result<(LinkId, Vec<NodeId>), String> {
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        Names::of(self).link(self, &words).map_err(Problem::brief)
    }

    /// Reads a chosen drop such as `r1:dbd:2`.
    pub fn parse_drop(&self, text: &str) -> Result<ChosenDrop, String> {
        Names::of(self).chosen_drop(text).map_err(Problem::brief)
    }
}
