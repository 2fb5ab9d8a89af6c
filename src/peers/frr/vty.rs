//! The protocol that vtysh speaks: a command and a NUL, answered by text, three NULs and a status.

use crate::peers::control::connect;
use crate::peers::launch::SOCKET_FOLDERS;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

pub struct Vty(BufReader<UnixStream>);

impl Vty {
    /// Returns once the program has read its config.
    pub fn open(folder: &Path, program: &str) -> io::Result<Self> {
        let name = format!("{program}.vty");
        let stream =
            SOCKET_FOLDERS.iter().find_map(|inside| connect(&folder.join(inside), &name).ok());
        let mut vty = Self(stream.ok_or(io::ErrorKind::ConnectionRefused)?);
        vty.ask("enable")?;
        Ok(vty)
    }

    pub fn ask(&mut self, command: &str) -> io::Result<String> {
        self.0.get_mut().write_all(format!("{command}\0").as_bytes())?;
        let (mut text, mut trailer) = (Vec::new(), [0; 3]);
        self.0.read_until(0, &mut text)?;
        self.0.read_exact(&mut trailer)?;
        text.pop();
        let text = String::from_utf8_lossy(&text).into_owned();
        match trailer {
            [_, _, 0] => Ok(text),
            _ => Err(io::Error::other(format!("`{command}` failed: {}", text.trim()))),
        }
    }

    pub fn set_cost(&mut self, interface: &str, cost: u16) -> io::Result<()> {
        let (interface, cost) = (format!("interface {interface}"), format!("ip ospf cost {cost}"));
        let commands = ["configure terminal", &interface, &cost, "end"];
        commands.iter().try_for_each(|command| self.ask(command).map(drop))
    }
}
