//! The event trace of `up --trace`.

use crate::common::{Lab, tshark};
use crate::support::PAIR;
use serde_json::Value;

#[test]
fn the_trace_has_a_version_on_each_line_and_accounts_for_each_packet_on_the_wire() {
    let lab = Lab::up_with(PAIR, &["--trace", "lab.jsonl", "--pcap", "lab.pcapng"]);
    lab.down();
    let text = std::fs::read_to_string(lab.path("lab.jsonl")).unwrap();
    let events: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(events.iter().all(|event| event["version"] == 1 && event["time"].is_f64()));

    let sent = || events.iter().flat_map(|event| event["sent"].as_array().unwrap());
    for (number, name) in [(2, "dbd"), (3, "request"), (4, "update"), (5, "ack")] {
        let captured =
            tshark(&lab.path("lab.pcapng"), &format!("ospf.msg == {number}"), &["frame.number"]);
        assert_eq!(
            sent().filter(|message| message["type"] == name).count(),
            captured.len(),
            "{name}"
        );
    }

    let slave = events.iter().find(|event| event["guard"] == "negotiate_slave").unwrap();
    assert_eq!(
        [&slave["node"], &slave["process"], &slave["consumed"]["from"]],
        ["r1", "DBD", "10.255.0.2"]
    );
    assert_eq!(slave["line"], 15);
    assert_eq!(slave["states"].as_array().unwrap().last().unwrap()["to"], "Exchange");
}
