# Borders between levels, and area-local labels.

- change: unicast from outside is decapsulated in an area-local label
  file: bpf/egress.h
  from: is_level2_transit_only(frame)) return drop(frame, DROP_AREA_LOCAL); if (!mac_is_group
  to: "!mac_is_group"
  suite: xdp/stray-frames
  test: from Level 2 in an area-local VLAN

- change: in overload a flood from outside is taken in an area-local label
  file: bpf/egress.h
  from: if (is_level2_transit_only(frame)) return drop(frame, DROP_AREA_LOCAL); /*
  to: "/*"
  suite: xdp/local-labels
  test: an overloaded border

- change: unicast crosses a border in an area-local label
  file: bpf/border.h
  from: if (is_area_local(frame)) {
  to: if (false) {
  suite: xdp/multilevel
  test: unique never leave their area

- change: a flood crosses a border in an area-local label
  file: bpf/flood_plan.h
  from: "&& !is_area_local(frame)"
  to: ""
  suite: xdp/multilevel
  test: single never leave their area

- change: a station in another area is found under an area-local label
  file: bpf/learning.h
  from: unlikely(border_of(frame)->has_local_labels)
  to: "false"
  suite: xdp/local-labels
  test: keeps the label

- change: an area-local label follows its port into Level 2
  file: bpf/ingress.h
  from: unlikely(is_area_local(frame))
  to: "false"
  suite: xdp/local-labels
  test: keeps the label

- change: ESADI and channel floods cross a border
  file: bpf/egress.h
  from: if (!request->shared)
  to: if (false)
  suite: xdp/stray-frames
  test: ESADI stays in its level

- change: unknown unicast from a fellow border is flooded back into its areas
  file: bpf/border.h
  from: areas_shared_with(topology_of(frame), headers->ingress)
  to: "0"
  suite: xdp/stale-addresses
  test: has lost the destination

- change: every border takes floods out of its area
  file: src/routing/multilevel/border-state.ts
  from: designated && this.placeOf
  to: this.placeOf
  suite: xdp/multilevel
  test: neither RB20 nor RB30 moves it

- change: every border takes floods into its area
  file: src/routing/multilevel/border-state.ts
  from: area.role.designated && !isFrom(area)
  to: "!isFrom(area)"
  suite: xdp/multilevel
  test: neither RB20 nor RB30 moves it

- change: a flood re-enters the area that it came from
  file: src/routing/multilevel/border-state.ts
  from: "&& !isFrom(area)"
  to: ""
  suite: xdp/multilevel
  test: each, single are one Ethernet

- change: an RBridge that is no longer a border ignores area-local labels
  file: src/routing/multilevel/border-state.ts
  from: areas.length === 0 && localLabels.length > 0
  to: "false"
  suite: xdp/local-labels
  test: keeps the label from Level 2
