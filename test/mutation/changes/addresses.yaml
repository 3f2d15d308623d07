# What the MAC table may learn, and from whom.

- change: an active address is never refreshed
  file: bpf/learning.h
  from: existing->expires_tick = learned.expires_tick;
  to: (void)0;
  suite: xdp/safeguards
  test: refreshes an address

- change: a port that is not the forwarder learns
  file: bpf/ingress.h
  from: state == VLAN_NOT_FORWARDER
  to: "false"
  suite: xdp/stray-frames
  test: not the forwarder learns nothing

- change: a port learns while another claims its VLAN
  file: bpf/ingress.h
  from: state != VLAN_INHIBITED
  to: "true"
  suite: xdp/safeguards
  test: is inhibited passes no native frame

- change: unicast returns to the link that it came from
  file: bpf/ingress.h
  from: station->port == frame->slot
  to: "false"
  suite: xdp/forwarding
  test: dropped as same-link

- change: a frame moves a static address
  file: bpf/learning.h
  from: existing && existing->is_static
  to: "false"
  suite: xdp/learning
  test: static entries survive

- change: an address is learned behind an unknown nickname
  file: bpf/learning.h
  from: "!ingress_route || !is_remote(ingress_route)"
  to: "!ingress_route"
  suite: xdp/stray-frames
  test: no address is learned behind
