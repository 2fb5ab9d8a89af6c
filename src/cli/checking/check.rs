//! `ospf-ns check`.

use super::flags::{FaultFlags, SearchFlags, UppaalFlags};
use super::{printing, report};
use crate::check::{self, Faults, Property, Reductions, Setting, Verdict};
use crate::cli::{Outcome, files, output};
use crate::topology::{Kind, Overrides, Topology};
use serde_json::{Value, json};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// The packets that a channel between kernels holds unless `--queue` says otherwise.
const QUEUE: u8 = 32;

type Failure = Box<dyn Error + Send + Sync>;

/// Explore every interleaving of a small network, and prove its properties or show a run that breaks one
#[derive(clap::Args)]
#[command(after_help = "Example:
  ospf-ns generate line 2 -o two.yaml
  ospf-ns check two.yaml --losses 1
  ospf-ns check two.yaml --kind printed --counterexample run.yaml
  ospf-ns sim run.yaml --pcap run.pcapng")]
pub struct Args {
    /// The topology
    file: PathBuf,
    /// Make every router of this kind
    #[arg(long, ignore_case = true)]
    kind: Option<Kind>,
    /// Check only these properties
    #[arg(long, value_name = "NAME", value_delimiter = ',', ignore_case = true)]
    property: Vec<Property>,
    /// The messages that a queue holds, tested in every order of events [default: 32; uppaal: 10]
    #[arg(long, short = 'M', value_name = "N", value_parser = clap::value_parser!(u8).range(1..250))]
    queue: Option<u8>,
    /// Save the counterexample as a topology that `sim` and `up` replay
    #[arg(long, value_name = "FILE")]
    counterexample: Option<PathBuf>,
    /// Write the verdict, with a chart of the counterexample or of one run, as an HTML page
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    faults: FaultFlags,
    #[command(flatten)]
    search: SearchFlags,
    #[command(flatten)]
    uppaal: UppaalFlags,
}

/// A verdict, and what it is a verdict on.
struct Checked {
    verdict: Verdict,
    /// As a sentence, and for JSON.
    scope: String,
    settings: Value,
}

impl Args {
    pub fn run(self) -> Outcome {
        let topology = files::load(&self.file, &Overrides { kind: self.kind, name: None })?;
        self.counterexample.iter().chain(&self.report).try_for_each(|it| self.refuse_output(it))?;
        let started = Instant::now();
        let checked = match topology.routers().all(|it| topology.nodes[it].kind == Kind::Uppaal) {
            true => self.check_automata(&topology)?,
            false => self.check_kernels(&topology)?,
        };
        let (verdict, elapsed) = (&checked.verdict, started.elapsed());
        if self.json {
            let mut value = serde_json::to_value(verdict)?;
            value["seconds"] = json!(elapsed.as_millis() as f64 / 1e3);
            value["settings"] = checked.settings.clone();
            output::json(&value)?;
        } else {
            output::line(format_args!("{}\n", checked.scope))?;
            printing::verdict(verdict, elapsed)?;
        }
        let asked_total = self.search.messages.flatten();
        let missing = asked_total.filter(|_| verdict.counted_run().is_none());
        if let Some(total) = missing.filter(|_| !self.json) {
            output::line(format_args!("No run that was searched sends exactly {total} messages."))?;
        }
        if let Some(path) = &self.counterexample {
            self.save(path, &topology, verdict)?;
        }
        if let Some(path) = &self.report {
            report::of(&topology, verdict, &checked.scope, elapsed)?.write(path)?;
        }
        Ok((verdict.is_proof() && missing.is_none()).into())
    }

    /// A search can take minutes, so what would keep its result from being saved is said first.
    fn refuse_output(&self, path: &Path) -> Result<(), String> {
        let folder = path.parent().filter(|folder| *folder != Path::new(""));
        let reason = if path == Path::new("-") {
            "standard output has the verdict; name a file"
        } else if path.is_dir() {
            "it is a folder"
        } else if folder.is_some_and(|folder| !folder.is_dir()) {
            "its folder does not exist"
        } else if path
            .canonicalize()
            .is_ok_and(|it| self.file.canonicalize().is_ok_and(|file| file == it))
        {
            "it is the topology that is being checked"
        } else {
            return Ok(());
        };
        Err(format!("cannot write {}: {reason}", path.display()))
    }

    fn check_automata(&self, topology: &Topology) -> Result<Checked, Failure> {
        if self.faults.faults(false) != Faults::default() || self.faults.converged {
            return Err("kind uppaal has fixed links that lose nothing, as in the paper; \
                        check faults under `--kind simple`"
                .into());
        } else if self.counterexample.is_some() {
            return Err("only `check` runs kind uppaal, so its counterexample is printed and \
                        cannot be saved for `sim` or `up`; leave out --counterexample"
                .into());
        }
        let constants = self.uppaal.constants(topology.routers().count(), self.queue);
        let (reduce, plan) = (!self.search.no_reduction, self.search.plan());
        let verdict = check::check_automata(topology, constants, reduce, &self.property, &plan)?;
        let scope = format!(
            "{}: M = {}, age_bound = {}, time_sending = {}, time_spread = {}, hellointvl = {}, \
             rtdeadcount = {}, start_interval = {}.",
            printing::network(topology),
            constants.queue,
            constants.age_bound,
            constants.time_sending,
            constants.time_spread,
            constants.hello_interval,
            constants.dead_count,
            constants.start_interval,
        );
        Ok(Checked { verdict, scope, settings: serde_json::to_value(constants)? })
    }

    fn check_kernels(&self, topology: &Topology) -> Result<Checked, Failure> {
        if self.uppaal != UppaalFlags::default() {
            return Err("the Uppaal model's constants need `--kind uppaal`".into());
        }
        let transient_loops = self.property.contains(&Property::TransientLoops);
        let setting = Setting {
            faults: self.faults.faults(transient_loops),
            converged: self.faults.converged,
            queue: self.queue.unwrap_or(QUEUE),
            reductions: self.reductions(),
            transient_loops,
        };
        let verdict = check::check_kernels(topology, setting, &self.property, &self.search.plan())?;
        let mut settings = serde_json::to_value(setting.faults)?;
        settings["converged"] = json!(setting.converged);
        settings["queue"] = json!(setting.queue);
        settings["reduced"] = json!(setting.reductions != Reductions::NONE);
        let scope = format!("{}{}", printing::network(topology), printing::setting(&setting));
        Ok(Checked { verdict, scope, settings })
    }

    /// Those that keep what has been asked for.
    fn reductions(&self) -> Reductions {
        let lengths = self.queue.is_some() || self.property.contains(&Property::NoOverflow);
        if self.search.no_reduction || lengths {
            return Reductions::NONE;
        }
        Reductions {
            idle_messages: self.search.messages.is_none(),
            partial_order: !self.property.contains(&Property::TransientLoops),
            ..Reductions::ALL
        }
    }

    fn save(&self, path: &Path, topology: &Topology, verdict: &Verdict) -> Result<(), Failure> {
        let (title, run) = match (verdict.counterexample(), verdict.counted_run()) {
            (Some((property, run)), _) => (format!("A counterexample to {property}"), run),
            (None, Some(run)) => {
                ("A run with the total of messages that was asked for".into(), run)
            }
            (None, None) => {
                files::warn(&[format!("no counterexample, so {} was not written", path.display())]);
                return Ok(());
            }
        };
        let scripted = check::scripted(topology, Some(run));
        if let Err(error) = check::rehearse(&scripted) {
            files::warn(&[format!("routers with real LSAs take another way: {error}")]);
        }
        let wrongs: String = run.wrong.iter().map(|wrong| format!("#   {wrong}\n")).collect();
        let text = format!(
            "# {title}, for `ospf-ns sim` or `ospf-ns up`.\n{wrongs}{}",
            scripted.to_yaml()
        );
        files::deliver(Some(path), &text, topology.has_keys())?;
        if !self.json {
            output::line(format_args!(
                "Saved as {}, which `sim` and `up` replay.",
                path.display()
            ))?;
        }
        Ok(())
    }
}
