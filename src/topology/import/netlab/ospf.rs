//! The settings of netlab's `ospf` module.

use super::Layers;
use crate::router::config::{AreaType, External, Range};
use crate::topology::NodeId;
use crate::topology::draft::{Settings, plain_external};
use crate::topology::import::Import;
use crate::topology::import::notes::Notes;
use crate::topology::problem::Result;
use crate::topology::tree::Value;
use crate::topology::values::{self, AuthType, LARGEST_METRIC, integer};
use crate::wire::Secret;
use std::time::Duration;

/// The paths that are carried over.
pub const KEYS: [&str; 15] = [
    "ospf.area",
    "ospf.cost",
    "ospf.network_type",
    "ospf.passive",
    "ospf.priority",
    "ospf.password",
    "ospf.digest",
    "ospf.timers.hello",
    "ospf.timers.dead",
    "ospf.router_id",
    "ospf.reference_bandwidth",
    "ospf.default.always",
    "ospf.default.cost",
    "ospf.default.type",
    "ospf.areas",
];

/// What `layers` say about an interface.
pub fn interface(layers: &Layers, notes: &mut Notes, subject: &str) -> Result<Settings> {
    let mut settings = Settings {
        cost: layers.parse("ospf.cost", values::cost)?,
        area: layers.parse("ospf.area", values::area)?,
        network: layers.parse("ospf.network_type", |name| values::NETWORKS.parse(name))?,
        priority: layers.parse("ospf.priority", integer(0, 255))?,
        passive: layers.parse("ospf.passive", values::boolean)?,
        ..Settings::default()
    };
    let seconds = |path| layers.parse::<u64>(path, integer(1, 65_535));
    let (hello, dead) = (seconds("ospf.timers.hello")?, seconds("ospf.timers.dead")?);
    settings.timers.hello = hello.or(dead.map(|dead| (dead / 4).max(1))).map(Duration::from_secs);
    settings.timers.dead = dead.map(Duration::from_secs);
    let digest = layers.text("ospf.digest.key").map(|key| {
        let kind = values::AUTH_TYPES.parse(layers.text("ospf.digest.type").unwrap_or("md5"));
        (kind, key)
    });
    if let Some((kind, key)) =
        digest.or(layers.text("ospf.password").map(|key| (Ok(AuthType::Simple), key)))
    {
        let key_id = layers.parse("ospf.digest.id", integer(0, 255))?.unwrap_or(1);
        settings.auth =
            kind.and_then(|kind| kind.with_key(key_id, Secret::new(kind.clipped(key)))).ok();
    }
    if settings.auth.is_none()
        && layers.get("ospf.digest").or(layers.get("ospf.password")).is_some()
    {
        notes.left_out("authentication without a usable key", subject);
    }
    Ok(settings)
}

pub fn router(layers: &Layers, id: NodeId, import: &mut Import) -> Result<()> {
    let Import { draft, notes, .. } = import;
    let node = &mut draft.nodes[id];
    node.settings = interface(layers, notes, &node.name)?.or(&node.settings);
    let own = layers.parse("loopback.ospf.area", values::area)?;
    node.loopback_area = Some(own.or(node.settings.area).unwrap_or_default());
    if layers.is("ospf.default.always", true) {
        node.externals = Some(vec![External {
            metric: layers.parse("ospf.default.cost", integer(0, LARGEST_METRIC))?.unwrap_or(1),
            type2: layers.text("ospf.default.type") != Some("e1"),
            ..plain_external(Default::default())
        }]);
    } else if layers.get("ospf.default").is_some() && !layers.is("ospf.default", false) {
        notes.left_out(
            "`ospf.default` without `always`, which waits for another protocol",
            &node.name,
        );
    }
    // Areas are the same for all routers, so each list is read for the first that has it.
    let lists = layers.0.iter().filter_map(|layer| super::dotted::at(layer, "ospf.areas"));
    for entry in lists.flat_map(Value::items).take(super::MOST_GROUPS) {
        area(entry, import)?;
    }
    Ok(())
}

fn area(entry: &Value, import: &mut Import) -> Result<()> {
    let layers = Layers(vec![entry]);
    let Some(id) =
        layers.parse("area", values::area)?.filter(|id| !import.draft.areas.contains_key(id))
    else {
        return Ok(());
    };
    let carried = ["area", "kind", "inter_area", "default.cost", "range", "filter"];
    import.notes.unread("an area's", entry, &carried, &id.to_string());
    let area = import.draft.areas.entry(id).or_default();
    area.kind = match (layers.text("kind"), layers.is("inter_area", false)) {
        (Some("stub"), false) => AreaType::Stub,
        (Some("stub"), true) => AreaType::TotallyStubby,
        (Some("nssa"), closed) => {
            if closed {
                import.notes.left_out("`inter_area: false` in an NSSA", &id.to_string());
            }
            AreaType::Nssa
        }
        _ => AreaType::Normal,
    };
    area.default_cost =
        layers.parse("default.cost", integer(0, LARGEST_METRIC))?.unwrap_or(area.default_cost);
    for (key, advertise) in [("range", true), ("filter", false)] {
        for range in layers.get(key).map_or(&[][..], Value::items) {
            import.notes.unread("a range's", range, &["ipv4"], &id.to_string());
            match range.nearest("ipv4").as_text().map(values::prefix) {
                Some(Ok(prefix)) => area.ranges.push(Range { prefix, advertise }),
                _ => import.notes.left_out("ranges that are no IPv4 prefix", &id.to_string()),
            }
        }
    }
    Ok(())
}
