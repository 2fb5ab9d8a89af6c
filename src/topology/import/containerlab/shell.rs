//! The addresses and routes in a node's `exec` lines, which are read and never run.

use super::setup::{Setup, gist};
use crate::topology::import::notes::Notes;
use crate::topology::values::{self, integer};
use ipnet::Ipv4Net;

pub fn read(line: &str, setup: &mut Setup, notes: &mut Notes, node: &str) {
    for command in line.split(['&', ';', '|', '\n']) {
        let words: Vec<_> =
            command.split([' ', '\t', '"', '\'']).filter(|word| !word.is_empty()).collect();
        let is_wrapper = |word: &&&str| {
            word.starts_with('-')
                || word.ends_with("sh") && !word.contains('.') && **word != "vtysh"
                || **word == "sudo"
        };
        let words = &words[words.iter().take_while(is_wrapper).count()..];
        if command.contains("::") || words.contains(&"-6") {
            notes.left_out("IPv6 addresses and routes", node);
        } else if !words.is_empty() && understand(words, setup, notes, node).is_none() {
            notes.left_out(&format!("the command `{}`", gist(words)), node);
        }
    }
}

fn understand(words: &[&str], setup: &mut Setup, notes: &mut Notes, node: &str) -> Option<()> {
    let after =
        |keyword: &str| words.windows(2).find(|pair| pair[0] == keyword).map(|pair| pair[1]);
    let plain: Vec<_> = words.iter().copied().filter(|word| !word.starts_with('-')).collect();
    // `ip` takes any abbreviation of its words.
    let is = |typed: &str, full: &str| full.starts_with(typed);
    let adds = |verb: &str| is(verb, "add") || is(verb, "replace");
    match (plain.first()?.rsplit('/').next()?, &plain[1..]) {
        ("ip", [object, verb, rest @ ..]) if is(object, "address") && adds(verb) => {
            let address = rest.iter().find_map(|word| values::address_and_length(word).ok())?;
            setup.port(after("dev")?).add_address(address);
        }
        ("ip", [object, verb, rest @ ..])
            if is(object, "route") && (adds(verb) || is(verb, "change")) =>
        {
            let (gateway, is_default) = (
                values::address(after("via")?).ok()?,
                matches!(rest.first(), Some(&"default" | &"0.0.0.0/0")),
            );
            if !is_default {
                notes.changed("a host's routes are one default route", node);
            }
            setup.gateway =
                if is_default { Some(gateway) } else { setup.gateway.or(Some(gateway)) };
        }
        ("route", ["add", ..]) => setup.gateway = Some(values::address(after("gw")?).ok()?),
        ("ip", [object, "add", ..]) if is(object, "link") => match after("type")? {
            "bridge" => setup.is_switch = true,
            "dummy" => {}
            _ => return None,
        },
        ("ip", [object, verb, rest @ ..]) if is(object, "link") && is(verb, "set") => {
            let name = after("dev").or(rest.iter().copied().find(|&word| word != "up"))?;
            match after("mtu") {
                Some(mtu) => setup.port(name).settings.mtu = Some(integer(576, 65_535)(mtu).ok()?),
                None => (rest.contains(&"up") || setup.is_switch).then_some(())?,
            }
        }
        ("ifconfig", [_, "up"]) => {}
        ("ifconfig", [name, address, ..]) => {
            let address = match after("netmask") {
                Some(mask) => {
                    Ipv4Net::with_netmask(address.parse().ok()?, mask.parse().ok()?).ok()?
                }
                None => address.parse().ok()?,
            };
            setup.port(name).add_address(address);
        }
        _ => return None,
    }
    Some(())
}
