//! Why a lab has not converged: causes first, and their symptoms only as far as they help.

use super::judge::kernel_gaps;
use super::session::Session;
use crate::base::RouterId;
use crate::lab::error::Result;
use crate::lab::linux::namespace::in_parallel;
use crate::lab::state::private_file;
use crate::model::Amendment;
use crate::scenario::Gap;
use crate::tap::Capture;
use crate::topology::{Kind, LinkId, Node, NodeId, Topology};
use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const MOST_OF_A_KIND: usize = 8;
const MOST_LINKS_WATCHED: usize = 64;
/// What one DBD has room for after its own headers and IP's.
const DBD_OVERHEAD: usize = 20 + 24 + 8;
const LSA_HEADER: usize = 20;

/// A capture of the last seconds before a timeout, from which misconfigurations are diagnosed.
pub struct Evidence {
    capture: Capture,
    path: PathBuf,
    expires: Instant,
}

impl Session {
    /// Starts the capture once no more time is `left` than a diagnosis needs.
    pub fn gather_evidence(&mut self, left: Duration) {
        let progress = &self.judge.progress;
        let is_early =
            self.clock.now().since(progress.since) < left.min(Duration::from_secs(2)) / 4;
        if self.evidence.is_some() || progress.converged.is_some() || is_early {
            return;
        }
        let timers =
            self.topology.links.iter().flat_map(|link| &link.ends).map(|end| end.interface.timers);
        let needed = timers.map(|timers| (4 * timers.hello).max(3 * timers.retransmit)).max();
        if Some(left) > needed {
            return;
        }
        let (path, links) = (self.folder.path().join("timeout.pcapng"), self.suspect_links());
        let file = private_file().create(true).truncate(true).open(&path);
        let capture = file.and_then(|file| self.tap.capture(Some(links), Some(file)));
        let expires = Instant::now() + left + Duration::from_secs(10);
        self.evidence = capture.ok().map(|capture| Evidence { capture, path, expires });
    }

    /// Ends the capture if the lab has converged, or if whoever was waiting has gone.
    pub fn forget_old_evidence(&mut self) {
        let converged = self.judge.progress.converged.is_some();
        if let Some(old) = self.evidence.take_if(|it| converged || it.expires < Instant::now()) {
            // Closing packet sockets is slow.
            std::thread::spawn(|| drop(old));
        }
    }

    fn suspect_links(&mut self) -> Vec<LinkId> {
        if self.topology.links.len() <= MOST_LINKS_WATCHED {
            return (0..self.topology.links.len()).collect();
        }
        let gaps = self.neighbour_gaps();
        let ports = gaps.iter().flat_map(|gap| &self.topology.nodes[gap.node].ports);
        let links: BTreeSet<_> = ports.map(|&(link, _)| link).collect();
        links.into_iter().take(MOST_LINKS_WATCHED).collect()
    }

    fn neighbour_gaps(&mut self) -> Vec<Gap> {
        let implied = self.implied();
        let mut gaps = self.our_neighbour_gaps(&implied, MOST_OF_A_KIND);
        let peers = self.peers.keys().flat_map(|&node| self.peer_neighbour_gaps(&implied, node));
        gaps.extend(peers.take(MOST_OF_A_KIND));
        gaps.truncate(MOST_OF_A_KIND);
        gaps
    }

    fn route_gaps(&mut self) -> Vec<Gap> {
        let (implied, network) = (self.implied(), &self.network);
        let look = |node| Ok::<_, ()>(kernel_gaps(network, &implied, node).into_iter().next());
        let firsts =
            self.topology.routers().filter_map(|node| in_parallel([node], look).ok()?.pop()?);
        firsts.take(MOST_OF_A_KIND).collect()
    }

    pub fn reasons(&mut self) -> Result<Vec<String>> {
        let words = |gaps: Vec<Gap>| gaps.into_iter().take(MOST_OF_A_KIND).map(|gap| gap.message);
        let mut reasons: Vec<_> = self.judge.boot_failure.iter().cloned().collect();
        reasons.extend(words(self.absentees()));
        reasons.extend(self.endless_updates());
        reasons.extend(unpaged_exchange(&self.topology));
        let diagnoses = self.diagnoses();
        let neighbours = self.neighbour_gaps();
        if diagnoses.is_empty() {
            reasons.extend(self.last_refusals(&neighbours));
        }
        reasons.extend(diagnoses);
        // Routes cannot be right while an adjacency is missing.
        let gaps = if neighbours.is_empty() { self.route_gaps() } else { neighbours };
        reasons.extend(words(gaps));
        reasons.extend(words(self.unsettled(3)).take(3));
        if reasons.is_empty() {
            reasons.push(format!("it was still waiting for this: {}", self.judge.progress.awaited));
        }
        Ok(reasons)
    }

    fn diagnoses(&mut self) -> Vec<String> {
        let Some(Evidence { capture, path, .. }) = self.evidence.take() else { return Vec::new() };
        capture.finish();
        let name_of = |id: RouterId| {
            let routers = self.topology.routers().map(|node| &self.topology.nodes[node]);
            routers.into_iter().find(|node| node.router_id == id).map(|node| node.name.clone())
        };
        let findings = crate::trace::diagnose(&path).unwrap_or_default();
        findings.iter().take(MOST_OF_A_KIND).map(|finding| finding.named(name_of)).collect()
    }

    fn last_refusals(&self, gaps: &[Gap]) -> Vec<String> {
        let nodes: BTreeSet<_> = gaps.iter().map(|gap| gap.node).collect();
        let of_node = |node: NodeId| {
            let name = &self.topology.nodes[node].name;
            self.refusals(node).into_iter().map(move |refusal| {
                format!(
                    "{name} refuses {} on {}: {}",
                    refusal.address, refusal.interface, refusal.reason
                )
            })
        };
        nodes.into_iter().flat_map(of_node).take(MOST_OF_A_KIND).collect()
    }

    fn endless_updates(&self) -> Option<String> {
        let restless = self.unsettled(usize::MAX).into_iter().map(|gap| gap.node);
        let culprits: Vec<_> = restless
            .filter(|&node| lacks(&self.topology.nodes[node], Amendment::LoadingDone))
            .collect();
        let name = &self.topology.nodes[*culprits.first()?].name;
        let who = match culprits[..] {
            [_] => format!("{name} never goes"),
            [_, other] => format!("{name} and {} never go", self.topology.nodes[other].name),
            _ => format!("{name} and {} others never go", culprits.len() - 1),
        };
        Some(format!(
            "{who} quiet: as printed, UPD 17-22 originates an LSA whenever a new one arrives, so \
             neighbours answer each other's updates for ever; kind `model` has the repair, \
             `loading-done`"
        ))
    }
}

fn lacks(node: &Node, amendment: Amendment) -> bool {
    node.kind.is_ours() && node.kind != Kind::Simple && !node.amendments.has(amendment)
}

/// Notices a router that describes its LSDB in one DBD, beside one that needs several for it.
pub fn unpaged_exchange(topology: &Topology) -> Option<String> {
    let nodes = &topology.nodes;
    let externals: usize = nodes.iter().map(|node| node.externals.len()).sum();
    let lsas = topology.routers().count() + externals;
    let paging = Amendment::DbdPaging;
    topology.links.iter().find_map(|link| {
        let ours = link.ends.iter().find(|end| lacks(&nodes[end.node], paging))?;
        let theirs = link.ends.iter().find(|end| nodes[end.node].amendments.has(paging))?;
        let room = usize::from(theirs.interface.mtu).saturating_sub(DBD_OVERHEAD) / LSA_HEADER;
        let (ours, theirs) = (&nodes[ours.node].name, &nodes[theirs.node].name);
        (lsas > room).then(|| {
            format!(
                "{theirs} needs several DBDs to describe more than {room} LSAs, and the model has \
                 only one; give {ours} `amend: [dbd-paging]`, or kind `rfc`"
            )
        })
    })
}
