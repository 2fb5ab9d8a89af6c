//! `ospf-ns show`.

use super::tables::{Rows, Subject};
use super::{Which, remark};
use crate::cli::{Answer, Outcome, output};
use crate::lab::{self, Lab};
use crate::topology::NodeId;

/// Print routers' neighbours, LSDBs or routes, in one form for every kind
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns show routes r1")]
pub struct Args {
    #[command(flatten)]
    which: Which,
    /// What to show
    #[arg(ignore_case = true)]
    table: Subject,
    /// One router [default: all]
    node: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        let lab = self.which.open()?;
        let topology = lab.topology()?;
        let only = self.node.as_deref().map(|name| topology.find_node(name)).transpose()?;
        if let Some(host) = only.map(|node| &topology.nodes[node]).filter(|it| !it.kind.is_router())
        {
            return Err(
                format!("{} is a host, and runs no router; try `ospf-ns exec`", host.name).into()
            );
        }
        let mut rows = Rows::new(&topology, self.table);
        for node in topology.routers().filter(|&node| only.is_none_or(|only| only == node)) {
            match self.add(&lab, node, &mut rows) {
                // One peer that does not answer should not hide the others.
                Err(error) if only.is_none() && lab.now().is_ok() => {
                    remark(format_args!("warning: {error}"))
                }
                added => added?,
            }
        }
        if self.json { output::json(&rows) } else { rows.print() }?;
        Ok(Answer::Yes)
    }

    fn add(&self, lab: &Lab, node: NodeId, rows: &mut Rows) -> lab::Result<()> {
        match self.table {
            Subject::Neighbors => {
                rows.add_neighbours(node, lab.neighbours(node)?, lab.refusals(node)?)
            }
            Subject::Lsdb => rows.add_lsdb(node, lab.lsdb(node)?),
            Subject::Routes => rows.add_routes(node, lab.routes(node)?),
        }
        Ok(())
    }
}
