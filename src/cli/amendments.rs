//! `ospf-ns amendments`.

use super::{Answer, Outcome, output};
use crate::model::Amendment;
use serde_json::json;

/// List the changes that lead from the printed model to an RFC 2328 router
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns amendments --json")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        if self.json {
            let mut rows = Vec::new();
            for &amendment in Amendment::ALL {
                let mut row = serde_json::to_value(amendment.description())?;
                row["kinds"] = json!(kinds(amendment));
                rows.push(row);
            }
            output::json(&rows)?;
            return Ok(Answer::Yes);
        }
        for &amendment in Amendment::ALL {
            let row = amendment.description();
            let needs: String = row.needs.iter().map(|need| format!("; needs {need}")).collect();
            output::line(format_args!(
                "{amendment}  ({}; RFC 2328 {}; on in {}{needs})\n  without: {}\n  with:    {}\n",
                row.lines,
                row.rfc,
                kinds(amendment).join(" and "),
                row.model,
                row.effect,
            ))?;
        }
        output::line("Switch one on or off for a node with `amend: [NAME]` or `without: [NAME]`.")?;
        Ok(Answer::Yes)
    }
}

fn kinds(amendment: Amendment) -> &'static [&'static str] {
    if amendment.is_repair() { &["model", "rfc"] } else { &["rfc"] }
}
