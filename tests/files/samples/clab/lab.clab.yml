name: two-areas
topology:
  defaults: {kind: linux}
  kinds:
    linux: {image: alpine}
  groups:
    routers:
      image: frr
      binds: ["__clabNodeName__.conf:/etc/frr/frr.conf:ro"]
  nodes:
    r1: {group: routers}
    r2: {group: routers}
    srl: {kind: nokia_srlinux}
    sw: {kind: bridge}
    pc:
      exec:
        - sh -c "ip a a 192.168.7.9/24 dev eth1 && ip route replace default via 192.168.7.1"
        - touch executed
  links:
    - endpoints: ["r1:eth1", "sw:p1"]
    - endpoints: ["r2:eth1", "sw:p2"]
    - endpoints: ["srl:e1-1", "sw:p3"]
    - type: veth
      mtu: 1400
      endpoints: [{node: r2, interface: eth2}, {node: pc, interface: eth1}]
