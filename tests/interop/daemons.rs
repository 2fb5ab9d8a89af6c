//! Finding, configuring and containing the daemons.

use crate::common::{Graph, Lab, Ran, run};
use crate::tables::{PEERS, assert_all_full, assert_lsdbs_agree, routing_table, together};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// Runs an `up` that must be refused and leave nothing.
#[track_caller]
fn refused(topology: &str, environment: &[(&str, &str)]) -> Ran {
    let lab = Lab::new(topology);
    let ran = run(lab.up_command(&[]).envs(environment.iter().copied())).exits(2);
    let prefix = format!("{}-", lab.name);
    assert!(
        !files_under("/run/netns".as_ref()).iter().any(|it| it.to_string_lossy().contains(&prefix))
    );
    assert!(!lab.path("state").join(&lab.name).exists());
    ran
}

#[test]
fn kind_quagga_runs_the_daemons_of_the_folder_that_is_named() {
    let lab = Lab::new(
        "nodes:
  q: {kind: quagga, external: [{prefix: 192.0.2.0/24, metric: 5, type: 1, tag: 8}]}
  x: {kind: rfc}
  p: {kind: quagga}
links:
  - {nodes: [q, x], auth: {type: md5, key-id: 2, key: secret}}
  - {nodes: [q, x, p], cost: 30}
  - [q]",
    );
    run(lab.up_command(&[]).env("OSPF_NS_QUAGGA", "/usr/lib/frr")).exits(0);
    assert_all_full(&lab, 8);
    assert_lsdbs_agree(&lab);
    assert_eq!(routing_table(&lab, "x")["192.0.2.0/24"], "external-1 15/null 8 10.0.0.1@eth1");
    assert!(lab.ping("x", "10.64.0.1"));
}

#[test]
fn a_missing_peer_gives_the_way_to_get_it() {
    let pair = |kind| format!("nodes: {{a: {{}}, b: {{kind: {kind}}}}}\nlinks: [[a, b]]");
    refused(&pair("frr"), &[("OSPF_NS_FRR", "/nowhere")]).says("apt-get install frr");
    refused(&pair("bird"), &[("OSPF_NS_BIRD", "/nowhere")]).says("apt-get install bird2");
    refused(&pair("quagga"), &[("OSPF_NS_QUAGGA", "")]).says("set OSPF_NS_QUAGGA");
}

#[test]
fn a_setting_that_a_peer_lacks_is_refused_by_name() {
    for (node, link, words) in [
        ("kind: frr", "auth: {type: hmac-sha256, key: hush}", "FRR cannot be given HMAC-SHA"),
        ("kind: frr", "auth: {type: md5, key: hush hush}", "a key that holds a space"),
        ("kind: bird", "auth: {type: md5, key: 'hush\"; }'}", "a key that holds a double quote"),
        ("kind: bird", "timers: {retransmit: 1}", "`retransmit` timer"),
        ("kind: quagga", "timers: {retransmit: 2}", "from 3 to 65535"),
        ("kind: bird, timers: {min-ls-interval: 0}", "cost: 1", "`min-ls-interval`"),
        ("kind: frr, timers: {refresh: 60}", "cost: 1", "`refresh`"),
        ("kind: frr, external: [{prefix: 1.0.0.0/8, forwarding: 9.9.9.9}]", "cost: 1", "9.9.9.9"),
    ] {
        let topology = format!(
            "nodes: {{a: {{kind: rfc}}, b: {{{node}}}}}\nlinks: [{{nodes: [a, b], {link}}}]"
        );
        let ran = refused(&topology, &[]).says("node `b`").says(words);
        assert!(!ran.stderr.contains("hush"), "{}", ran.stderr);
    }
}

#[test]
fn a_virtual_link_that_bird_would_never_bring_up_is_refused() {
    let topology = "nodes: {core: {kind: rfc}, a: {kind: rfc}, b: {kind: bird}}
links: [[core, a], {nodes: [a, b], area: 1}]
virtual-links: [{nodes: [a, b], area: 1}]";
    refused(topology, &[]).says("give the links of `a` in area 0.0.0.1 `network: broadcast`");
}

#[test]
fn a_line_of_config_that_a_peer_rejects_is_quoted() {
    together(PEERS, |peer| {
        let topology =
            format!("nodes: {{a: {{}}, b: {{kind: {peer}, config: no such thing}}}}\nlinks: [a-b]");
        refused(&topology, &[]).says("rejects the config line `no such thing`");
    });
}

#[test]
fn the_users_lines_of_config_take_effect() {
    let lab = Lab::up(
        r#"nodes:
  f: {kind: frr, config: "redistribute static\nip route 192.0.2.0/24 blackhole"}
  x: {kind: rfc}
  b:
    kind: bird
    config: 'protocol static { ipv4; route 198.51.100.0/24 via 10.0.0.5; }'
links: [[f, x], [x, b]]"#,
    );
    crate::common::wait_until("both routes are there", || {
        lab.kernel_routes("x").contains_key("192.0.2.0/24")
            && lab.kernel_routes("b").contains_key("198.51.100.0/24")
    });
}

#[test]
fn peers_write_only_to_the_labs_folder_and_keys_only_to_private_configs() {
    let hosts =
        || ["/run/frr", "/run/bird", "/var/tmp/frr", "/etc/frr"].map(|it| files_under(it.as_ref()));
    let before = hosts();
    let keyed = Graph::ring(3).yaml(&["frr", "bird", "rfc"])
        + "defaults: {auth: {type: md5, key: hush-hush}}";
    let lab = Lab::up_with(&keyed, &["--pcap", "lab.pcapng"]);
    assert_eq!(hosts(), before);
    let mut files = files_under(&lab.path("state"));
    files.push(lab.path("lab.pcapng"));
    let content =
        |file: &Path| String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).into_owned();
    let with_key: Vec<_> =
        files.iter().filter(|file| content(file).contains("hush-hush")).collect();
    assert!(with_key.len() >= 2);
    for file in with_key {
        assert_eq!(fs::metadata(file).unwrap().permissions().mode() & 0o077, 0, "{file:?}");
        assert!(file.extension().is_none_or(|it| it != "log" && it != "pcapng"), "{file:?}");
    }
    for log in ["ospfd.log", "bird.log"] {
        assert!(content(files.iter().find(|file| file.ends_with(log)).unwrap()).contains("Full"));
    }
    lab.down();
    assert_eq!(hosts(), before);
}
