//! The commands that read, judge and compare captures.

mod compare;
mod comparison;
mod decode;
mod verify;

use super::Outcome;
use crate::trace::capture::{CaptureError, CaptureReader, counted};
use crate::trace::verify::Verdict;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

#[derive(clap::Subcommand)]
pub enum Command {
    Compare(compare::Args),
    Verify(verify::Args),
    Decode(decode::Args),
}

impl Command {
    pub fn run(self) -> Outcome {
        match self {
            Self::Compare(args) => args.run(),
            Self::Verify(args) => args.run(),
            Self::Decode(args) => args.run(),
        }
    }
}

fn warn(capture: &str, warnings: &[String]) {
    for warning in warnings {
        // With standard error gone there is nobody left to tell.
        let _ = writeln!(io::stderr(), "warning: {capture}: {warning}");
    }
}

fn require_ospf(capture: &str, verdict: &Verdict) -> Result<(), String> {
    let frames = counted(verdict.capture.frames, "frame");
    (verdict.packets > 0)
        .then_some(())
        .ok_or(format!("{capture} holds no OSPF packet in its {frames}"))
}

fn refuse_to_overwrite(output: Option<&Path>, inputs: &[&Path]) -> Result<(), String> {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    match output.filter(|output| identity(output).is_some()) {
        Some(output) if inputs.iter().any(|input| identity(input) == identity(output)) => {
            Err(format!("{} is an input; give the report another name", output.display()))
        }
        _ => Ok(()),
    }
}

/// A capture that a command names. One that comes through a pipe is copied, if it is read twice.
struct Source {
    given: PathBuf,
    copy: Option<NamedTempFile>,
}

impl Source {
    fn new(path: &Path, twice: bool) -> Result<Self, CaptureError> {
        let mut source = Self { given: path.into(), copy: None };
        if twice && (path.as_os_str() == "-" || !path.is_file()) {
            let copy =
                source.spool().map_err(|cause| CaptureError::Io { name: source.name(), cause });
            source.copy = Some(copy?);
        }
        Ok(source)
    }

    fn spool(&self) -> io::Result<NamedTempFile> {
        let mut copy = NamedTempFile::new()?;
        match self.given.as_os_str() == "-" {
            true => io::copy(&mut io::stdin(), &mut copy)?,
            false => io::copy(&mut File::open(&self.given)?, &mut copy)?,
        };
        Ok(copy)
    }

    fn name(&self) -> String {
        CaptureReader::name_of(&self.given)
    }

    fn path(&self) -> &Path {
        self.copy.as_ref().map_or(&self.given, NamedTempFile::path)
    }

    fn open(&self) -> Result<CaptureReader, CaptureError> {
        CaptureReader::open_as(self.path(), &self.name())
    }
}
