//! What a lab keeps on disk: written before the things that it names are made, and enough to
//! remove them after a crash.

pub mod names;
mod published;
mod removal;

pub use published::{path_of, publish};

use super::error::{Context, Error, Result};
use super::linux::process::{self, Identity};
use crate::topology::Kind;
use nix::mount::{MsFlags, mount};
use nix::unistd::geteuid;
use serde::{Deserialize, Serialize};
use std::fs::{self, DirBuilder, File, OpenOptions, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

const VERSION: u32 = 1;
const ROOT_FOLDER: &str = "/run/ospf-ns";
const OVERRIDE: &str = "OSPF_NS_STATE_DIR";

/// The file `lab.json`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    version: u32,
    pub name: String,
    boot: String,
    /// Tells this lab from any other, earlier ones of the same name included.
    pub token: String,
    pub rootless: bool,
    pub supervisor: Option<Identity>,
    pub nodes: Vec<NodeRecord>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct NodeRecord {
    pub name: String,
    pub kind: Kind,
    /// Its name for `ip netns`, which a lab without root cannot give it.
    pub namespace: Option<String>,
    pub cookie: u64,
    /// The supervisor's descriptor for the namespace.
    pub descriptor: i32,
}

impl Record {
    pub fn is_from_before_reboot(&self) -> bool {
        self.boot != process::boot_id()
    }
}

/// The folder of one lab.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Folder(PathBuf);

/// Whoever builds, runs or removes a lab holds this, and the kernel lets go if they die.
pub struct Claim(pub File);

/// Where this user's labs are.
fn base() -> PathBuf {
    let set = |name| std::env::var_os(name).and_then(|path| std::path::absolute(path).ok());
    set(OVERRIDE).unwrap_or_else(|| match geteuid().as_raw() {
        0 => ROOT_FOLDER.into(),
        // Not `XDG_RUNTIME_DIR`: it goes at logout, and differs between `su`, `ssh` and `cron`.
        user => format!("/tmp/ospf-ns-{user}").into(),
    })
}

/// Anyone can make a folder in `/tmp`, and the records in it decide what `down` ends.
fn check_owner(base: &Path) -> Result<()> {
    match fs::symlink_metadata(base) {
        Ok(found) if !found.is_dir() || found.uid() != geteuid().as_raw() => Err(Error::new(
            format!("{} is not a folder of yours; set {OVERRIDE} to one", base.display()),
        )),
        _ => Ok(()),
    }
}

/// Whether root has labs that this user cannot see.
pub fn root_has_labs() -> bool {
    !geteuid().is_root() && fs::read_dir(ROOT_FOLDER).is_ok_and(|mut labs| labs.next().is_some())
}

impl Folder {
    pub fn at(path: PathBuf) -> Self {
        Self(path)
    }

    pub fn named(name: &str) -> Result<Self> {
        let base = base();
        check_owner(&base)?;
        Ok(Self(base.join(names::folder(name))))
    }

    pub fn all() -> Result<Vec<Self>> {
        let base = base();
        check_owner(&base)?;
        let entries = fs::read_dir(base).into_iter().flatten().flatten();
        let mut labs: Vec<_> = entries.map(|entry| Self(entry.path())).collect();
        labs.retain(Self::exists);
        labs.sort();
        Ok(labs)
    }

    /// The lock is the first file to be made and the last to go. A folder without it is no lab's.
    pub fn exists(&self) -> bool {
        self.lock_path().exists()
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    fn lock_path(&self) -> PathBuf {
        self.0.join("lab.lock")
    }

    pub fn log(&self) -> PathBuf {
        self.0.join("supervisor.log")
    }

    /// For a peer's configs, sockets and logs.
    pub fn of_node(&self, name: &str) -> PathBuf {
        self.0.join("nodes").join(names::folder_of_node(name))
    }

    /// Calls `use_path` with a path to the control socket that fits a socket address.
    pub fn with_socket<T>(&self, use_path: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
        let folder = File::open(&self.0)?;
        use_path(Path::new(&format!("/proc/self/fd/{}/control", folder.as_raw_fd())))
    }

    pub fn name(&self) -> String {
        let stem = || self.0.file_name().unwrap_or_default().to_string_lossy().into_owned();
        self.read().map_or_else(|_| stem(), |record| record.name)
    }

    /// Takes the name for a new lab. `None` if a lab has it.
    pub fn claim(&self, name: &str) -> Result<Option<(Claim, Record)>> {
        let claim = loop {
            match self.create() {
                // The removal of another lab has just taken the empty folder above.
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(None),
                made => break made.cannot(format_args!("make {}", self.0.display()))?,
            }
        };
        let token = fs::read_to_string("/proc/sys/kernel/random/uuid").cannot("draw a lab ID")?;
        let record = Record {
            version: VERSION,
            name: name.to_owned(),
            boot: process::boot_id(),
            token: format!("ospf-ns:{}", token.trim()),
            rootless: !geteuid().is_root(),
            supervisor: None,
            nodes: Vec::new(),
        };
        self.write(&record).inspect_err(|_| drop(self.delete()))?;
        Ok(Some((claim, record)))
    }

    fn create(&self) -> io::Result<Claim> {
        let base = self.0.parent().unwrap_or(&self.0);
        let _turn = lock_folder(base)?;
        check_owner(base).map_err(io::Error::other)?;
        if !self.exists() {
            // A crash can leave an empty folder. One with other files in it is not ours to take.
            let _ = fs::remove_dir(&self.0);
        }
        fs::create_dir(&self.0)?;
        let lock = private_file().create_new(true).open(self.lock_path())?;
        lock.lock()?;
        fs::create_dir(self.0.join("nodes"))?;
        fs::create_dir(self.0.join("mark"))?;
        // FRR's daemons, which give up root, must pass through these.
        for folder in [&self.0, &self.0.join("nodes")] {
            fs::set_permissions(folder, Permissions::from_mode(0o711))?;
        }
        Ok(Claim(lock))
    }

    /// Whether a live process holds the claim.
    pub fn is_claimed(&self) -> bool {
        File::open(self.lock_path()).is_ok_and(|lock| lock.try_lock_shared().is_err())
    }

    pub fn read(&self) -> Result<Record> {
        let path = self.0.join("lab.json");
        let attempt = format!("read {}", path.display());
        let record: Record =
            serde_json::from_slice(&fs::read(&path).cannot(&attempt)?).cannot(&attempt)?;
        if record.version > VERSION {
            return Err("a later release of ospf-ns made this lab").cannot(attempt);
        }
        Ok(record)
    }

    /// Replaces the record whole or not at all.
    pub fn write(&self, record: &Record) -> Result<()> {
        let draft = self.0.join("lab.json.new");
        let write = || {
            let mut file = private_file().create(true).truncate(true).open(&draft)?;
            file.write_all(&serde_json::to_vec(record)?)?;
            fs::rename(&draft, self.0.join("lab.json"))
        };
        write().cannot(format_args!("write {}", draft.display()))
    }

    /// Brands this process, which has a mount namespace of its own, and all that it will start.
    /// The brand shows in `/proc/PID/mountinfo`, outlives the supervisor, and cannot be recycled.
    pub fn mark(&self, record: &Record) -> io::Result<()> {
        let source = Some(record.token.as_str());
        Ok(mount(source, &self.0.join("mark"), Some("tmpfs"), MsFlags::MS_RDONLY, None::<&str>)?)
    }
}

pub fn private_file() -> OpenOptions {
    let mut options = File::options();
    options.write(true).mode(0o600);
    options
}

/// Makes a folder if need be, and waits for a turn at changing it.
fn lock_folder(path: &Path) -> io::Result<File> {
    let identity = |found: fs::Metadata| (found.dev(), found.ino());
    loop {
        if !path.exists() {
            DirBuilder::new().recursive(true).create(path)?;
            // Whatever the umask.
            let _ = fs::set_permissions(path, Permissions::from_mode(0o755));
        }
        let folder = match File::open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            opened => opened?,
        };
        folder.lock()?;
        // Whoever had the last turn may have removed it, or mounted something on it.
        if fs::metadata(path).map(identity).ok() == Some(identity(folder.metadata()?)) {
            return Ok(folder);
        }
    }
}
