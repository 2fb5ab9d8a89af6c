# A partition that heals: two halves go their own ways, and then catch up.
#
#   sudo ospf-ns run netns/partition.yaml --report partition.html
#
# While the halves are apart, a cost changes in the east, and the west cannot hear of it. Nobody
# floods that news again. In the chart of w2-e1, see how the database exchange finds it: DBDs list
# what each side has, and requests fetch what is newer.
#
#   w1 --- w2 --- e1 --- e2

nodes: [w1, w2, e1, e2]   # of kind `model`: the paper's own routers
links: [[w1, w2], [w2, e1], [e1, e2]]

events:
  - after: converged
    link-cut: [w2, e1]
    expect:
      - {neighbor: {from: w2, to: e1, state: down}}
      - {no-route: {from: w1, to: e2}}
      - {ping: {from: w1, to: w2}}
  - after: converged
    link-set: {nodes: [e1, e2], cost: 40}
  - after: converged
    link-up: [w2, e1]

expect:
  - {route: {from: w1, to: e2, via: [w2], cost: 60}}
  - {ping: {from: w1, to: e2}}
