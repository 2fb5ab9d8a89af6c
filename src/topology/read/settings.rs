//! The settings of nodes, interfaces and areas, which a topology and a router's config share.

use crate::base::AreaId;
use crate::model::Amendments;
use crate::router::config::{AreaConfig, AreaType, External, Range};
use crate::topology::draft::{Impairment, NodeDraft, Settings, Timers, plain_external, within};
use crate::topology::names::Names;
use crate::topology::problem::Result;
use crate::topology::tree::{Fields, Value};
use crate::topology::values::{self, AuthType, LARGEST_METRIC, integer, same_word};
use crate::topology::{ChosenDrop, Coordinates, limits, vocabulary as keys};
use crate::wire::{Auth, Secret};
use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

/// Everything about a node but its name.
pub fn node(fields: &Fields) -> Result<NodeDraft> {
    let amendments = |key| -> Result<Amendments> {
        Ok(fields.each(key, |name| name.parse(values::amendment))?.into_iter().collect())
    };
    let (amend, without) = (amendments("amend")?, amendments("without")?);
    if let Some(both) = amend.iter().find(|&amendment| without.has(amendment)) {
        let message = format!("`{both}` is in both `amend` and `without`");
        return Err(fields.owner.nearest("without").problem(message));
    }
    let loopback = |text: &str| match same_word(text, "none") || same_word(text, "false") {
        true => Ok(None),
        false => values::address_and_length(text).map(Some),
    };
    Ok(NodeDraft {
        name: String::new(),
        origin: fields.owner.clone(),
        kind: fields.read("kind", |kind| kind.parse(values::kind))?,
        amend,
        without,
        router_id: fields.parse("router-id", values::router_id)?,
        loopback: fields.parse("loopback", loopback)?,
        loopback_area: fields.parse("loopback-area", values::area)?,
        boot: fields.parse("boot", values::duration)?,
        externals: fields.read("external", externals)?,
        rfc1583_compatible: fields.parse("rfc1583-compatible", values::boolean)?,
        config: fields.read("config", |lines| Ok(lines.text()?.to_owned()))?,
        gateway: fields.parse("gateway", values::address)?,
        coordinates: fields.read("position", coordinates)?,
        settings: interface(fields, true)?,
    })
}

fn coordinates(value: &Value) -> Result<Coordinates> {
    match value.each(|number| number.parse(values::number))?[..] {
        [x, y] => Ok(Coordinates { x, y }),
        _ => Err(value.problem("a position is two numbers, as [x, y]")),
    }
}

fn externals(list: &Value) -> Result<Vec<External>> {
    let mut seen = HashSet::new();
    list.each(|item| {
        let mut route = plain_external(Default::default());
        if item.as_text().is_some() {
            route.prefix = item.parse(values::prefix)?;
        } else {
            let fields = item.fields(&[keys::EXTERNAL])?;
            let metric_type = |text: &str| integer::<u8>(1, 2)(text.trim_start_matches(['e', 'E']));
            route.prefix = fields.require("prefix")?.parse(values::prefix)?;
            route.metric =
                fields.parse("metric", integer(0, LARGEST_METRIC))?.unwrap_or(route.metric);
            route.type2 = fields.parse("type", metric_type)? != Some(1);
            route.forwarding =
                fields.parse("forwarding", values::address)?.filter(|to| !to.is_unspecified());
            route.tag = fields.parse("tag", integer(0, u32::MAX))?.unwrap_or(0);
        }
        match seen.insert(route.prefix) {
            true => Ok(route),
            false => Err(item.problem(format!("the external route {} is repeated", route.prefix))),
        }
    })
}

/// `of_router` admits the timers that belong to a whole router.
pub fn interface(fields: &Fields, of_router: bool) -> Result<Settings> {
    Ok(Settings {
        cost: fields.parse("cost", values::cost)?,
        area: fields.parse("area", values::area)?,
        network: fields.read("network", |name| name.parse(|name| values::NETWORKS.parse(name)))?,
        priority: fields.parse("priority", integer(0, 255))?,
        passive: fields.parse("passive", values::boolean)?,
        mtu: fields.parse("mtu", integer(576, 65_535))?,
        auth: fields.read("auth", auth)?,
        timers: timers(fields, of_router)?,
    })
}

pub fn timers(owner: &Fields, of_router: bool) -> Result<Timers> {
    let tables = [keys::LINK_TIMERS, keys::ROUTER_TIMERS];
    let tables = if of_router { &tables[..] } else { &tables[..1] };
    let Some(fields) = owner.read("timers", |timers| timers.fields(tables))? else {
        return Ok(Timers::default());
    };
    let between = |least: Duration, most: u64| {
        move |text: &str| match values::duration(text)? {
            time if (least..=Duration::from_secs(most)).contains(&time) => Ok(time),
            _ => Err(format!("`{text}` is not from {} to {most}s", values::duration_text(least))),
        }
    };
    let whole_seconds = |text: &str| match values::duration(text)?.subsec_micros() {
        0 => between(Duration::from_secs(1), 65_535)(text),
        _ => Err(format!("`{text}` is not whole seconds, which is all that a Hello can carry")),
    };
    Ok(Timers {
        hello: fields.parse("hello", whole_seconds)?,
        dead: fields.parse("dead", whole_seconds)?,
        retransmit: fields.parse("retransmit", between(Duration::from_millis(1), 65_535))?,
        refresh: fields.parse("refresh", between(Duration::from_secs(1), 3599))?,
        min_ls_interval: fields.parse("min-ls-interval", between(Duration::ZERO, 600))?,
        min_ls_arrival: fields.parse("min-ls-arrival", between(Duration::ZERO, 600))?,
    })
}

/// No error here quotes a value, which might be the key.
fn auth(value: &Value) -> Result<Auth> {
    match value.as_text() {
        Some(text) if same_word(text, "none") => return Ok(Auth::None),
        Some(_) => return Err(value.unexpected("`none` or {type: md5, key-id: 1, key: …}")),
        None => {}
    }
    let fields = value.fields(&[keys::AUTH]).map_err(|problem| {
        match problem.message.starts_with("unknown") {
            true => {
                problem.at.problem("unknown key in `auth`").help("the keys are type, key, key-id")
            }
            false => problem,
        }
    })?;
    let kind = fields.require("type")?.parse(|name| values::AUTH_TYPES.parse(name))?;
    if kind == AuthType::None {
        return Ok(Auth::None);
    }
    let key = fields.require("key")?;
    let key_id = fields.parse("key-id", integer(0, 255))?.unwrap_or(1);
    kind.with_key(key_id, Secret::new(key.text()?)).map_err(|message| key.problem(message))
}

pub fn impairment(fields: &Fields, names: &Names) -> Result<Impairment> {
    let delay = |text: &str| match values::duration(text)? {
        delay if delay <= Duration::from_secs(60) => Ok(delay),
        _ => Err(format!("`{text}` is more than 60s; a number without a unit is seconds")),
    };
    let drops = |rules: &Value| {
        within(rules.items().len(), limits::DROP_RULES, "`drop` rules", rules.at)?;
        match rules.as_text().is_some_and(|text| same_word(text, "none")) {
            true => Ok(Vec::new()),
            false => rules.each(|rule| chosen_drop(rule, names)),
        }
    };
    Ok(Impairment {
        loss: fields.parse("loss", values::probability)?,
        delay: fields.parse("delay", delay)?,
        drops: fields.read("drop", drops)?,
    })
}

fn chosen_drop(rule: &Value, names: &Names) -> Result<ChosenDrop> {
    let chosen = match rule.as_text() {
        Some(text) => rule.locate(names.chosen_drop(text))?,
        None => {
            let fields = rule.fields(&[keys::DROP])?;
            ChosenDrop {
                from: fields.get("from").map(|name| name.node(names)).transpose()?,
                packet: fields.parse("type", |name| values::PACKET_TYPES.parse(name))?,
                nth: fields.each("nth", |nth| nth.parse(integer(1, u32::MAX)))?,
            }
        }
    };
    within(chosen.nth.len(), limits::DROPS_A_RULE, "packets in one rule", rule.at)?;
    Ok(chosen)
}

pub fn areas(file: &Fields) -> Result<BTreeMap<AreaId, AreaConfig>> {
    let mut areas = BTreeMap::new();
    for (key, value) in file.read("areas", Value::entries)?.unwrap_or_default() {
        let id = key.parse(values::area)?;
        let fields = value.fields(&[keys::AREA])?;
        let usual = AreaConfig::default();
        let area = AreaConfig {
            kind: fields
                .parse("type", |name| values::AREA_TYPES.parse(name))?
                .unwrap_or(usual.kind),
            ranges: fields.each("ranges", range)?,
            default_cost: fields
                .parse("default-cost", integer(0, LARGEST_METRIC))?
                .unwrap_or(usual.default_cost),
        };
        if id == AreaId::BACKBONE && area.kind != AreaType::Normal {
            return Err(value.nearest("type").problem("the backbone can only be a normal area"));
        }
        if areas.insert(id, area).is_some() {
            return Err(key.problem(format!("area {id} is repeated")));
        }
    }
    Ok(areas)
}

fn range(item: &Value) -> Result<Range> {
    if item.as_text().is_some() {
        return Ok(Range { prefix: item.parse(values::prefix)?, advertise: true });
    }
    let fields = item.fields(&[keys::RANGE])?;
    Ok(Range {
        prefix: fields.require("prefix")?.parse(values::prefix)?,
        advertise: fields.parse("advertise", values::boolean)?.unwrap_or(true),
    })
}
