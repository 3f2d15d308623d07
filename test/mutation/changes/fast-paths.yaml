# The transit fast path and the flow cache, which must repeat every check that can change.

- change: cached flows never expire
  file: bpf/flow_table.h
  from: entry->until_tick - (__u32)bpf_jiffies64() - 1 < settings.refresh_ticks
  to: entry->until_tick
  suite: xdp/safeguards
  test: a cached flow expires

- change: a flush leaves cached flows valid
  file: src/dataplane/data-plane.ts
  from: this.portNames.has(slot), () => this.newEpoch(),
  to: this.portNames.has(slot), () => {},
  suite: xdp/safeguards
  test: ends the cached flows at once

- change: the transit fast path forwards a hop count of zero
  file: bpf/fast_path.h
  from: "!(frame->type_and_bits & bpf_htonl(TRILL_HOP_COUNT))"
  to: "false"
  suite: xdp/forwarding
  test: just what the full path does

- change: the transit fast path keeps the hop count
  file: bpf/fast_path.h
  from: frame->type_and_bits -= bpf_htonl(1);
  to: ""
  suite: xdp/forwarding
  test: just what the full path does

- change: the transit fast path takes frames from any sender
  file: bpf/fast_path.h
  from: frame->addresses_tail != AS_FRAME(in->addresses)->addresses_tail
  to: "false"
  suite: xdp/forwarding
  test: just what the full path does

- change: the transit fast path outlives the lease
  file: bpf/fast_path.h
  from: "!lease_is_valid()"
  to: "false"
  suite: xdp/forwarding
  test: just what the full path does

- change: the transit fast path runs in overload
  file: src/dataplane/port-writer.ts
  from: "|| state.overloaded"
  to: ""
  suite: xdp/stray-frames
  test: drops a hop count of one

- change: the transit fast path ignores the Designated VLAN
  file: src/dataplane/port-writer.ts
  from: state.untagged !== state.designatedVlan
  to: "false"
  suite: xdp/stray-frames
  test: whose Designated VLAN is tagged

- change: a cached flow serves any port
  file: bpf/flow_cache.h
  from: entry->ifindex != ifindex
  to: "false"
  suite: xdp/safeguards
  test: serves only the port

- change: cached flows outlive the lease
  file: bpf/flow_cache.h
  from: "!lease_is_valid()"
  to: "false"
  suite: xdp/fast-paths
  test: when a station moves

- change: a station that moves leaves cached flows valid
  file: bpf/learning.h
  from: note_move(&key.mac); return EVENT_MAC_MOVED;
  to: return EVENT_MAC_MOVED;
  suite: xdp/fast-paths
  test: when a station moves

- change: a change of tables leaves cached flows valid
  file: src/dataplane/data-plane.ts
  from: this.writeStats.writes !== this.writesSeen
  to: "false"
  suite: xdp/fast-paths
  test: when a station moves

- change: a cached flow outlives the move of its source
  file: bpf/flow_cache.h
  from: move_index(&scratch->headers.src)
  to: move_index(&scratch->headers.dst)
  suite: xdp/safeguards
  test: ends its own cached flows

- change: the tc path outlives the lease
  file: bpf/tc_path.h
  from: "!lease_is_valid()"
  to: "false"
  suite: xdp/tc-path
  test: ends at once

- change: the tc path outlives the epoch
  file: bpf/tc_path.h
  from: "!is_current(entry)"
  to: "false"
  suite: xdp/tc-path
  test: ends at once

- change: the tc path takes frames of any length
  file: bpf/tc_path.h
  from: segments->longest - 1 >= entry->max_length
  to: "false"
  suite: xdp/tc-path
  test: just what the full path does

- change: the tc path overtakes the frames in the adapter
  file: bpf/tc_path.h
  from: has_waiting_frames(queue) ?
  to: false ?
  suite: xdp/tc-path
  test: follows those

- change: a broadcast in tc ignores inhibition
  file: bpf/tc_flood.h
  from: vlan->state != VLAN_FORWARDING
  to: "false"
  suite: xdp/tc-path
  test: ends at once
