//! The OSPF part of a BIRD config.

use super::setup::{Setup, gist};
use crate::base::AreaId;
use crate::router::config::{AreaType, External, Range};
use crate::topology::draft::{Settings, plain_external};
use crate::topology::import::notes::Notes;
use crate::topology::limits;
use crate::topology::values::{self, AuthType, LARGEST_METRIC, integer};
use crate::wire::Secret;
use ipnet::Ipv4Net;
use std::collections::HashSet;
use std::time::Duration;

/// Words up to a `;`, or up to a block and with it.
struct Statement<'a> {
    words: Vec<&'a str>,
    block: Vec<Statement<'a>>,
}

/// The next word, string or mark. A string keeps its quotes.
fn token<'a>(text: &mut &'a str) -> Option<&'a str> {
    loop {
        *text = text.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
        let end = match text.as_bytes() {
            [b'#', ..] => "\n",
            [b'/', b'*', ..] => "*/",
            _ => break,
        };
        *text = text.split_once(end).map_or("", |(_, rest)| rest);
    }
    let length = match text.as_bytes().first()? {
        b'{' | b'}' | b';' | b'=' => 1,
        b'"' => text[1..].find('"').map_or(text.len(), |end| end + 2),
        _ => text.find(|c: char| c.is_whitespace() || "{};=,\"".contains(c)).unwrap_or(text.len()),
    };
    let token;
    (token, *text) = text.split_at(length);
    Some(token)
}

fn statements<'a>(text: &mut &'a str, depth: usize) -> Vec<Statement<'a>> {
    let (mut all, mut words) = (Vec::new(), Vec::new());
    while let Some(token) = token(text).filter(|&token| token != "}") {
        let block = match token {
            "{" if depth < limits::NESTING => statements(text, depth + 1),
            ";" | "{" => Vec::new(),
            word => {
                words.push(word.trim_matches('"'));
                continue;
            }
        };
        if !words.is_empty() {
            all.push(Statement { words: std::mem::take(&mut words), block });
        }
    }
    all
}

pub fn read(mut text: &str, setup: &mut Setup, notes: &mut Notes, node: &str) {
    let mut reader =
        Reader { setup, unread: Vec::new(), statics: Vec::new(), exports: false, patterns: 0 };
    let file = statements(&mut text, 0);
    reader.each(&file, Reader::top);
    for what in &reader.unread {
        notes.left_out(&format!("BIRD's `{what}`"), node);
    }
    let mut seen = HashSet::new();
    reader.statics.retain(|route| seen.insert(route.prefix));
    if reader.exports {
        reader.setup.node.externals = Some(reader.statics);
    } else if !reader.statics.is_empty() {
        notes.left_out("static routes that are not redistributed", node);
    }
}

struct Reader<'s> {
    setup: &'s mut Setup,
    unread: Vec<String>,
    statics: Vec<External>,
    exports: bool,
    /// How many times the ports have been searched for a pattern.
    patterns: usize,
}

fn is_on(words: &[&str]) -> bool {
    !matches!(words.last(), Some(&("no" | "off")))
}

impl Reader<'_> {
    /// Runs `read` on each statement, and lists those that it does not take.
    fn each(
        &mut self,
        block: &[Statement],
        mut read: impl FnMut(&mut Self, &Statement) -> Option<()>,
    ) {
        for statement in block {
            if read(self, statement).is_none() {
                self.unread.push(gist(&statement.words));
            }
        }
    }

    fn top(&mut self, statement: &Statement) -> Option<()> {
        match statement.words[..] {
            ["router", "id", id] => self.setup.node.router_id = Some(values::router_id(id).ok()?),
            ["log" | "debug", ..] | ["protocol", "device" | "kernel", ..] => {}
            ["protocol", "static", ..] => self.each(&statement.block, Self::static_route),
            ["protocol", "ospf", "v3", ..] => return None,
            ["protocol", "ospf", ..] => {
                self.setup.runs_ospf = true;
                self.each(&statement.block, Self::ospf);
            }
            _ => return None,
        }
        Some(())
    }

    fn static_route(&mut self, statement: &Statement) -> Option<()> {
        let ["route", prefix, ref target @ ..] = statement.words[..] else {
            return (statement.words == ["ipv4"]).then_some(());
        };
        let mut route = External { metric: 10_000, ..plain_external(values::prefix(prefix).ok()?) };
        if let ["via", gateway, ..] = target {
            route.forwarding = gateway.parse().ok();
        }
        for attribute in &statement.block {
            match attribute.words[..] {
                [name @ ("ospf_metric1" | "ospf_metric2"), "=", metric] => {
                    (route.type2, route.metric) =
                        (name.ends_with('2'), integer(0, LARGEST_METRIC)(metric).ok()?);
                }
                ["ospf_tag", "=", tag] => route.tag = tag.parse().ok()?,
                _ => return None,
            }
        }
        self.statics.push(route);
        Some(())
    }

    fn ospf(&mut self, statement: &Statement) -> Option<()> {
        match statement.words[..] {
            ["debug" | "ecmp" | "merge", ..] | ["import", "all"] | ["export", "none"] => {}
            ["export", "all"] | ["export", "where", "proto" | "source", "=", _] => {
                self.exports = true
            }
            ["ipv4"] => self.each(&statement.block, Self::ospf),
            ["rfc1583compat", ..] => {
                self.setup.node.rfc1583_compatible = Some(is_on(&statement.words))
            }
            ["area", id] => {
                let id = values::area(id).ok()?;
                self.each(&statement.block, |reader, inner| reader.area(id, inner));
            }
            _ => return None,
        }
        Some(())
    }

    fn area(&mut self, id: AreaId, statement: &Statement) -> Option<()> {
        let area = self.setup.areas.entry(id).or_default();
        match statement.words[..] {
            // BIRD keeps summaries out of a stub area unless it is told otherwise.
            ["stub", ..] if is_on(&statement.words) => area.kind = AreaType::TotallyStubby,
            ["summary", ..] if is_on(&statement.words) && area.kind == AreaType::TotallyStubby => {
                area.kind = AreaType::Stub
            }
            ["nssa"] => area.kind = AreaType::Nssa,
            ["stub" | "summary", ..] | ["default", "nssa", ..] => {}
            ["default", "cost", cost] => {
                area.default_cost = integer(0, LARGEST_METRIC)(cost).ok()?
            }
            ["networks"] => {
                for range in &statement.block {
                    let prefix = values::prefix(range.words[0]).ok()?;
                    area.ranges.push(Range { prefix, advertise: !range.words.contains(&"hidden") });
                }
            }
            ["stubnet", prefix] => {
                let prefix = values::prefix(prefix).ok()?;
                let lo = self.setup.port("lo");
                lo.addresses.iter().find(|own| own.trunc() == prefix)?;
                lo.settings.area = Some(id);
            }
            ["virtual", "link", far] => {
                let settings = self.interface(&statement.block);
                self.setup.virtual_links.insert((id, far.parse().ok()?), settings);
            }
            ["interface", ref patterns @ ..] => {
                let settings = Settings { area: Some(id), ..self.interface(&statement.block) };
                patterns.iter().try_for_each(|pattern| self.configure(pattern, &settings))?;
            }
            _ => return None,
        }
        Some(())
    }

    /// Gives `settings` to the ports that fit a name or a `name*`, and have none yet.
    fn configure(&mut self, pattern: &str, settings: &Settings) -> Option<()> {
        const MOST_PATTERNS: usize = 256;
        let give = |port: &mut super::setup::Port| {
            if port.settings.area.is_none() {
                port.settings = settings.or(&port.settings);
            }
        };
        match pattern.strip_suffix('*') {
            _ if pattern.parse::<Ipv4Net>().is_ok() => {}
            Some(start) => {
                self.patterns += 1;
                (self.patterns <= MOST_PATTERNS).then_some(())?;
                let fitting =
                    self.setup.ports.iter_mut().filter(|(name, _)| name.starts_with(start));
                fitting.for_each(|(_, port)| give(port));
            }
            None => give(self.setup.port(pattern)),
        }
        Some(())
    }

    fn interface(&mut self, block: &[Statement]) -> Settings {
        let mut settings = Settings::default();
        let is_simple =
            block.iter().any(|statement| statement.words == ["authentication", "simple"]);
        let seconds = |text: &str| integer(1, 65_535)(text).ok().map(Duration::from_secs);
        self.each(block, |_, statement| {
            match statement.words[..] {
                ["cost", cost] => settings.cost = Some(values::cost(cost).ok()?),
                ["priority", priority] => settings.priority = Some(priority.parse().ok()?),
                ["stub", ..] => settings.passive = Some(is_on(&statement.words)),
                ["type", kind] => {
                    let kind = if kind == "bcast" { "broadcast" } else { kind };
                    settings.network =
                        Some(values::NETWORKS.parse(&kind.replace("pointo", "pointto")).ok()?);
                }
                ["hello", time] => settings.timers.hello = Some(seconds(time)?),
                ["dead", time] => settings.timers.dead = Some(seconds(time)?),
                ["retransmit", time] => settings.timers.retransmit = Some(seconds(time)?),
                ["wait" | "poll" | "neighbors" | "authentication", ..] => {}
                ["password", key] => {
                    let option = |name| {
                        statement.block.iter().find(|option| option.words[0] == name)?.words.last()
                    };
                    let digest =
                        values::AUTH_TYPES.parse(option("algorithm").unwrap_or(&"md5")).ok()?;
                    let kind = if is_simple { AuthType::Simple } else { digest };
                    let id = option("id").map_or(Some(1), |id| id.parse().ok())?;
                    settings.auth = Some(kind.with_key(id, Secret::new(kind.clipped(key))).ok()?);
                }
                _ => return None,
            }
            Some(())
        });
        settings
    }
}
