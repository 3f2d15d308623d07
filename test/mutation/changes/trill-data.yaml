# The checks on every TRILL Data frame, and its hop count.

- change: TRILL Data is taken from a sender that is no neighbour
  file: bpf/trill.h
  from: if (!sender)
  to: if (false)
  suite: xdp/forwarding
  test: dropped as no-adjacency

- change: TRILL Data is taken outside the Designated VLAN
  file: bpf/trill.h
  from: vlan != frame->port->designated_vlan
  to: "false"
  suite: xdp/forwarding
  test: dropped as not-designated-vlan

- change: an access port takes TRILL Data
  file: bpf/trill.h
  from: "!frame->port->trill)"
  to: false)
  suite: xdp/forwarding
  test: dropped as trill-off

- change: TRILL Data for another port on the link is taken
  file: bpf/trill.h
  from: "!to_group && !mac_equal(&outer->dst, &frame->port->mac)"
  to: "false"
  suite: xdp/forwarding
  test: dropped as not-for-us

- change: the M bit need not match the outer address
  file: bpf/trill.h
  from: to_group != !!(headers->bits & TRILL_MULTI_DESTINATION)
  to: "false"
  suite: xdp/forwarding
  test: dropped as m-bit-mismatch

- change: a hop count of zero is accepted
  file: bpf/trill.h
  from: unlikely(!(headers->bits & TRILL_HOP_COUNT) &&
  to: unlikely(false &&
  suite: xdp/forwarding
  test: dropped as hop-count-zero

- change: in overload a hop count of one is accepted
  file: bpf/trill.h
  from: unlikely(table->overloaded) && (frame->headers->bits
  to: false && (frame->headers->bits
  suite: xdp/campus
  test: hop count would fall below one

- change: transit keeps the hop count
  file: bpf/transit.h
  from: decrement_hop_count(headers);
  to: ""
  suite: xdp/forwarding
  test: transit changes only

- change: transit with topologies keeps the hop count
  file: bpf/transit.h
  from: decrement_hop_count(frame->headers);
  to: ""
  suite: xdp/fast-paths
  test: with required labels

- change: an overloaded RBridge returns unicast to its sender
  file: bpf/transit.h
  from: detour(table, sender)
  to: detour(table, 0)
  suite: xdp/campus
  test: stray unicast

- change: a link-local frame is decapsulated
  file: bpf/egress.h
  from: "!mac_is_link_local(&frame->headers->dst)"
  to: "true"
  suite: xdp/stray-frames
  test: a BPDU inside a flood

- change: an IS-IS PDU is decapsulated
  file: bpf/egress.h
  from: "*type != bpf_htons(ETHERTYPE_ISIS)"
  to: "true"
  suite: xdp/stray-frames
  test: an IS-IS PDU inside
