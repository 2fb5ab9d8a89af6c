//! What a capture held, and what it lacks.

use serde::Serialize;
use std::collections::BTreeSet;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    pub frames: u64,
    /// From the first frame to the last.
    pub seconds: f64,
    /// IPv4 datagrams of protocol 89.
    pub ospf: u64,
    pub ospf_v3: u64,
    /// Frames of other traffic.
    pub other: u64,
    /// OSPF packets that the snap length cut short.
    pub snapped: u64,
    pub snap_length: Option<usize>,
    /// Datagrams of which a fragment is missing.
    pub incomplete: u64,
    /// Frames that the capturing tool says it missed.
    pub dropped: u64,
    pub unknown_link_types: BTreeSet<u16>,
    /// Why the file could not be read to its end.
    pub broken: Option<String>,
}

/// `1 packet`, `2 packets`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Summary {
    /// One sentence for each way in which the capture is less than the traffic.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(why) = &self.broken {
            warnings.push(format!("the capture ends after frame {}: {why}", self.frames));
        }
        if let Some(length) = self.snap_length.filter(|_| self.snapped > 0 || self.ospf == 0) {
            let cut = match self.snapped {
                0 => "the frames".into(),
                count => counted(count, "OSPF packet"),
            };
            warnings.push(format!(
                "a snap length of {length} bytes cut {cut} short; capture again with `-s 0`"
            ));
        }
        if self.incomplete > 0 {
            let datagrams = counted(self.incomplete, "datagram");
            warnings.push(format!("skipped {datagrams} with an IP fragment missing"));
        }
        if self.dropped > 0 {
            warnings.push(format!("the capturing tool missed {}", counted(self.dropped, "frame")));
        }
        if self.ospf_v3 > 0 {
            let packets = counted(self.ospf_v3, "OSPFv3 packet");
            warnings.push(format!("skipped {packets}; ospf-ns reads OSPFv2"));
        }
        for link_type in &self.unknown_link_types {
            warnings.push(format!("skipped the frames of link type {link_type}, which is unknown"));
        }
        warnings
    }

    /// What the capture holds instead, if it may well hold OSPF but none that can be read.
    pub(super) fn why_unusable(&self) -> Option<String> {
        if self.ospf > 0 {
            return None;
        }
        if self.ospf_v3 > 0 {
            let packets = counted(self.ospf_v3, "packet");
            return Some(format!("only OSPFv3 ({packets}); ospf-ns reads OSPFv2"));
        }
        let link_type = self.unknown_link_types.first()?;
        Some(format!("frames of link type {link_type}, which ospf-ns cannot read"))
    }
}
