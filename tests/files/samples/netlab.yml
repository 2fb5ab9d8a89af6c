defaults.device: frr
module: [ospf]
ospf.timers.hello: 2
ospf.areas: [{area: 1, kind: stub, range: [192.168.0.0/16]}]
addressing.p2p.ipv4: 10.9.0.0/16

groups:
  _auto_create: true
  inner: {members: [a-1], ospf.priority: 7}
  outer: {members: [inner, b], ospf.priority: 3}
  hosts: {members: [h], device: linux}

nodes:
  a-1:
  b: {id: 9, ospf.default: {always: true, cost: 5, type: e1}, bgp.as: 65000}
  c: {ospf.area: 1, loopback.ipv4: 192.168.0.1/32}

links:
- a-1-b
- [a-1, b, h]
- b: {ospf.cost: 17}
  c:
  ospf: {area: 1, cost: 4, password: swordfish}
- {interfaces: [{node: c, ipv4: 7}], prefix: 192.168.5.0/24}
- {group: spare, ospf.cost: 99, members: [a-1-b, {a-1: , b: , disable: true}]}
