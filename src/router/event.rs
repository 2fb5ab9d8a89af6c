//! The record of a step, kept only while somebody listens.

use super::Router;
use crate::base::Time;
use crate::model::{Amendments, Line, Message, Notice, Outgoing, Peer, State, Step};
use crate::wire::Lsa;

/// One step of the kernel. [`Router::port_name`] names the ports in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    pub time: Time,
    pub line: Line,
    pub via: Option<Line>,
    pub amendments: Amendments,
    pub consumed: Option<(Peer, Message<Lsa>)>,
    pub sent: Vec<Outgoing<Lsa>>,
    /// Each neighbour that changed state, from what and to what. `None` is Down.
    pub states: Vec<(Peer, Option<State>, Option<State>)>,
}

impl Router {
    /// Starts or stops keeping events. A listener polls them all after each call.
    pub fn listen(&mut self, on: bool) {
        self.node.journal = on.then(Vec::new);
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    pub(super) fn record(
        &mut self,
        time: Time,
        Step { line, via, amendments }: Step,
        consumed: Option<(Peer, Message<Lsa>)>,
        notices: &[Notice],
    ) {
        let Some(sent) = self.node.journal.as_mut().map(std::mem::take) else { return };
        let states = notices.iter().filter_map(|notice| match *notice {
            Notice::Neighbour { peer, from, to } => Some((peer, from, to)),
            _ => None,
        });
        let states = states.collect();
        self.events.push_back(Event { time, line, via, amendments, consumed, sent, states });
    }
}
