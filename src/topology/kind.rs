//! What runs in a node.

use crate::model::{Amendment, Amendments};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// The paper's detailed model with its repairs
    Model,
    /// The detailed model as printed, which does not converge
    Printed,
    /// The paper's simple model
    Simple,
    /// The model with every amendment: an RFC 2328 router
    Rfc,
    /// The paper's Uppaal model, for `check` only
    Uppaal,
    /// FRR's zebra and ospfd
    Frr,
    /// BIRD 2
    Bird,
    /// Quagga's zebra and ospfd
    Quagga,
    /// No OSPF, and a default route to its first router
    #[value(skip)]
    Host,
}

impl Kind {
    pub const ALL: [Self; 9] = [
        Self::Model,
        Self::Printed,
        Self::Simple,
        Self::Rfc,
        Self::Uppaal,
        Self::Frr,
        Self::Bird,
        Self::Quagga,
        Self::Host,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Printed => "printed",
            Self::Simple => "simple",
            Self::Rfc => "rfc",
            Self::Uppaal => "uppaal",
            Self::Frr => "frr",
            Self::Bird => "bird",
            Self::Quagga => "quagga",
            Self::Host => "host",
        }
    }

    pub fn is_router(self) -> bool {
        self != Self::Host
    }

    /// Whether it is somebody else's daemon.
    pub fn is_peer(self) -> bool {
        matches!(self, Self::Frr | Self::Bird | Self::Quagga)
    }

    /// Whether it executes one of the paper's models.
    pub fn is_ours(self) -> bool {
        self.is_router() && !self.is_peer()
    }

    /// Whether `amend` and `without` can name `amendment` for this kind.
    pub fn can_switch(self, amendment: Amendment) -> bool {
        match self {
            Self::Model | Self::Printed | Self::Rfc => true,
            Self::Simple => amendment == Amendment::FreshStamp,
            _ => false,
        }
    }

    /// The amendments before `amend` and `without`. A peer is expected to behave as with all.
    pub fn amendments(self) -> Amendments {
        match self {
            Self::Model => Amendments::REPAIRS,
            Self::Simple => Amendments::NONE.with(Amendment::FreshStamp),
            Self::Printed | Self::Uppaal | Self::Host => Amendments::NONE,
            Self::Rfc | Self::Frr | Self::Bird | Self::Quagga => Amendments::ALL,
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
