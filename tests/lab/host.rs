//! Looking at the host from outside a lab.

use crate::common::{Lab, run};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::fs;
use std::path::Path;
use std::process::Command;

/// The processes that have `words` in their command line, or in their environment.
pub fn processes_with(words: &str) -> Vec<i32> {
    let pids = fs::read_dir("/proc").unwrap().flatten();
    let pids = pids.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let has = |pid: i32, file| {
        fs::read(format!("/proc/{pid}/{file}"))
            .is_ok_and(|text| String::from_utf8_lossy(&text).contains(words))
    };
    pids.filter(|&pid| has(pid, "cmdline") || has(pid, "environ")).collect()
}

fn entries(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect()
}

/// The names that `ip netns` has for the lab.
pub fn namespaces(lab: &Lab) -> Vec<String> {
    let mut names = entries(Path::new("/run/netns"));
    names.retain(|name| name.starts_with(&format!("{}-", lab.name)));
    names.sort();
    names
}

#[track_caller]
pub fn assert_nothing_is_left(lab: &Lab) {
    let state = lab.path("state");
    assert_eq!(namespaces(lab), [""; 0]);
    assert_eq!(entries(&state), [""; 0]);
    // Everything that the lab's commands start inherits the name of its state folder.
    assert_eq!(processes_with(state.to_str().unwrap()), [0; 0]);
    let mounts = fs::read_to_string("/proc/self/mounts").unwrap();
    assert!(!mounts.contains(&format!("{}-", lab.name)), "{mounts}");
}

/// The host's links, addresses, routes and the settings that a lab changes in its nodes.
pub fn network() -> String {
    let tables = [&["-br", "address"][..], &["route", "show", "table", "all"], &["nexthop"]];
    let tables = tables.map(|words| run(Command::new("ip").args(words)).exits(0).stdout);
    let settings = [
        "ipv4/ip_forward",
        "ipv4/ip_default_ttl",
        "ipv4/igmp_max_memberships",
        "ipv4/conf/all/rp_filter",
        "ipv4/conf/all/send_redirects",
        "ipv6/conf/all/disable_ipv6",
        "bridge/bridge-nf-call-iptables",
    ];
    let settings = settings.map(|name| fs::read_to_string(format!("/proc/sys/net/{name}")).ok());
    format!("{tables:?} {settings:?}")
}

pub fn signal(pid: impl TryInto<i32>, signal: Signal) {
    // It may have ended by itself.
    let _ = kill(Pid::from_raw(pid.try_into().ok().unwrap()), signal);
}

pub fn supervisor(lab: &Lab) -> i32 {
    lab.json(&["status"])["labs"][0]["supervisor"].as_i64().unwrap() as i32
}

/// Runs `job` on a thread in a node's namespace.
pub fn inside<T: Send>(lab: &Lab, node: &str, job: impl FnOnce() -> T + Send) -> T {
    let namespace = fs::File::open(format!("/run/netns/{}-{node}", lab.name)).unwrap();
    let enter =
        || nix::sched::setns(&namespace, nix::sched::CloneFlags::CLONE_NEWNET).map(|()| job());
    std::thread::scope(|scope| scope.spawn(enter).join().unwrap().unwrap())
}
