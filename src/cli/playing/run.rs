//! `ospf-ns run`.

use super::shared::Shared;
use crate::cli::{Outcome, files};
use crate::lab::{Lab, Options};
use crate::report::Recording;

/// Bring a lab up, play its events, check its expectations, and remove it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sudo ospf-ns run netns/failover.yaml --report failover.html")]
pub struct Args {
    #[command(flatten)]
    shared: Shared,
    /// The lab's name, in place of the topology's
    #[arg(long, value_name = "LAB")]
    name: Option<String>,
}

impl Args {
    pub fn run(self) -> Outcome {
        let Self { shared, name } = self;
        let topology = shared.load(name)?;
        let reserved = shared.reserve_report()?;
        // The report is made from a capture, which must be one that can be read back.
        let is_readable = shared.pcap.as_ref().is_none_or(|path| path.is_file() || !path.exists());
        if reserved.is_some() && !is_readable {
            return Err("--report reads the capture back, so --pcap must be a plain file".into());
        }
        let scratch = reserved.as_ref().map(|_| tempfile::tempdir()).transpose()?;
        let options = Options {
            pcap: shared.pcap.clone().or(scratch.as_ref().map(|folder| folder.path().join("run"))),
            trace: shared.trace.clone(),
            count_packets: true,
            temporary: true,
            ..Options::default()
        };
        let mut lab = Lab::up(&topology, &options)?;
        let (played, epoch) = (shared.play(&topology, &mut lab)?, lab.epoch()?);
        files::warn(&lab.down()?);
        let recording = options.pcap.filter(|_| reserved.is_some()).map(|capture| {
            Recording::of_lab(&topology.name, &topology, &capture, epoch, &played.playback)
        });
        shared.conclude("run", played, reserved.zip(recording.transpose()?))
    }
}
