//! `ospf-ns link` and `ospf-ns node`.

use super::Which;
use crate::cli::{Answer, Outcome, output};
use crate::topology::{Action, LinkChange, Probability, Topology, values};
use serde_json::json;
use std::time::Duration;

#[derive(clap::Args)]
struct Common {
    #[command(flatten)]
    which: Which,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

impl Common {
    fn apply(&self, action: impl FnOnce(&Topology) -> Result<Action, String>) -> Outcome {
        let lab = self.which.open()?;
        let topology = lab.topology()?;
        let action = action(&topology)?;
        let (time, text) = (lab.apply(&action)?.as_secs_f64(), topology.describe(&action));
        match self.json {
            true => output::json(&json!({"action": text, "time": time}))?,
            false => output::line(format_args!("{text}, at {time:.3} s"))?,
        }
        Ok(Answer::Yes)
    }
}

/// Break, mend or change a link of a running lab
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns link down r1 r2 && ospf-ns wait")]
pub struct LinkArgs {
    #[command(subcommand)]
    verb: LinkVerb,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
struct Ends {
    /// Nodes on the link, as `r1 r2` or `r1-r2`; `r1:eth2` picks one of parallel links
    #[arg(value_name = "NODE", required = true)]
    nodes: Vec<String>,
}

#[derive(clap::Subcommand)]
enum LinkVerb {
    /// Take the carrier away; on a LAN, only from the nodes named
    #[command(after_help = "Example:\n  ospf-ns link down r1 r2")]
    Down(Ends),
    /// Give the carrier back, and mend any cut
    #[command(after_help = "Example:\n  ospf-ns link up r1 r2")]
    Up(Ends),
    /// Lose every packet in silence, with the carrier still on
    #[command(after_help = "Example:\n  ospf-ns link cut r1 r2 --one-way")]
    Cut {
        #[command(flatten)]
        ends: Ends,
        /// Lose only what the first node sends
        #[arg(long)]
        one_way: bool,
    },
    /// Change the cost, the loss, the delay or the packets to drop
    #[command(after_help = "Example:\n  ospf-ns link set r1 r2 --loss 10% --drop r1:dbd:2")]
    Set(Settings),
}

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
struct Settings {
    #[command(flatten)]
    ends: Ends,
    /// The cost at the ends of the nodes named
    #[arg(long, group = "change", value_parser = values::cost)]
    cost: Option<u16>,
    /// Set the cost at the first node only
    #[arg(long, requires = "cost", conflicts_with_all = ["loss", "delay", "drop"])]
    one_way: bool,
    /// The share of packets lost in each direction, as 10% or 0.1
    #[arg(long, group = "change", value_parser = values::probability)]
    loss: Option<Probability>,
    /// The delay in each direction, as 20ms
    #[arg(long, group = "change", value_parser = values::duration)]
    delay: Option<Duration>,
    /// Lose chosen packets: `r1:dbd:2` is the second DBD from r1 from now on; `none` ends that
    #[arg(long, group = "change", value_name = "NODE:TYPE:NTH")]
    drop: Vec<String>,
}

impl Settings {
    fn action(&self, topology: &Topology) -> Result<Action, String> {
        let (link, mut nodes) = topology.find_link(&self.ends.nodes)?;
        if self.one_way {
            nodes.truncate(1);
        }
        let costs = self.cost.iter().flat_map(|&cost| nodes.iter().map(move |&node| (node, cost)));
        let rules = self.drop.iter().filter(|rule| !values::same_word(rule, "none"));
        let drops = rules.map(|rule| topology.parse_drop(rule)).collect::<Result<Vec<_>, _>>()?;
        let mut senders = drops.iter().filter_map(|rule| rule.from);
        if let Some(stranger) = senders.find(|&node| topology.links[link].end_of(node).is_none()) {
            let (node, link) = (&topology.nodes[stranger].name, topology.link_name(link));
            return Err(format!("{node} is not on link {link}"));
        }
        let drops = (!self.drop.is_empty()).then_some(drops);
        let change =
            LinkChange { costs: costs.collect(), loss: self.loss, delay: self.delay, drops };
        Ok(Action::LinkSet { link, change })
    }
}

impl LinkArgs {
    pub fn run(self) -> Outcome {
        self.common.apply(|topology| match &self.verb {
            LinkVerb::Down(ends) => topology
                .find_link(&ends.nodes)
                .map(|(link, nodes)| Action::LinkDown { link, nodes }),
            LinkVerb::Up(ends) => {
                topology.find_link(&ends.nodes).map(|(link, nodes)| Action::LinkUp { link, nodes })
            }
            LinkVerb::Cut { ends, one_way } => {
                let (link, nodes) = topology.find_link(&ends.nodes)?;
                Ok(Action::LinkCut { link, from: one_way.then(|| nodes[0]) })
            }
            LinkVerb::Set(settings) => settings.action(topology),
        })
    }
}

/// Stop or start a router of a running lab
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns node stop r2 --kill && ospf-ns wait")]
pub struct NodeArgs {
    #[command(subcommand)]
    verb: NodeVerb,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Subcommand)]
enum NodeVerb {
    /// Stop the router, which flushes its LSAs if its kind can; its links stay up
    #[command(after_help = "Example:\n  ospf-ns node stop r2")]
    Stop {
        /// The router
        node: String,
        /// Give it no time to tell its neighbours
        #[arg(long)]
        kill: bool,
    },
    /// Start a router that has stopped, crashed or not yet booted
    #[command(after_help = "Example:\n  ospf-ns node start r2")]
    Start {
        /// The router
        node: String,
    },
}

impl NodeArgs {
    pub fn run(self) -> Outcome {
        self.common.apply(|topology| {
            let (NodeVerb::Stop { node: name, .. } | NodeVerb::Start { node: name }) = &self.verb;
            let node = topology.find_node(name)?;
            match self.verb {
                _ if !topology.nodes[node].kind.is_router() => {
                    Err(format!("{name} is a host, and runs no router"))
                }
                NodeVerb::Stop { kill, .. } => Ok(Action::NodeStop { node, killed: kill }),
                NodeVerb::Start { .. } => Ok(Action::NodeStart { node }),
            }
        })
    }
}
