//! A topology to measure on, and the next hops that its kernels should have.

use crate::trial::ospf_ns;
use ipnet::Ipv4Net;
use serde_json::{Value, json};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};
use std::net::Ipv4Addr;

pub struct Network {
    pub file: Value,
    pub names: Vec<String>,
    pub loopbacks: Vec<Ipv4Addr>,
    pub links: Vec<Link>,
}

pub struct Link {
    pub subnet: Ipv4Net,
    pub ends: Vec<End>,
}

pub struct End {
    pub router: usize,
    pub interface: String,
    address: Ipv4Addr,
    cost: u64,
}

fn prefix(value: &Value) -> Ipv4Net {
    value.as_str().and_then(|text| text.parse().ok()).expect("a prefix")
}

impl Network {
    /// From the arguments of `generate` or `import`.
    pub fn new(command: &[&str]) -> Self {
        let output = ospf_ns().args(command).args(["--kind", "rfc", "--json"]).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let file: Value = serde_json::from_slice(&output.stdout).unwrap();
        let nodes = file["nodes"].as_object().unwrap();
        let places: HashMap<_, _> = nodes.keys().zip(0..).collect();
        let link = |link: &Value| {
            let end = |(name, end): (&String, &Value)| End {
                router: places[name],
                interface: end["interface"].as_str().unwrap().to_owned(),
                address: prefix(&end["address"]).addr(),
                cost: end["cost"].as_u64().or(link["cost"].as_u64()).unwrap(),
            };
            let ends = link["nodes"].as_object().unwrap().iter().map(end).collect();
            Link { subnet: prefix(&link["subnet"]), ends }
        };
        Self {
            names: nodes.keys().cloned().collect(),
            loopbacks: nodes.values().map(|node| prefix(&node["loopback"]).addr()).collect(),
            links: file["links"].as_array().unwrap().iter().map(link).collect(),
            file,
        }
    }

    pub fn without_rate_limits(mut self) -> Self {
        for node in self.file["nodes"].as_object_mut().unwrap().values_mut() {
            node["timers"] = json!({"min-ls-interval": 0, "min-ls-arrival": 0});
        }
        self
    }

    /// Routers × prefixes.
    pub fn routes(&self) -> f64 {
        (self.names.len() * (self.names.len() + self.links.len())) as f64
    }

    /// The two-node link nearest the middle of the file, which in a grid is near its centre.
    pub fn central_link(&self) -> usize {
        let side = self.names.len().isqrt();
        let centre = side / 2 * side + side / 2;
        let touches = |link: &Link| link.ends.len() == 2 && link.ends[0].router == centre;
        self.links.iter().position(touches).unwrap_or(0)
    }

    pub fn paths(&self, broken: Option<usize>) -> Paths {
        let mut edges = vec![Vec::new(); self.names.len()];
        for (_, link) in self.links.iter().enumerate().filter(|&(place, _)| Some(place) != broken) {
            for (near, far) in link.ends.iter().flat_map(|a| link.ends.iter().map(move |b| (a, b)))
            {
                if near.router != far.router {
                    edges[near.router].push((far.router, near.cost, far.address));
                }
            }
        }
        Paths { distances: (0..edges.len()).map(|from| dijkstra(&edges, from)).collect(), edges }
    }
}

/// The router at the far end, the cost, and that router's address.
type Edge = (usize, u64, Ipv4Addr);

pub struct Paths {
    edges: Vec<Vec<Edge>>,
    distances: Vec<Vec<Option<u64>>>,
}

impl Paths {
    pub fn reaches(&self, from: usize, to: usize) -> bool {
        from != to && self.distances[from][to].is_some()
    }

    pub fn gateways(&self, from: usize, to: usize) -> BTreeSet<Ipv4Addr> {
        let is_shortest = |&&(next, cost, _): &&Edge| {
            self.distances[next][to]
                .is_some_and(|rest| Some(cost + rest) == self.distances[from][to])
        };
        self.edges[from].iter().filter(is_shortest).map(|edge| edge.2).collect()
    }
}

fn dijkstra(edges: &[Vec<Edge>], from: usize) -> Vec<Option<u64>> {
    let mut settled = vec![None; edges.len()];
    let mut queue = BinaryHeap::from([(Reverse(0), from)]);
    while let Some((Reverse(so_far), here)) = queue.pop() {
        if settled[here].is_some() {
            continue;
        }
        settled[here] = Some(so_far);
        queue.extend(edges[here].iter().map(|&(next, cost, _)| (Reverse(so_far + cost), next)));
    }
    settled
}
