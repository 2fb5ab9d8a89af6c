//! Names for LSAs and messages: `r2#3{r1 r3}` is r2's third LSA, which lists r1 and r3.

use super::Message;
use super::layout::Layout;
use crate::base::{LsaHeader, RouterId, Stamp};
use crate::model::Triple;
use std::collections::BTreeMap;

pub struct Words<'a> {
    layout: &'a Layout,
    /// Each origin's stamps, in the order in which they were first named.
    stamps: BTreeMap<RouterId, Vec<Stamp>>,
}

impl<'a> Words<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self { layout, stamps: BTreeMap::new() }
    }

    pub fn message(&mut self, message: &Message) -> String {
        match message {
            Message::Hello(heard) => format!("Hello {{{}}}", self.routers(heard)),
            Message::Description(it) if self.layout.routers[0].fresh.simple => {
                format!("DBD [{}]", self.headers(&it.headers))
            }
            Message::Description(it) => {
                let init = if it.init { " init" } else { "" };
                format!("DBD {}{init} [{}]", it.sequence, self.headers(&it.headers))
            }
            Message::Request(wanted) => {
                let origins: Vec<_> = wanted.iter().map(|header| header.key.origin).collect();
                format!("Request [{}]", self.routers(&origins))
            }
            Message::Update(lsas) => {
                let lsas: Vec<_> = lsas.iter().map(|lsa| self.lsa(lsa)).collect();
                format!("Update [{}]", lsas.join(" "))
            }
            Message::Ack(headers) => format!("Ack [{}]", self.headers(headers)),
        }
    }

    pub fn lsa(&mut self, lsa: &Triple) -> String {
        format!("{}{{{}}}", self.instance(lsa.origin, lsa.stamp), self.routers(&lsa.neighbours))
    }

    fn routers(&self, ids: &[RouterId]) -> String {
        ids.iter().map(|&id| self.layout.name(id)).collect::<Vec<_>>().join(" ")
    }

    fn headers(&mut self, headers: &[LsaHeader]) -> String {
        let named = headers.iter().map(|header| self.instance(header.key.origin, header.stamp));
        named.collect::<Vec<_>>().join(" ")
    }

    fn instance(&mut self, origin: RouterId, stamp: Stamp) -> String {
        let known = self.stamps.entry(origin).or_default();
        let place = known.iter().position(|&other| other == stamp).unwrap_or_else(|| {
            known.push(stamp);
            known.len() - 1
        });
        format!("{}#{}", self.layout.name(origin), place + 1)
    }
}
