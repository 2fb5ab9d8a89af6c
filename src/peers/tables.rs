//! A running peer's neighbours, LSDB and routes, as our own routers show theirs.

use super::bird::client::Client;
use super::frr::vty::Vty;
use super::{Daemon, Error, Peer, bird, frr};
use crate::router::{LsaView, NeighbourView, RouteView};

impl Peer {
    pub fn neighbours(&self) -> Result<Vec<NeighbourView>, Error> {
        let mut rows = match self.daemon {
            Daemon::Bird => bird::tables::neighbours(&self.ask("show ospf neighbors ospf1")?),
            _ => frr::tables::neighbours(&self.ask("show ip ospf neighbor")?),
        };
        let interfaces = &self.state().spec.config.interfaces;
        let place = |name: &str| interfaces.iter().position(|interface| interface.name == name);
        for row in &mut rows {
            // FRR calls every neighbour DROther where there is no election.
            let elects = place(&row.interface).is_some_and(|at| interfaces[at].network.elects());
            row.role = row.role.filter(|_| elects);
        }
        rows.sort_by_key(|row| (place(&row.interface).unwrap_or(usize::MAX), row.router_id));
        Ok(rows)
    }

    pub fn lsdb(&self) -> Result<Vec<LsaView>, Error> {
        let mut rows = match self.daemon {
            Daemon::Bird => {
                let table = self.ask("show ospf lsadb ospf1")?;
                bird::tables::lsdb(&table, &self.state().spec.config.interfaces)
            }
            _ => frr::tables::lsdb(&self.ask("show ip ospf database")?),
        };
        rows.sort();
        Ok(rows)
    }

    pub fn routes(&self) -> Result<Vec<RouteView>, Error> {
        let mut rows = match self.daemon {
            Daemon::Bird => bird::tables::routes(&self.ask("show route protocol ospf1")?),
            _ => frr::tables::routes(&self.ask("show ip ospf route")?),
        };
        rows.sort_by_key(|row| row.prefix);
        Ok(rows)
    }

    fn ask(&self, command: &str) -> Result<String, Error> {
        let folder = &self.folder.0;
        let answer = match self.daemon {
            // With nothing attached, BIRD has no OSPF protocol to ask about.
            Daemon::Bird if bird::config::areas_of(&self.state().spec.config).is_empty() => {
                Ok(String::new())
            }
            Daemon::Bird => Client::open(folder).and_then(|mut client| client.ask(command)),
            _ => Vty::open(folder, "ospfd").and_then(|mut vty| vty.ask(command)),
        };
        answer.map_err(|error| self.state().spec.failure(format_args!("does not answer: {error}")))
    }
}
