//! `ospf-ns down`.

use super::remark;
use crate::cli::{Answer, Outcome, files, output};
use crate::lab::registry;
use serde_json::json;

/// Remove a lab, whatever state it is in
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ospf-ns down topo")]
pub struct Args {
    /// The lab, which may be left out when there is one
    #[arg(value_name = "LAB", group = "which")]
    name: Option<String>,
    /// The same as LAB
    #[arg(long, group = "which")]
    lab: Option<String>,
    /// Remove all of your labs
    #[arg(long, group = "which")]
    all: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        let name = self.name.or(self.lab);
        let labs = registry::select(name.as_deref())?;
        if labs.len() > 1 && !self.all {
            return Err(
                format!("name a lab, or give --all; {}", registry::others_in_words()?).into()
            );
        }
        if labs.is_empty() {
            // Not an error, so that a script can always end with `down`.
            remark(format_args!("nothing to remove: {}", registry::absence(name.as_deref())?));
        }
        let (mut removed, mut warnings, mut failure) = (Vec::new(), Vec::new(), None);
        for lab in labs {
            let name = lab.name();
            match registry::down(lab) {
                Ok(more) => {
                    warnings.extend(more);
                    removed.push(name);
                }
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        files::warn(&warnings);
        if self.json {
            output::json(&json!({"removed": removed, "warnings": warnings}))?;
        } else {
            removed
                .iter()
                .try_for_each(|name| output::line(format_args!("Removed lab {name}.")))?;
        }
        failure.map_or(Ok(Answer::Yes), |error| Err(error.into()))
    }
}
