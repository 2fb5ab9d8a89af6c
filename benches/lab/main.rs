//! Kind `rfc`, BIRD and FRR on the same topologies with the same timers, judged from their kernels.

mod kernel;
mod network;
mod report;
mod trial;
mod usage;

use clap::Parser;
use network::Network;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigSet, Signal};
use report::Outcome;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use trial::{Entrant, Trial, Work};

const RFC: Entrant = Entrant::of("rfc");
const BIRD: Entrant = Entrant::of("bird");
const FRR: Entrant = Entrant::of("frr");
const MODEL: Entrant = Entrant::of("model");
const CAPTURED: Entrant = Entrant { pcap: true, ..RFC };

struct Section {
    name: &'static str,
    /// The arguments of `generate`; none for the Topology Zoo's Kdl.
    shape: Option<[&'static str; 2]>,
    /// Those that the default run has time and memory for.
    entrants: &'static [Entrant],
    work: Work,
}

const fn section(
    name: &'static str,
    shape: [&'static str; 2],
    entrants: &'static [Entrant],
    work: Work,
) -> Section {
    Section { name, shape: Some(shape), entrants, work }
}

const SECTIONS: [Section; 9] = [
    section("ring-4", ["ring", "4"], &[RFC], Work::Up),
    section("ring-8", ["ring", "8"], &[RFC, BIRD, FRR], Work::Everything),
    section("grid-100", ["grid", "100"], &[RFC, CAPTURED, BIRD, FRR], Work::ColdStart),
    section("grid-256", ["grid", "256"], &[RFC, BIRD], Work::Everything),
    section("fat-tree", ["fat-tree", "8"], &[RFC, BIRD, FRR], Work::ColdStart),
    section("lan-50", ["lan", "50"], &[RFC, BIRD, FRR], Work::ColdStart),
    Section { name: "kdl", shape: None, entrants: &[RFC], work: Work::ColdStart },
    section("grid-1024", ["grid", "1024"], &[RFC], Work::ColdStart),
    section("model-100", ["grid", "100"], &[MODEL], Work::ColdStart),
];

/// Exits 1 if a run fails or a target is missed
#[derive(Parser)]
#[command(name = "scripts/bench", after_help = "Example:\n  scripts/bench grid-256 --repeats 5")]
struct Args {
    /// What to measure [default: all]
    #[arg(value_parser = SECTIONS.map(|section| section.name))]
    sections: Vec<String>,
    /// Runs of each kind
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// Run these kinds in every section, in place of its own choice
    #[arg(long, value_delimiter = ',', value_parser = ["rfc", "bird", "frr", "model"])]
    kinds: Vec<String>,
    /// The Topology Zoo's Kdl.graphml [default: $OSPF_NS_CORPUS/topologies/zoo/Kdl.graphml]
    #[arg(long, value_name = "FILE")]
    kdl: Option<PathBuf>,
    /// `cargo bench` passes this, and `cargo test` does not
    #[arg(long, hide = true)]
    bench: bool,
}

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

fn check_interrupt() -> Result<(), String> {
    if INTERRUPTED.load(Ordering::Relaxed) { Err("interrupted".into()) } else { Ok(()) }
}

/// Ctrl-C ends the run in hand with `down`.
fn catch_interrupts() {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]);
    signals.thread_block().unwrap();
    std::thread::spawn(move || INTERRUPTED.store(signals.wait().is_ok(), Ordering::Relaxed));
}

impl Args {
    fn network(&self, section: &Section) -> Option<Network> {
        let corpus = std::env::var_os("OSPF_NS_CORPUS").map(PathBuf::from);
        let kdl =
            self.kdl.clone().or(corpus.map(|corpus| corpus.join("topologies/zoo/Kdl.graphml")));
        let network = match section.shape {
            Some([shape, size]) => Network::new(&["generate", shape, size]),
            None => Network::new(&["import", kdl?.to_str()?]),
        };
        Some(if section.work == Work::Up { network.without_rate_limits() } else { network })
    }

    fn entrants(&self, section: &Section) -> Vec<Entrant> {
        let asked = |entrant: &Entrant| self.kinds.iter().any(|kind| kind == entrant.kind);
        let extra = section.entrants.iter().filter(|entrant| entrant.pcap);
        match self.kinds.is_empty() {
            true => section.entrants.to_vec(),
            false => [RFC, BIRD, FRR, MODEL].iter().chain(extra).copied().filter(asked).collect(),
        }
    }

    /// The kinds take turns, so that a drift in the machine's speed touches them all alike.
    fn measure(&self, section: &Section, network: &Network, folder: &Path) -> (Outcome, bool) {
        let entrants = self.entrants(section);
        let mut runs: Vec<_> =
            entrants.iter().map(|entrant| (entrant.label(), Vec::new())).collect();
        let mut all_ran = true;
        for (place, &entrant) in (0..self.repeats).flat_map(|_| entrants.iter().enumerate()) {
            if check_interrupt().is_err() {
                break;
            }
            if !usage::await_idle_machine(Duration::from_secs(10)) {
                eprintln!("warning: the machine is busy, so these times are too long");
            }
            match (Trial { network, entrant, folder }).run(section.work) {
                Ok(sample) => runs[place].1.push(sample),
                Err(why) => {
                    println!("A run of {} failed: {why}\n", entrant.label());
                    all_ran = false;
                }
            }
        }
        (Outcome { section: section.name, routes: network.routes(), entrants: runs }, all_ran)
    }
}

/// When `sim` converges, in virtual time: with links of a millisecond and no work to do. A lab can
/// beat it by a Hello interval, where each router hears its neighbour before it speaks.
fn timers_alone(folder: &Path, kind: &str) -> Option<f64> {
    let mut sim = trial::ospf_ns();
    let output =
        sim.current_dir(folder).args(["sim", "topology.json", "--json", "--kind", kind]).output();
    serde_json::from_slice::<serde_json::Value>(&output.ok()?.stdout).ok()?["time"].as_f64()
}

fn main() -> ExitCode {
    if !std::env::args().any(|word| word == "--bench") {
        return ExitCode::SUCCESS;
    }
    let args = Args::parse();
    assert!(nix::unistd::geteuid().is_root(), "the benchmark needs root: run scripts/bench");
    catch_interrupts();
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most, most).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    fs::set_permissions(folder, fs::Permissions::from_mode(0o755)).unwrap();
    println!(
        "Hello 1 s, dead 4 s, retransmit 3 s, MinLSInterval 5 s; {} runs each.\n",
        args.repeats
    );

    let (mut outcomes, mut all_ran) = (Vec::new(), true);
    let chosen = |section: &&Section| {
        args.sections.is_empty() || args.sections.iter().any(|name| name == section.name)
    };
    for section in SECTIONS.iter().filter(chosen).take_while(|_| check_interrupt().is_ok()) {
        let Some(network) = args.network(section) else {
            println!("## {}\n\nNot run: give the file with --kdl.\n", section.name);
            continue;
        };
        println!(
            "## {}: {} routers, {} links\n",
            section.name,
            network.names.len(),
            network.links.len()
        );
        fs::write(folder.join("topology.json"), network.file.to_string()).unwrap();
        let (outcome, ran) = args.measure(section, &network, folder);
        outcome.print();
        let kind = section.entrants[0].kind;
        if let Some(floor) = timers_alone(folder, kind) {
            println!(
                "The timers alone impose {floor:.2} s on kind {kind}, if first Hellos cross.\n"
            );
        }
        outcomes.push(outcome);
        all_ran &= ran;
    }
    ExitCode::from(u8::from(!(report::print_targets(&outcomes) && all_ran)))
}
