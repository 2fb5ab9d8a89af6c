# Areas: each knows its own map, and hears only summaries of the rest.
#
#   sudo ospf-ns run netns/areas.yaml --report areas.html
#
# Or leave it running with `up`, and compare `show lsdb west`, `show lsdb b1` and `show lsdb east`.
#
#   west --- b1 ====== b2 --- east
#    area 1   | area 0    area 2, a stub area
#           edge, which announces 192.0.2.0/24 from outside OSPF

defaults: {kind: rfc}
areas:
  2: {type: stub}
nodes:
  west: {}
  b1: {}
  b2: {}
  east: {}
  edge: {external: [{prefix: 192.0.2.0/24, metric: 20, type: 2}]}
links:
  - {nodes: [west, b1], area: 1}
  - [b1, b2]
  - [b1, edge]
  - {nodes: [b2, east], area: 2}

events:
  - after: converged
    expect:
      # The border routers b1 and b2 pass on the cost of each network, and nothing of the path.
      - {route: {from: west, to: east, via: [b1], cost: 30}}
      - {route: {from: west, to: 192.0.2.0/24, via: [b1]}}
      # A stub area gets no external routes, but a default route in their place.
      - {no-route: {from: east, to: 192.0.2.0/24}}
      - {route: {from: east, to: 0.0.0.0/0, via: [b2]}}
      - {ping: {from: west, to: east}}
  # All traffic between areas crosses the backbone.
  - after: converged
    link-down: [b1, b2]

expect:
  - {no-route: {from: west, to: east}}
  - {ping: {from: west, to: edge}}
