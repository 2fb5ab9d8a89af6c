//! A lab with a name and a state folder of its own, which goes down however its test ends.

use super::{Ran, ospf_ns, run};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};
use tempfile::TempDir;

/// Each prefix, always with its length, and its gateways.
pub type Routes = BTreeMap<String, BTreeSet<String>>;

pub struct Lab {
    pub name: String,
    folder: TempDir,
}

impl Lab {
    /// Writes the topology and starts nothing.
    pub fn new(topology: &str) -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        assert!(nix::unistd::geteuid().is_root(), "this test needs root: run scripts/test");
        let name = format!("test{}x{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let lab = Self { name, folder: TempDir::new().unwrap() };
        // FRR gives up root, and must still reach its files.
        fs::set_permissions(lab.folder.path(), Permissions::from_mode(0o755)).unwrap();
        fs::write(lab.file(), topology).unwrap();
        lab
    }

    /// A lab that has converged.
    #[track_caller]
    pub fn up(topology: &str) -> Self {
        Self::up_with(topology, &[])
    }

    #[track_caller]
    pub fn up_with(topology: &str, flags: &[&str]) -> Self {
        let lab = Self::new(topology);
        lab.start(flags).exits(0);
        lab
    }

    /// Runs `up`, however that ends.
    pub fn start(&self, flags: &[&str]) -> Ran {
        run(&mut self.up_command(flags))
    }

    pub fn up_command(&self, flags: &[&str]) -> Command {
        let mut command = self.command(&["up", "--name", &self.name]);
        command.arg(self.file()).args(flags);
        if !flags.contains(&"--timeout") && !flags.contains(&"--no-wait") {
            command.args(["--timeout", "120"]);
        }
        command
    }

    pub fn file(&self) -> PathBuf {
        self.path(&format!("{}.yaml", self.name))
    }

    /// A file in the lab's scratch folder, which is where its commands run.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// An `ospf-ns` command that sees this lab alone, and so needs no `--lab`.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = ospf_ns();
        command.env("OSPF_NS_STATE_DIR", self.path("state")).current_dir(self.folder.path());
        command.args(arguments);
        command
    }

    pub fn try_run(&self, arguments: &[&str]) -> Ran {
        run(&mut self.command(arguments))
    }

    /// The output of a command that must succeed.
    #[track_caller]
    pub fn run(&self, arguments: &[&str]) -> String {
        self.try_run(arguments).exits(0).stdout
    }

    #[track_caller]
    pub fn json(&self, arguments: &[&str]) -> Value {
        self.try_run(&[arguments, &["--json"]].concat()).exits(0).json()
    }

    pub fn exec(&self, node: &str, command: &[&str]) -> Ran {
        self.try_run(&[&["exec", node, "--"], command].concat())
    }

    pub fn ping(&self, node: &str, address: &str) -> bool {
        let ran = self.exec(node, &["ping", "-n", "-c", "1", "-W", "3", address]);
        assert_ne!(ran.code, Some(127), "this test needs ping: {}", ran.stderr);
        ran.code == Some(0)
    }

    /// The routes through gateways that a router has put in the node's kernel, as `ip` reads them.
    #[track_caller]
    pub fn kernel_routes(&self, node: &str) -> Routes {
        let namespace = format!("{}-{node}", self.name);
        let table =
            run(Command::new("ip").args(["-n", &namespace, "-N", "-j", "route"])).exits(0).json();
        let is_ospf =
            |route: &&Value| matches!(route["protocol"].as_str(), Some("188" | "11" | "12"));
        let routes = table.as_array().unwrap().iter().filter(is_ospf).map(prefix_and_gateways);
        routes.filter(|(_, gateways)| !gateways.is_empty()).collect()
    }

    #[track_caller]
    pub fn down(&self) {
        self.run(&["down", "--all"]);
    }
}

fn prefix_and_gateways(route: &Value) -> (String, BTreeSet<String>) {
    let prefix = match route["dst"].as_str().unwrap() {
        "default" => "0.0.0.0/0".to_owned(),
        prefix if prefix.contains('/') => prefix.to_owned(),
        address => format!("{address}/32"),
    };
    let hops = route["nexthops"].as_array().map_or(std::slice::from_ref(route), Vec::as_slice);
    let is_alive =
        |hop: &&Value| !hop["flags"].as_array().is_some_and(|flags| flags.contains(&"dead".into()));
    let gateways = hops.iter().filter(is_alive).filter_map(|hop| hop["gateway"].as_str());
    (prefix, gateways.map(str::to_owned).collect())
}

impl Drop for Lab {
    fn drop(&mut self) {
        let down = self.try_run(&["down", "--all"]);
        if !std::thread::panicking() {
            down.exits(0);
        }
    }
}
