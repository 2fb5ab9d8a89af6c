//! What the checker can be asked, and what one state says about it.

use serde::Serialize;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Property {
    /// From every state the network can still reach quiet, with no further fault
    ReachesQuiet,
    /// When quiet, every adjacency is Full
    AdjacenciesFull,
    /// When quiet, connected routers hold the same LSAs
    LsdbsAgree,
    /// When quiet, each LSA lists its router's true neighbours
    LsdbsTrue,
    /// When quiet, routes have no loop and no black hole
    RoutesDeliver,
    /// No queue outgrows its bound
    NoOverflow,
    /// Wrapped ages always compare as the true ones would (kind uppaal)
    AgeOrder,
    /// No packet can loop even while the network converges (only if asked for)
    TransientLoops,
    /// When quiet, LSAs also list the neighbours that stay in 2-Way (only if asked for)
    TwoWayLinks,
}

impl Property {
    pub const ALL: [Self; 9] = [
        Self::ReachesQuiet,
        Self::AdjacenciesFull,
        Self::LsdbsAgree,
        Self::LsdbsTrue,
        Self::RoutesDeliver,
        Self::NoOverflow,
        Self::AgeOrder,
        Self::TransientLoops,
        Self::TwoWayLinks,
    ];

    pub fn name(self) -> &'static str {
        self.words()[0]
    }

    /// What it means for the property to hold.
    pub fn claim(self) -> &'static str {
        self.words()[1]
    }

    /// The state without which the claim would hold emptily.
    pub fn premise(self) -> &'static str {
        self.words()[2]
    }

    fn words(self) -> [&'static str; 3] {
        match self {
            Self::ReachesQuiet => {
                ["reaches-quiet", "the network can always still reach quiet", "quiet"]
            }
            Self::AdjacenciesFull => [
                "adjacencies-full",
                "when quiet, every adjacency is Full",
                "quiet with an adjacency",
            ],
            Self::LsdbsAgree => {
                ["lsdbs-agree", "when quiet, the LSDBs agree", "quiet with an adjacency"]
            }
            Self::LsdbsTrue => {
                ["lsdbs-true", "when quiet, the LSAs are true", "quiet with an adjacency"]
            }
            Self::RoutesDeliver => [
                "routes-deliver",
                "when quiet, routes have no loop or black hole",
                "quiet with a route",
            ],
            Self::NoOverflow => ["no-overflow", "no queue overflows", "a message in a queue"],
            Self::AgeOrder => {
                ["age-order", "wrapped ages compare correctly", "two instances of an LSA"]
            }
            Self::TransientLoops => {
                ["transient-loops", "routes never form a loop", "a route by way of another router"]
            }
            Self::TwoWayLinks => [
                "two-way-links",
                "when quiet, the LSAs list 2-Way neighbours too",
                "quiet with a 2-Way neighbour",
            ],
        }
    }
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A set of properties.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Properties(u16);

impl Properties {
    pub fn has(self, property: Property) -> bool {
        self.0 & (1 << property as u16) != 0
    }

    pub fn add_if(&mut self, condition: bool, property: Property) {
        self.0 |= u16::from(condition) << property as u16;
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn iter(self) -> impl Iterator<Item = Property> {
        Property::ALL.into_iter().filter(move |&property| self.has(property))
    }
}

impl FromIterator<Property> for Properties {
    fn from_iter<I: IntoIterator<Item = Property>>(members: I) -> Self {
        Self(members.into_iter().fold(0, |bits, property| bits | (1 << property as u16)))
    }
}

/// What can be read off a single state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Facts {
    /// Never `ReachesQuiet`, which is about the states that follow.
    pub broken: Properties,
    pub premises: Properties,
    /// The messages in the longest queue.
    pub queue: u8,
}

impl Facts {
    pub fn is_quiet(self) -> bool {
        self.premises.has(Property::ReachesQuiet)
    }

    /// The search cannot go on from such a state.
    pub fn overflows(self) -> bool {
        self.broken.has(Property::NoOverflow)
    }
}
