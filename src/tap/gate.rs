//! Holds back all that arrives at an interface, until the relay lets it in.
//!
//! A packet socket sees a frame before the ingress filter discards it. To let the frame in, the
//! same socket sends it with a mark, and an egress filter turns it round into the interface's
//! ingress, where the mark passes. A veth clears marks, so none comes from outside.

use super::socket::{Instruction, Mac, PacketSocket, answer, if_equal, load, load_fact};
use crate::lab::linux::netlink::{Batch, CREATE, Netlink};
use nix::errno::Errno;
use nix::net::if_::if_nametoindex;
use std::io;

/// The protocol's number and "NS".
const MARK: u32 = 0x0089_4e53;
/// The size of `struct virtio_net_hdr`.
const OFFLOAD_HEADER: usize = 10;

// From linux/pkt_sched.h, linux/pkt_cls.h and linux/tc_act/tc_mirred.h.
const CLSACT: u32 = 0xffff_fff1;
const CLSACT_HANDLE: u32 = 0xffff_0000;
const INGRESS: u32 = 0xffff_fff2;
const EGRESS: u32 = 0xffff_fff3;
const TCA_BPF_ACT: u16 = 1;
const TCA_BPF_OPS_LEN: u16 = 4;
const TCA_BPF_OPS: u16 = 5;
const TCA_BPF_FLAGS: u16 = 8;
const TCA_BPF_FLAG_ACT_DIRECT: u32 = 1;
const TCA_ACT_KIND: u16 = 1;
const TCA_ACT_OPTIONS: u16 = 2;
const TCA_MIRRED_PARMS: u16 = 2;
const TCA_INGRESS_REDIR: u32 = 3;
const TC_ACT_OK: u32 = 0;
const TC_ACT_SHOT: u32 = 2;
const TC_ACT_STOLEN: u32 = 4;

pub struct Gate {
    pub socket: PacketSocket,
    pub address: Mac,
    interface: u32,
    netlink: Netlink,
}

impl Gate {
    /// Closes a gate on an interface of this thread's namespace.
    pub fn close(name: &str) -> io::Result<Self> {
        let interface = if_nametoindex(name)?;
        let socket = PacketSocket::new(&[
            load_fact(libc::SKF_AD_MARK),
            if_equal(MARK, 4, 0),
            load_fact(libc::SKF_AD_PKTTYPE),
            if_equal(libc::PACKET_OUTGOING.into(), 2, 0),
            if_equal(libc::PACKET_OTHERHOST.into(), 1, 0),
            answer(u32::MAX),
            answer(0),
        ])?;
        socket.prepare_to_resend(MARK)?;
        let address = socket.attach(interface)?;
        let mut gate = Self { socket, address, interface, netlink: Netlink::open()? };
        gate.build().map(|()| gate).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => io::Error::other(
                "the kernel lacks one of the modules sch_ingress, cls_bpf and act_mirred",
            ),
            _ => error,
        })
    }

    fn build(&mut self) -> io::Result<()> {
        let mut batch = Batch::default();
        let header = self.header(CLSACT_HANDLE, CLSACT, 0);
        batch.push_packed(libc::RTM_NEWQDISC, CREATE, &header, &[(libc::TCA_KIND, b"clsact\0")]);
        self.netlink.execute_ignoring(&batch, &[Errno::EEXIST])?;

        // A frame that the node forwards keeps its mark, but has the node's own source address.
        let [_, _, own @ ..] = self.address;
        let let_in = [
            load_fact(libc::SKF_AD_MARK),
            if_equal(MARK, 0, 3),
            load(8),
            if_equal(u32::from_be_bytes(own), 1, 0),
            answer(u32::MAX),
            answer(0),
        ];
        self.add_filter(EGRESS, &let_in, &self.turn_round())?;
        self.socket.listen(self.interface)?;
        let marked_only = [
            load_fact(libc::SKF_AD_MARK),
            if_equal(MARK, 0, 1),
            answer(TC_ACT_OK),
            answer(TC_ACT_SHOT),
        ];
        let direct = attribute(TCA_BPF_FLAGS, &TCA_BPF_FLAG_ACT_DIRECT.to_ne_bytes());
        self.add_filter(INGRESS, &marked_only, &direct)
    }

    fn turn_round(&self) -> Vec<u8> {
        // `struct tc_mirred`.
        let parameters = [0, 0, TC_ACT_STOLEN, 0, 0, TCA_INGRESS_REDIR, self.interface];
        let parameters =
            attribute(TCA_MIRRED_PARMS, parameters.map(u32::to_ne_bytes).as_flattened());
        let action =
            [attribute(TCA_ACT_KIND, b"mirred\0"), attribute(TCA_ACT_OPTIONS, &parameters)];
        attribute(TCA_BPF_ACT, &attribute(1, &action.concat()))
    }

    fn add_filter(&mut self, hook: u32, program: &[Instruction], more: &[u8]) -> io::Result<()> {
        let encode = |step: &Instruction| {
            [&step.code.to_ne_bytes()[..], &[step.jt, step.jf], &step.k.to_ne_bytes()].concat()
        };
        let length = attribute(TCA_BPF_OPS_LEN, &(program.len() as u16).to_ne_bytes());
        let program = attribute(TCA_BPF_OPS, &program.iter().flat_map(encode).collect::<Vec<_>>());
        let options = [&length, &program, more].concat();
        let attributes: [(u16, &[u8]); 2] =
            [(libc::TCA_KIND, b"bpf\0"), (libc::TCA_OPTIONS, &options)];
        let mut batch = Batch::default();
        batch.push_packed(libc::RTM_NEWTFILTER, CREATE, &self.filter_header(hook), &attributes);
        self.netlink.execute(&batch)
    }

    /// At priority 1, for every protocol.
    fn filter_header(&self, hook: u32) -> Vec<u8> {
        self.header(0, hook, 1 << 16 | u32::from((libc::ETH_P_ALL as u16).to_be()))
    }

    /// `struct tcmsg`.
    fn header(&self, handle: u32, parent: u32, info: u32) -> Vec<u8> {
        [0, self.interface, handle, parent, info].map(u32::to_ne_bytes).concat()
    }

    /// The Ethernet frame in what the socket received.
    pub fn frame_of(received: &[u8]) -> &[u8] {
        received.get(OFFLOAD_HEADER..).unwrap_or_default()
    }

    /// A frame that waited while its link went down is lost with the link.
    pub fn let_in(&self, received: &[u8]) {
        let _ = self.socket.send(received);
    }

    /// Lets frames pass by themselves again. Those held can still be let in.
    pub fn open(&mut self) -> io::Result<()> {
        self.remove(libc::RTM_DELTFILTER, &self.filter_header(INGRESS))
    }

    pub fn dismantle(&mut self) -> io::Result<()> {
        self.remove(libc::RTM_DELQDISC, &self.header(CLSACT_HANDLE, CLSACT, 0))
    }

    fn remove(&mut self, request: u16, header: &[u8]) -> io::Result<()> {
        let mut batch = Batch::default();
        batch.push_packed(request, 0, header, &[]);
        self.netlink.execute_ignoring(&batch, &[Errno::ENOENT, Errno::ENODEV, Errno::EINVAL])
    }
}

fn attribute(kind: u16, value: &[u8]) -> Vec<u8> {
    let length = 4 + value.len() as u16;
    let mut bytes = [&length.to_ne_bytes(), &kind.to_ne_bytes(), value].concat();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}
