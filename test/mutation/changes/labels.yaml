# VLANs, fine-grained labels and topologies, which keep traffic apart.

- change: unicast leaves a port whose VLAN now has another label
  file: bpf/unicast.h
  from: vlan->label != frame->headers->label
  to: "false"
  suite: xdp/safeguards
  test: mapped to a new label

- change: a flood leaves a port whose VLAN now has another label
  file: bpf/flood.h
  from: vlan->label != headers.label
  to: "false"
  suite: xdp/safeguards
  test: mapped to a new label

- change: a second tag leaves an untagged port
  file: bpf/output.h
  from: "!tagged && *type == bpf_htons(ETHERTYPE_VLAN)"
  to: "false"
  suite: xdp/forwarding
  test: dropped as nested-tag

- change: a fine-grained label transits to a VLAN-only RBridge
  file: bpf/transit.h
  from: port->fgl_blocked && is_fine_grained(headers->label)
  to: "false"
  suite: xdp/stray-frames
  test: not passed to a VLAN-only RBridge

- change: a fine-grained label is ingressed to a VLAN-only RBridge
  file: bpf/output.h
  from: out->port->fgl_blocked &&
  to: false &&
  suite: xdp/campus
  test: a VLAN-only RBridge is avoided

- change: end stations use a topology that is closed on their port
  file: bpf/ingress.h
  from: is_closed(frame->port, frame->headers->topology)
  to: "false"
  suite: xdp/topologies
  test: as native frames on a link

- change: a topology label may contradict the rules
  file: bpf/topology.h
  from: "*topology_slot != headers->topology"
  to: "false"
  suite: xdp/topologies
  test: a port that is capable

- change: a frame is taken from a link outside its topology
  file: bpf/topology.h
  from: carries_topology(port, headers->topology)
  to: "true"
  suite: xdp/topologies
  test: hears of an outsider

- change: a frame is sent on a link outside its topology
  file: bpf/output.h
  from: "!carries_topology(out->port, headers->topology)"
  to: "false"
  suite: xdp/topologies
  test: a link that has left the topology
