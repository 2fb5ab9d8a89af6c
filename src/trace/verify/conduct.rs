//! What a router can be seen to do, and the kernel's word on which amendments allow it.
//!
//! The kernel treats all LSAs alike, so a situation on the wire is one of a few, whichever LSA it
//! is about. Each is played to a shadow once, under ever larger sets of amendments, until the
//! shadow does what the router did. If no set makes it, the conduct is a violation.

use super::bench::{self, Bench, DEAD, INSTANT, NEAR, OTHER, RETRANSMIT, SELF, lsa};
use crate::base::LsaKey;
use crate::model::{
    Adjacency, Amendment, Amendments, Election, Line, Lsa, Message, State, Target, Triple,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Conduct {
    StaysQuietWhenFull,
    RequestsMany,
    LeavesSenderOut,
    WaitsToRetransmit,
    DropsEarlyUpdate,
    AnswersStale,
    DelaysAck,
    ListsOnlyFull,
    DefersOrigination,
    StartsWithoutLsa,
    AgesLsas,
    CountsStamps,
    Elects,
    DropsAtOnce,
    PacksUpdates,
    FloodsOlder,
    AcksUnsent,
    IgnoresRequest,
    RequestsUndescribed,
    WithholdsFlood,
    NeverRetransmits,
    FloodsTooEarly,
    IgnoresDescription,
    KeepsDeadNeighbour,
    ListsStranger,
    SkipsHellos,
}

impl Conduct {
    /// Its name, and the paper's line at which a router that shows it parts from the model.
    pub fn name_and_line(self) -> (&'static str, Line) {
        match self {
            Self::StaysQuietWhenFull => ("no-origination", Line::upd(22)),
            Self::RequestsMany => ("many-requests", Line::ospf(32)),
            Self::LeavesSenderOut => ("sender-left-out", Line::upd(13)),
            Self::WaitsToRetransmit => ("late-retransmission", Line::ospf(36)),
            Self::DropsEarlyUpdate => ("early-update-dropped", Line::upd(4)),
            Self::AnswersStale => ("stale-lsa-answered", Line::upd(5)),
            Self::DelaysAck => ("late-ack", Line::upd(4)),
            Self::ListsOnlyFull => ("neighbor-left-out", Line::dbd(35)),
            Self::DefersOrigination => ("late-origination", Line::upd(22)),
            Self::StartsWithoutLsa => ("no-first-lsa", Line::ospf(42)),
            Self::AgesLsas => ("aged-lsa", Line::upd(13)),
            Self::CountsStamps => ("counted-stamp", Line::upd(22)),
            Self::Elects => ("election", Line::hello(17)),
            Self::DropsAtOnce => ("neighbor-dropped-early", Line::ospf(24)),
            Self::PacksUpdates => ("packed-update", Line::upd(13)),
            Self::FloodsOlder => ("older-lsa-flooded", Line::upd(13)),
            Self::AcksUnsent => ("ack-of-unsent-lsa", Line::upd(4)),
            Self::IgnoresRequest => ("request-unanswered", Line::req(6)),
            Self::RequestsUndescribed => ("request-of-undescribed-lsa", Line::ospf(32)),
            Self::WithholdsFlood => ("lsa-not-flooded", Line::upd(13)),
            Self::NeverRetransmits => ("lsa-not-retransmitted", Line::ospf(36)),
            Self::FloodsTooEarly => ("update-before-exchange", Line::upd(13)),
            Self::IgnoresDescription => ("dbd-unanswered", Line::dbd(15)),
            Self::KeepsDeadNeighbour => ("dead-neighbor-kept", Line::ospf(24)),
            Self::ListsStranger => ("unheard-neighbor-listed", Line::ospf(17)),
            Self::SkipsHellos => ("hello-late", Line::ospf(17)),
        }
    }

    /// The fewest amendments under which the kernel does it, without those that they need.
    ///
    /// Each amendment is tested in one or two places of the kernel, so more than two never meet in
    /// one step: the sets of up to two are a few hundred, where all sets are a million.
    pub fn explanation(self) -> Option<Amendments> {
        let singles = || Amendment::ALL.iter().map(|&one| Amendments::NONE.with(one));
        let pairs = singles().flat_map(|first| Amendment::ALL.iter().map(move |&b| first.with(b)));
        let mut sets: Vec<_> = singles().chain(pairs).chain([Amendments::NONE]).collect();
        sets.sort_by_key(|&set| (with_needs(set).iter().count(), set.iter().count()));
        sets.push(Amendments::ALL);
        // The printed model cannot finish an exchange, which several situations start with.
        let ground = match self {
            Self::StaysQuietWhenFull => Amendments::NONE,
            _ => Amendments::REPAIRS,
        };
        sets.into_iter()
            .find(|&set| self.shows(with_needs(set).iter().chain(ground.iter()).collect()))
    }

    fn shows(self, amendments: Amendments) -> bool {
        let full = || Bench::with(amendments, State::Full);
        let stranger = || Bench::with(amendments, State::Init);
        let (old, new) = (lsa(1, 1), lsa(1, 2));
        match self {
            Self::StaysQuietWhenFull => bench::own(&full().update(NEAR, &new), NEAR).is_none(),
            Self::RequestsMany => requests(stranger(), &[new, lsa(2, 1)]).len() > 1,
            Self::RequestsUndescribed => {
                requests(stranger(), &[new]).iter().any(|key| key.origin != old.origin)
            }
            Self::LeavesSenderOut => !bench::floods(&full().update(NEAR, &new), NEAR, &new),
            Self::WithholdsFlood => !bench::floods(&full().update(OTHER, &new), NEAR, &new),
            Self::FloodsTooEarly => bench::floods(
                &Bench::with(amendments, State::ExStart).update(OTHER, &new),
                NEAR,
                &new,
            ),
            Self::WaitsToRetransmit => !retransmits_within(full(), INSTANT),
            Self::NeverRetransmits => !retransmits_within(full(), 2 * RETRANSMIT),
            Self::DropsEarlyUpdate => {
                let mut shadow = Bench::with(amendments, State::ExStart);
                bench::acks(&[shadow.update(NEAR, &new), shadow.wait(RETRANSMIT)].concat())
                    .is_empty()
            }
            Self::DelaysAck => bench::acks(&full().update(NEAR, &new)).is_empty(),
            Self::AnswersStale => bench::floods(&given_stale(full(), &old, &new), NEAR, &new),
            Self::FloodsOlder => {
                let sent = given_stale(full(), &old, &new);
                bench::floods(&sent, NEAR, &old) || bench::floods(&sent, OTHER, &old)
            }
            Self::AcksUnsent => {
                bench::acks(&given_stale(full(), &old, &new)).iter().any(|ack| *ack != old.header())
            }
            Self::IgnoresRequest => {
                let mut shadow = full();
                shadow.hold(&new);
                !bench::floods(&shadow.feed(NEAR, Message::Request(vec![new.header()])), NEAR, &new)
            }
            Self::IgnoresDescription => bench::pages(&stranger().exchange(Vec::new())).count() < 2,
            Self::ListsOnlyFull => {
                bench::own(&Bench::with(amendments, State::ExStart).refresh(), OTHER)
                    .is_some_and(|own| !own.neighbours.contains(&NEAR.id))
            }
            Self::DefersOrigination => {
                bench::own(&Bench::booted(amendments).exchange(Vec::new()), NEAR).is_none()
            }
            Self::StartsWithoutLsa => bench::pages(&Bench::booted(amendments).exchange(Vec::new()))
                .next()
                .is_some_and(|page| page.headers.iter().all(|one| one.key != LsaKey::router(SELF))),
            Self::AgesLsas => bench::own(&full().refresh(), NEAR).is_some_and(|own| own.age.0 > 0),
            Self::CountsStamps => {
                let mut shadow = full();
                bench::own(&shadow.refresh(), NEAR).is_some_and(|own| own.stamp < shadow.clock())
            }
            Self::Elects => elects(full(), &new),
            Self::DropsAtOnce => bench::own(&full().lose_carrier(), OTHER).is_some(),
            Self::PacksUpdates => {
                let mut shadow = stranger();
                shadow.exchange(vec![new.header()]);
                bench::updates(&shadow.update(NEAR, &new), OTHER).any(|lsas| lsas.len() > 1)
            }
            Self::KeepsDeadNeighbour => {
                bench::hellos(&full().wait(2 * DEAD)).last().is_some_and(|heard| !heard.is_empty())
            }
            Self::ListsStranger => {
                bench::hellos(&full().wait(DEAD / 2)).flatten().any(|&id| id != NEAR.id)
            }
            Self::SkipsHellos => bench::hellos(&full().wait(DEAD / 2)).next().is_none(),
        }
    }
}

/// A set and all that its members need.
pub fn with_needs(mut set: Amendments) -> Amendments {
    while let Some((_, need)) = set.unmet_need() {
        set = set.with(need);
    }
    set
}

fn requests(mut shadow: Bench, described: &[Triple]) -> Vec<LsaKey> {
    shadow.exchange(bench::headers(described));
    bench::requested(&shadow.wait(INSTANT))
}

fn retransmits_within(mut shadow: Bench, span: std::time::Duration) -> bool {
    shadow.update(OTHER, &lsa(1, 1));
    bench::floods(&shadow.wait(span), NEAR, &lsa(1, 1))
}

/// All that a router which holds `new` sends once `old` arrives.
fn given_stale(mut shadow: Bench, old: &Triple, new: &Triple) -> bench::Sent {
    shadow.hold(new);
    [shadow.update(NEAR, old), shadow.wait(2 * RETRANSMIT)].concat()
}

/// The election itself is the interface's, which gives the kernel a result only under
/// `dynamic-adj`; the kernel then floods to the routers elected.
fn elects(mut shadow: Bench, lsa: &Triple) -> bool {
    if shadow.node.has(Amendment::DynamicAdj) {
        let result = Election { designated: Some(NEAR.id), backup: None };
        shadow.node.ports[NEAR.port.index()].adjacency = Adjacency::Elected(result);
    }
    shadow.update(OTHER, lsa).iter().any(|sent| sent.target == Target::Designated)
}

#[cfg(test)]
mod tests {
    use super::Conduct::*;
    use super::*;

    #[test]
    fn the_kernel_names_the_one_amendment_behind_each_habit() {
        for (conduct, name) in [
            (StaysQuietWhenFull, "loading-done"),
            (RequestsMany, "prompt-requests"),
            (LeavesSenderOut, "no-echo"),
            (WaitsToRetransmit, "armed-retransmit"),
            (DropsEarlyUpdate, "exchange-first"),
            (AnswersStale, "answer-stale"),
            (DelaysAck, "delayed-acks"),
            (ListsOnlyFull, "full-links-only"),
            (DefersOrigination, "rate-limits"),
            (StartsWithoutLsa, "quiet-start"),
            (AgesLsas, "ageing"),
            (CountsStamps, "fight-back"),
            (Elects, "dynamic-adj"),
            (DropsAtOnce, "carrier-loss"),
            (PacksUpdates, "packed-updates"),
        ] {
            let expected = Amendment::named(name).into_iter().collect();
            assert_eq!(conduct.explanation(), Some(expected), "{conduct:?}");
        }
    }

    #[test]
    fn no_amendments_make_the_kernel_commit_a_violation() {
        for conduct in [
            FloodsOlder,
            AcksUnsent,
            IgnoresRequest,
            RequestsUndescribed,
            WithholdsFlood,
            NeverRetransmits,
            FloodsTooEarly,
            IgnoresDescription,
            KeepsDeadNeighbour,
            ListsStranger,
            SkipsHellos,
        ] {
            assert_eq!(conduct.explanation(), None, "{conduct:?}");
        }
    }
}
