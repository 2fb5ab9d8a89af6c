//! Labs as user `nobody`.

use crate::common::{Lab, Ran, run, tshark, wait_until};
use crate::host;
use nix::sys::signal::Signal;
use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;

const NOBODY: u32 = 65534;

struct Nobody(Lab);

impl Nobody {
    fn new(topology: &str) -> Self {
        let lab = Lab::new(topology);
        // The build folder may be closed to others. `cp` leaves this process, whose other threads
        // fork, without a descriptor that would make the copy busy.
        run(Command::new("cp").arg(env!("CARGO_BIN_EXE_ospf-ns")).arg(lab.path("ospf-ns")))
            .exits(0);
        chown(lab.path(""), Some(NOBODY), Some(NOBODY)).unwrap();
        Self(lab)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.uid(NOBODY).gid(NOBODY).current_dir(self.0.path(""));
        command.env("OSPF_NS_STATE_DIR", self.0.path("own"));
        command
    }

    fn run(&self, words: &str) -> Ran {
        let words = words.replace("FILE", self.0.file().to_str().unwrap());
        run(self.command(self.0.path("ospf-ns").to_str().unwrap()).args(words.split(' ')))
    }

    fn processes(&self) -> Vec<i32> {
        host::processes_with(self.0.path("own").to_str().unwrap())
    }
}

impl Drop for Nobody {
    fn drop(&mut self) {
        self.run("down --all");
    }
}

#[test]
fn the_first_lab_runs_end_to_end_without_root() {
    let nobody = Nobody::new(include_str!("../../netns/topo.yaml"));
    nobody.run("up FILE --pcap lab.pcapng").exits(0);
    nobody.run("show routes r1").exits(0).says("10.255.0.3/32");
    nobody.run("exec r1 -- ping -c 1 -W 5 10.255.0.3").exits(0);
    nobody.run("capture r1 -w live.pcapng --duration 2").exits(0);
    nobody.run("link down r1 r2").exits(0);
    nobody.run("link set r1 r4 --delay 1ms").exits(0);
    nobody.run("wait").exits(0);
    nobody.run("exec r1 -- ip route get 10.255.0.2").exits(0).says("eth2");
    nobody.run("down").exits(0);
    assert_eq!(nobody.processes(), [0; 0]);
    assert_eq!(fs::read_dir(nobody.0.path("own")).unwrap().count(), 0);
    for capture in ["lab.pcapng", "live.pcapng"].map(|name| nobody.0.path(name)) {
        assert_eq!(fs::metadata(&capture).unwrap().uid(), NOBODY);
        assert!(!tshark(&capture, "ospf", &["ospf.msg"]).is_empty());
    }
}

#[test]
fn peers_run_without_root_and_go_after_a_crash() {
    let nodes = "nodes: {r1: {kind: rfc}, r2: {kind: bird}, r3: {kind: frr}}";
    let nobody = Nobody::new(&format!("{nodes}\nlinks: [[r1, r2], [r2, r3]]"));
    nobody.run("up FILE").exits(0);
    nobody.run("exec r1 -- ping -c 1 -W 5 10.255.0.3").exits(0);
    nobody.run("show neighbors r3").exits(0).says("Full");
    let mut sleeper =
        nobody.command("./ospf-ns").args(["exec", "r1", "--", "sleep", "600"]).spawn().unwrap();
    let name = format!("/proc/{}/comm", sleeper.id());
    wait_until("the command runs", || fs::read_to_string(&name).unwrap() == "sleep\n");
    let status = || nobody.run("status --json").json()["labs"][0].clone();
    host::signal(status()["supervisor"].as_i64().unwrap(), Signal::SIGKILL);
    wait_until("status tells of the crash", || status()["state"] == "crashed");
    nobody.run("down").exits(0);
    assert_eq!(nobody.processes(), [0; 0]);
    assert!(!sleeper.wait().unwrap().success());
}

#[test]
fn run_and_compare_work_without_root() {
    let events = "events: [{after: converged, link-down: [r1, r2]}]\nexpect: [{no-ping: {from: r1, to: r2}}]";
    let nobody = Nobody::new(&format!("{}{events}", crate::PAIR));
    nobody.run("run FILE").exits(0);
    nobody.run("compare FILE --kinds rfc,bird").exits(0);
    assert_eq!(nobody.processes(), [0; 0]);
}

#[test]
fn without_privileges_the_message_says_what_to_do() {
    let lab = Lab::new(crate::PAIR);
    let up = lab.up_command(&[]);
    let mut command = Command::new("setpriv");
    command.arg("--bounding-set=-sys_admin,-net_admin").arg(up.get_program()).args(up.get_args());
    run(command.env("OSPF_NS_STATE_DIR", lab.path("state"))).exits(2).says("sudo");
    host::assert_nothing_is_left(&lab);
}
