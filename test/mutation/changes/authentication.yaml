# Digests, purges and replays, in IS-IS and in BFD.

- change: a signed purge is taken for a live LSP
  file: src/isis/keyring.ts
  from: return lsp.lifetime !== 0;
  to: return false;
  suite: campus/authentication
  test: a signed purge that is given a lifetime

- change: link state that fails authentication is accepted
  file: src/isis/dispatch.ts
  from: return !fault;
  to: return true;
  suite: campus/authentication
  test: a changed LSP is ignored

- change: the digest is not checked
  file: src/isis/keyring.ts
  from: "!isAuthentic(pdu, bytes, key)"
  to: "false"
  suite: campus/authentication
  test: a changed LSP is ignored

- change: a signed LSP is taken for a purge
  file: src/isis/keyring.ts
  from: "!ALLOWED_IN_PURGES.includes(type)"
  to: "false"
  suite: campus/authentication
  test: a changed LSP is ignored

- change: an unsigned Hello inhibits for as long as it asks
  file: src/isis/dispatch.ts
  from: Math.max(MAX_UNAUTHENTICATED_HOLD,
  to: Math.max(65535,
  suite: campus/inhibition
  test: one unsigned Hello

- change: a BFD packet can be replayed
  file: src/isis/bfd/peer.ts
  from: ahead < 1 || ahead > 3 * multiplier
  to: "false"
  suite: xdp/bfd
  test: a replay is refused

- change: the digest of a BFD packet is not checked
  file: src/isis/bfd/peer.ts
  from: "!signed ||"
  to: ""
  suite: campus/forgeries
  test: has a wrong digest

- change: a BFD packet may come from several hops away
  file: src/isis/bfd/peer.ts
  from: hopCount !== CHANNEL_HOP_COUNT)
  to: false)
  suite: campus/forgeries
  test: has crossed another RBridge

- change: any BFD Echo counts as ours
  file: src/isis/bfd/peer.ts
  from: "!expected.equals(data.subarray(0, expected.length))"
  to: "false"
  suite: campus/forgeries
  test: that we did not make
