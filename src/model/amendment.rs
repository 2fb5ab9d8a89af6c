//! The amendments: every named, switchable change to the detailed model, in one table.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::fmt;

/// One row of the table that `ospf-ns amendments` prints.
#[derive(Debug, Serialize)]
pub struct Description {
    pub name: &'static str,
    /// The paper's lines that it changes.
    pub lines: &'static str,
    /// The section of RFC 2328 that asks for it.
    pub rfc: &'static str,
    /// What happens without it.
    pub model: &'static str,
    /// What happens with it.
    pub effect: &'static str,
    pub needs: &'static [Amendment],
}

macro_rules! amendments {
    ($($variant:ident $name:literal, $lines:literal, $rfc:literal, needs [$($need:ident),*],
       $model:literal, $effect:literal;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Amendment { $(#[doc = $effect] $variant),* }

        impl Amendment {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn description(self) -> &'static Description {
                match self {
                    $(Self::$variant => &Description {
                        name: $name,
                        lines: $lines,
                        rfc: $rfc,
                        model: $model,
                        effect: $effect,
                        needs: &[$(Self::$need),*],
                    }),*
                }
            }
        }
    };
}

amendments! {
    LoadingDone "loading-done", "UPD 17-22", "§10.3", needs [],
        "Any new LSA makes its sender Full and originates an LSA, if nothing is left to request.",
        "Only a neighbour in Loading becomes Full when its request list empties.";
    DbdHeaders "dbd-headers", "genDBD", "§10.8", needs [],
        "The headers travel in the ExStart DBD, which the receiver does not read.",
        "The ExStart DBD is empty and the Exchange DBD carries the headers.";
    CleanRequests "clean-requests", "UPD 11", "§13.3", needs [],
        "A new LSA cleans only its sender's request list.",
        "A new LSA cleans every request list, and ends Loading for each that empties.";
    FreshStamp "fresh-stamp", "newLSA", "§12.1.6", needs [],
        "Two LSAs originated in one tick share a stamp, and the second is lost.",
        "A new LSA's stamp exceeds the last one's.";
    DbdPaging "dbd-paging", "genDBD, DBD 26-43", "§10.6, §10.8", needs [DbdHeaders],
        "One DBD describes the whole LSDB, and every later DBD describes it again.",
        "Each header is sent once, in pages that fit the MTU, under the M bit; MTUs are checked.";
    StrictDuplicates "strict-duplicates", "DBD 13-26, 36, 46-48", "§10.6", needs [DbdHeaders],
        "Any older DBD is a duplicate, its bits unread, so a restart in mid-exchange can deadlock.",
        "Only a repeat of the last DBD is a duplicate; a wrong bit restarts the exchange.";
    PromptRequests "prompt-requests", "OSPF 30-32, REQ 2-6, UPD 5", "§10.7, §10.9",
        needs [CleanRequests],
        "One LSA is requested each retransmit interval.",
        "A request names many LSAs and the next follows its answer; a bad one restarts the exchange.";
    NoEcho "no-echo", "UPD 12-13", "§13.3", needs [],
        "A new LSA is flooded to every adjacent neighbour, its sender included.",
        "A new LSA is not flooded to its sender, nor to a neighbour that has described it.";
    ArmedRetransmit "armed-retransmit", "updRXMTS, OSPF 34-36", "§13.6", needs [],
        "Flooding sets no timer, so the first retransmission can follow at once.",
        "An LSA is retransmitted only after a retransmit interval without an acknowledgement.";
    ExchangeFirst "exchange-first", "UPD 1-3, ACK 1-3", "§13, §13.7", needs [],
        "Updates and acknowledgements are taken from a neighbour in any state.",
        "Updates and acknowledgements are dropped below state Exchange.";
    AnswerStale "answer-stale", "UPD 4-5", "§13 (8)", needs [],
        "An LSA older than the router's own copy is acknowledged.",
        "An older LSA is answered with the newer copy and not acknowledged.";
    DelayedAcks "delayed-acks", "UPD 4", "§13.5", needs [],
        "Each update gets one direct acknowledgement.",
        "Acknowledgements are delayed and bundled, or implied by flooding the LSA back.";
    FullLinksOnly "full-links-only", "newLSA, HELLO 20, SNMIS 1", "§12.4", needs [],
        "An LSA lists neighbours from 2-Way up, and none is originated when one falls back.",
        "An LSA lists Full neighbours, and is originated on every change to or from Full.";
    RateLimits "rate-limits", "newLSA, UPD 5", "§12.4, §13 (5a)", needs [],
        "LSAs are originated and accepted at any rate.",
        "Originations are MinLSInterval apart, and flooded instances MinLSArrival apart.";
    Ageing "ageing", "install, OSPF 38", "§12.1.6, §13.1, §14", needs [],
        "LSAs live for ever, ordered by stamp alone.",
        "LSAs age, are flushed at MaxAge, are ordered by checksum and age too, and stamps wrap.";
    FightBack "fight-back", "newLSA, UPD 10", "§13.4", needs [FreshStamp],
        "A router takes a newer copy of its own LSA as true; stamps follow the clock.",
        "A router outbids or flushes a newer copy of its own LSA; stamps count instances.";
    DynamicAdj "dynamic-adj", "adj, QSND 7", "§9.4, §10.4, §13.3", needs [FullLinksOnly],
        "`adj` is given, and each destination gets a copy of its own.",
        "A LAN elects a designated router, which decides `adj` and floods by multicast.";
    CarrierLoss "carrier-loss", "OSPF 19", "§9.3", needs [],
        "A neighbour dies only after the dead interval.",
        "The neighbours on an interface that goes down die at once.";
    PackedUpdates "packed-updates", "QSND 7", "§13.3, §A.3.5", needs [],
        "Each send is a message of its own.",
        "Updates that wait for the same destination leave in one packet.";
    QuietStart "quiet-start", "OSPF 38", "§12.4", needs [RateLimits],
        "The first LSA is originated at boot, lists nobody, and starts MinLSInterval.",
        "The first LSA waits for the first adjacencies, for MinLSInterval at most.";
}

impl Amendment {
    pub fn name(self) -> &'static str {
        self.description().name
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|amendment| amendment.name() == name)
    }

    /// Whether the printed model is broken without it.
    pub fn is_repair(self) -> bool {
        Amendments::REPAIRS.has(self)
    }
}

impl fmt::Display for Amendment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Amendment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Serialize for Amendment {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Amendment {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Self::named(&name).ok_or_else(|| de::Error::custom(format!("unknown amendment `{name}`")))
    }
}

/// A set of amendments. Kinds `printed`, `model` and `rfc` are three such sets.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amendments(u32);

impl Amendments {
    /// Kind `printed`.
    pub const NONE: Self = Self(0);
    /// Kind `model`.
    pub const REPAIRS: Self = Self::NONE
        .with(Amendment::LoadingDone)
        .with(Amendment::DbdHeaders)
        .with(Amendment::CleanRequests)
        .with(Amendment::FreshStamp);
    /// Kind `rfc`.
    pub const ALL: Self = Self((1 << Amendment::ALL.len()) - 1);

    pub const fn has(self, amendment: Amendment) -> bool {
        self.0 & (1 << amendment as u32) != 0
    }

    pub const fn with(self, amendment: Amendment) -> Self {
        Self(self.0 | (1 << amendment as u32))
    }

    pub const fn without(self, amendment: Amendment) -> Self {
        Self(self.0 & !(1 << amendment as u32))
    }

    pub fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub fn iter(self) -> impl Iterator<Item = Amendment> {
        Amendment::ALL.iter().copied().filter(move |&amendment| self.has(amendment))
    }

    /// The first member that lacks something it needs, and what it lacks.
    pub fn unmet_need(self) -> Option<(Amendment, Amendment)> {
        self.iter().find_map(|member| {
            let needs = member.description().needs;
            needs.iter().find(|&&need| !self.has(need)).map(|&need| (member, need))
        })
    }
}

impl FromIterator<Amendment> for Amendments {
    fn from_iter<I: IntoIterator<Item = Amendment>>(members: I) -> Self {
        members.into_iter().fold(Self::NONE, Self::with)
    }
}

impl fmt::Debug for Amendments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

impl Serialize for Amendments {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<'de> Deserialize<'de> for Amendments {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::<Amendment>::deserialize(deserializer).map(Self::from_iter)
    }
}
