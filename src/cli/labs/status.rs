//! `ospf-ns status`.

use super::{or_dash, word};
use crate::cli::{Answer, Outcome, output};
use crate::lab::registry::{self, NodeStatus, State, Status};
use serde_json::json;

/// List the labs, their nodes, and whether they have converged
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns status --json")]
pub struct Args {
    /// Only this lab
    #[arg(value_name = "LAB", group = "which")]
    name: Option<String>,
    /// The same as LAB
    #[arg(long, group = "which")]
    lab: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        let name = self.name.or(self.lab);
        let labs: Vec<_> =
            registry::select(name.as_deref())?.into_iter().map(registry::status).collect();
        if labs.is_empty() && name.is_some() {
            return Err(registry::absence(name.as_deref())?.into());
        }
        if self.json {
            output::json(&json!({"labs": labs}))?;
        } else if labs.is_empty() {
            output::line(format_args!("No lab is running; {}.", registry::others_in_words()?))?;
        } else {
            labs.iter().try_for_each(print)?;
        }
        Ok(Answer::Yes)
    }
}

fn print(lab: &Status) -> std::io::Result<()> {
    let uptime = lab.uptime.unwrap_or_default();
    let state = match (lab.state, &lab.awaited) {
        (State::Running, None) => format!("running for {uptime:.0} s, converged"),
        (State::Running, Some(why)) => format!("running for {uptime:.0} s, not converged: {why}"),
        (State::Busy, _) => "being built or removed, or its supervisor does not answer".into(),
        (State::Crashed, _) => {
            "crashed: its supervisor is gone; `ospf-ns down` removes the rest".into()
        }
        (State::Stale, _) => "stale: left from before a reboot; `ospf-ns down` removes it".into(),
    };
    output::line(format_args!("Lab {}: {state}", lab.name))?;
    let row = |node: &NodeStatus| {
        vec![
            node.name.clone(),
            node.kind.to_string(),
            word(node.state),
            or_dash(node.namespace.as_ref()),
        ]
    };
    output::table(&["NODE", "KIND", "STATE", "NAMESPACE"], lab.nodes.iter().map(row))?;
    lab.faults.iter().try_for_each(|fault| output::line(format_args!("Link {fault}")))?;
    lab.warnings.iter().try_for_each(|warning| output::line(format_args!("Warning: {warning}")))?;
    output::line(format_args!("Logs: {}\n", lab.folder.display()))
}
