# Retransmission: OSPF runs straight on IP, so it must make its own delivery reliable.
#
#   sudo ospf-ns run netns/retransmission.yaml --pcap retransmission.pcapng
#
# A lost packet costs one retransmit interval, 3 s. In the capture, find each packet whose comment
# says `lost`, and then the packet that makes up for it. Who repeats a DBD: master or slave?
#
#   r1 --- r2 --- r3

defaults: {kind: rfc}
nodes: [r1, r2, r3]
links:
  # r2 has the higher router ID, so it is master. Its second DBD never arrives.
  - {nodes: [r1, r2], drop: [{from: r2, type: dbd, nth: 2}]}
  - [r2, r3]

events:
  # From now on the link loses r2's next update...
  - after: converged
    link-set: {nodes: [r1, r2], drop: [{from: r2, type: update, nth: 1}]}
  # ...which carries this news. r2 repeats it until r1 acknowledges it.
  - after: 6s
    link-set: {nodes: [r2, r3], cost: 25}
    expect:
      - {route: {from: r1, to: r3, cost: 35}}
  # Now a tenth of all packets are lost at random, and the news still gets through.
  - after: converged
    link-set: {nodes: [r1, r2], loss: 10%}
  - after: converged
    link-set: {nodes: [r2, r3], cost: 5}

expect:
  - {route: {from: r1, to: r3, cost: 15}}
  - {neighbor: {from: r1, to: r2, state: full}}
