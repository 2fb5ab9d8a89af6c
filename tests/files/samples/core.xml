<?xml version='1.0' encoding='UTF-8'?>
<scenario name="session">
  <networks>
    <network id="5" name="sw1" type="SWITCH"/>
    <network id="6" name="sw2" type="HUB"/>
  </networks>
  <devices>
    <device id="1" name="n1" type="router"><position x="10.0" y="20.0"/></device>
    <device id="2" name="n2" type="router"><services><service name="FRROSPFv2"/><service name="SSH"/></services></device>
    <device id="3" name="n3" type="router"/>
    <device id="4" name="pc" type="PC"/>
  </devices>
  <links>
    <link node1="1" node2="5"><iface1 name="eth0" ip4="10.0.0.1" ip4_mask="24" ip6="2001:db8::1"/></link>
    <link node1="5" node2="6"/>
    <link node1="6" node2="2"><iface2 name="eth0" ip4="10.0.0.2" ip4_mask="24"/></link>
    <link node1="6" node2="4"><iface2 name="eth0" ip4="10.0.0.20" ip4_mask="24"/></link>
    <link node_one="2" node_two="3">
      <interface_one name="eth1" ip4="10.0.1.1" ip4_mask="24"/>
      <interface_two name="eth0" ip4="10.0.1.2" ip4_mask="24"/>
      <options delay="2500" loss="1.5" bandwidth="1000000" jitter="0"/>
    </link>
  </links>
  <session_hooks><hook name="runtime.sh" state="4">touch executed</hook></session_hooks>
  <default_services><node type="router"><service name="zebra"/><service name="OSPFv2"/></node></default_services>
</scenario>
