# An MTU mismatch: Hellos get through, and yet the adjacency never forms.
#
#   sudo ospf-ns run netns/mtu-mismatch.yaml --pcap mtu.pcapng
#   ospf-ns verify mtu.pcapng
#
# A DBD carries its sender's MTU, and a router refuses one that is larger than its own (RFC 2328
# §10.6). So r2 drops every DBD from r3, and both stay in ExStart. `verify` finds the cause from
# the capture alone. This lab is broken on purpose; to mend it, give both ends the same MTU.
#
#   r1 --- r2 --- r3     r2's end of r2-r3 has MTU 1400

defaults: {kind: rfc}
nodes: [r1, r2, r3]
links:
  - [r1, r2]
  - nodes: {r2: {mtu: 1400}, r3: {mtu: 1500}}

expect:
  - {not-converged: {within: 10s}}
  - {neighbor: {from: r2, to: r1, state: full}}
  - {neighbor: {from: r2, to: r3, state: exstart}}
  - {no-route: {from: r1, to: r3}}
