# A restart: a router comes back with no memory, and meets its own past.
#
#   sudo ospf-ns run netns/restart.yaml --report restart.html
#
# r2 crashes, so its LSA stays in the other databases. When it starts again it numbers its LSAs
# from 0x80000001, and its neighbours hold an "earlier" one with a higher number. Follow r2's
# router-LSA in the report: r2 requests it, and outbids it (RFC 2328 §13.4).
#
#   r1 --- r2 --- r3     r1-r3 costs 50
#    '------------'

defaults: {kind: rfc}
nodes: [r1, r2, r3]
links:
  - [r1, r2]
  - [r2, r3]
  - {nodes: [r1, r3], cost: 50}

events:
  # Try `node-stop` instead: r2 then withdraws its LSA before it goes.
  - after: converged
    node-kill: r2
    expect:
      - {no-route: {from: r1, to: r2}}
      - {route: {from: r1, to: r3, via: [r3], cost: 50}}
  - after: converged
    node-start: r2

expect:
  - {route: {from: r1, to: r3, via: [r2], cost: 20}}
  - {ping: {from: r1, to: r2}}
