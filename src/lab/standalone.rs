//! One router on the interfaces of the current namespace.

use super::error::{Context, Error, Result};
use super::interrupt;
use super::linux::monitor::Monitor;
use super::linux::routes;
use super::routing::{Attachment, Clock, Driver, Observers, Workers, log};
use crate::topology::Standalone;
use nix::sys::signal::SigSet;
use std::io::{self, ErrorKind};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener};
use std::time::{Duration, Instant};

/// Far from the small numbers that other programs give their nexthop objects.
const FIRST_NEXTHOP: u32 = 890_000_000;
/// How long neighbours get to acknowledge the flushed LSAs: a retransmission, should the first
/// copy fall within their MinLSArrival.
const FAREWELL: Duration = Duration::from_millis(4000);

/// Runs the router until a signal ends it.
pub fn run(standalone: Standalone) -> Result<()> {
    let Standalone { config, mtus, .. } = standalone;
    let signals: SigSet = interrupt::SIGNALS.into_iter().collect();
    signals.thread_block().cannot("take over signals")?;
    let mut attachment = Attachment::open(&config, "/proc/self/ns/net".into()).map_err(explain)?;
    let _only_one = claim_namespace()?;
    (0..mtus.len()).filter(|&port| mtus[port].is_some()).for_each(|port| attachment.fix_mtu(port));
    for port in attachment.ports.iter().filter(|port| port.index == 0) {
        log::line(format_args!("warning: there is no interface {} yet", port.name));
    }
    if std::fs::read("/proc/sys/net/ipv4/ip_forward").is_ok_and(|value| value.starts_with(b"0")) {
        log::line("warning: net.ipv4.ip_forward is 0, so the kernel will forward no packets");
    }
    routes::flush(&mut attachment.netlink, &[routes::OSPF]).cannot("remove stale routes")?;

    let (clock, observers, name) = (Clock::start(), Observers::default(), config.id.to_string());
    let workers =
        Workers::start(1, clock, &observers, Monitor::of_own).cannot("start the router")?;
    let mut driver = Driver::new(0, &name, Driver::boot(config, clock), attachment, observers);
    driver.number_nexthops_from(FIRST_NEXTHOP);
    workers.add(vec![driver]).cannot("start the router")?;
    log::line(format_args!("router {name} is running"));

    signals.wait().cannot("wait for a signal")?;
    workers.with(0, Driver::say_goodbye);
    let deadline = Instant::now() + FAREWELL;
    while workers.with(0, |driver, _| driver.is_settled()) == Some(false)
        && Instant::now() < deadline
    {
        std::thread::sleep(Duration::from_millis(10));
    }
    workers.take(0).map_or(Ok(()), |mut driver| driver.withdraw_routes()).cannot("remove routes")
}

/// A second router would take the first one's routes for stale. An abstract socket name belongs to
/// the network namespace, and goes with the process.
fn claim_namespace() -> Result<UnixListener> {
    let name = SocketAddr::from_abstract_name("ospf-ns router").map_err(Error::new)?;
    UnixListener::bind_addr(&name)
        .map_err(|_| Error::new("another `ospf-ns router` is running in this network namespace"))
}

fn explain(error: io::Error) -> Error {
    let advice = match error.kind() {
        ErrorKind::PermissionDenied => {
            "; run this with sudo, or with CAP_NET_RAW and CAP_NET_ADMIN"
        }
        _ => "",
    };
    Error::new(format!("cannot open the router's sockets: {error}{advice}"))
}
