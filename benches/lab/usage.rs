//! What processes and the machine use.

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use nix::time::clock_getcpuclockid;
use nix::unistd::Pid;
use std::fs;
use std::time::{Duration, Instant};

pub fn children_of(parent: Pid) -> Vec<Pid> {
    let is_child = |pid: &Pid| {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
        status.contains(&format!("\nPPid:\t{parent}\n"))
    };
    let numbers =
        fs::read_dir("/proc").unwrap().filter_map(|it| it.ok()?.file_name().to_str()?.parse().ok());
    numbers.map(Pid::from_raw).filter(is_child).collect()
}

/// User and system time of all threads, past and present.
pub fn cpu_seconds(processes: &[Pid]) -> f64 {
    let used =
        |&pid| clock_getcpuclockid(pid).and_then(|clock| clock.now()).expect("a router died");
    processes.iter().map(used).map(|time| Duration::from(time).as_secs_f64()).sum()
}

/// Of the commands that the benchmark has run and waited for.
pub fn commands_cpu_seconds() -> f64 {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).unwrap();
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
}

fn mebibytes(path: &str, field: &str) -> f64 {
    let report = fs::read_to_string(path).unwrap();
    let value =
        report.lines().find_map(|line| line.strip_prefix(field)?.trim().strip_suffix(" kB"));
    value.unwrap().parse::<f64>().unwrap() / 1024.0
}

pub fn pss_mebibytes(processes: &[Pid]) -> f64 {
    processes.iter().map(|pid| mebibytes(&format!("/proc/{pid}/smaps_rollup"), "Pss:")).sum()
}

/// Namespaces, links and routes live here, in no process's account.
pub fn kernel_mebibytes() -> f64 {
    mebibytes("/proc/meminfo", "Slab:") + mebibytes("/proc/meminfo", "Percpu:")
}

/// The kernel frees a lab's namespaces after `down` has returned. False if it never goes idle.
pub fn await_idle_machine(patience: Duration) -> bool {
    let busy_ticks = || -> u64 {
        let stat = fs::read_to_string("/proc/stat").unwrap();
        let ticks = stat.split_whitespace().skip(1).take(7).map(|it| it.parse::<u64>().unwrap());
        ticks.enumerate().filter(|(column, _)| !matches!(column, 3 | 4)).map(|(_, it)| it).sum()
    };
    let deadline = Instant::now() + patience;
    while Instant::now() < deadline {
        let before = busy_ticks();
        std::thread::sleep(Duration::from_millis(300));
        if busy_ticks() - before <= 4 {
            return true;
        }
    }
    false
}
