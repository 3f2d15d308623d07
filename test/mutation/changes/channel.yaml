# RBridge Channel messages, and the rate limits on what reaches the daemon.

- change: Port-Shutdown is believed where PDUs are authenticated
  file: src/isis/port-shutdown.ts
  from: arrivals.length === 0 || port.keys.required
  to: arrivals.length === 0
  suite: campus/port-shutdown
  test: where PDUs must be authenticated

- change: Port-Shutdown ends adjacencies with any port of its sender
  file: src/isis/port-shutdown.ts
  from: portIds.has(adjacency.portId)
  to: "true"
  suite: campus/port-shutdown
  test: lists another port

- change: Port-Shutdown ends adjacencies with any RBridge
  file: src/isis/port-shutdown.ts
  from: nickname === ingress
  to: "true"
  suite: campus/port-shutdown
  test: has an unknown nickname

- change: a sender in Detect may relay Port-Shutdown
  file: src/isis/port-shutdown.ts
  from: relay.twoWay || adjacency === relay
  to: "true"
  suite: campus/forgeries
  test: may relay Port-Shutdown

- change: a channel message is taken from a sender that is no neighbour
  file: src/rbridge/channel.ts
  from: circuit.floodingNeighbor(frame.src)
  to: "true"
  suite: campus/forgeries
  test: comes from no neighbour

- change: a channel message for another RBridge is taken
  file: src/rbridge/channel.ts
  from: packet.multiDestination || !isForUs
  to: packet.multiDestination
  suite: campus/forgeries
  test: is for another nickname

- change: channel errors are sent at any rate
  file: src/rbridge/channel.ts
  from: env.clock.now() < this.quietUntil
  to: "false"
  suite: campus/forgeries
  test: one error in 100 ms

- change: Address Flush is obeyed at any rate
  file: src/rbridge/flush/flusher.ts
  from: "> MAX_PER_SECOND"
  to: "> Infinity"
  suite: xdp/address-flush
  test: only up to a limit

- change: Address Flush is obeyed when it is turned off
  file: src/rbridge/flush/flusher.ts
  from: config.addressFlush ?
  to: true ?
  suite: xdp/address-flush
  test: with address-flush off

- change: Address Flush from outside reaches area-local labels
  file: src/rbridge/flush/flusher.ts
  from: subtractRanges(message.labels, config.areaLocalLabels)
  to: message.labels
  suite: campus/forgeries
  test: only from within the area

- change: a border relays Address Flush for area-local labels
  file: src/rbridge/flush/flusher.ts
  from: subtractRanges(flush.labels, this.rbridge.config.areaLocalLabels)
  to: flush.labels
  suite: xdp/stale-addresses
  test: is not named outside its area

- change: BFD Echo is returned to a sender that is no neighbour
  file: bpf/channel.h
  from: (!sender || message->protocol
  to: (message->protocol
  suite: xdp/stray-frames
  test: returned only to a neighbour

- change: BFD Echo is returned whatever its hop count
  file: bpf/channel.h
  from: (headers->bits & TRILL_HOP_COUNT) == TRILL_HOP_COUNT
  to: "true"
  suite: xdp/bfd
  test: Echo packets find

- change: OAM reaches the daemon at any rate
  file: bpf/oam.h
  from: rate_limit_allows(frame.slot, RATE_OAM)
  to: "true"
  suite: xdp/budget
  test: a spent oam budget

- change: IS-IS and channel messages reach the daemon at any rate
  file: bpf/frame.h
  from: "!rate_limit_allows(frame->slot, kind)"
  to: "false"
  suite: xdp/budget
  test: a spent neighbor budget

- change: link-local frames reach the daemon at any rate
  file: bpf/rbridge.c
  from: "!rate_limit_allows(frame->slot, RATE_LINK_LOCAL)"
  to: "false"
  suite: xdp/budget
  test: a spent link-local budget

- change: a stranger's channel messages use up the neighbours' rate
  file: bpf/channel.h
  from: "sender ? RATE_CHANNEL : RATE_NON_NEIGHBOR"
  to: RATE_CHANNEL
  suite: xdp/budget
  test: a spent stranger budget
