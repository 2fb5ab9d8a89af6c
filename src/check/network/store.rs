//! Keeps each kernel state, message and queue once, and remembers what each step made of it.
//!
//! A state of the network is then a few numbers, and the kernel runs only for a step that this
//! router has not taken from this state before.

use super::abstraction::{self, Instance, Renaming};
use super::layout::Layout;
use super::{ChannelIndex, Message, Node, Reductions, RouterIndex, idle, routes};
use crate::model::Timer;
use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::sync::{Arc, OnceLock};

pub type NodeKey = u32;
pub type MessageKey = u32;
pub type QueueKey = u32;
pub const EMPTY: QueueKey = 0;

/// For each origin, a bit for each number of a stamp that occurs.
pub type Stamps = Box<[u128]>;

/// Values by number, each with what is worth knowing of it at once.
struct Table<T, Summary> {
    values: Vec<(Arc<T>, Summary)>,
    keys: FxHashMap<Arc<T>, u32>,
}

impl<T: Eq + Hash, Summary> Table<T, Summary> {
    fn new() -> Self {
        Self { values: Vec::new(), keys: FxHashMap::default() }
    }

    fn key(&mut self, mut value: T, summarise: impl FnOnce(&mut T) -> Summary) -> u32 {
        if let Some(&key) = self.keys.get(&value) {
            return key;
        }
        let (summary, key) = (summarise(&mut value), self.values.len() as u32);
        let value = Arc::new(value);
        self.values.push((value.clone(), summary));
        self.keys.insert(value, key);
        key
    }
}

pub struct NodeSummary {
    pub stamps: Stamps,
    /// The armed timers, and whether each is running or already due.
    pub timers: Vec<(Timer, bool)>,
    next_hops: OnceLock<Vec<u32>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Input {
    Boot,
    Message(ChannelIndex, MessageKey),
    Timer(Timer),
}

pub struct Outcome {
    pub node: NodeKey,
    pub originated: bool,
    pub sends: Vec<(ChannelIndex, MessageKey)>,
}

pub struct Store {
    layout: Arc<Layout>,
    reductions: Reductions,
    nodes: Table<Node, NodeSummary>,
    messages: Table<Message, Stamps>,
    queues: Table<Vec<MessageKey>, Stamps>,
    steps: FxHashMap<(NodeKey, Input, u32), Arc<Outcome>>,
    pushed: FxHashMap<(QueueKey, MessageKey), QueueKey>,
    popped: FxHashMap<QueueKey, QueueKey>,
    swept: FxHashMap<(NodeKey, QueueKey, u32), QueueKey>,
    renamed_nodes: FxHashMap<(NodeKey, Renaming), NodeKey>,
    renamed_queues: FxHashMap<(QueueKey, Renaming), QueueKey>,
}

/// Looks a result up in one of the store's maps, or computes and keeps it.
macro_rules! remembered {
    ($store:ident . $map:ident [$key:expr] or $compute:block) => {{
        let key = $key;
        if let Some(known) = $store.$map.get(&key) {
            return known.clone();
        }
        let result = $compute;
        $store.$map.entry(key).or_insert(result).clone()
    }};
}

impl Store {
    /// The key of a router's kernel before it boots is the router's index.
    pub fn new(layout: Arc<Layout>, reductions: Reductions) -> Self {
        let mut store = Self {
            layout: layout.clone(),
            reductions,
            nodes: Table::new(),
            messages: Table::new(),
            queues: Table::new(),
            steps: FxHashMap::default(),
            pushed: FxHashMap::default(),
            popped: FxHashMap::default(),
            swept: FxHashMap::default(),
            renamed_nodes: FxHashMap::default(),
            renamed_queues: FxHashMap::default(),
        };
        store.add_queue(Vec::new());
        for router in &layout.routers {
            store.add_node(router.fresh.clone());
        }
        store
    }

    pub fn node_count(&self) -> usize {
        self.nodes.values.len()
    }

    pub fn node(&self, key: NodeKey) -> &Node {
        &self.nodes.values[key as usize].0
    }

    pub fn summary(&self, key: NodeKey) -> &NodeSummary {
        &self.nodes.values[key as usize].1
    }

    pub fn next_hops(&self, key: NodeKey) -> &[u32] {
        self.summary(key).next_hops.get_or_init(|| routes::next_hops(&self.layout, self.node(key)))
    }

    pub fn message(&self, key: MessageKey) -> &Message {
        &self.messages.values[key as usize].0
    }

    pub fn queue(&self, key: QueueKey) -> &[MessageKey] {
        &self.queues.values[key as usize].0
    }

    pub fn messages(&self, key: QueueKey) -> impl Iterator<Item = &Message> {
        self.queue(key).iter().map(|&message| self.message(message))
    }

    pub fn queue_stamps(&self, key: QueueKey) -> &Stamps {
        &self.queues.values[key as usize].1
    }

    /// One step of a router's kernel, at a time that gives a new LSA the stamp `tick`.
    pub fn step(
        &mut self,
        router: RouterIndex,
        node: NodeKey,
        input: Input,
        tick: u32,
    ) -> Arc<Outcome> {
        remembered!(self.steps[(node, input, tick)] or {
            Arc::new(self.run(router, self.node(node).clone(), input, tick))
        })
    }

    fn run(&mut self, router: RouterIndex, mut node: Node, input: Input, tick: u32) -> Outcome {
        let now = abstraction::instant(tick);
        match input {
            Input::Boot => node.fire(now, Timer::Refresh),
            Input::Timer(timer) => node.fire(now, timer),
            Input::Message(channel, message) => {
                node.enqueue(self.layout.channels[channel].sender, self.message(message).clone());
                node.handle_next(now)
            }
        };
        let mut sends = Vec::new();
        while let Some(outgoing) = node.poll_outgoing() {
            let message = self.add_message(abstraction::as_received(outgoing.message.clone()));
            sends.extend(self.layout.carriers(router, &outgoing).map(|channel| (channel, message)));
        }
        let originated = node.own.values().any(|own| own.originated == Some(now));
        abstraction::forget_time(&mut node);
        (node.inbox, node.outbox, node.notices) = Default::default();
        Outcome { node: self.add_node(node), originated, sends }
    }

    pub fn push(&mut self, queue: QueueKey, message: MessageKey) -> QueueKey {
        remembered!(self.pushed[(queue, message)] or {
            self.add_queue([self.queue(queue), &[message]].concat())
        })
    }

    pub fn pop(&mut self, queue: QueueKey) -> QueueKey {
        remembered!(self.popped[queue] or { self.add_queue(self.queue(queue)[1..].to_vec()) })
    }

    /// A channel's queue without what can no longer matter to `receiver`.
    pub fn sweep(&mut self, channel: ChannelIndex, queue: QueueKey, receiver: NodeKey) -> QueueKey {
        if queue == EMPTY || self.reductions == Reductions::NONE {
            return queue;
        }
        remembered!(self.swept[(receiver, queue, channel as u32)] or {
            let (node, sender) = (self.node(receiver), self.layout.channels[channel].sender);
            let mut kept = Vec::new();
            for message in self.messages(queue) {
                kept.extend(match message {
                    Message::Hello(heard) if self.reductions.idle_hellos => {
                        let listed = heard.contains(&node.id);
                        let bare = Message::Hello(Vec::from_iter((listed && !node.simple).then_some(node.id)));
                        idle::hello_matters(node, sender, listed, kept.iter()).then_some(bare)
                    }
                    _ if self.reductions.idle_messages => idle::essence(node, sender, message),
                    _ => Some(message.clone()),
                });
            }
            self.add_messages(kept)
        })
    }

    pub fn rename_node(&mut self, key: NodeKey, renaming: Renaming) -> NodeKey {
        remembered!(self.renamed_nodes[(key, renaming)] or {
            let mut node = self.node(key).clone();
            renaming.node(&mut node);
            self.add_node(node)
        })
    }

    pub fn rename_queue(&mut self, key: QueueKey, renaming: Renaming) -> QueueKey {
        remembered!(self.renamed_queues[(key, renaming)] or {
            let mut messages: Vec<_> = self.messages(key).cloned().collect();
            messages.iter_mut().for_each(|message| renaming.message(message));
            self.add_messages(messages)
        })
    }

    fn add_node(&mut self, node: Node) -> NodeKey {
        let layout = &self.layout;
        self.nodes.key(node, |node| {
            let mut stamps = no_stamps(layout);
            abstraction::visit_node(node, &mut |instance| note(layout, &mut stamps, &instance));
            let timers = node.timers().map(|(at, timer)| (timer, abstraction::is_running(at)));
            NodeSummary { stamps, timers: timers.collect(), next_hops: OnceLock::new() }
        })
    }

    fn add_message(&mut self, message: Message) -> MessageKey {
        let layout = &self.layout;
        self.messages.key(message, |message| {
            let mut stamps = no_stamps(layout);
            abstraction::visit_message(message, &mut |it| note(layout, &mut stamps, &it));
            stamps
        })
    }

    fn add_messages(&mut self, messages: Vec<Message>) -> QueueKey {
        let keys = messages.into_iter().map(|message| self.add_message(message)).collect();
        self.add_queue(keys)
    }

    fn add_queue(&mut self, queue: Vec<MessageKey>) -> QueueKey {
        let (layout, messages) = (&self.layout, &self.messages.values);
        self.queues.key(queue, |queue| {
            let mut stamps = no_stamps(layout);
            for more in queue.iter().map(|&message| &messages[message as usize].1) {
                stamps.iter_mut().zip(more).for_each(|(all, some)| *all |= some);
            }
            stamps
        })
    }
}

fn no_stamps(layout: &Layout) -> Stamps {
    vec![0; layout.routers.len()].into()
}

/// The search takes a state that is about to run out of bits for an overflow.
fn note(layout: &Layout, stamps: &mut Stamps, instance: &Instance) {
    let number = abstraction::number(*instance.stamp).min(u128::BITS - 1);
    stamps[layout.index(instance.origin)] |= 1 << number;
}
