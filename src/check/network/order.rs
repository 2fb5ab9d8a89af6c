//! Partial-order reduction by stubborn sets.
//!
//! Steps of different routers commute, since one adds to the end of a channel and the other takes
//! from its front. So if nothing that the rest do can give a group of routers a new choice, the
//! group may as well move first. That keeps every quiet state, and from each state whether one
//! can be reached. It does not keep the states in between, and so neither queue lengths nor
//! transient loops.

use super::store::EMPTY;
use super::world::{Network, World};
use super::{Action, RouterIndex, members};
use crate::check::system::System;
use crate::model::Amendment;

impl Network {
    pub(super) fn keep_stubborn(&self, world: &World, actions: &mut Vec<Action>) {
        // A failure that is yet to come can touch anyone, and so can a tick of the shared clock.
        if !self.setting.reductions.partial_order
            || actions.len() < 2
            || world.faults.link_failures > 0
            || world.faults.restarts > 0
            || !self.layout.routers.iter().all(|router| router.fresh.has(Amendment::FreshStamp))
        {
            return;
        }
        let within = |group: u32, action: &Action| {
            self.layout.actor(action.event).is_some_and(|router| group >> router & 1 == 1)
        };
        let moves =
            |&group: &u32| actions.iter().any(|it| within(group, it) && !Self::is_fault(*it));
        let groups = (0..self.layout.routers.len()).filter_map(|router| self.group(world, router));
        let size = |&group: &u32| actions.iter().filter(|action| within(group, action)).count();
        if let Some(group) = groups.filter(moves).min_by_key(size) {
            actions.retain(|action| within(group, action));
        }
    }

    /// A router, and all who could give it or each other something new to do. A channel with a
    /// message waiting cannot: what is added stays behind it, and so do the link's timers.
    fn group(&self, world: &World, router: RouterIndex) -> Option<u32> {
        let (mut group, mut done) = (1u32 << router, 0);
        while let Some(member) = members(group & !done).next() {
            done |= 1 << member;
            for (_, channel) in self.layout.outgoing(member) {
                if !world.is_up(channel.link) {
                    return None;
                } else if world.queues[channel.reverse] == EMPTY || !world.is_running(channel.to) {
                    group |= 1 << channel.to;
                }
            }
        }
        Some(group)
    }
}
