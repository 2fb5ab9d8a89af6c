# Four routers that execute the paper's detailed model. r1 has two equal paths to r3.
#
#   r1 ---- r2
#   |     / |
#   |  20   |
#   | /     |
#   r4 ---- r3
nodes: [r1, r2, r3, r4]
links:
  - [r1, r2]
  - [r2, r3]
  - [r3, r4]
  - [r4, r1]
  - {nodes: [r2, r4], cost: 20}
