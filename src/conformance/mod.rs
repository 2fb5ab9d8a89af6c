//! Whole routers against RFC 2328 and RFC 3101, in virtual time and on real bytes.

mod areas;
mod externals;
mod figures;
mod interfaces;
mod lifetime;
mod packets;

use crate::base::LsaKind;
use crate::model::State;
use crate::sim::testing::Net;
use std::collections::BTreeSet;
use std::net::Ipv4Addr;

/// A network of `rfc` routers that has had time for anything to settle.
#[track_caller]
fn settled(text: &str) -> Net {
    let mut net = Net::new(text);
    net.run_for(40.0);
    net
}

impl Net {
    /// A route as "path cost via names", with the type 2 cost after a slash; or "none".
    fn route(&self, from: &str, prefix: &str) -> String {
        let routes = self.router(from).routes();
        let Some(route) = routes.iter().find(|route| route.prefix.to_string() == prefix) else {
            return "none".into();
        };
        let ends = || self.topology.links.iter().flat_map(|link| &link.ends);
        let name = |gateway: Ipv4Addr| {
            let end = ends().find(|end| end.interface.address.addr() == gateway);
            end.map_or(gateway.to_string(), |end| self.topology.nodes[end.node].name.clone())
        };
        let hops: Vec<_> =
            route.next_hops.iter().map(|hop| hop.gateway.map_or("*".into(), name)).collect();
        let type2 = route.type2_cost.map_or(String::new(), |cost| format!("/{cost}"));
        format!("{} {}{type2} via {}", route.path, route.cost, hops.join(" "))
    }

    /// The LSAs of one type that a router holds, as "id from origin".
    fn lsas(&self, of: &str, kind: LsaKind) -> BTreeSet<String> {
        let rows = self.router(of).lsdb(self.sim.now()).into_iter().filter(|row| row.kind == kind);
        rows.map(|row| format!("{} from {}", row.id, row.adv_router)).collect()
    }

    fn states(&self, of: &str) -> Vec<State> {
        self.router(of).neighbours(self.sim.now()).iter().map(|row| row.state).collect()
    }

    fn refusals(&self, of: &str) -> Vec<String> {
        self.router(of).refusals().into_iter().map(|row| row.code).collect()
    }
}

fn set<const N: usize>(items: [&str; N]) -> BTreeSet<String> {
    items.map(String::from).into()
}
