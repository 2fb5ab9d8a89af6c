//! Each diagnosis, on FRR and BIRD routers that are misconfigured in that way: it, and no other.

use crate::common::{Lab, wait_for};
use crate::frames::{self, UPDATE};
use crate::support::*;
use serde_json::Value;

const PEERS: &str = "{r1: {kind: frr}, r2: {kind: bird}}";

/// A link between r1 and r2, with settings for the whole and for each end.
fn link(whole: &str, first: &str, second: &str) -> String {
    format!(
        "nodes: {PEERS}\nlinks:\n  - {{nodes: {{r1: {{{first}}}, r2: {{{second}}}}}, {whole}}}\n"
    )
}

fn start(topology: &str) -> Lab {
    Lab::up_with(topology, &["--no-wait", "--pcap", "lab.pcapng"])
}

/// The diagnosis, once the lab has shown it and has had a dead interval more to show symptoms.
#[track_caller]
fn diagnosis(lab: &Lab, code: &str) -> Value {
    let mut first_seen = None;
    let verdict = wait_for(|| {
        let ran = lab.try_run(&["verify", "lab.pcapng", "--json"]);
        let verdict: Value = serde_json::from_str(&ran.stdout).map_err(|_| ran.stderr)?;
        let now = verdict["capture"]["seconds"].as_f64().unwrap();
        let found = findings(&verdict, "diagnoses").iter().any(|found| found.0 == code);
        match found && now > *first_seen.get_or_insert(now) + 4.0 {
            true => Ok(verdict),
            false => Err(format!("no {code} in {verdict:#}")),
        }
    });
    assert_eq!(findings(&verdict, "violations"), [], "{verdict:#}");
    assert_eq!(findings(&verdict, "diagnoses").len(), 1, "{verdict:#}");
    lab.try_run(&["verify", "lab.pcapng"]).exits(1).says(code);
    verdict["diagnoses"][0].clone()
}

#[track_caller]
fn assert_says(diagnosis: &Value, words: &[&str]) {
    let message = diagnosis["message"].as_str().unwrap();
    assert!(words.iter().all(|word| message.contains(word)), "{words:?} are not all in: {message}");
}

#[track_caller]
fn assert_diagnosed(topology: &str, code: &str, words: &[&str]) {
    assert_says(&diagnosis(&start(topology), code), words);
}

#[test]
fn unequal_hello_intervals_are_diagnosed() {
    assert_diagnosed(
        &link("", "timers: {hello: 2}", ""),
        "hello-interval-mismatch",
        &["2 s", "1 s"],
    );
}

#[test]
fn unequal_dead_intervals_are_diagnosed() {
    assert_diagnosed(&link("", "", "timers: {dead: 9}"), "dead-interval-mismatch", &["9 s", "4 s"]);
}

#[test]
fn unequal_areas_are_diagnosed_and_not_the_options_that_go_with_them() {
    let topology = format!("areas: {{7: {{type: stub}}}}\n{}", link("", "area: 7", ""));
    assert_diagnosed(&topology, "area-mismatch", &["0.0.0.7", "0.0.0.0"]);
}

#[test]
fn unequal_masks_are_diagnosed() {
    let topology = link("network: broadcast", "address: 10.9.0.1/24", "address: 10.9.0.2/25");
    assert_diagnosed(&topology, "mask-mismatch", &["255.255.255.0", "255.255.255.128"]);
}

#[test]
fn a_stub_area_on_one_end_only_is_diagnosed() {
    let topology = link("area: 1", "", "")
        .replace("frr}", "frr, config: \"router ospf\\n area 0.0.0.1 stub\"}");
    assert_diagnosed(&topology, "options-mismatch", &["stub", "normal"]);
}

#[test]
fn unequal_authentication_types_are_diagnosed() {
    let topology = link("", "auth: {type: md5, key-id: 3, key: sesame}", "");
    assert_diagnosed(&topology, "auth-mismatch", &["key ID 3", "no authentication"]);
}

#[test]
fn unequal_passwords_are_diagnosed_and_not_shown() {
    let topology =
        link("", "auth: {type: simple, key: sesame}", "auth: {type: simple, key: barley}");
    let found = diagnosis(&start(&topology), "auth-mismatch").to_string();
    assert!(found.contains("password") && !found.contains("sesame") && !found.contains("barley"));
}

#[test]
fn unequal_md5_keys_are_diagnosed() {
    let key = |key: &str| format!("auth: {{type: md5, key-id: 1, key: {key}}}");
    assert_diagnosed(&link("", &key("sesame"), &key("barley")), "auth-mismatch", &["keys differ"]);
}

#[test]
fn unequal_mtus_are_diagnosed() {
    assert_diagnosed(&link("", "mtu: 1400", ""), "mtu-mismatch", &["1400", "1500"]);
}

const IMPOSTOR: &str = "{kind: frr, config: \"router ospf\\n ospf router-id 10.255.0.1\"}";

#[test]
fn neighbours_with_one_router_id_are_diagnosed() {
    let topology = format!("nodes: {{r1: {{kind: bird}}, r2: {IMPOSTOR}}}\nlinks: [[r1, r2]]");
    assert_diagnosed(&topology, "duplicate-router-id", &["10.255.0.1", "10.0.0.1", "10.0.0.2"]);
}

#[test]
fn distant_routers_with_one_router_id_are_diagnosed() {
    let nodes =
        format!("{{r1: {{kind: frr}}, r2: {{kind: bird}}, r3: {{kind: bird}}, r4: {IMPOSTOR}}}");
    let topology = format!("nodes: {nodes}\nlinks: [[r1, r2], [r2, r3], [r3, r4]]");
    assert_diagnosed(&topology, "duplicate-router-id", &["10.255.0.1", "keeps changing"]);
}

#[test]
fn a_link_that_carries_one_way_is_diagnosed() {
    assert_diagnosed(
        &link("drop: ['r1:hello', 'r1:dbd']", "", ""),
        "one-way",
        &["10.255.0.2 does not hear 10.255.0.1"],
    );
}

#[test]
fn unequal_network_types_are_diagnosed() {
    let words = ["10.255.0.1 treats this link as broadcast", "point-to-point"];
    assert_diagnosed(&link("", "network: broadcast", ""), "network-type-mismatch", &words);
}

#[test]
fn a_lan_on_which_all_have_priority_0_is_diagnosed() {
    let topology = link("network: broadcast, priority: 0", "", "");
    assert_diagnosed(&topology, "no-designated-router", &["priority 0"]);
}

#[test]
fn an_lsa_whose_acknowledgements_are_lost_is_diagnosed() {
    assert_diagnosed(
        &link("drop: ['r1:ack']", "", ""),
        "unacknowledged-lsa",
        &["10.255.0.2 has sent", "times"],
    );
}

#[test]
fn a_link_that_damages_packets_is_diagnosed() {
    let lab = start(&link("", "", ""));
    let rule = "add table ip damage; add chain ip damage out { type filter hook output priority 0; }; \
                add rule ip damage out ip protocol 89 @nh,384,8 set 0x55";
    lab.exec("r2", &["nft", rule]).exits(0);
    assert_says(&diagnosis(&lab, "bad-checksum"), &["10.255.0.2", "its bytes give"]);
}

#[test]
fn a_damaged_lsa_in_a_whole_packet_is_diagnosed_at_its_frame() {
    let mut frames = frames::read(&record(&link("", "", "")));
    let place = frames.iter().position(|frame| frame.kind() == UPDATE).unwrap();
    frames[place].edit(|packet| *packet.last_mut().unwrap() ^= 4);
    let verdict = verify_frames(&frames);
    assert_eq!(findings(&verdict, "diagnoses"), [("bad-checksum", place as u64 + 1)]);
    assert_eq!(findings(&verdict, "violations"), []);
}

#[test]
fn up_gives_the_diagnosis_in_the_names_of_the_nodes_when_it_times_out() {
    let lab = Lab::new(&link("", "timers: {hello: 2}", ""));
    lab.start(&["--timeout", "8"]).exits(1).says("hello-interval-mismatch").says("r1 has");
}
