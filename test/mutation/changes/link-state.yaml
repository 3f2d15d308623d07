# Whose link state is believed, and which version of it.

- change: the checksum does not break a tie between LSPs
  file: src/isis/lsdb.ts
  from: a.checksum - b.checksum
  to: "0"
  suite: campus/flooding
  test: keeps the higher checksum

- change: link state is taken from a neighbour that does not hear us
  file: src/isis/circuit.ts
  from: adjacency.mac === src && adjacency.twoWay
  to: adjacency.mac === src
  suite: campus/forgeries
  test: that does not hear us

- change: link state is taken outside the Designated VLAN
  file: src/isis/dispatch.ts
  from: designatedVlan === vlan
  to: "true"
  suite: campus/forgeries
  test: only in the Designated VLAN

- change: an old LSP replaces a newer one
  file: src/isis/update-process.ts
  from: age < 0 && !checksumConflict
  to: "false"
  suite: campus/flooding
  test: keeps the higher checksum

- change: an LSP in our name is believed
  file: src/isis/update-process.ts
  from: if (ours) this.originator
  to: if (false) this.originator
  suite: campus/flooding
  test: a restart supersedes

- change: ESADI takes LSPs from an RBridge that does not take part
  file: src/rbridge/esadi/instance.ts
  from: "!this.neighbors.includes(system) && !(pdu"
  to: false && !(pdu
  suite: campus/forgeries
  test: ESADI stores no LSP
