# Every key of the format at least once.
version: 1
name: campus
defaults: {kind: rfc, cost: 10}
timers: {hello: 1, dead: 4, retransmit: 3}
areas:
  1: {type: stub, default-cost: 5}
  2: {ranges: [172.20.0.0/16, {prefix: 172.21.0.0/16, advertise: false}]}
nodes:
  r1: {router-id: 1.1.1.1, loopback: 1.1.1.1/32, position: [-74.5, 40]}
  r2: {kind: frr, config: "router ospf\n log-adjacency-changes\n"}
  r3: {kind: model, amend: [prompt-requests], without: [fresh-stamp], boot: 1.5s}
  r4:
    external:
      - {prefix: 192.0.2.0/24, metric: 7, type: 1, forwarding: 10.0.0.9, tag: 42}
      - 0.0.0.0/0
    rfc1583-compatible: true
    timers: {refresh: 10m, min-ls-interval: 2, min-ls-arrival: 500ms}
  r5: {kind: bird, loopback-area: 1}
  r6: {loopback: none, priority: 0}
  h1: {kind: host}
  h2: {kind: host, gateway: 10.128.2.3}
links:
  - [r1, r2]
  - {nodes: [r2, r3], cost: 5, loss: 10%, delay: 20ms, subnet: 172.16.0.0/30}
  - {nodes: [r1, r4, r5], area: 1}
  - {nodes: {r1: {cost: 1, mtu: 1400}, r4: {cost: 50}}, auth: {type: md5, key-id: 1, key: secret}}
  - [r3, h1]
  - {nodes: [r1, r3, r6], adjacencies: [[r1, r3], r3-r6], drop: [{from: r1, type: dbd, nth: 2}]}
  - {nodes: [r6], interface: lan0, address: 198.51.100.7/25}
  - {nodes: [h2, r4, r6], area: 2, network: nbma, timers: {hello: 2}, passive: false}
  - r1-r2
virtual-links:
  - {nodes: [r4, r6], area: 2, auth: {type: simple, key: "007"}}
events:
  - {at: 10s, link-down: ["r1:eth1", r2]}
  - {after: 2s, link-up: "r1-r2#1", expect: [{converged: 3s}]}
  - {after: converged, node-stop: r4}
  - {node-start: r4}
  - {node-kill: r5}
  - {link-cut: [r2, r3]}
  - {link-cut: {from: r3, to: r2}}
  - {link-down: [r5]}
  - {link-set: {nodes: {r2: {cost: 7}, r3: {}}, loss: 0, delay: 1ms, drop: ["r2:ack:1,3"]}}
  - {expect: [{not-converged: {within: 8s}}]}
expect:
  - {route: {from: r1, to: r3, via: [r5], cost: 20}}
  - {no-route: {from: r1, to: 192.0.2.0/24}}
  - {neighbor: {from: r1, to: r4, state: 2-way, role: bdr}}
  - {ping: {from: h1, to: h2}}
  - {no-ping: {from: h1, to: 203.0.113.1}}
script:
  - {boot: r1}
  - {fire: r1, timer: retransmit, peer: r2, link: 0, line: OSPF 35}
  - {deliver: [r1, r2], link: 8, at: 1s}
  - {lose: [r3, r2]}
  - {link-down: 1}
  - {link-up: [r2, r3]}
  - {stop: r1}
