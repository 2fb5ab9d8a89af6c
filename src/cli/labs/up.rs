//! `ospf-ns up`.

use super::wait::{self, Spinner};
use super::{counted, or_dash, remark};
use crate::cli::{Outcome, files, output};
use crate::lab::{self, Lab, Options, Verdict};
use crate::topology::{Kind, Overrides, Topology, values};
use serde_json::json;
use std::borrow::Cow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// `status` lists the rest.
const MOST_ROWS: usize = 40;

/// Build a lab, wait until it has converged, and leave it running
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns up netns/topo.yaml --pcap lab.pcapng")]
pub struct Args {
    /// The topology
    file: PathBuf,
    /// The lab's name [default: the topology's, or the file's stem]
    #[arg(long, value_name = "LAB")]
    name: Option<String>,
    /// Make every router this kind
    #[arg(long, ignore_case = true)]
    kind: Option<Kind>,
    /// Capture every link to this pcapng file, from before the first packet
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Write each step of our routers to this file as a line of JSON
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// How long to wait for convergence [default: over a minute, by the timers, the loss and the kinds]
    #[arg(long, value_name = "SECS", value_parser = values::duration)]
    timeout: Option<Duration>,
    /// Return as soon as the routers have started
    #[arg(long, conflicts_with = "timeout")]
    no_wait: bool,
    /// Remove the lab of the same name first, if there is one
    #[arg(long)]
    replace: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        let started = Instant::now();
        let overrides = Overrides { kind: self.kind, name: self.name.clone() };
        let topology = files::load(&self.file, &overrides)?;
        self.check_outputs()?;
        files::warn(&Vec::from_iter(lab::supervisor::unpaged_exchange(&topology)));
        let (pcap, trace) = (self.pcap.clone(), self.trace.clone());
        let options = Options { pcap, trace, replace: self.replace, ..Options::default() };

        let spinner = Spinner::new(format!("building {}", size(&topology)));
        let mut lab = Lab::up(&topology, &options)?;
        let timeout = self.timeout.unwrap_or_else(|| wait::default_timeout(&topology));
        let verdict = (!self.no_wait).then(|| spinner.wait(&lab, timeout)).transpose()?;
        let warnings = lab.warnings()?;
        lab.detach()?;
        drop(spinner);

        files::warn(&warnings);
        let summary =
            Summary { topology: &topology, lab: &lab, verdict, elapsed: started.elapsed() };
        if self.json { output::json(&summary.json()) } else { summary.print(&self) }?;
        Ok(summary.verdict.is_none_or(|verdict| verdict.converged.is_some()).into())
    }

    fn check_outputs(&self) -> Result<(), String> {
        let topology = self.file.canonicalize().ok();
        for path in self.pcap.iter().chain(&self.trace) {
            if path.as_os_str() == "-" {
                return Err(
                    "`up` writes to files only; `ospf-ns capture -w -` writes to a pipe".into()
                );
            }
            if topology.is_some() && path.canonicalize().ok() == topology {
                return Err(format!("{} is the topology; name another file", path.display()));
            }
        }
        match self.pcap.is_some() && self.pcap == self.trace {
            true => Err("--pcap and --trace name the same file".into()),
            false => Ok(()),
        }
    }
}

fn size(topology: &Topology) -> String {
    format!(
        "{} and {}",
        counted(topology.nodes.len(), "node"),
        counted(topology.links.len(), "link")
    )
}

struct Summary<'a> {
    topology: &'a Topology,
    lab: &'a Lab,
    verdict: Option<Verdict>,
    elapsed: Duration,
}

impl Summary<'_> {
    fn converged(&self) -> Option<f64> {
        Some(self.verdict.as_ref()?.converged?.as_secs_f64())
    }

    fn json(&self) -> serde_json::Value {
        let topology = self.topology;
        let nodes = topology.nodes.iter().enumerate().zip(self.lab.namespaces());
        let nodes = nodes.map(|((id, node), namespace)| {
            let interfaces = topology.ends_of(id).map(|(link, end)| {
                let (name, address) = (&end.interface.name, end.interface.address);
                json!({"name": name, "address": address, "link": topology.link_name(link)})
            });
            json!({
                "name": node.name,
                "kind": node.kind,
                "router_id": node.kind.is_router().then_some(node.router_id),
                "loopback": node.loopback,
                "namespace": namespace,
                "interfaces": Vec::from_iter(interfaces),
            })
        });
        json!({
            "name": self.lab.name(),
            "supervisor": self.lab.supervisor(),
            "converged": self.converged().is_some(),
            "time": self.converged(),
            "elapsed": self.elapsed.as_secs_f64(),
            "reasons": self.verdict.as_ref().map_or(&[][..], |verdict| &verdict.reasons),
            "parts": topology.parts().len(),
            "script_steps": topology.script.len(),
            "nodes": Vec::from_iter(nodes),
        })
    }

    fn print(&self, args: &Args) -> std::io::Result<()> {
        self.print_nodes()?;
        let (name, size, elapsed) =
            (self.lab.name(), size(self.topology), self.elapsed.as_secs_f64());
        if !self.topology.script.is_empty() {
            output::line(format_args!(
                "\nReplayed {}.",
                counted(self.topology.script.len(), "step")
            ))?;
        }
        match (&self.verdict, self.converged()) {
            (None, _) => output::line(format_args!("\nLab {name} has started, with {size}."))?,
            (_, Some(_)) => output::line(format_args!(
                "\nLab {name}, with {size}, converged in {elapsed:.2} s."
            ))?,
            (Some(verdict), None) => {
                output::line(format_args!("\nLab {name} has not converged after {elapsed:.1} s:"))?;
                wait::print_reasons(verdict)?;
                output::line("It is left running, for you to look at.")?;
            }
        }
        if let parts @ 2.. = self.topology.parts().len() {
            output::line(format_args!(
                "The network has {parts} parts, with no path between them."
            ))?;
        }
        if !self.topology.events.is_empty() {
            remark("note: `up` does not play the file's events; `ospf-ns run` does");
        }
        output::line("\nNext:")?;
        self.suggestions(args)
            .iter()
            .try_for_each(|command| output::line(format_args!("  {command}")))
    }

    fn print_nodes(&self) -> std::io::Result<()> {
        let topology = self.topology;
        let nodes = topology.nodes.iter().enumerate().zip(self.lab.namespaces());
        let rows = nodes.take(MOST_ROWS).map(|((id, node), namespace)| {
            let router_id = node.kind.is_router().then_some(node.router_id);
            let (kind, address) = (node.kind.to_string(), or_dash(topology.address_of(id)));
            let links = node.ports.len().to_string();
            vec![node.name.clone(), kind, or_dash(router_id), address, links, or_dash(namespace)]
        });
        output::table(&["NODE", "KIND", "ROUTER ID", "ADDRESS", "LINKS", "NAMESPACE"], rows)?;
        match topology.nodes.len().saturating_sub(MOST_ROWS) {
            0 => Ok(()),
            more => output::line(format_args!("and {more} more, which `ospf-ns status` lists")),
        }
    }

    fn suggestions(&self, args: &Args) -> Vec<String> {
        let is_sudo = std::env::var_os("SUDO_UID").is_some() && nix::unistd::geteuid().is_root();
        let program = if is_sudo { "sudo ospf-ns" } else { "ospf-ns" };
        let is_alone = lab::registry::names().is_ok_and(|names| names.len() == 1);
        let which =
            if is_alone { String::new() } else { format!(" --lab {}", quoted(self.lab.name())) };
        let mut commands = vec![format!("{program} show{which} neighbors")];
        let part = self.topology.parts().into_iter().max_by_key(Vec::len).unwrap_or_default();
        if let [first, .., last] = part[..] {
            let (first, last) =
                (quoted(&self.topology.nodes[first].name), self.topology.address_of(last));
            commands.push(format!("{program} show{which} routes {first}"));
            commands.extend(
                last.map(|last| format!("{program} exec{which} {first} -- ping -c 3 {last}")),
            );
        }
        commands.extend(
            args.pcap.iter().map(|path| format!("wireshark {}", quoted(&path.to_string_lossy()))),
        );
        commands.push(format!("{program} down {}", quoted(self.lab.name())));
        commands
    }
}

/// A word that can be pasted into a shell.
fn quoted(word: &str) -> Cow<'_, str> {
    match word.chars().all(|letter| letter.is_alphanumeric() || "_-./".contains(letter)) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")).into(),
    }
}
