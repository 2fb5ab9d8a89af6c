//! Every key of the topology file, in the tables that both the reader and the JSON Schema use.

use super::Kind;
use super::values::{self, LARGEST_METRIC, same_word};
use crate::model::Amendment;

pub struct Key {
    pub name: &'static str,
    pub form: Form,
    pub about: &'static str,
}

/// The shape of a value, as far as an editor needs to know it.
pub enum Form {
    /// Text, or a number that is read as text.
    Scalar,
    Boolean,
    Number,
    Integer(u32, u32),
    Duration,
    Choice(fn() -> Vec<&'static str>),
    /// A list, or one item alone.
    List(&'static Form),
    /// A map with the keys of these tables.
    Fields(&'static [&'static [Key]]),
    /// A map from names that the user chooses.
    Named(&'static Form),
    Either(&'static [Form]),
}

const SYNONYMS: [(&str, &str); 5] = [
    ("neighbor", "neighbour"),
    ("neighbors", "neighbours"),
    ("external", "externals"),
    ("drop", "drops"),
    ("forwarding", "forwarding-address"),
];

impl Key {
    pub fn is_spelt(&self, typed: &str) -> bool {
        same_word(self.name, typed) || self.synonym().is_some_and(|other| same_word(other, typed))
    }

    pub fn synonym(&self) -> Option<&'static str> {
        SYNONYMS.iter().find(|(name, _)| *name == self.name).map(|(_, other)| *other)
    }
}

macro_rules! tables {
    ($($(#[$doc:meta])* $table:ident { $($name:literal: $form:expr, $about:literal;)* })*) => {
        $($(#[$doc])* pub const $table: &[Key] = &[$(Key { name: $name, form: $form, about: $about }),*];)*
    };
}

use Form::{Boolean, Choice, Duration, Either, Fields, Integer, List, Named, Number, Scalar};

const NAMES: Form = List(&Scalar);
const AMENDMENTS: Form = List(&Choice(|| Amendment::ALL.iter().map(|one| one.name()).collect()));
const COST: Form = Integer(1, 65_535);
const METRIC: Form = Integer(0, LARGEST_METRIC);
const EXPECTATIONS: Form = List(&Fields(&[EXPECTATION]));
const AUTHENTICATION: Form = Either(&[Choice(|| vec!["none"]), Fields(&[AUTH])]);
const NODES: Form = Either(&[
    Named(&Fields(NODE_KEYS)),
    List(&Either(&[Scalar, Named(&Fields(NODE_KEYS)), Fields(NAMED_NODE_KEYS)])),
]);
const ENDS: Form =
    Either(&[Named(&Fields(END_KEYS)), List(&Either(&[Scalar, Named(&Fields(END_KEYS))]))]);

pub const FILE_KEYS: &[&[Key]] = &[SHARED, TOPOLOGY];
pub const DEFAULT_KEYS: &[&[Key]] = &[ROUTER, PEER, INTERFACE, ALL_TIMERS, IMPAIRMENT];
pub const NODE_KEYS: &[&[Key]] = &[ROUTER, PEER, IDENTITY, NODE, INTERFACE, ALL_TIMERS];
pub const NAMED_NODE_KEYS: &[&[Key]] = &[NAME, ROUTER, PEER, IDENTITY, NODE, INTERFACE, ALL_TIMERS];
pub const LINK_KEYS: &[&[Key]] = &[LINK, INTERFACE, OWN_TIMERS, PLACE, IMPAIRMENT];
pub const END_KEYS: &[&[Key]] = &[INTERFACE, OWN_TIMERS, PLACE];
pub const STANDALONE_KEYS: &[&[Key]] = &[SHARED, STANDALONE, ROUTER, IDENTITY];
pub const PORT_KEYS: &[&[Key]] = &[PORT, INTERFACE, OWN_TIMERS];

tables! {
    /// What a topology and a router's config have in common.
    SHARED {
        "version": Integer(1, 1), "The version of this format.";
        "timers": Fields(&[LINK_TIMERS, ROUTER_TIMERS]), "Timers for every router and link.";
        "areas": Named(&Fields(&[AREA])), "Areas that are not normal, or have ranges, by ID.";
    }
    TOPOLOGY {
        "name": Scalar, "The lab's name. By default the file's stem.";
        "defaults": Fields(DEFAULT_KEYS), "Settings for every node and link that has none of its own.";
        "nodes": NODES, "A list of names, or a map from each name to its settings.";
        "links": List(&Either(&[ENDS, Fields(LINK_KEYS)])), "One node makes a stub network, three or more a LAN.";
        "virtual-links": List(&Fields(&[VIRTUAL_ENDS, VIRTUAL, OWN_TIMERS])), "Backbone links across another area.";
        "events": List(&Fields(&[EVENT, ACTION])), "Faults and repairs that `run`, `sim` and `compare` play in order.";
        "expect": EXPECTATIONS, "What must hold at the end.";
        "script": List(&Fields(&[STEP, STEP_ACTION])), "A counterexample's steps, which `sim` and `up` replay.";
    }
    NAME {
        "name": Scalar, "The node's name.";
    }
    ROUTER {
        "kind": Choice(|| Kind::ALL.map(Kind::name).to_vec()), "What runs in the node.";
        "amend": AMENDMENTS, "Amendments to switch on.";
        "without": AMENDMENTS, "Amendments to switch off.";
        "external": List(&Either(&[Scalar, Fields(&[EXTERNAL])])), "Routes from outside OSPF that it announces.";
        "rfc1583-compatible": Boolean, "Choose among external routes as RFC 1583 did.";
    }
    PEER {
        "config": Scalar, "Lines added to a peer's config.";
        "boot": Duration, "How long after the lab's start the router starts.";
    }
    IDENTITY {
        "router-id": Scalar, "By default 10.255.0.0 plus the node's number.";
        "loopback": Scalar, "The loopback's address, or `none`.";
        "loopback-area": Scalar, "The area in which the loopback is announced.";
    }
    NODE {
        "gateway": Scalar, "The next hop of a host's default route.";
        "position": List(&Number), "Where to draw it: [x, y], or [longitude, latitude].";
    }
    INTERFACE {
        "cost": COST, "The cost of sending on the interface.";
        "area": Scalar, "The area, as 1 or 0.0.0.1.";
        "network": Choice(|| values::NETWORKS.spellings()), "The network type.";
        "priority": Integer(0, 255), "The priority in an election. 0 never stands.";
        "passive": Boolean, "Announce the subnet, and send no packets.";
        "mtu": Integer(576, 65_535), "The MTU in bytes.";
        "auth": AUTHENTICATION, "Authentication.";
    }
    OWN_TIMERS {
        "timers": Fields(&[LINK_TIMERS]), "The interface's timers.";
    }
    ALL_TIMERS {
        "timers": Fields(&[LINK_TIMERS, ROUTER_TIMERS]), "The timers of a router and its interfaces.";
    }
    PLACE {
        "address": Scalar, "The interface's address, as 192.0.2.1/24.";
        "interface": Scalar, "The interface's name.";
    }
    LINK {
        "nodes": ENDS, "A list of names, or a map from each name to its end's settings.";
        "subnet": Scalar, "The subnet, in place of the address plan's.";
        "adjacencies": List(&NAMES), "The pairs that become adjacent: the paper's `adj`.";
    }
    IMPAIRMENT {
        "loss": Scalar, "The share of packets lost each way, as 10% or 0.1.";
        "delay": Duration, "The delay each way, as 20ms.";
        "drop": List(&Either(&[Scalar, Fields(&[DROP])])), "Chosen OSPF packets to lose.";
    }
    DROP {
        "from": Scalar, "The sender. By default anyone.";
        "type": Choice(|| values::PACKET_TYPES.spellings()), "The packet type. By default any.";
        "nth": List(&Integer(1, u32::MAX)), "Which of those packets, from 1. By default all.";
    }
    LINK_TIMERS {
        "hello": Duration, "Whole seconds between Hellos. By default 1.";
        "dead": Duration, "Whole seconds until a silent neighbour is dead. By default four Hellos.";
        "retransmit": Duration, "The time between retransmissions. By default 3 s.";
    }
    ROUTER_TIMERS {
        "refresh": Duration, "LSRefreshTime. By default 1800 s.";
        "min-ls-interval": Duration, "MinLSInterval. By default 5 s.";
        "min-ls-arrival": Duration, "MinLSArrival. By default 1 s.";
    }
    AUTH {
        "type": Choice(|| values::AUTH_TYPES.spellings()), "The kind of authentication.";
        "key": Scalar, "At most 8 bytes for simple, 16 for md5 and 255 for the others.";
        "key-id": Integer(0, 255), "By default 1.";
    }
    AREA {
        "type": Choice(|| values::AREA_TYPES.spellings()), "By default normal.";
        "ranges": List(&Either(&[Scalar, Fields(&[RANGE])])), "Prefixes that border routers summarise.";
        "default-cost": METRIC, "The cost of the default route into a stub area. By default 1.";
    }
    RANGE {
        "prefix": Scalar, "The range.";
        "advertise": Boolean, "False hides the range from other areas.";
    }
    EXTERNAL {
        "prefix": Scalar, "The destination. 0.0.0.0/0 is a default route.";
        "metric": METRIC, "By default 20.";
        "type": Integer(1, 2), "The metric type. By default 2.";
        "forwarding": Scalar, "The forwarding address.";
        "tag": Integer(0, u32::MAX), "The route tag.";
    }
    VIRTUAL_ENDS {
        "nodes": NAMES, "The two border routers.";
    }
    VIRTUAL {
        "area": Scalar, "The transit area.";
        "auth": AUTHENTICATION, "Authentication.";
    }
    EVENT {
        "at": Duration, "The time since the lab's start.";
        "after": Scalar, "`converged`, or a time since the previous event.";
        "expect": EXPECTATIONS, "What must hold after this event.";
    }
    ACTION {
        "link-down": NAMES, "Carrier loss.";
        "link-up": NAMES, "Ends a carrier loss or a cut.";
        "link-cut": Either(&[NAMES, Fields(&[PAIR])]), "Silent loss both ways, or `from` one node `to` another.";
        "link-set": Fields(&[CHANGE, NEW_COST, IMPAIRMENT]), "Changes a link.";
        "node-stop": Scalar, "Stops a router gracefully.";
        "node-kill": Scalar, "Stops a router without warning.";
        "node-start": Scalar, "Starts a stopped router.";
    }
    CHANGE {
        "nodes": Either(&[NAMES, Named(&Fields(&[NEW_COST]))]), "The link.";
    }
    NEW_COST {
        "cost": COST, "The new cost.";
    }
    EXPECTATION {
        "route": Fields(&[PAIR, ROUTE]), "A node has a route.";
        "no-route": Fields(&[PAIR]), "A node has no such route.";
        "neighbor": Fields(&[PAIR, NEIGHBOUR]), "The state in which `from` holds `to`.";
        "ping": Fields(&[PAIR]), "A ping is answered.";
        "no-ping": Fields(&[PAIR]), "A ping is not answered.";
        "converged": Either(&[Duration, Fields(&[WITHIN])]), "The network converges in time.";
        "not-converged": Either(&[Duration, Fields(&[WITHIN])]), "The network does not converge in this time.";
    }
    PAIR {
        "from": Scalar, "A node.";
        "to": Scalar, "A node; for a route or a ping, also an address or a prefix.";
    }
    ROUTE {
        "via": NAMES, "Every next hop, by node.";
        "cost": Integer(0, u32::MAX), "The route's cost.";
    }
    NEIGHBOUR {
        "state": Choice(|| values::STATES.spellings()), "By default full.";
        "role": Choice(|| values::ROLES.spellings()), "The part that `to` has in the election.";
    }
    WITHIN {
        "within": Duration, "The time allowed.";
    }
    STEP {
        "at": Duration, "The time since the start. By default 10 ms after the previous step.";
        "line": Scalar, "The paper's line that the step must take.";
        "link": Integer(0, u32::MAX), "The link's place in `links`, from 0.";
        "timer": Scalar, "The timer to fire.";
        "peer": Scalar, "The neighbour whose timer it is.";
    }
    STEP_ACTION {
        "boot": Scalar, "Starts a router.";
        "stop": Scalar, "Stops a router.";
        "fire": Scalar, "Runs one of this router's timers.";
        "deliver": NAMES, "Delivers the oldest packet from the first node to the second.";
        "lose": NAMES, "Loses the oldest packet from the first node to the second.";
        "link-down": NAMES, "Cuts a link.";
        "link-up": NAMES, "Mends a link.";
    }
    STANDALONE {
        "defaults": Fields(&[INTERFACE, ALL_TIMERS]), "Settings for every interface that has none of its own.";
        "interfaces": Either(&[NAMES, Named(&Fields(PORT_KEYS))]), "The interfaces that run OSPF, by name.";
        "virtual-links": List(&Fields(&[FAR_END, VIRTUAL, OWN_TIMERS])), "Backbone links across another area.";
    }
    PORT {
        "address": Scalar, "By default the address that the kernel has.";
        "neighbors": List(&Either(&[Scalar, Fields(&[STATIC_NEIGHBOUR])])), "The other routers on an NBMA network.";
        "adjacent": NAMES, "The router IDs to become adjacent with: the paper's `adj`.";
    }
    STATIC_NEIGHBOUR {
        "address": Scalar, "The neighbour's address.";
        "priority": Integer(0, 255), "0 if it cannot become designated router.";
    }
    FAR_END {
        "neighbor": Scalar, "The router ID of the far end.";
    }
}
