//! Single values as people type them, in a file or on the command line.

use super::problem::suggestion;
use super::{Kind, NeighbourState, PacketType, Probability, Role, limits};
use crate::base::{AreaId, RouterId};
use crate::model::Amendment;
use crate::router::config::{AreaType, NetworkType};
use crate::wire::{Algorithm, Auth, Secret};
use ipnet::Ipv4Net;
use std::net::Ipv4Addr;
use std::time::Duration;

type Parsed<T> = Result<T, String>;

/// Whether two spellings differ at most in case, hyphens, underscores and spaces.
pub fn same_word(one: &str, other: &str) -> bool {
    fn letters(word: &str) -> impl Iterator<Item = u8> {
        word.bytes().filter(|byte| !b"-_ ".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    letters(one).eq(letters(other))
}

/// The words for the values of one setting. A value's first word is the one that we write.
pub struct Words<T: 'static> {
    what: &'static str,
    words: &'static [(&'static str, T)],
}

impl<T: Copy + PartialEq> Words<T> {
    pub fn parse(&self, text: &str) -> Parsed<T> {
        let proper = |&&(word, value): &&(&str, T)| self.name(value) == word;
        let found = self.words.iter().find(|(word, _)| same_word(word, text));
        let known = self.words.iter().filter(proper).map(|(word, _)| *word);
        found.map(|&(_, value)| value).ok_or_else(|| unknown(self.what, text, known))
    }

    pub fn name(&self, value: T) -> &'static str {
        self.words.iter().find(|(_, known)| *known == value).map_or("", |(word, _)| word)
    }

    pub fn spellings(&self) -> Vec<&'static str> {
        self.words.iter().map(|(word, _)| *word).collect()
    }
}

fn unknown<'a>(what: &str, text: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    format!("unknown {what} `{text}`; {}", suggestion(text, &format!("{what}s"), known))
}

pub const NETWORKS: Words<NetworkType> = Words {
    what: "network type",
    words: &[
        ("point-to-point", NetworkType::PointToPoint),
        ("broadcast", NetworkType::Broadcast),
        ("point-to-multipoint", NetworkType::PointToMultipoint),
        ("nbma", NetworkType::Nbma),
        ("p2p", NetworkType::PointToPoint),
        ("ptp", NetworkType::PointToPoint),
        ("p2mp", NetworkType::PointToMultipoint),
        ("ptmp", NetworkType::PointToMultipoint),
        ("non-broadcast", NetworkType::Nbma),
    ],
};

pub const AREA_TYPES: Words<AreaType> = Words {
    what: "area type",
    words: &[
        ("normal", AreaType::Normal),
        ("stub", AreaType::Stub),
        ("totally-stubby", AreaType::TotallyStubby),
        ("nssa", AreaType::Nssa),
    ],
};

#[derive(Clone, Copy, PartialEq)]
pub enum AuthType {
    None,
    Simple,
    Cryptographic(Algorithm),
}

impl AuthType {
    fn longest_key(self) -> usize {
        match self {
            Self::Simple => 8,
            Self::Cryptographic(Algorithm::Md5) => 16,
            _ => 255,
        }
    }

    /// As much of `key` as fits, which is what other routers use of a longer one.
    pub fn clipped(self, key: &str) -> &str {
        &key[..key.floor_char_boundary(self.longest_key())]
    }

    pub fn with_key(self, key_id: u8, key: Secret) -> Parsed<Auth> {
        let (text, name, longest) = (key.expose(), AUTH_TYPES.name(self), self.longest_key());
        match self {
            Self::None => Ok(Auth::None),
            _ if text.is_empty() || text.len() > longest => {
                Err(format!("a key of type {name} has from 1 to {longest} bytes"))
            }
            _ if text.contains(char::is_control) => Err("a key holds no control characters".into()),
            Self::Simple => Ok(Auth::Simple(key)),
            Self::Cryptographic(algorithm) => Ok(Auth::Cryptographic { algorithm, key_id, key }),
        }
    }
}

pub const AUTH_TYPES: Words<AuthType> = Words {
    what: "authentication type",
    words: &[
        ("none", AuthType::None),
        ("simple", AuthType::Simple),
        ("md5", AuthType::Cryptographic(Algorithm::Md5)),
        ("hmac-sha1", AuthType::Cryptographic(Algorithm::HmacSha1)),
        ("hmac-sha256", AuthType::Cryptographic(Algorithm::HmacSha256)),
        ("hmac-sha384", AuthType::Cryptographic(Algorithm::HmacSha384)),
        ("hmac-sha512", AuthType::Cryptographic(Algorithm::HmacSha512)),
        ("sha1", AuthType::Cryptographic(Algorithm::HmacSha1)),
        ("sha256", AuthType::Cryptographic(Algorithm::HmacSha256)),
        ("sha384", AuthType::Cryptographic(Algorithm::HmacSha384)),
        ("sha512", AuthType::Cryptographic(Algorithm::HmacSha512)),
    ],
};

pub const PACKET_TYPES: Words<PacketType> = Words {
    what: "packet type",
    words: &[
        ("hello", PacketType::Hello),
        ("dbd", PacketType::Dbd),
        ("request", PacketType::Request),
        ("update", PacketType::Update),
        ("ack", PacketType::Ack),
        ("req", PacketType::Request),
        ("upd", PacketType::Update),
    ],
};

pub const STATES: Words<NeighbourState> = Words {
    what: "state",
    words: &[
        ("down", NeighbourState::Down),
        ("attempt", NeighbourState::Attempt),
        ("init", NeighbourState::Init),
        ("2-way", NeighbourState::TwoWay),
        ("exstart", NeighbourState::ExStart),
        ("exchange", NeighbourState::Exchange),
        ("loading", NeighbourState::Loading),
        ("full", NeighbourState::Full),
        ("two-way", NeighbourState::TwoWay),
    ],
};

pub const ROLES: Words<Role> = Words {
    what: "role",
    words: &[
        ("dr", Role::Dr),
        ("bdr", Role::Bdr),
        ("other", Role::Other),
        ("backup", Role::Bdr),
        ("drother", Role::Other),
    ],
};

pub fn kind(text: &str) -> Parsed<Kind> {
    let found = Kind::ALL.into_iter().find(|kind| same_word(kind.name(), text));
    found.ok_or_else(|| unknown("kind", text, Kind::ALL.iter().map(|kind| kind.name())))
}

pub fn amendment(text: &str) -> Parsed<Amendment> {
    let all = Amendment::ALL.iter().copied();
    let found = all.clone().find(|amendment| same_word(amendment.name(), text));
    found.ok_or_else(|| unknown("amendment", text, all.map(Amendment::name)))
}

pub fn boolean(text: &str) -> Parsed<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        _ => Err(format!("`{text}` is neither true nor false")),
    }
}

/// A parser of whole numbers from `least` to `most`.
pub fn integer<T: TryFrom<u32>>(least: u32, most: u32) -> impl Fn(&str) -> Parsed<T> {
    move |text| {
        let number = text.strip_suffix(".0").unwrap_or(text).parse::<u32>().ok();
        let number = number.filter(|number| (least..=most).contains(number));
        number
            .and_then(|number| T::try_from(number).ok())
            .ok_or_else(|| format!("`{text}` is not a whole number from {least} to {most}"))
    }
}

pub fn cost(text: &str) -> Parsed<u16> {
    integer(1, 65_535)(text)
}

/// The largest 24-bit metric short of LSInfinity.
pub const LARGEST_METRIC: u32 = 0xff_fffe;

pub fn number(text: &str) -> Parsed<f64> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("`{text}` is not a number"))
}

/// Seconds, or a number with a unit: `1`, `1s`, `1000ms`.
pub fn duration(text: &str) -> Parsed<Duration> {
    const YEAR: f64 = 365.0 * 86_400e6;
    let lower = text.trim().to_lowercase();
    let digits = lower.trim_end_matches(char::is_alphabetic);
    let unit = match &lower[digits.len()..] {
        "us" | "µs" | "μs" => Some(1.0),
        "ms" => Some(1e3),
        "" | "s" | "sec" | "second" | "seconds" => Some(1e6),
        "m" | "min" => Some(60e6),
        "h" => Some(3600e6),
        _ => None,
    };
    match unit.zip(number(digits.trim()).ok()).map(|(unit, number)| unit * number) {
        Some(micros) if (0.0..=YEAR).contains(&micros) => {
            Ok(Duration::from_micros(micros.round() as u64))
        }
        Some(_) => Err(format!("`{text}` is not between 0 and a year")),
        None => Err(format!("`{text}` is not a time such as 2, 1.5s or 20ms")),
    }
}

pub fn duration_text(duration: Duration) -> String {
    match duration.as_micros() {
        micros if micros % 1_000_000 == 0 => format!("{}s", micros / 1_000_000),
        micros if micros % 1000 == 0 => format!("{}ms", micros / 1000),
        micros => format!("{micros}us"),
    }
}

/// `10%` or `0.1`.
pub fn probability(text: &str) -> Parsed<Probability> {
    let chance = match text.trim().strip_suffix('%') {
        Some(percent) => number(percent.trim()).map(|percent| percent / 100.0),
        None => number(text.trim()),
    };
    match chance {
        Ok(chance) if (0.0..=1.0).contains(&chance) => {
            Ok(Probability((chance * 1e6).round() as u32))
        }
        _ => Err(format!("`{text}` is not a share from 0 to 1, such as 10% or 0.1")),
    }
}

pub fn probability_text(chance: Probability) -> String {
    format!("{}%", f64::from(chance.0) / 1e4)
}

/// `0` or `0.0.0.0`.
pub fn area(text: &str) -> Parsed<AreaId> {
    let id = text.parse().ok().or_else(|| text.parse().ok().map(AreaId));
    id.ok_or_else(|| format!("`{text}` is not an area such as 1 or 0.0.0.1"))
}

pub fn router_id(text: &str) -> Parsed<RouterId> {
    match text.parse().ok().or_else(|| text.parse().ok().map(RouterId)) {
        Some(RouterId(0)) => Err("0.0.0.0 stands for no router in OSPF's packets".to_owned()),
        Some(id) => Ok(id),
        None => Err(format!("`{text}` is not a router ID such as 1.1.1.1")),
    }
}

pub fn address(text: &str) -> Parsed<Ipv4Addr> {
    text.parse().map_err(|_| format!("`{text}` is not an IPv4 address such as 192.0.2.1"))
}

/// An address with a prefix length, which is 32 if left out.
pub fn address_and_length(text: &str) -> Parsed<Ipv4Net> {
    let parsed = text.parse().ok().or_else(|| address(text).ok().map(Ipv4Net::from));
    parsed.ok_or_else(|| format!("`{text}` is not an IPv4 address such as 192.0.2.1/24"))
}

/// A network, with no host bits set.
pub fn prefix(text: &str) -> Parsed<Ipv4Net> {
    match text.parse::<Ipv4Net>() {
        Ok(prefix) if prefix == prefix.trunc() => Ok(prefix),
        Ok(prefix) => Err(format!("`{text}` has host bits set; its network is {}", prefix.trunc())),
        Err(_) if same_word(text, "default") => Ok(Ipv4Net::default()),
        Err(_) => Err(format!("`{text}` is not an IPv4 prefix such as 192.0.2.0/24")),
    }
}

/// The name of a node or a lab.
pub fn name(text: &str) -> Parsed<String> {
    if text.trim().is_empty() {
        Err("a name cannot be empty".to_owned())
    } else if text.len() > limits::NAME_BYTES {
        Err(format!("a name has at most {} bytes, and this has {}", limits::NAME_BYTES, text.len()))
    } else if text.contains(char::is_control) {
        Err(format!("the name `{text}` holds a newline or another control character"))
    } else {
        Ok(text.to_owned())
    }
}

/// A name that Linux accepts and that means nothing special in a peer's config.
pub fn interface(text: &str) -> Parsed<String> {
    let plain = text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c));
    if !plain || text.len() > 15 {
        Err(format!(
            "`{text}` is not an interface name: up to 15 letters, digits, `_`, `.` and `-`"
        ))
    } else if ["lo", "all", "default"].contains(&text) {
        Err(format!("Linux keeps the interface name `{text}` for itself"))
    } else {
        Ok(text.to_owned())
    }
}
