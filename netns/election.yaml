# An election: four routers on one LAN choose a designated router (DR) and a backup (BDR).
#
#   sudo ospf-ns run netns/election.yaml --report election.html
#
# Everybody becomes Full with those two, and stays in 2-Way with the rest. The highest priority
# wins, but only when a seat is empty: watch the DR field of the Hellos when r1 comes back.
#
#   r1    r2    r3    r4
#   '-----+-----+-----'

defaults: {kind: rfc}
nodes: [r1, r2, r3, r4]
links:
  # Priority 0 never stands for election.
  - nodes: {r1: {priority: 100}, r2: {priority: 50}, r3: {priority: 10}, r4: {priority: 0}}

events:
  - after: converged
    expect:
      - {neighbor: {from: r4, to: r1, state: full, role: dr}}
      - {neighbor: {from: r4, to: r2, state: full, role: bdr}}
      - {neighbor: {from: r4, to: r3, state: 2-way, role: other}}
  # The backup is Full with everybody already, so it takes over without an exchange.
  - after: converged
    node-kill: r1
    expect:
      - {neighbor: {from: r4, to: r2, state: full, role: dr}}
      - {neighbor: {from: r4, to: r3, state: full, role: bdr}}
  - after: converged
    node-start: r1

expect:
  - {neighbor: {from: r4, to: r2, state: full, role: dr}}
  - {neighbor: {from: r4, to: r1, state: 2-way, role: other}}
  - {ping: {from: r4, to: r1}}
