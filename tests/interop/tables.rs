//! Judges that compare routers with each other, by what `show` prints and what kernels hold.

use crate::common::{Lab, Routes, wait_for};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::resume_unwind;
use std::thread;

pub const PEERS: [&str; 2] = ["frr", "bird"];

/// Runs the cases side by side, since labs mostly wait on timers. A failure names its case.
pub fn together<C: std::fmt::Debug + Send, T: Send>(
    cases: impl IntoIterator<Item = C>,
    run: impl Fn(C) -> T + Sync,
) -> Vec<T> {
    thread::scope(|scope| {
        let spawn = |case| {
            let name = format!("{} {case:?}", thread::current().name().unwrap_or_default());
            thread::Builder::new().name(name).spawn_scoped(scope, || run(case)).unwrap()
        };
        let threads: Vec<_> = cases.into_iter().map(spawn).collect();
        threads
            .into_iter()
            .map(|it| it.join().unwrap_or_else(|panic| resume_unwind(panic)))
            .collect()
    })
}

#[track_caller]
pub fn start_without_waiting(lab: &Lab, flags: &[&str]) {
    lab.run(&[&["up", lab.file().to_str().unwrap(), "--no-wait"], flags].concat());
}

pub fn rows(lab: &Lab, table: &str, node: Option<&str>) -> Vec<Value> {
    let arguments: Vec<_> = ["show", table].into_iter().chain(node).collect();
    lab.json(&arguments).as_array().unwrap().clone()
}

pub fn text(row: &Value, field: &str) -> String {
    row[field].as_str().map_or_else(|| row[field].to_string(), str::to_owned)
}

/// One field of each neighbour of a node, by the neighbour's name.
pub fn neighbours(lab: &Lab, node: &str, field: &str) -> BTreeMap<String, String> {
    let entry = |row: &Value| (text(row, "neighbor"), text(row, field));
    rows(lab, "neighbors", Some(node)).iter().map(entry).collect()
}

#[track_caller]
pub fn assert_all_full(lab: &Lab, neighbours: usize) {
    let states: Vec<_> =
        rows(lab, "neighbors", None).iter().map(|row| text(row, "state")).collect();
    assert_eq!(states, vec!["Full"; neighbours]);
}

/// Waits until all routers of each area, and all that hold externals, have the same instances.
#[track_caller]
pub fn assert_lsdbs_agree(lab: &Lab) {
    let id = |row: &Value| (text(row, "neighbor"), text(row, "router_id"));
    let ids: BTreeMap<_, _> = rows(lab, "neighbors", None).iter().map(id).collect();
    wait_for(|| {
        let mut scopes = BTreeMap::<String, BTreeMap<String, BTreeSet<_>>>::new();
        // FRR keeps a flushed LSA for a minute.
        for row in rows(lab, "lsdb", None).iter().filter(|row| row["age"] != 3600) {
            let instance = ["type", "id", "adv_router", "seq", "checksum"].map(|it| text(row, it));
            let scope = scopes.entry(text(row, "area")).or_default();
            scope.entry(text(row, "node")).or_default().insert(instance);
        }
        assert!(!scopes.is_empty());
        // Inside an NSSA, FRR keeps a type 5 LSA for each of its externals that it never floods.
        if let Some(domain) = scopes.get_mut("null") {
            let own = |node: &String, lsa: &[String; 5]| ids[node] == lsa[2];
            domain.retain(|node, lsas| !lsas.iter().all(|lsa| own(node, lsa)));
        }
        scopes.retain(|_, held| !held.is_empty());
        for (area, held) in &scopes {
            let (first, expected) = held.first_key_value().unwrap();
            if let Some((node, other)) = held.iter().find(|(_, lsas)| *lsas != expected) {
                let difference: Vec<_> = expected.symmetric_difference(other).take(8).collect();
                return Err(format!("in area {area}, {first} and {node} differ by {difference:?}"));
            }
        }
        Ok(())
    });
}

/// Each route of a node as `type cost/type-2-cost tag`, then its next hops.
pub fn routing_table(lab: &Lab, node: &str) -> BTreeMap<String, String> {
    let entry = |row: &Value| {
        let hop = |hop| format!("{}@{}", text(hop, "gateway"), text(hop, "interface"));
        let hops: BTreeSet<_> = row["next_hops"].as_array().unwrap().iter().map(hop).collect();
        let [path, cost, type2, tag] =
            ["type", "cost", "type2_cost", "tag"].map(|it| text(row, it));
        let hops = Vec::from_iter(hops).join(" ");
        (text(row, "prefix"), format!("{path} {cost}/{type2} {tag} {hops}"))
    };
    // FRR does not show what a range costs.
    let rows = rows(lab, "routes", Some(node));
    rows.iter().filter(|row| row["type"] != "discard").map(entry).collect()
}

/// FRR leaves out the route to a neighbour's address by way of that very address.
fn forwarding_table(lab: &Lab, node: &str) -> Routes {
    let mut routes = lab.kernel_routes(node);
    routes.retain(|prefix, gateways| !gateways.contains(prefix.trim_end_matches("/32")));
    routes
}

/// The same topology with `rfc` and with FRR in the place of `KIND`, which is node `x`'s.
pub struct Twins {
    pub ours: Lab,
    pub reference: Lab,
}

impl Twins {
    /// Brings both up, and requires that the `rfc` node is indistinguishable by its routes.
    pub fn agree(topology: &str) -> Self {
        let mut labs = together(["rfc", "frr"], |kind| Lab::up(&topology.replace("KIND", kind)));
        let twins = Self { reference: labs.pop().unwrap(), ours: labs.pop().unwrap() };
        twins.assert_same_routes("x");
        assert_lsdbs_agree(&twins.ours);
        twins
    }

    #[track_caller]
    pub fn assert_same_routes(&self, node: &str) {
        wait_for(|| {
            let [ours, theirs] = [&self.ours, &self.reference].map(|lab| routing_table(lab, node));
            same(node, &ours, &theirs)?;
            let [ours, theirs]: [Routes; 2] =
                [&self.ours, &self.reference].map(|it| forwarding_table(it, node));
            same(&format!("the kernel of {node}"), &ours, &theirs)
        });
    }

    /// The route of node `x`, as [`routing_table`] words it.
    pub fn route(&self, prefix: &str) -> Option<String> {
        routing_table(&self.ours, "x").remove(prefix)
    }
}

fn same<T: PartialEq + std::fmt::Debug>(
    what: &str,
    ours: &BTreeMap<String, T>,
    theirs: &BTreeMap<String, T>,
) -> Result<(), String> {
    assert!(!theirs.is_empty(), "{what} has no route beside FRR");
    let prefixes: BTreeSet<_> = ours.keys().chain(theirs.keys()).collect();
    let differing = prefixes.into_iter().filter(|prefix| ours.get(*prefix) != theirs.get(*prefix));
    let describe = |it: &String| {
        format!("\n  {it}: {:?} with rfc, {:?} with FRR", ours.get(it), theirs.get(it))
    };
    match differing.map(describe).collect::<String>() {
        differences if differences.is_empty() => Ok(()),
        differences => Err(format!("routes of {what} differ:{differences}")),
    }
}
