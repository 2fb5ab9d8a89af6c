//! Puts a run of the automata into words.

use super::automata::{Action, Automata, Edge, State};
use super::router::{Kind, Message};
use crate::check::system::{Run, System};
use crate::check::{Counterexample, Property, Sent, Step};

impl Automata {
    pub(super) fn story(&mut self, run: &Run<Action>, wrong: Option<Property>) -> Counterexample {
        let mut told = Counterexample::default();
        let (mut state, mut time) = (self.initial(), 0);
        for (place, &action) in run.actions.iter().enumerate() {
            if place == run.lead().len() {
                told.repeats_from = Some(told.steps.len() + 1);
            }
            match action {
                Action::Wait => {
                    state = self.apply(&state, action).0;
                    time += 1;
                }
                Action::Edge(me, edge) => told.steps.extend(self.step(&mut state, me, edge, time)),
            }
        }
        told.wrong = wrong.map_or_else(Vec::new, |property| self.explain(&state, property));
        told
    }

    /// Takes an edge. Handing a message to `qsnd` is not worth a line.
    fn step(&self, state: &mut State, me: usize, edge: Edge, time: usize) -> Option<Step> {
        let before = state.routers[me].clone();
        let line = self.take(state, me, edge).map(String::from);
        let mut step = Step { router: Some(self.name(me)), line, ..Step::default() };
        let event = match (edge, before.input.first(), before.sending) {
            (Edge::Boot, ..) => "boots".into(),
            (Edge::Hello, ..) => "hello timer".into(),
            (Edge::Originate, ..) => "has lost a neighbour".into(),
            (Edge::Handle, Some(message), _) => {
                format!("{} from {}", self.describe(message), self.name(message.sender()))
            }
            (Edge::Transmit, _, Some((message, _))) => {
                let to = self.receivers(state, me, &message).into_iter().map(|it| self.name(it));
                step.sends.push(Sent {
                    to: to.collect(),
                    message: self.describe(&message),
                    line: None,
                });
                "sends".into()
            }
            _ => return None,
        };
        step.event = format!("t={time} {event}");
        let output = &state.routers[me].output;
        if output.len() > before.output.len() {
            let queued: Vec<_> =
                output[before.output.len()..].iter().map(|it| self.describe(it)).collect();
            step.changes.push(format!("queues {} ({} waiting)", queued.join(", "), output.len()));
        }
        Some(step)
    }

    fn name(&self, router: usize) -> String {
        self.network.names[router].clone()
    }

    fn describe(&self, message: &Message) -> String {
        let kind = match message.kind {
            Kind::Hello => return "Hello".into(),
            Kind::Dbd => "DBD",
            Kind::Request => "Request",
            Kind::Update => "Update",
        };
        let ages = self.network.names.iter().zip(message.ages).filter(|&(_, age)| age != 0);
        let ages: Vec<_> = ages.map(|(name, age)| format!("{name}#{age}")).collect();
        format!("{kind} [{}]", ages.join(" "))
    }

    fn explain(&self, state: &State, property: Property) -> Vec<String> {
        let (limit, bound) = (self.constants.queue, self.constants.age_bound);
        let routers = &state.routers;
        match property {
            Property::NoOverflow => (0..routers.len())
                .flat_map(|me| {
                    [(me, "input", &routers[me].input), (me, "output", &routers[me].output)]
                })
                .filter(|(.., queue)| queue.len() > limit.into())
                .map(|(me, which, queue)| {
                    let (name, length) = (self.name(me), queue.len());
                    format!("{name}'s {which} queue needs {length} places, and M is {limit}")
                })
                .collect(),
            Property::AgeOrder => vec![format!(
                "the last step takes an older instance of an LSA for a newer one, or gives two \
                 instances one age, because ages wrap at {bound}"
            )],
            Property::ReachesQuiet => vec!["no run from here is ever quiet".into()],
            _ => self
                .pairs()
                .filter(|&(me, origin)| routers[me].lsdb[origin] != routers[origin].age)
                .map(|(me, origin)| {
                    let (name, from, last) =
                        (self.name(me), self.name(origin), routers[origin].age);
                    match routers[me].lsdb[origin] {
                        0 => format!("{name} has no LSA of {from}"),
                        held => {
                            format!("{name} holds {from}#{held}, but the last is {from}#{last}")
                        }
                    }
                })
                .collect(),
        }
    }
}
