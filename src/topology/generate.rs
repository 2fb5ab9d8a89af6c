//! Topologies of regular and random shapes.

use super::draft::{Draft, LinkDraft, NodeDraft};
use super::problem::{Error, Position, Problem, Result};
use super::{Coordinates, Kind, NodeId, Topology, limits, resolve};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeSet;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Shape {
    /// Each router linked to the next
    Line,
    /// A line whose ends are linked
    Ring,
    /// Rows and columns, as square as SIZE allows; or SIZE is ROWSxCOLUMNS
    Grid,
    /// Every pair linked
    Mesh,
    /// r1 linked to each of the others
    Star,
    /// Core, aggregation and edge switches of SIZE ports: 5·SIZE²/4 routers
    FatTree,
    /// A random tree, and further random links up to --degree
    Random,
    /// All routers on one LAN
    Lan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Count(usize),
    Rectangle { rows: usize, columns: usize },
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let count = |text: &str| match text.parse() {
            Ok(count @ 1..=limits::NODES) => Ok(count),
            _ => Err(format!(
                "a size is from 1 to the limit of {} nodes, or as 4x8 for a grid",
                limits::NODES
            )),
        };
        match text.split_once(['x', 'X', '×']) {
            Some((rows, columns)) => {
                Ok(Self::Rectangle { rows: count(rows)?, columns: count(columns)? })
            }
            None => count(text).map(Self::Count),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub shape: Shape,
    pub size: Size,
    pub kind: Kind,
    pub seed: u64,
    /// The mean number of links that a router of a random network has.
    pub degree: f64,
    /// Draws each link's cost from 1 to this.
    pub max_cost: Option<u16>,
}

/// The topology has no name, so that a file of it takes its own.
pub fn generate(recipe: &Recipe) -> Result<Topology, Error> {
    let mut sketch =
        Sketch { draft: Draft::default(), random: ChaCha8Rng::seed_from_u64(recipe.seed) };
    let drawn =
        sketch.draw(recipe).and_then(|()| resolve::resolve(&sketch.draft, Some(recipe.kind), &[]));
    drawn.map_err(|problem| Error(problem.brief()))
}

struct Sketch {
    draft: Draft,
    random: ChaCha8Rng,
}

impl Sketch {
    fn draw(&mut self, recipe: &Recipe) -> Result<()> {
        match (recipe.shape, recipe.size) {
            (Shape::Grid, Size::Rectangle { rows, columns }) => {
                self.grid(rows * columns, columns)?
            }
            (_, Size::Rectangle { .. }) => {
                return Err(Problem::new("only a grid has rows and columns"));
            }
            (Shape::Grid, Size::Count(count)) => self.grid(count, (count - 1).isqrt() + 1)?,
            (Shape::FatTree, Size::Count(ports)) => self.fat_tree(ports)?,
            (shape, Size::Count(count)) => {
                self.routers("r", count)?;
                let rest = 1..count;
                match shape {
                    Shape::Line => self.wires(rest.map(|next| (next - 1, next)))?,
                    Shape::Ring if count < 3 => {
                        return Err(Problem::new("a ring has at least 3 routers"));
                    }
                    Shape::Ring => self.wires((0..count).map(|one| (one, (one + 1) % count)))?,
                    Shape::Star => self.wires(rest.map(|leaf| (0, leaf)))?,
                    Shape::Mesh => self.wires(all_pairs(count))?,
                    Shape::Lan => {
                        self.draft.add_link(LinkDraft::between(0..count, Position::default()))?
                    }
                    _ => self.random(count, recipe.degree)?,
                }
            }
        }
        for link in &mut self.draft.links {
            link.settings.cost = recipe.max_cost.map(|most| self.random.random_range(1..=most));
        }
        Ok(())
    }

    /// Adds `prefix1`, `prefix2` and so on, and returns the first.
    fn routers(&mut self, prefix: &str, count: usize) -> Result<NodeId> {
        let first = self.draft.nodes.len();
        for number in 1..=count {
            self.draft
                .add_node(NodeDraft::named(format!("{prefix}{number}"), Position::default()))?;
        }
        Ok(first)
    }

    fn wires(&mut self, mut pairs: impl Iterator<Item = (NodeId, NodeId)>) -> Result<()> {
        pairs.try_for_each(|(one, other)| {
            self.draft.add_link(LinkDraft::between([one, other], Position::default()))
        })
    }

    fn grid(&mut self, count: usize, columns: usize) -> Result<()> {
        self.routers("r", count)?;
        let rows = count.div_ceil(columns);
        for node in 0..count {
            let (x, y) = ((node % columns) as f64, (rows - 1 - node / columns) as f64);
            self.draft.nodes[node].coordinates = Some(Coordinates { x, y });
            let right = Some(node + 1).filter(|next| next % columns != 0);
            let neighbours = right.into_iter().chain([node + columns]).filter(|&far| far < count);
            self.wires(neighbours.map(|far| (node, far)))?;
        }
        Ok(())
    }

    /// `ports` pods, each of `ports / 2` aggregation and as many edge switches.
    fn fat_tree(&mut self, ports: usize) -> Result<()> {
        if !ports.is_multiple_of(2) {
            return Err(Problem::new("a fat-tree's size is the ports of a switch, an even number"));
        }
        let half = ports / 2;
        let core = self.routers("core", half * half)?;
        let aggregation = self.routers("agg", ports * half)?;
        let edge = self.routers("edge", ports * half)?;
        for switch in 0..ports * half {
            let (pod, place) = (switch / half, switch % half);
            self.wires((0..half).map(|port| (core + place * half + port, aggregation + switch)))?;
            self.wires((0..half).map(|port| (aggregation + switch, edge + pod * half + port)))?;
        }
        Ok(())
    }

    fn random(&mut self, count: usize, degree: f64) -> Result<()> {
        let wanted = ((count as f64 * degree / 2.0).round() as usize).min(count * (count - 1) / 2);
        let mut pairs: BTreeSet<_> = (1..count).map(|new| (self.below(new), new)).collect();
        // One past the limit is enough to be refused.
        while pairs.len() < wanted.min(limits::LINKS + 1) {
            let (one, other) = (self.below(count), self.below(count));
            if one != other {
                pairs.insert((one.min(other), one.max(other)));
            }
        }
        self.wires(pairs.into_iter())
    }

    fn below(&mut self, bound: usize) -> usize {
        self.random.random_range(0..bound as u32) as usize
    }
}

fn all_pairs(count: usize) -> impl Iterator<Item = (NodeId, NodeId)> {
    (0..count).flat_map(move |one| (one + 1..count).map(move |other| (one, other)))
}
