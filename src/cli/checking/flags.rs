//! The groups of flags that `check` takes.

use super::progress;
use crate::check::{Bounds, Constants, Faults, Messages, Plan, Strategy};
use crate::topology::values;
use clap::value_parser;
use std::time::Duration;

#[derive(clap::Args)]
#[command(next_help_heading = "Faults, each the most that one run has")]
pub struct FaultFlags {
    /// Packets that are lost [default: 0]
    #[arg(long, value_name = "N")]
    losses: Option<u8>,
    /// Links that fail, and may work again [default: 0, or 1 for transient-loops]
    #[arg(long, value_name = "N")]
    link_failures: Option<u8>,
    /// Routers that stop and boot again [default: 0]
    #[arg(long, value_name = "N")]
    restarts: Option<u8>,
    /// Retransmissions made while the link still has packets in flight [default: 0]
    #[arg(long, value_name = "N")]
    early_timers: Option<u8>,
    /// Start from the converged network, and search only what the faults do to it
    #[arg(long)]
    pub converged: bool,
}

impl FaultFlags {
    /// Routes can loop only once they have something to converge from.
    pub fn faults(&self, transient_loops: bool) -> Faults {
        let stirred = transient_loops && self.restarts.is_none();
        Faults {
            losses: self.losses.unwrap_or(0),
            link_failures: self.link_failures.unwrap_or(stirred.into()),
            restarts: self.restarts.unwrap_or(0),
            early_timers: self.early_timers.unwrap_or(0),
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub struct SearchFlags {
    /// How to search
    #[arg(long, value_name = "HOW", default_value = "auto", ignore_case = true)]
    search: Strategy,
    /// The most random runs
    #[arg(long, value_name = "N", default_value_t = 20_000)]
    runs: usize,
    /// Seed of the random runs
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// Stop the full search after this many states
    #[arg(long, value_name = "N", default_value_t = 100_000_000)]
    #[arg(value_parser = value_parser!(u32).range(1..4_000_000_000))]
    max_states: u32,
    /// Stop at this much memory: MiB, or a size such as 512M or 8G
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = size)]
    max_memory: u64,
    /// Stop after this long
    #[arg(long, value_name = "SECS", default_value = "120", value_parser = values::duration)]
    timeout: Duration,
    /// Search every order of events, even those that cannot differ in outcome
    #[arg(long)]
    pub no_reduction: bool,
    /// Count the messages that runs need to reach quiet; with TOTAL, show a run that has so many
    #[arg(long, value_name = "TOTAL", require_equals = true)]
    #[arg(value_parser = value_parser!(u32).range(..=i64::from(Messages::MOST)))]
    pub messages: Option<Option<u32>>,
}

impl SearchFlags {
    pub fn plan(&self) -> Plan {
        let states = self.max_states as usize;
        Plan {
            strategy: self.search,
            bounds: Bounds { states, time: self.timeout, memory: self.max_memory },
            runs: self.runs,
            seed: self.seed,
            messages: self.messages,
            listener: progress::listener(),
        }
    }
}

fn size(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_lowercase();
    let digits = lower.trim_end_matches(char::is_alphabetic);
    let unit = match &lower[digits.len()..] {
        "" | "m" | "mb" | "mib" => Some(1u64 << 20),
        "g" | "gb" | "gib" => Some(1 << 30),
        _ => None,
    };
    let number = values::number(digits.trim()).ok().filter(|&number| number > 0.0);
    let bytes = unit.zip(number).map(|(unit, number)| (unit as f64 * number) as u64);
    bytes.ok_or_else(|| format!("`{text}` is not a size such as 512M or 8G"))
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "The constants of kind uppaal, besides M, which is --queue")]
pub struct UppaalFlags {
    /// The age after which ages start again at 1 [default: 2N, N being the routers plus 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    age_bound: Option<u8>,
    /// The least time that sending takes [default: 1]
    #[arg(long, value_name = "N")]
    time_sending: Option<u8>,
    /// How much longer sending may take [default: 0]
    #[arg(long, value_name = "N")]
    time_spread: Option<u8>,
    /// The time between Hellos, hellointvl [default: 10]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    #[arg(alias = "hellointvl")]
    hello_interval: Option<u8>,
    /// Hellos sent until a silent neighbour dies, rtdeadcount [default: 5]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..))]
    #[arg(alias = "rtdeadcount")]
    dead_count: Option<u8>,
    /// The time by which every router has booted [default: 10]
    #[arg(long, value_name = "N")]
    start_interval: Option<u8>,
}

impl UppaalFlags {
    pub fn constants(&self, routers: usize, queue: Option<u8>) -> Constants {
        let paper = Constants::of_paper(routers);
        Constants {
            queue: queue.unwrap_or(paper.queue),
            time_sending: self.time_sending.unwrap_or(paper.time_sending),
            time_spread: self.time_spread.unwrap_or(paper.time_spread),
            hello_interval: self.hello_interval.unwrap_or(paper.hello_interval),
            dead_count: self.dead_count.unwrap_or(paper.dead_count),
            start_interval: self.start_interval.unwrap_or(paper.start_interval),
            age_bound: self.age_bound.map_or(paper.age_bound, u16::from),
        }
    }
}
