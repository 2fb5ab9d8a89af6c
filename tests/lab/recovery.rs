//! Interruptions, kills, reboots and full disks.

use crate::common::{Graph, Lab, loopback, run, tshark, wait_for, wait_until};
use crate::{PAIR, count, host};
use nix::sys::signal::Signal;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;
use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

const MIXED: &str = "
nodes: {r1: {kind: rfc}, r2: {kind: bird}, r3: {kind: frr}, r4: {kind: rfc}, h1: {kind: host}}
links: [[r1, r2], [r2, r3], {nodes: [r3, r1], loss: 1%}, [r1, r4, h1], [r4]]
";

fn spawn(mut command: Command) -> Child {
    command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

fn state(lab: &Lab) -> Value {
    lab.json(&["status"])["labs"][0]["state"].clone()
}

#[test]
fn an_interrupted_up_leaves_nothing() {
    for signal in [Signal::SIGINT, Signal::SIGTERM] {
        let lab = Lab::new("nodes: {r1: {}, r2: {boot: 100s}}\nlinks: [[r1, r2]]");
        let mut up = spawn(lab.up_command(&[]));
        wait_until("the namespaces exist", || host::namespaces(&lab).len() == 2);
        host::signal(up.id(), signal);
        assert_eq!(up.wait().unwrap().code(), Some(130));
        host::assert_nothing_is_left(&lab);
    }
}

#[test]
fn the_supervisor_removes_the_lab_of_an_up_that_was_killed() {
    let lab = Lab::new("nodes: {r1: {boot: 100s}}");
    let mut up = spawn(lab.up_command(&[]));
    wait_until("the lab runs", || state(&lab) == "running");
    up.kill().unwrap();
    up.wait().unwrap();
    wait_until("the lab is gone", || state(&lab).is_null());
    assert!(host::namespaces(&lab).is_empty());
}

#[test]
fn after_a_crash_down_ends_peers_and_whatever_exec_started() {
    let lab = Lab::up(MIXED);
    let stubborn =
        "trap '' TERM; setsid sleep 600 >/dev/null 2>&1 & unshare -n sleep 600 >/dev/null 2>&1 &";
    lab.exec("h1", &["sh", "-c", stubborn]).exits(0);
    host::signal(host::supervisor(&lab), Signal::SIGKILL);
    wait_until("status tells of the crash", || state(&lab) == "crashed");
    lab.try_run(&["show", "routes"]).exits(2).says("ospf-ns down");
    lab.start(&[]).exits(2).says("already exists");
    assert!(host::processes_with(lab.path("state").to_str().unwrap()).len() >= 5);
    fs::remove_file(lab.file()).unwrap();
    lab.run(&["down"]);
    host::assert_nothing_is_left(&lab);
}

#[test]
fn a_peer_that_is_killed_shows_in_status_and_can_be_started_again() {
    let lab = Lab::up("nodes: {r1: {kind: rfc}, r2: {kind: bird}}\nlinks: [[r1, r2]]");
    let pids = run(Command::new("ip").args(["netns", "pids", &format!("{}-r2", lab.name)]));
    host::signal(pids.stdout.trim().parse::<i32>().unwrap(), Signal::SIGKILL);
    let status = || lab.json(&["status"])["labs"][0].clone();
    wait_until("status tells of the crash", || status()["nodes"][1]["state"] == "crashed");
    lab.try_run(&["wait", "--timeout", "0.1"]).exits(1).says("r2's bird has ended");
    lab.run(&["node", "start", "r2"]);
    lab.run(&["wait"]);
    assert!(lab.ping("r2", &loopback(0)));
}

/// `OSPF_NS_KILLS=100` is the long run.
#[test]
fn kills_at_random_moments_leave_nothing_after_down() {
    let before = host::network();
    for seed in 0..count("KILLS", 12) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let lab = Lab::new(MIXED);
        let mut up = spawn(lab.up_command(&["--pcap", "lab.pcapng"]));
        // From a millisecond to a second, so that each phase of the start is hit.
        std::thread::sleep(Duration::from_secs_f64(10f64.powf(random.random_range(-3.0..0.0))));
        let mut down = (seed % 4 == 3).then(|| spawn(lab.command(&["down"])));
        let victims = host::processes_with(lab.path("state").to_str().unwrap());
        let chosen = random.random_range(0..victims.len().max(1));
        for (place, &victim) in victims.iter().enumerate() {
            if place == chosen || seed % 2 == 1 {
                host::signal(victim, Signal::SIGKILL);
            }
        }
        down.iter_mut().for_each(|down| drop(down.wait()));
        lab.try_run(&["status"]).exits(0);
        lab.down();
        // An `up` that was spared may only now be making its lab.
        let _ = (up.kill(), up.wait());
        lab.down();
        host::assert_nothing_is_left(&lab);
    }
    assert_eq!(host::network(), before);
}

#[test]
fn state_from_before_a_reboot_is_recognised_and_signals_nobody() {
    let lab = Lab::up(PAIR);
    let folder = lab.path("state").join(&lab.name);
    let mut record: Value =
        serde_json::from_slice(&fs::read(folder.join("lab.json")).unwrap()).unwrap();
    lab.down();

    // After a reboot the files are there, and the supervisor's ID and start time may be anybody's.
    let mut bystander = Command::new("sleep").arg("600").spawn().unwrap();
    let stat = fs::read_to_string(format!("/proc/{}/stat", bystander.id())).unwrap();
    let started: u64 = stat.split(' ').nth(21).unwrap().parse().unwrap();
    let leave = |record: &Value| {
        fs::create_dir(&folder).unwrap();
        fs::write(folder.join("lab.lock"), "").unwrap();
        fs::write(folder.join("lab.json"), record.to_string()).unwrap();
    };
    record["supervisor"]["pid"] = bystander.id().into();
    leave(&record);
    assert_eq!(state(&lab), "crashed");
    lab.down();
    (record["boot"], record["supervisor"]["started"]) = ("another".into(), started.into());
    leave(&record);
    assert_eq!(state(&lab), "stale");
    lab.start(&[]).exits(0);
    let survived = bystander.try_wait().unwrap().is_none();
    let _ = (bystander.kill(), bystander.wait());
    assert!(survived);
}

#[test]
fn a_full_disk_ends_the_capture_and_not_the_lab() {
    let lab = Lab::new(&Graph::ring(4).yaml(&["model"]));
    // The small disk is mounted where only `up` and its supervisor see it.
    let script = r#"mkdir disk && mount -t tmpfs -o size=16k small disk && exec "$@""#;
    let up = lab.up_command(&["--pcap", "disk/lab.pcapng", "--trace", "disk/steps.jsonl"]);
    // Another lab keeps /run/netns a shared mount, through which the names reach the host.
    let _neighbour = Lab::up("nodes: [r1]");
    let mut command = Command::new("unshare");
    command.args(["-m", "--propagation", "unchanged", "sh", "-c"]);
    command.arg(format!("mount --make-private \"$(stat -c %m .)\" && {script}")).arg("sh");
    command.arg(up.get_program()).args(up.get_args()).current_dir(lab.path(""));
    run(command.env("OSPF_NS_STATE_DIR", lab.path("state"))).exits(0);
    wait_for(|| {
        let status = lab.run(&["status"]);
        (status.contains("capture") && status.contains("trace")).then_some(()).ok_or(status)
    });
    Graph::ring(4).assert_routes(&lab);
    let capture = format!("/proc/{}/cwd/disk/lab.pcapng", host::supervisor(&lab));
    fs::copy(capture, lab.path("copy.pcapng")).unwrap();
    tshark(&lab.path("copy.pcapng"), "ospf", &["ospf.msg"]);
    lab.try_run(&["down"]).exits(0).says("warning");
}
