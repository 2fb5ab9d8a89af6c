//! The data and the updates of one router's automata, `ospf` and `qsnd`.

use super::Constants;

/// The most routers that a search of this model takes.
pub const ROUTERS: usize = 8;

/// An LSA or a header for each router. The model's LSAs are their age alone, and 0 is none.
pub type Ages = [u8; ROUTERS];
const NO_AGES: Ages = [0; ROUTERS];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Hello,
    Dbd,
    Request,
    Update,
}

/// A Hello's list of neighbours is left out, since nothing reads it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Message {
    pub kind: Kind,
    /// In an input queue the sender's bit; otherwise the bits of the destinations.
    pub peers: u8,
    pub ages: Ages,
}

impl Message {
    pub fn sender(&self) -> usize {
        self.peers.trailing_zeros() as usize
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Router {
    pub booted: bool,
    /// `local_time`: since the start until the router boots, and then since its last Hello.
    pub clock: u8,
    /// `inactivity_timer`: how many more of its own Hellos each neighbour outlives.
    pub lives: [u8; ROUTERS],
    pub lsdb: Ages,
    /// The age of the LSA that it last originated.
    pub age: u8,
    /// `upd_required`
    pub must_originate: bool,
    pub input: Vec<Message>,
    pub output: Vec<Message>,
    /// What `qsnd` holds, and for how long it has.
    pub sending: Option<(Message, u16)>,
}

/// Compares ages for one step, and notices when the wrap-around gets the order wrong.
pub struct Comparer {
    pub bound: u16,
    /// Each router's present age, from which the true order of its older ones follows.
    pub present: Ages,
    pub misled: bool,
}

impl Comparer {
    /// The paper's `newer_age`, which also holds of equal ages.
    fn newer(&mut self, origin: usize, first: u8, second: u8) -> bool {
        if first == 0 || second == 0 {
            return first != 0;
        }
        let twice_apart = 2 * u16::from(first.abs_diff(second));
        let older = (second > first && twice_apart < self.bound)
            || (first > second && twice_apart > self.bound);
        let lag =
            |age| (u16::from(self.present[origin]) + self.bound - u16::from(age)) % self.bound;
        self.misled |= older != (lag(first) > lag(second));
        !older
    }

    /// Those of `ages` that are `newer` than their counterparts, or that are not.
    fn select(&mut self, ages: &Ages, keep: impl Fn(&mut Self, usize) -> bool) -> Ages {
        std::array::from_fn(|origin| match ages[origin] {
            age if age != 0 && keep(self, origin) => age,
            _ => 0,
        })
    }
}

impl Router {
    /// The simple model's Hello timer starts at zero, so the first Hello is due at once.
    pub fn boot(&mut self, me: usize, constants: &Constants) {
        self.booted = true;
        self.clock = constants.hello_interval;
        self.age = 1;
        self.lsdb[me] = 1;
    }

    pub fn say_hello(&mut self) {
        self.clock = 0;
        self.send(Kind::Hello, 0, NO_AGES);
        for life in self.lives.iter_mut().filter(|life| **life > 0) {
            *life -= 1;
            self.must_originate |= *life == 0;
        }
    }

    pub fn originate(&mut self, me: usize, ages: &mut Comparer) {
        self.age = if u16::from(self.age) == ages.bound { 1 } else { self.age + 1 };
        ages.present[me] = self.age;
        if ages.newer(me, self.age, self.lsdb[me]) {
            self.lsdb[me] = self.age;
        }
        let mut lsa = NO_AGES;
        lsa[me] = self.age;
        self.send(Kind::Update, self.neighbours(), lsa);
    }

    /// Handles the oldest message, and names the line of the simple model that it corresponds to.
    pub fn handle(
        &mut self,
        me: usize,
        constants: &Constants,
        ages: &mut Comparer,
    ) -> &'static str {
        let message = self.input.remove(0);
        let (sender, theirs) = (message.sender(), message.ages);
        let known = self.lives[sender] > 0;
        if message.kind == Kind::Hello || (message.kind == Kind::Dbd && !known) {
            self.lives[sender] = constants.dead_count;
            if !known {
                self.originate(me, ages);
                self.send(Kind::Dbd, message.peers, self.lsdb);
            }
        }
        let mine = self.lsdb;
        match message.kind {
            Kind::Hello if known => "HELLO 9",
            Kind::Hello => "HELLO 1",
            Kind::Dbd => {
                let wanted = ages.select(&theirs, |ages, at| ages.newer(at, theirs[at], mine[at]));
                if wanted != NO_AGES {
                    self.send(Kind::Request, message.peers, wanted);
                }
                if known { "DBD 9" } else { "DBD 1" }
            }
            Kind::Request if known => {
                let asked = |ages: &mut Comparer, at: usize| {
                    theirs[at] != 0 && ages.newer(at, mine[at], theirs[at])
                };
                self.send(Kind::Update, message.peers, ages.select(&mine, asked));
                "REQ 3"
            }
            Kind::Request => "REQ 1",
            Kind::Update => self.on_update(&theirs, ages),
        }
    }

    fn on_update(&mut self, theirs: &Ages, ages: &mut Comparer) -> &'static str {
        let mine = self.lsdb;
        let news = ages.select(theirs, |ages, at| !ages.newer(at, mine[at], theirs[at]));
        if news == NO_AGES {
            return "UPD 3";
        }
        for origin in (0..ROUTERS).filter(|&origin| news[origin] != 0) {
            self.lsdb[origin] = news[origin];
        }
        self.send(Kind::Update, self.neighbours(), news);
        "UPD 5"
    }

    fn neighbours(&self) -> u8 {
        (0..ROUTERS).filter(|&router| self.lives[router] > 0).map(|router| 1 << router).sum()
    }

    fn send(&mut self, kind: Kind, peers: u8, ages: Ages) {
        self.output.push(Message { kind, peers, ages });
    }

    /// Every message that it holds.
    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        let sending = self.sending.iter().map(|(message, _)| message);
        self.input.iter().chain(&self.output).chain(sending)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn newer(present: u8, first: u8, second: u8) -> (bool, bool) {
        let mut ages = Comparer { bound: 8, present: [present; ROUTERS], misled: false };
        (ages.newer(0, first, second), ages.misled)
    }

    #[test]
    fn an_age_is_newer_than_itself_and_than_none() {
        assert_eq!([newer(3, 3, 3), newer(3, 3, 0)], [(true, false); 2]);
        assert_eq!([newer(3, 0, 3), newer(3, 0, 0)], [(false, false); 2]);
    }

    #[test]
    fn ages_less_than_half_the_bound_apart_compare_across_the_wrap() {
        assert_eq!([newer(2, 2, 7), newer(2, 7, 2)], [(true, false), (false, false)]);
    }

    #[test]
    fn ages_half_the_bound_apart_are_each_newer_than_the_other() {
        assert_eq!([newer(5, 5, 1), newer(5, 1, 5)], [(true, false), (true, true)]);
    }

    #[test]
    fn a_router_requests_an_lsa_that_it_already_has() {
        let mut router = Router { lsdb: [2, 2, 0, 0, 0, 0, 0, 0], ..Router::default() };
        router.lives[1] = 5;
        router.input.push(Message { kind: Kind::Dbd, peers: 2, ages: [1, 2, 0, 0, 0, 0, 0, 0] });
        let mut ages = Comparer { bound: 6, present: router.lsdb, misled: false };
        router.handle(0, &Constants::of_paper(2), &mut ages);
        let request = Message { kind: Kind::Request, peers: 2, ages: [0, 2, 0, 0, 0, 0, 0, 0] };
        assert_eq!(router.output, [request]);
    }
}
