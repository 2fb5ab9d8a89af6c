//! Keeps memory bounded, and starts afresh where a capture has a hole in it.

use super::Verifier;
use super::diagnosis::Ending;
use super::flooding::ACK_DELAY;
use super::knowledge::Delivery;
use super::network::reverse;
use std::time::Duration;

/// Rows added between two sweeps, at the least.
const SWEEP_EVERY: usize = 200_000;
const MOST_DELIVERIES: usize = 400_000;
const MOST_WANTS: usize = 400_000;
const MOST_LSAS: usize = 300_000;
const MOST_HELD: usize = 2_000_000;
/// How long a delivery is remembered when there is room: for a late acknowledgement, or the next try.
const RECALL: Duration = Duration::from_secs(120);
/// Frames of different interfaces are out of order by less than this, and joined files by more.
const DISORDER: Duration = Duration::from_secs(2);

impl Verifier {
    pub(super) fn sweep(&mut self) {
        if self.grown < SWEEP_EVERY {
            return;
        }
        self.grown = 0;
        let now = self.at.time;
        self.keep_deliveries(|delivery| now.since(delivery.last.at().time) < RECALL);
        self.keep_deliveries_if_crowded(|delivery| delivery.acks < delivery.copies);
        let recent = self.at.frame - (self.at.frame - self.swept.frame) / 2;
        self.keep_deliveries_if_crowded(|delivery| delivery.last.at().frame > recent);
        self.swept = self.at;
        let wants: usize = self.net.views.iter().map(|view| view.adjacency.requests.len()).sum();
        for view in &mut self.net.views {
            let requests = &mut view.adjacency.requests;
            if wants > MOST_WANTS || now.since(requests.active) > RECALL {
                requests.thin();
            }
        }
        let held: usize = self.net.routers.iter().map(|router| router.database.len()).sum();
        if held > MOST_HELD || self.catalogue.len() > MOST_LSAS {
            self.start_afresh();
            self.forgetful_until = now + ACK_DELAY;
        }
    }

    fn keep_deliveries(&mut self, keep: impl Fn(&Delivery) -> bool) {
        for deliveries in &mut self.net.interfaces {
            deliveries.retain(|_, delivery| keep(delivery));
            if deliveries.capacity() > 4 * deliveries.len() {
                deliveries.shrink_to(2 * deliveries.len());
            }
        }
    }

    fn keep_deliveries_if_crowded(&mut self, keep: impl Fn(&Delivery) -> bool) {
        if self.net.interfaces.iter().map(|deliveries| deliveries.len()).sum::<usize>()
            > MOST_DELIVERIES
        {
            self.keep_deliveries(keep);
            self.forgetful_until = self.at.time + ACK_DELAY;
        }
    }

    /// Time that runs backwards is another recording, joined to the first.
    pub(super) fn check_order(&mut self) {
        if self.latest.since(self.at.time) > DISORDER {
            self.close();
            self.start_afresh();
            self.latest = self.at.time;
            self.net.links.iter_mut().for_each(|link| link.blind_until = Default::default());
            self.net.views.iter_mut().for_each(|view| view.hearing.spoke = None);
        }
        self.latest = self.latest.max(self.at.time);
    }

    /// A port that has been silent for its dead interval may be another life of its router.
    pub(super) fn check_silence(&mut self, port: usize) {
        let sender = &self.net.ports[port];
        if self.at.time.since(sender.last.time) <= sender.dead_interval().max(DISORDER) {
            return;
        }
        let router = sender.router;
        for view in sender.views.clone() {
            for side in [view, reverse(view)] {
                self.settle(side, Ending::Broken);
                self.net.views[side].adjacency.lose_thread(false);
            }
        }
        self.clear_database(router);
    }

    fn start_afresh(&mut self) {
        (self.catalogue, self.rivalries) = Default::default();
        self.resumed = self.at.time.just_after();
        self.net.interfaces.fill_with(Default::default);
        self.net.routers.iter_mut().for_each(|router| router.database.clear(self.at));
        self.net.views.iter_mut().for_each(|view| view.adjacency.lose_thread(false));
    }
}
