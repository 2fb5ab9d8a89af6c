//! Why two routers that share a wire do not become adjacent: the first cause, and its fix.
//!
//! The causes are tried in the order in which a packet meets them, so that what one of them
//! brings about further on is not reported as well.

use super::Verifier;
use super::findings::Pending;
use super::hellos::on_demand;
use super::network::{At, Port, View, reverse};
use crate::base::Options;
use crate::wire::{AuthField, Hello};
use std::time::Duration;

/// Hellos to and fro after which two routers that can hear each other list each other.
const TURNS_TO_MEET: u32 = 3;
/// A fault that went away is reported only if it lasted this many.
const TURNS_TO_MATTER: u32 = 10;

/// Why a pair of routers is looked at now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// A fault, if there is one, is about to go away.
    Mended,
    /// Their adjacency has ended.
    Broken,
    Capture,
}

/// The code, the section of RFC 2328, and the words.
type Cause = (&'static str, &'static str, String);

struct Pair<'a> {
    ports: [&'a Port; 2],
    hellos: [&'a Hello; 2],
    views: [&'a View; 2],
    /// How many turns of Hellos a fault must have lasted.
    turns: u32,
}

impl Verifier {
    pub(super) fn examine(&mut self, view: usize, ending: Ending) {
        let mut sides = [view, reverse(view)];
        // The finding is the port's whose Hello first showed the disagreement.
        sides.sort_by_key(|&side| std::cmp::Reverse(self.net.port(side).configured));
        let ports = sides.map(|side| self.net.port(side));
        let [Some(first), Some(second)] = ports.map(|port| port.hello.as_ref()) else { return };
        let views = sides.map(|side| &self.net.views[side]);
        let turns = match ending {
            Ending::Mended => TURNS_TO_MATTER,
            _ if self.stuck => TURNS_TO_MEET - 1,
            _ => TURNS_TO_MEET,
        };
        let pair = Pair { ports, hellos: [first, second], views, turns };
        if !pair.is_concurrent(ending) || self.is_apart_by_design(&pair) {
            return;
        }
        let mut causes = pair.duplicate().map_or_else(|| pair.mismatches(), |cause| vec![cause]);
        let mut place = (ports[0].configured, 0);
        if causes.is_empty() && ports[0].id != ports[1].id {
            let found = match pair.is_mutual() {
                false => self.deafness(&pair, ending),
                true if ending == Ending::Capture => {
                    pair.election(self.stuck).or_else(|| pair.mtu())
                }
                true => None,
            };
            let Some((cause, at, side)) = found else { return };
            (causes, place) = (vec![cause], (at, side));
        }
        let (port, other) = (ports[place.1], ports[1 - place.1]);
        for (code, rfc, text) in causes {
            self.findings.diagnose(Pending::new(code, rfc, place.0, port, text).with(other.id));
        }
    }

    /// Ports of two areas on one wire, where either router has a port in the other's area too.
    fn is_apart_by_design(&self, pair: &Pair) -> bool {
        let [one, other] = pair.ports;
        let has_twin = |port: &Port, area| {
            let mut twins =
                self.net.routers[port.router].ports.iter().map(|&twin| &self.net.ports[twin]);
            twins.any(|twin| {
                twin.link == port.link
                    && twin.area == area
                    && twin.address == port.address
                    && twin.last > port.first
            })
        };
        let addressed = pair.views.iter().any(|view| view.hearing.spoke.is_some());
        let apart = || {
            one.is_virtual()
                || other.is_virtual()
                || has_twin(one, other.area)
                || has_twin(other, one.area)
        };
        one.area != other.area && apart()
            || one.area == other.area && one.id != other.id && !addressed
    }

    fn deafness(&self, pair: &Pair, ending: Ending) -> Option<(Cause, At, usize)> {
        let is_deaf = |side: usize| {
            let (view, port) = (pair.views[side], pair.ports[side]);
            !view.knows(port) && view.hearing.turns >= pair.turns && !on_demand(port)
        };
        let side = (0..2).find(|&side| is_deaf(side))?;
        let (deaf, other) = (pair.ports[side].id, pair.ports[1 - side].id);
        let at = pair.views[side].hearing.since.max(pair.ports[side].configured);
        if pair.views[1 - side].hearing.lists {
            let text = format!(
                "{other} hears {deaf}, but {deaf} does not hear {other}: its Hellos do not list it. \
                 Check for a filter or a fault on the way from {other} to {deaf}."
            );
            return Some((("one-way", "§10.5", text), at, side));
        }
        // The spokes of a hub hear only the hub.
        let has_friend =
            |port: &Port| port.views.iter().any(|&view| self.net.views[view].hearing.lists);
        if !is_deaf(1 - side)
            || ending != Ending::Capture
            || pair.ports.iter().all(|port| has_friend(port))
        {
            return None;
        }
        let never_met = pair.views.iter().all(|view| !view.hearing.ever_listed);
        let cause = match pair.ports[0].auth {
            AuthField::Cryptographic { key_id, .. } if never_met => {
                let text = format!(
                    "{deaf} and {other} both use {} with key ID {key_id} and agree on all else, yet \
                     neither accepts the other's Hellos: their keys differ. Give both the same key.",
                    pair.ports[0].auth.name()
                );
                ("auth-mismatch", "§D.4.3", text)
            }
            _ => {
                let text = format!(
                    "{deaf} and {other} agree on every setting, yet neither lists the other. Check \
                     for a filter or a fault on the link, in both directions."
                );
                ("one-way", "§10.5", text)
            }
        };
        Some((cause, at, side))
    }

    /// Two routers that are alone on a link, and were never paired since their subnets differ.
    pub(super) fn examine_strangers(&mut self, link: usize) {
        let &[one, other] = &self.net.links[link].ports[..] else { return };
        let (one, other) = (&self.net.ports[one], &self.net.ports[other]);
        let lonely = |port: &Port| {
            let nobody = port.hello.as_ref().is_some_and(|hello| hello.neighbours.is_empty());
            port.views.is_empty()
                && port.pace.count >= TURNS_TO_MEET
                && nobody
                && !port.pace.unicast
        };
        if !(lonely(one) && lonely(other) && one.last > other.first && other.last > one.first) {
            return;
        }
        if one.mask() == 0 || other.mask() == 0 {
            // Point-to-point Hellos need carry no mask, and then nothing else has paired the two.
            let view = self.net.pair(self.net.links[link].ports[0], self.net.links[link].ports[1]);
            for side in [view, reverse(view)] {
                self.net.views[side].hearing.turns = self.net.port(side).pace.count;
            }
            self.examine(view, Ending::Capture);
        } else if one.id != other.id {
            let subnet = |port: &Port| format!("{}/{}", port.address, port.mask().leading_ones());
            let text = format!(
                "{} is {} and {} is {}, in another subnet. Put both in one subnet.",
                other.id,
                subnet(other),
                one.id,
                subnet(one)
            );
            self.findings.diagnose(
                Pending::new("mask-mismatch", "§8.2", other.first, other, text).with(one.id),
            );
        }
    }
}

impl Pair<'_> {
    fn is_mutual(&self) -> bool {
        self.views.iter().all(|view| view.hearing.lists)
    }

    /// How long both have been seen with their present settings.
    fn overlap(&self) -> Duration {
        let [one, other] = self.ports;
        one.pace.last.time.min(other.pace.last.time).since(one.configured.time)
    }

    /// Whether the present settings of both were in force together, and for long enough.
    fn is_concurrent(&self, ending: Ending) -> bool {
        let [later, earlier] = self.ports;
        match ending {
            Ending::Mended => self.overlap() > later.dead_interval().min(earlier.dead_interval()),
            _ => {
                later.configured.time.since(earlier.pace.last.time)
                    < earlier.hello_interval().max(Duration::from_secs(1)) * 2
            }
        }
    }

    fn duplicate(&self) -> Option<Cause> {
        let [one, other] = self.ports;
        (one.id == other.id && one.last > other.first && other.last > one.first).then(|| {
            let text = format!(
                "The routers at {} and {} both have the router ID {}. Give one of them another.",
                other.address, one.address, one.id
            );
            ("duplicate-router-id", "§8.2", text)
        })
    }

    /// §8.2 and §10.5: what makes each drop the other's Hellos.
    fn mismatches(&self) -> Vec<Cause> {
        let ([one, other], [ours, theirs]) = (self.ports.map(|port| port.id), self.hellos);
        let mut causes = Vec::new();
        if one == other {
            return causes;
        }
        let mut differ = |code, rfc, what: &str, [ours, theirs]: [String; 2], fix: &str| {
            if ours != theirs {
                causes.push((
                    code,
                    rfc,
                    format!("{one} has {what}{ours} and {other} has {theirs}. {fix}."),
                ));
            }
        };
        let areas = self.ports.map(|port| port.area.to_string());
        let same_area = areas[0] == areas[1];
        differ("area-mismatch", "§8.2", "this link in area ", areas, "Put both ends in one area");
        if let Some(schemes) = self.schemes() {
            differ("auth-mismatch", "§D.4", "", schemes, "Give both ends the same authentication");
        }
        // §10.5 exempts point-to-point links, whose routers then list each other.
        if !self.is_mutual()
            && self.ports.iter().all(|port| port.mask() != 0)
            && self.ports.iter().all(|port| port.pace.count > 1)
        {
            let masks = self.hellos.map(|hello| hello.mask.to_string());
            differ(
                "mask-mismatch",
                "§10.5",
                "the mask ",
                masks,
                "Give both ends the same prefix length",
            );
        }
        let seconds = |count: u32| format!("{count} s");
        let hellos = self.hellos.map(|hello| seconds(hello.hello_interval.into()));
        let deads = self.hellos.map(|hello| seconds(hello.dead_interval));
        // Many routers derive the dead interval, which then differs only as a symptom.
        let derived = [ours, theirs]
            .iter()
            .all(|hello| hello.dead_interval == 4 * u32::from(hello.hello_interval));
        let fix = match derived {
            true => {
                "Set the same on both ends, and with it the dead interval, which is four times as long on each"
            }
            false => "Set the same on both ends",
        };
        differ("hello-interval-mismatch", "§10.5", "a hello interval of ", hellos, fix);
        if !derived {
            differ("dead-interval-mismatch", "§10.5", "a dead interval of ", deads, fix);
        }
        if same_area {
            let kinds = self.hellos.map(|hello| area_type(hello.options).into());
            differ(
                "options-mismatch",
                "§10.5",
                "the area as ",
                kinds,
                "Give the area one type on all its routers",
            );
        }
        causes
    }

    /// How each authenticates, if that keeps them apart. No password is ever put in words.
    fn schemes(&self) -> Option<[String; 2]> {
        let words = |auth: AuthField| match auth {
            AuthField::None => "no authentication".into(),
            AuthField::Simple(_) => "a simple password".into(),
            AuthField::Cryptographic { key_id, .. } => {
                format!("{} with key ID {key_id}", auth.name())
            }
            AuthField::Unknown(kind) => format!("authentication type {kind}"),
        };
        match self.ports.map(|port| port.auth) {
            [AuthField::Simple(one), AuthField::Simple(other)] if one != other => {
                Some(["one simple password".into(), "another".into()])
            }
            // During a change of keys each end may send with a different one, §D.3.
            [AuthField::Cryptographic { .. }, AuthField::Cryptographic { .. }]
                if self.views.iter().any(|view| view.hearing.lists) =>
            {
                None
            }
            both => Some(both.map(words)),
        }
    }

    /// §9.4, for two routers that list each other.
    fn election(&self, stuck: bool) -> Option<(Cause, At, usize)> {
        let since = self.views[0].hearing.since.max(self.views[1].hearing.since);
        let turns = self.views[0].hearing.turns.min(self.views[1].hearing.turns);
        let side = (0..2).find(|&side| !self.ports[side].elects())?;
        let (port, other) = (self.ports[side], self.ports[1 - side]);
        if other.elects() {
            // A router that elects does so before its first DBD, and within the dead interval.
            let waited = port.pace.last.time.since(since.time)
                > port.dead_interval() + port.hello_interval();
            let text = format!(
                "{} treats this link as broadcast and elects a designated router; {} treats it as \
                 point-to-point or point-to-multipoint and does not. Set one network type on both.",
                other.id, port.id
            );
            let since = since.max(other.configured);
            let settled = waited && turns >= self.turns || port.pace.unelected >= Some(2);
            return settled.then_some((("network-type-mismatch", "§9.4", text), since, side));
        }
        let idle =
            self.ports.iter().all(|port| port.pace.unelected.is_none() && !port.is_virtual());
        // Two Full routers on a point-to-point link may have priority 0 too, and send only Hellos.
        let lan = (1..30).contains(&port.mask().leading_ones()) && port.views.len() > 1;
        let never_adjacent = stuck || lan || self.ports.iter().any(|port| port.pace.from_start);
        let ineligible = self.hellos.iter().all(|hello| hello.priority == 0);
        let text = format!(
            "{} and {} both have priority 0, so the link has no designated router and they stay in \
             2-Way. Give one a priority above 0, or make the link point-to-point.",
            port.id, other.id
        );
        (ineligible && idle && never_adjacent && turns >= self.turns).then_some((
            ("no-designated-router", "§9.4", text),
            since,
            side,
        ))
    }

    /// §10.6: a DBD that states a larger MTU than the interface's is dropped.
    fn mtu(&self) -> Option<(Cause, At, usize)> {
        let [Some(first), Some(second)] = self.views.map(|view| view.adjacency.last_dbd) else {
            return None;
        };
        let (side, large, small) =
            if first.mtu > second.mtu { (0, first, second) } else { (1, second, first) };
        let stuck = small.bits.init && large.mtu != small.mtu && small.mtu != 0;
        let waited =
            self.ports[1 - side].last.time.since(large.first.time) > Duration::from_millis(900);
        let (one, other) = (self.ports[side].id, self.ports[1 - side].id);
        let text = format!(
            "{one} has an MTU of {} and {other} has {}, so {other} drops its DBDs and stays in \
             ExStart. Set the same MTU on both ends.",
            large.mtu, small.mtu
        );
        (stuck && (waited || large.tries > 1)).then_some((
            ("mtu-mismatch", "§10.6", text),
            large.first,
            side,
        ))
    }
}

fn area_type(options: Options) -> &'static str {
    match (options.has(Options::EXTERNAL), options.has(Options::NSSA)) {
        (true, false) => "normal (E bit set)",
        (false, false) => "stub (E bit clear)",
        (false, true) => "NSSA (N bit set)",
        (true, true) => "both normal and NSSA (E and N bits set)",
    }
}
