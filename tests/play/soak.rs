//! Random faults on a mixed lab, each judged by an independent shortest-path computation.
//!
//! `OSPF_NS_SOAK_FAULTS` sets how many, and `OSPF_NS_SOAK_SEED` which.

use super::common::{Graph, Lab};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ROUTERS: usize = 12;
/// What the allocator may keep of a busy spell.
const MEMORY_SLACK_KIB: u64 = 2048;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a number"))
}

struct Soak {
    lab: Lab,
    graph: Graph,
    random: ChaCha8Rng,
}

impl Soak {
    fn below(&mut self, bound: usize) -> usize {
        self.random.next_u32() as usize % bound
    }

    fn on_link(&self, verb: &str, link: usize, flags: &[&str]) {
        let (one, other, _) = self.graph.links[link];
        self.lab.run(&[&["link", verb, &Graph::name(one), &Graph::name(other)], flags].concat());
    }

    fn mend_link(&mut self, link: usize) {
        self.graph.broken.remove(&link);
        self.on_link("up", link, &[]);
    }

    fn start(&mut self, router: usize) {
        self.graph.stopped.remove(&router);
        self.lab.run(&["node", "start", &Graph::name(router)]);
    }

    /// The more is broken, the likelier a repair.
    fn disturb(&mut self) -> String {
        let broken = Vec::from_iter(self.graph.broken.iter().copied());
        let stopped = Vec::from_iter(self.graph.stopped.iter().copied());
        let (link, router) = (self.below(self.graph.links.len()), self.below(ROUTERS));
        let choice = self.below(6 + broken.len() + stopped.len());
        match choice {
            0..=2 if !self.graph.broken.insert(link) => return self.disturb(),
            0 | 1 => self.on_link("down", link, &[]),
            2 => self.on_link("cut", link, &[]),
            3 => {
                self.graph.links[link].2 = 5 + 5 * self.below(4) as u32;
                self.on_link("set", link, &["--cost", &self.graph.links[link].2.to_string()]);
            }
            4 | 5 if !self.graph.stopped.insert(router) => return self.disturb(),
            4 => drop(self.lab.run(&["node", "stop", &Graph::name(router)])),
            5 => drop(self.lab.run(&["node", "stop", &Graph::name(router), "--kill"])),
            _ => match broken.get(choice - 6) {
                Some(&link) => self.mend_link(link),
                None => self.start(stopped[choice - 6 - broken.len()]),
            },
        }
        let kind = ["down", "down", "cut", "cost", "stop", "kill"].get(choice).unwrap_or(&"repair");
        format!(
            "{kind}; links {:?} broken, routers {:?} stopped",
            self.graph.broken, self.graph.stopped
        )
    }

    fn judge(&self, what: &str) {
        let waited = self.lab.try_run(&["wait", "--timeout", "180"]);
        println!("{what}: {}", waited.stdout.trim());
        waited.exits(0);
        self.graph.assert_routes(&self.lab);
    }

    /// The supervisor's private memory in KiB, and its open descriptors, while no command is
    /// connected to it.
    fn footprint(&self, pid: u64) -> (u64, usize) {
        let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
        let memory = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
        let count = |_| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            std::fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count()
        };
        (memory.trim_end_matches("kB").trim().parse().unwrap(), (0..20).map(count).min().unwrap())
    }
}

#[test]
fn a_mixed_lab_has_the_shortest_paths_after_each_random_fault_and_leaks_nothing() {
    let mut graph = Graph::ring(ROUTERS);
    graph.links.extend([(0, 6, 20), (1, 4, 10), (2, 9, 15), (3, 7, 10), (5, 10, 20), (8, 11, 10)]);
    let lab = Lab::up(&graph.yaml(&["rfc", "frr", "model", "rfc", "bird", "model"]));
    let pid = lab.json(&["status"])["labs"][0]["supervisor"].as_u64().unwrap();
    let random = ChaCha8Rng::seed_from_u64(setting("OSPF_NS_SOAK_SEED", 1));
    let mut soak = Soak { lab, graph, random };
    soak.judge("start");
    let before = soak.footprint(pid);
    for fault in 1..=setting("OSPF_NS_SOAK_FAULTS", 8) {
        let what = soak.disturb();
        soak.judge(&format!("{fault}: {what}"));
    }
    soak.graph.broken.clone().into_iter().for_each(|link| soak.mend_link(link));
    soak.graph.stopped.clone().into_iter().for_each(|router| soak.start(router));
    soak.judge("all mended");
    let after = soak.footprint(pid);
    println!("KiB and descriptors: {before:?} before, {after:?} after");
    assert!(after.0 <= before.0 + MEMORY_SLACK_KIB && after.1 == before.1, "{before:?} {after:?}");
}
