//! Where a command's file goes: to standard output, or whole to `-o`.

use crate::cli::{Answer, Outcome, output};
use crate::lab;
use crate::topology::Topology;
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct TopologyFile {
    /// Write to this file in place of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write JSON with nothing left implicit, which is valid input too
    #[arg(long)]
    json: bool,
}

impl TopologyFile {
    /// `comments` go at the top of a YAML file.
    pub fn write(&self, topology: &Topology, comments: &[String]) -> Outcome {
        let text = match self.json {
            true => serde_json::to_string_pretty(&topology.to_json())? + "\n",
            false => comments
                .iter()
                .map(|line| format!("# {line}\n"))
                .chain([topology.to_yaml()])
                .collect(),
        };
        deliver(self.output.as_deref(), &text, topology.has_keys())
    }
}

/// A `private` file is readable by its owner alone.
pub fn deliver(path: Option<&Path>, text: &str, private: bool) -> Outcome {
    match path.filter(|&path| path != Path::new("-")) {
        Some(path) => replace(path, text, private).map_err(|error| cannot_write(path, &error))?,
        None => output::line(text.trim_end_matches('\n'))?,
    }
    Ok(Answer::Yes)
}

pub fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {}", path.display(), error.kind())
}

/// Leaves either the old file or the whole new one.
fn replace(path: &Path, text: &str, private: bool) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, text);
    }
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mode = if private { 0o600 } else { old.map_or(0o666, |old| old.permissions().mode()) };
    let mut file =
        tempfile::Builder::new().permissions(Permissions::from_mode(mode)).tempfile_in(folder)?;
    file.write_all(text.as_bytes())?;
    lab::give_to_caller(file.as_file());
    file.persist(&path)?;
    Ok(())
}
