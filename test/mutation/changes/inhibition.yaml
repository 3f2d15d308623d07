# Inhibition, appointed forwarders and the lease, which keep a shared LAN from looping.

- change: an inhibited port takes native frames in
  file: bpf/ingress.h
  from: state == VLAN_FORWARDING ? XDP_PASS
  to: state >= VLAN_INHIBITED ? XDP_PASS
  suite: xdp/safeguards
  test: is inhibited passes no native frame

- change: an inhibited port sends unicast out
  file: bpf/unicast.h
  from: vlan->state != VLAN_FORWARDING
  to: vlan->state < VLAN_INHIBITED
  suite: xdp/safeguards
  test: is inhibited passes no native frame

- change: an inhibited port sends flood copies out
  file: bpf/flood.h
  from: vlan->state != VLAN_FORWARDING
  to: vlan->state < VLAN_INHIBITED
  suite: xdp/safeguards
  test: is inhibited passes no native frame

- change: the full path outlives the lease
  file: bpf/rbridge.c
  from: "!lease_is_valid()"
  to: "false"
  suite: xdp/learning
  test: whose lease has ended

- change: the lease always runs a holding time from now
  file: src/rbridge/lease.ts
  from: Math.min(now + holdingMs, ...deadlines)
  to: now + holdingMs
  suite: campus/forwarders
  test: the lease of a dead

- change: another forwarder's Hellos do not inhibit
  file: src/isis/forwarders.ts
  from: "flags.forwarder ? [vlan, flags.outerVlan] : []"
  to: "[]"
  suite: campus/forwarders
  test: when b's Hellos are lost

- change: a Hello with a short holding time cuts inhibition short
  file: src/isis/inhibition.ts
  from: Math.max(claim.until, Math.ceil
  to: Math.max(0, Math.ceil
  suite: campus/inhibition
  test: a claim with a short holding time

- change: a new DRB forwards at once
  file: src/isis/forwarders.ts
  from: else if (!isOurs(former))
  to: else if (false)
  suite: campus/forwarders
  test: the lease of a dead

- change: a port that comes up does not listen first
  file: src/isis/inhibition.ts
  from: now < this.listeningUntil
  to: "false"
  suite: campus/forwarders
  test: a port that has just come up

- change: a new root bridge does not inhibit
  file: src/isis/inhibition.ts
  from: now < this.rootUntil
  to: "false"
  suite: campus/forwarders
  test: a change of root bridge

- change: Hellos that fail authentication do not inhibit
  file: src/isis/inhibition.ts
  from: now < this.authFailureUntil
  to: "false"
  suite: campus/authentication
  test: does not bridge two links

- change: the other level's forwarder does not inhibit
  file: src/isis/forwarders.ts
  from: this.noteClaims(vlan, hello, content);
  to: ""
  suite: campus/inhibition
  test: a Level 2 forwarder does not hear it

- change: a restart ends VLAN inhibition
  file: src/isis/forwarders.ts
  from: "!inRanges(saved.forwarding, vlan)"
  to: "false"
  suite: campus/inhibition
  test: before a graceful restart

- change: any neighbour may appoint forwarders
  file: src/isis/lan-circuit.ts
  from: if (adjacency === this.drb) this.forwarders
  to: this.forwarders
  suite: campus/inhibition
  test: another neighbour do not count

- change: a former DRB's appointments stay valid
  file: src/isis/forwarders.ts
  from: "!== undefined; this.helloAppointments = [];"
  to: "!== undefined;"
  suite: campus/inhibition
  test: appointments end with the DRB

- change: two of our ports on a link forward the same VLAN
  file: src/isis/forwarders.ts
  from: serving.slice(0, rank)
  to: serving.slice(0, 0)
  suite: campus/forwarders
  test: of our ports on one link
