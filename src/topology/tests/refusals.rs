//! Bad files get an error that names the place and the cause.

use super::refusal;

#[test]
fn an_error_points_at_the_word() {
    let expected = "\
link names an unknown node `r4`
 --> topo.yaml:3:10
  |
3 |   - [r1, r4]
  |          ^^ the nodes are r1, r2, r3";
    let error = refusal("nodes: [r1, r2, r3]\nlinks:\n  - [r1, r4]\n");
    assert_eq!(error, expected.replace("topo.yaml", "topology.yaml"));
}

#[test]
fn each_mistake_is_named_with_its_line() {
    let cases = [
        ("nodes: [a]\nlnks: []", "did you mean `links`?"),
        ("nodes:\n  - [a]", "expected a name, found a list"),
        ("nodes: [a,\n  a]", "the node `a` is repeated"),
        ("nodes: {a: ,\n  a: }", "`a` is repeated"),
        ("nodes: {a: {cost: 1,\n  COST: 2}}", "`cost` is given twice"),
        ("nodes: [a,\n  \"b\\nc\"]", "a newline or another control character"),
        ("nodes:\n  a: {kind: frrr}", "did you mean `frr`?"),
        ("nodes:\n\ta: {}", "a tab"),
        ("name: x\nnodes:\u{a0}[a]", "a no-break space"),
        ("{\"nodes\": [\"a\"]\n// two", "`//` starts no comment"),
        ("nodes: {a: ,\n  b: {router-id: 10.255.0.1}}", "router ID 10.255.0.1 is repeated"),
        ("nodes: {a: ,\n  b: {loopback: 10.255.0.0/16}}", "overlap"),
        ("nodes:\n  a: {amend: dynamic-adj}", "`dynamic-adj` needs `full-links-only`"),
        ("nodes:\n  a: {kind: rfc, without: dbd-headers}", "`dbd-paging` needs `dbd-headers`"),
        ("nodes:\n  a: {kind: frr, amend: no-echo}", "`amend` does not apply"),
        ("nodes:\n  a: {external: [192.0.2.0/24]}", "external routes need kind `rfc` or a peer"),
        ("nodes: {a: {kind: simple}, b: }\nlinks: [[a, b]]", "speaks only to its own kind"),
        ("nodes: [a, b, a-b, b-a]\nlinks: [a-b-a]", "in more than one way"),
        ("nodes: [a]\n---\nnodes: [b]", "second YAML document"),
        ("nodes: [a]\nversion: 2", "only version 1"),
    ];
    let on_two_nodes = [
        ("links: [a, b]", "not one name"),
        ("links: [[a, a]]", "to itself"),
        ("links: [{nodes: a-b, area: 1}]", "areas need kind `rfc` or a peer"),
        ("links: [{nodes: a-b, network: broadcast}]", "need kind `rfc` or a peer"),
        ("links: [{nodes: a-b, cost: 65536}]", "from 1 to 65535"),
        ("links: [{nodes: a-b, loss: 10}]", "10% or 0.1"),
        ("links: [{nodes: a-b, subnet: 10.9.0.0/32}]", "no room"),
        ("links: [{nodes: a-b, subnet: 10.9.0.1/24}]", "host bits"),
        ("links: [{nodes: a-b, subnet: 224.0.0.0/24}]", "does not route"),
        ("links: [{nodes: a-b, subnet: 10.0.0.0/24}, a-b]", "the address plan"),
        ("links: [{nodes: a-b, interface: 'e;reboot'}]", "not an interface name"),
        ("timers: {hello: 500ms}", "whole seconds"),
        ("events: [{at: 1s, link-down: [a, b]}]", "no link joins a, b"),
        ("events: [{at: 1s}]", "nothing to do"),
        ("expect: [{route: {from: a}}]", "`to` is missing"),
    ];
    let on_two_nodes = on_two_nodes.map(|(text, cause)| (format!("nodes: [a, b]\n{text}"), cause));
    for (text, cause) in
        cases.map(|(text, cause)| (text.to_owned(), cause)).iter().chain(&on_two_nodes)
    {
        let (error, line) = (refusal(text), text.lines().count());
        let place = format!("topology.yaml:{line}:");
        assert!(error.contains(cause) && error.contains(&place), "{text}\n{error}");
    }
}

#[test]
fn an_empty_file_is_refused() {
    for text in ["", "# nothing\n", "---\n"] {
        assert!(refusal(text).contains("the file is empty"));
    }
}

#[test]
fn text_in_a_code_page_is_refused_with_its_line() {
    let error = refusal(b"# ok\nnodes: [Z\xfcrich]");
    assert!(error.contains("not valid UTF-8") && error.contains("yaml:2:10"), "{error}");
}

#[test]
fn no_error_quotes_an_authentication_key() {
    for auth in [
        "hunter2",
        "{type: md5, kye: hunter2}",
        "{type: md5, key:hunter2}",
        "{type: md5, hunter2}",
        "{type: simple, key: hunter2hunter2}",
    ] {
        let error = refusal(format!("nodes: [a, b]\nlinks: [{{nodes: a-b, auth: {auth}}}]"));
        assert!(error.contains("yaml:2:") && !error.contains("hunter2"), "{error}");
    }
}

#[test]
fn alias_bombs_and_deep_nesting_are_refused() {
    let level =
        |n: usize| format!("x-{n}: &a{n} [{}]\n", vec![format!("*a{}", n - 1); 10].join(", "));
    let bomb: String = (1..30).map(level).collect();
    assert!(refusal(format!("x-0: &a0 x\n{bomb}")).contains("aliases expanded"));
    let chain: String = (1..500).map(|n| format!("x-{n}: &a{n} [*a{}]\n", n - 1)).collect();
    for deep in ["[".repeat(100_000), "- ".repeat(100_000), format!("x-0: &a0 x\n{chain}")] {
        assert!(refusal(deep).contains("nested deeper"));
    }
}

#[test]
fn input_past_the_limits_is_refused() {
    let nodes = Vec::from_iter((0..=4096).map(|n| format!("r{n}"))).join(", ");
    assert!(refusal(format!("nodes: [{nodes}]")).contains("more nodes than the limit of 4096"));
    let links = "- a-b\n".repeat(32_769);
    assert!(refusal(format!("nodes: [a, b]\nlinks:\n{links}")).contains("limit of 32768"));
    assert!(refusal(vec![b' '; (64 << 20) + 1]).contains("64 MiB"));
}
