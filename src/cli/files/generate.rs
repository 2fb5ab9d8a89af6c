//! `ospf-ns generate`.

use super::destination::TopologyFile;
use crate::cli::Outcome;
use crate::topology::{self, Kind, Recipe, Shape, Size, values};

/// Write a topology of a regular or random shape
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ospf-ns generate ring 4 -o ring.yaml
  ospf-ns generate grid 16x16 --kind rfc -o grid.yaml
  ospf-ns generate random 30 --seed 7 --max-cost 100")]
pub struct Args {
    #[arg(ignore_case = true)]
    shape: Shape,
    /// The number of routers; for a fat-tree, the ports of a switch
    size: Size,
    /// The kind of every router
    #[arg(long, ignore_case = true, default_value = "model")]
    kind: Kind,
    /// The same seed gives the same random network and costs
    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,
    /// The mean number of links that a router of a random network has
    #[arg(long, default_value_t = 3.0, value_name = "N", value_parser = degree)]
    degree: f64,
    /// Give each link a random cost from 1 to this
    #[arg(long, value_name = "COST", value_parser = values::cost)]
    max_cost: Option<u16>,
    #[command(flatten)]
    file: TopologyFile,
}

fn degree(text: &str) -> Result<f64, String> {
    let degree = values::number(text).ok().filter(|&degree| degree >= 1.0);
    degree.ok_or_else(|| "a connected network has a degree of at least 1".to_owned())
}

impl Args {
    pub fn run(self) -> Outcome {
        let Self { shape, size, kind, seed, degree, max_cost, file } = self;
        file.write(&topology::generate(&Recipe { shape, size, kind, seed, degree, max_cost })?, &[])
    }
}
