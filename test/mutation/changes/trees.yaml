# Trees and the RPF check, which deliver each flood once.

- change: the gap after an RPF change is ignored
  file: bpf/egress.h
  from: expected->from_tick <= bpf_jiffies64()
  to: "true"
  suite: xdp/safeguards
  test: wait for the gap

- change: the tie-break between parallel links is reversed
  file: src/routing/local-links.ts
  from: b.preference > a.preference
  to: b.preference < a.preference
  suite: xdp/lans
  test: of parallel links

- change: a flood keeps its hop count
  file: bpf/egress.h
  from: decrement_hop_count(frame->headers);
  to: ""
  suite: xdp/forwarding
  test: a flood goes on along the tree

- change: the RPF check ignores the port
  file: bpf/egress.h
  from: expected->port == frame->slot
  to: "true"
  suite: xdp/stray-frames
  test: "(overload: false)"

- change: the RPF check ignores the sender
  file: bpf/egress.h
  from: expected->neighbor == sender
  to: "true"
  suite: xdp/campus
  test: the sender is checked too

- change: in overload a flood is taken from any port
  file: bpf/egress.h
  from: parent->port != frame->slot
  to: "false"
  suite: xdp/stray-frames
  test: "(overload: true)"

- change: a flood goes back out of the port that it came in by
  file: bpf/egress.h
  from: "expected->hairpin ? NO_PORT : frame->slot"
  to: NO_PORT
  suite: xdp/forwarding
  test: a flood goes on along the tree

- change: in overload our own flood returns to the link of its source
  file: bpf/egress.h
  from: request->no_native_on = source->port;
  to: ""
  suite: xdp/campus
  test: get its flood once

- change: any neighbour gets OOMF service
  file: bpf/egress.h
  from: "!client || !client->oomf_root"
  to: "!client"
  suite: xdp/forwarding
  test: dropped as oomf-not-offered

- change: a native flood returns to its own link
  file: bpf/ingress.h
  from: request->no_native_on = frame->slot;
  to: ""
  suite: xdp/forwarding
  test: flooded from ingress

- change: an RBridge may flood on trees that it does not use
  file: src/routing/rpf.ts
  from: if (uses(node))
  to: if (true)
  suite: routing/trees
  test: trees used

- change: paths cross overloaded RBridges
  file: src/routing/spf.ts
  from: "!this.graph.overloaded[node]"
  to: "true"
  suite: routing/trees
  test: is only a leaf

- change: a link that only one end reports is used
  file: src/routing/graph.ts
  from: if (listedBy[other] !== node) continue;
  to: ""
  suite: routing/graph
  test: only one end reports

- change: a link between RBridges may cost nothing
  file: src/routing/graph.ts
  from: "1 - pseudonode"
  to: "0"
  suite: routing/graph
  test: a cost of zero
