//! Which messages can no longer change their receiver, whatever happens before they arrive.
//!
//! Everything here rests on two facts: an LSDB only gets newer while its router runs, and a
//! router forgets a neighbour only when the channel from it is empty.

use super::{Message, Node};
use crate::base::LsaHeader;
use crate::model::{Description, Lsa, Peer, State};

/// Whether a Hello would change `receiver`, arriving after the messages `ahead` of it.
pub fn hello_matters<'a>(
    receiver: &Node,
    sender: Peer,
    lists_receiver: bool,
    ahead: impl Iterator<Item = &'a Message>,
) -> bool {
    // The simple model reads no list, so all its Hellos are alike.
    let two_way = |listed: bool| listed || receiver.simple;
    let (mut last_hello, mut any) = (None, false);
    for message in ahead {
        any = true;
        if let Message::Hello(heard) = message {
            last_hello = Some(two_way(heard.contains(&receiver.id)));
        }
    }
    let state = receiver.neighbours.state(sender);
    match (last_hello, two_way(lists_receiver)) {
        (Some(last), this) => last != this,
        (None, true) => state < Some(State::TwoWay),
        (None, false) => state != Some(State::Init) || any,
    }
}

/// The part of a message that can still matter, if any. In the simple model that includes
/// neither an empty request nor the empty update that answers it.
pub fn essence(receiver: &Node, sender: Peer, message: &Message) -> Option<Message> {
    let is_new = |header: &LsaHeader| receiver.at_least(sender.port, header).is_none();
    let neighbour = receiver.neighbours.get(sender);
    let clears = |header: &LsaHeader| {
        let waiting = neighbour.and_then(|it| it.retransmissions.get(&header.key));
        waiting.is_some_and(|it| receiver.compare(&it.lsa.header(), header).is_le())
    };
    match message {
        Message::Description(description) => {
            let headers: Vec<_> = description.headers.iter().copied().filter(is_new).collect();
            let idle = receiver.simple && headers.is_empty() && neighbour.is_some();
            (!idle).then_some(Message::Description(Description { headers, ..*description }))
        }
        Message::Request(wanted) if wanted.is_empty() => None,
        Message::Update(lsas) if receiver.simple => {
            let news: Vec<_> = lsas.iter().filter(|lsa| is_new(&lsa.header())).cloned().collect();
            (!news.is_empty()).then_some(Message::Update(news))
        }
        Message::Ack(headers) => {
            let open = headers.iter().copied().filter(|header| clears(header) || is_new(header));
            Some(open.collect::<Vec<_>>()).filter(|open| !open.is_empty()).map(Message::Ack)
        }
        _ => Some(message.clone()),
    }
}
