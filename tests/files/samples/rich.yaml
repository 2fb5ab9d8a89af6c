# What a capture and a containerlab export can both hold.
defaults: {kind: rfc}
areas:
  1: {type: stub, default-cost: 5}
  2: {ranges: [172.20.0.0/16, {prefix: 172.21.0.0/24, advertise: false}]}
  3: {type: nssa}
nodes:
  r1: {position: [0, 1.5]}
  r2: {external: [{prefix: 192.0.2.0/24, metric: 7, type: 1, tag: 42}, 198.51.100.0/24]}
  r3: {}
  r4: {router-id: 4.4.4.4, loopback: 4.4.4.4/32}
  r5: {}
  r6: {external: [203.0.113.0/24]}
  r7: {}
  h1: {kind: host}
links:
  - {nodes: {r1: {cost: 3}, r2: {cost: 30}}, auth: {type: md5, key-id: 2, key: secret}}
  - [r1, r2]
  - {nodes: {r1: {priority: 9}, r2: {}, r3: {cost: 4}}}
  - {nodes: [r1, r4], area: 1}
  - {nodes: [r3, r5], area: 2, network: broadcast}
  - {nodes: [r5], area: 2, subnet: 172.20.1.0/24, cost: 6}
  - {nodes: [r5], area: 2, subnet: 172.21.0.0/24}
  - {nodes: [r2, r6], area: 3}
  - {nodes: [r5, r7], area: 4}
  - {nodes: [r4, h1], area: 1}
virtual-links:
  - {nodes: [r3, r5], area: 2}
