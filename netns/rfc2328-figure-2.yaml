# The sample network of RFC 2328, figure 2. `show routes RT6` gives its table 12.
#
# Network Nk is 172.16.k.0/24, except N9 to N11 and host H1, which are inside 172.17.0.0/16.
# Ia and Ib, the two ends of the serial line, are host routes in the RFC and stub networks here.
defaults: {kind: rfc}
nodes:
  RT1: {}
  RT2: {}
  RT3: {}
  RT4: {}
  RT5:
    external:
      - {prefix: 172.16.12.0/24, metric: 8, type: 1}
      - {prefix: 172.16.13.0/24, metric: 8, type: 1}
      - {prefix: 172.16.14.0/24, metric: 8, type: 1}
  RT6: {}
  RT7:
    external:
      - {prefix: 172.16.12.0/24, metric: 2, type: 1}
      - {prefix: 172.16.15.0/24, metric: 9, type: 1}
  RT8: {}
  RT9: {}
  RT10: {}
  RT11: {}
  RT12: {}
links:
  - {nodes: [RT1], subnet: 172.16.1.0/24, cost: 3}
  - {nodes: [RT2], subnet: 172.16.2.0/24, cost: 3}
  - {nodes: [RT1, RT2, RT3, RT4], subnet: 172.16.3.0/24, cost: 1}
  - {nodes: [RT3], subnet: 172.16.4.0/24, cost: 2}
  - {nodes: [RT7, RT8, RT10], subnet: 172.16.6.0/24, cost: 1}
  - {nodes: [RT8], subnet: 172.16.7.0/24, cost: 4}
  - {nodes: {RT10: {cost: 3}, RT11: {cost: 2}}, subnet: 172.16.8.0/24, network: broadcast}
  - {nodes: [RT9, RT11, RT12], subnet: 172.17.9.0/24, cost: 1}
  - {nodes: [RT12], subnet: 172.17.10.0/24, cost: 2}
  - {nodes: [RT9], subnet: 172.17.11.0/24, cost: 3}
  - {nodes: [RT12], subnet: 172.17.1.0/24, cost: 10}   # H1
  - {nodes: [RT10], subnet: 172.18.1.0/24, cost: 5}    # Ia
  - {nodes: [RT6], subnet: 172.18.2.0/24, cost: 7}     # Ib
  - {nodes: {RT3: {cost: 8}, RT6: {cost: 6}}}
  - {nodes: [RT4, RT5], cost: 8}
  - {nodes: {RT5: {cost: 7}, RT6: {cost: 6}}}
  - {nodes: [RT5, RT7], cost: 6}
  - {nodes: {RT6: {cost: 7}, RT10: {cost: 5}}}
expect:
  - {route: {from: RT6, to: 172.16.1.0/24, via: [RT3], cost: 10}}
  - {route: {from: RT6, to: 172.16.12.0/24, via: [RT10], cost: 10}}
