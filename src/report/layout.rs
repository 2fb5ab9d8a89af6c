//! Where to draw each node, and the middle of each LAN and stub network.

use super::cast::Cast;
use fjadra::{Link, ManyBody, Node, PositionX, PositionY, SimulationBuilder};
use std::collections::VecDeque;

type Point = [f64; 2];

const LINK_LENGTH: f64 = 30.0;
/// The forces run for this many steps of one point, shared among all, so that time stays bounded.
const STEP_BUDGET: usize = 60_000;
/// The width of the page's drawing, for a height of 1.
const ASPECT: f64 = 1.25;

pub fn place(cast: &mut Cast) {
    let mut count = cast.nodes.len();
    let (mut edges, mut hubs) = (Vec::new(), Vec::new());
    for (index, link) in cast.links.iter().enumerate() {
        if let [one, other] = link.ends[..] {
            edges.push((one.min(other), one.max(other)));
        } else {
            edges.extend(link.ends.iter().map(|&node| (node, count)));
            hubs.push(index);
            count += 1;
        }
    }
    edges.sort_unstable();
    edges.dedup();
    let points = match given(cast, &edges, count) {
        Some(start) => relax(start, &edges),
        None => {
            let start =
                sketch(count, &edges).into_iter().map(|[x, y]| Node::default().position(x, y));
            turned_to_fit(relax(start.collect(), &edges))
        }
    };
    let mut points = points.into_iter().map(|point| point.map(|value| value as f32));
    cast.nodes.iter_mut().zip(points.by_ref()).for_each(|(node, point)| node.at = point);
    hubs.into_iter().zip(points).for_each(|(link, point)| cast.links[link].at = Some(point));
}

/// If most nodes have coordinates: those, pinned, at a scale that suits the forces on the rest.
fn given(cast: &Cast, edges: &[(usize, usize)], count: usize) -> Option<Vec<Node>> {
    let at = |index: usize| cast.nodes.get(index)?.coordinates.map(|place| [place.x, -place.y]);
    let known: Vec<Point> = (0..count).filter_map(at).collect();
    let lengths = edges.iter().filter_map(|&(one, other)| Some(distance(at(one)?, at(other)?)));
    let (total, measured) = lengths.fold((0.0, 0.0), |(sum, n), length| (sum + length, n + 1.0));
    let scale = LINK_LENGTH * measured / total;
    if 2 * known.len() <= cast.nodes.len() || !scale.is_normal() {
        return None;
    }
    let centre =
        [0, 1].map(|axis| known.iter().map(|at| at[axis]).sum::<f64>() / known.len() as f64);
    let node = |index| match at(index) {
        Some([x, y]) => {
            Node::default().fixed_position((x - centre[0]) * scale, (y - centre[1]) * scale)
        }
        None => Node::default(),
    };
    Some((0..count).map(node).collect())
}

/// Forces leave a ring or a grid twisted unless it starts unfolded. Hop counts from two pairs of
/// far-apart points unfold it.
fn sketch(count: usize, edges: &[(usize, usize)]) -> Vec<Point> {
    let mut graph = vec![Vec::new(); count];
    for &(one, other) in edges {
        graph[one].push(other);
        graph[other].push(one);
    }
    let farthest = |score: &dyn Fn(usize) -> i32| (0..count).max_by_key(|&at| score(at));
    let hops_from = |start: Option<usize>| hops(&graph, start);
    let from_hub = hops_from(farthest(&|at| graph[at].len() as i32));
    let west = hops_from(farthest(&|at| from_hub[at]));
    let east = hops_from(farthest(&|at| west[at]));
    let from_middle = hops_from(farthest(&|at| west[at].min(east[at])));
    let north = hops_from(farthest(&|at| from_middle[at] + 2 * west[at].min(east[at])));
    let south = hops_from(farthest(&|at| north[at] + 2 * west[at].min(east[at])));
    let point = |at: usize| {
        // Points that coincide would never part.
        let (sine, cosine) = (2.4 * at as f64).sin_cos();
        let [x, y] = [west[at] - east[at], north[at] - south[at]].map(f64::from);
        [(x + 0.3 * cosine) * LINK_LENGTH / 2.0, (y + 0.3 * sine) * LINK_LENGTH / 2.0]
    };
    (0..count).map(point).collect()
}

/// Zero for the start, and for what it cannot reach.
fn hops(graph: &[Vec<usize>], start: Option<usize>) -> Vec<i32> {
    let mut hops = vec![0; graph.len()];
    let mut waiting: VecDeque<usize> = start.into_iter().collect();
    while let Some(node) = waiting.pop_front() {
        for &next in &graph[node] {
            if hops[next] == 0 && Some(next) != start {
                hops[next] = hops[node] + 1;
                waiting.push_back(next);
            }
        }
    }
    hops
}

fn relax(start: Vec<Node>, edges: &[(usize, usize)]) -> Vec<Point> {
    if start.is_empty() {
        return Vec::new();
    }
    let steps = (STEP_BUDGET / start.len()).min(1500);
    let mut forces = SimulationBuilder::new()
        .with_alpha_decay(1.0 - 0.001_f64.powf(1.0 / steps.max(1) as f64))
        .build(start)
        .add_force("links", Link::new(edges.iter().copied()).distance(LINK_LENGTH).iterations(2))
        .add_force("repulsion", ManyBody::new().strength(-90.0))
        .add_force("across", PositionX::new().strength(0.005))
        .add_force("down", PositionY::new().strength(0.005));
    forces.tick(steps);
    forces.positions().collect()
}

/// The points turned to the angle at which they can be drawn largest.
fn turned_to_fit(points: Vec<Point>) -> Vec<Point> {
    let turned = |degrees: u8| {
        let (sine, cosine) = f64::from(degrees).to_radians().sin_cos();
        points.iter().map(move |[x, y]| [x * cosine - y * sine, x * sine + y * cosine])
    };
    let room = |degrees: u8| {
        let extent = |axis: usize| {
            let values = || turned(degrees).map(|point| point[axis]);
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
        };
        // The area breaks ties in favour of a level line or an upright square.
        let (width, height) = (extent(0), extent(1));
        (width / ASPECT).max(height) + 2.0 * (width * height).sqrt()
    };
    let best = (0..180).map(|degrees| (room(degrees), degrees)).min_by(|a, b| a.0.total_cmp(&b.0));
    let points: Vec<Point> = turned(best.map_or(0, |(_, degrees)| degrees)).collect();
    // The first node goes to the left, and to the top.
    let mirror = [0, 1].map(|axis| {
        let beyond_first: f64 = points.iter().map(|point| point[axis] - points[0][axis]).sum();
        beyond_first.signum()
    });
    points.iter().map(|[x, y]| [x * mirror[0], y * mirror[1]]).collect()
}

fn distance(one: Point, other: Point) -> f64 {
    (one[0] - other[0]).hypot(one[1] - other[1])
}
