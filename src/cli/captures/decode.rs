//! `ospf-ns decode`.

use crate::cli::{Answer, Outcome};
use crate::trace::Listing;
use crate::trace::capture::{CaptureReader, counted};
use crate::wire::LsaPool;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::PathBuf;

/// List the OSPF packets of a capture
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  ospf-ns decode lab.pcapng
  tcpdump -i eth0 -U -w - proto ospf | ospf-ns decode - --json")]
pub struct Args {
    /// A pcap or pcapng file, which may be gzipped; `-` reads standard input
    capture: PathBuf,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(self) -> Outcome {
        let mut reader = CaptureReader::open(&self.capture)?;
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        let (mut pool, mut links) = (LsaPool::default(), Vec::new());
        while let Some(datagram) = reader.next_datagram()? {
            let link = datagram.envelope.link;
            let mut listing = Listing::new(&datagram, self.json, &mut pool);
            links.extend((links.len() as u32..=link).map(|link| reader.link_name(link)));
            listing.link.clone_from(&links[link as usize]);
            // A live capture's packets are shown as they come.
            match self.print(&listing, &mut out, reader.is_drained()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(Answer::Yes),
                other => other?,
            }
        }
        match out.flush() {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(Answer::Yes),
            other => other?,
        }
        let summary = reader.finish()?;
        super::warn(reader.name(), &summary.warnings());
        let _ = writeln!(
            io::stderr(),
            "{} in {}; skipped {} of other traffic",
            counted(summary.ospf, "OSPF packet"),
            counted(summary.frames, "frame"),
            counted(summary.other, "frame"),
        );
        Ok(Answer::Yes)
    }

    fn print(&self, listing: &Listing, out: &mut impl Write, flush: bool) -> io::Result<()> {
        match self.json {
            true => serde_json::to_writer(&mut *out, listing)?,
            false => write!(out, "{listing}")?,
        }
        out.write_all(b"\n")?;
        if flush { out.flush() } else { Ok(()) }
    }
}
