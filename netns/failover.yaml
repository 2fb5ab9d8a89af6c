# Failover: a link fails, and traffic takes the long way round.
#
#   sudo ospf-ns run netns/failover.yaml --report failover.html
#
# The same link fails twice. When it loses its carrier, both ends know at once. When it is cut in
# silence, they know only after the dead interval, 4 s without a Hello. Compare the two times.
#
#   r1 --- r2
#   |       |     r1-r4 costs 50, the others 10
#   r4 --- r3

defaults: {kind: rfc}
nodes: [r1, r2, r3, r4]
links:
  - [r1, r2]
  - [r2, r3]
  - [r3, r4]
  - {nodes: [r1, r4], cost: 50}

events:
  - after: converged
    expect:
      - {route: {from: r1, to: r3, via: [r2], cost: 20}}
  # A router announces a change at most every 5 s (MinLSInterval), so let that time pass.
  - after: 6s
    link-down: [r1, r2]
    expect:
      - {converged: {within: 3s}}
      - {route: {from: r1, to: r3, via: [r4], cost: 60}}
      - {ping: {from: r1, to: r2}}
  - after: converged
    link-up: [r1, r2]
    expect:
      - {route: {from: r1, to: r3, via: [r2]}}
  - after: converged
    link-cut: [r1, r2]
    expect:
      - {route: {from: r1, to: r3, via: [r4]}}
      - {ping: {from: r1, to: r2}}
