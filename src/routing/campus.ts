/** One level's LSDB as seen from one RBridge: the graph, its own SPF, nickname holders and borders. */

import { EXTENDED_HOP_COUNT, FGL_SAFE, type NicknameRecord } from '../wire/capabilities.ts';
import { isUsableNickname, type Nickname, type NodeId } from '../wire/ids.ts';
import { inRanges, isFineGrained, mergeRanges } from '../wire/labels.ts';
import { type LinkState, MIN_SZ } from '../wire/link-state.ts';
import type { Level } from '../wire/pdu.ts';
import type { TopologyId } from '../wire/topologies.ts';
import { Borders, partitionsAround } from './borders.ts';
import { Graph, type Node } from './graph.ts';
import { isProxy, PROXY_PRIORITY } from './multilevel/proxy-nicknames.ts';
import { wantTheSame } from './pruning.ts';
import { ShortestPaths } from './spf.ts';

export interface Claim extends NicknameRecord {
  readonly node: Node;
  /** Set on the root of the additional tree of RFC 7172 4.5, which VLAN-only RBridges do not calculate. */
  readonly fglOnly?: boolean;
}

/** An RBridge may list a nickname twice, as in both its LSP and E-L1FS. That is one claim, with the higher priorities. */
function mergeRecords(records: readonly NicknameRecord[]): readonly NicknameRecord[] {
  if (records.length < 2) return records;
  const merged = new Map<Nickname, NicknameRecord>();
  for (const record of records) {
    const earlier = merged.get(record.nickname) ?? record;
    merged.set(record.nickname, {
      nickname: record.nickname,
      priority: Math.max(record.priority, earlier.priority),
      rootPriority: Math.max(record.rootPriority, earlier.rootPriority),
    });
  }
  return [...merged.values()];
}

/**
 * RFC 8397 4.4. Behind an RBridge that passes on no E-L1FS, a border's blocks are hidden, and its repeats of them look
 * like claims. They count only if data reaches it, and must not beat the blocks of a DBRB that we do see.
 */
function withoutHiddenProxies(claims: Claim[], graph: Graph, paths: ShortestPaths): Claim[] {
  const isRepeat = (claim: Claim): boolean =>
    isProxy(claim) && graph.state(claim.node).nicknames[0]?.nickname !== claim.nickname;
  if (!claims.some(isRepeat)) return claims;
  const outside = mergeRanges(paths.order.flatMap((node) => graph.state(node).outsideBlocks ?? []));
  const counts = ({ node, priority, nickname }: Claim): boolean =>
    paths.reaches(node) && (priority === PROXY_PRIORITY.designated || !inRanges(outside, nickname));
  return claims.filter((claim) => !isRepeat(claim) || counts(claim));
}

export class Campus {
  readonly graph: Graph;
  readonly self: Node;
  readonly paths: ShortestPaths;
  /** By node: whether it is IS-IS reachable. */
  readonly connected: Uint8Array;
  /** Every claim to a nickname in the LSDB, including losing ones and those of unreachable RBridges. */
  readonly claims: readonly Claim[];
  /** The claim that wins each nickname: RFC 7780 section 4, items 1 and 2. */
  readonly holders = new Map<Nickname, Claim>();

  /** By node: how many trees it may ingress on, zero for all, or -1 if it lists particular trees. */
  readonly treesUsed: Int32Array;
  /** By node: an earlier node with the same interests, or else itself. Pruning reads one node of each such run. */
  readonly sameInterestsAs: Int32Array;
  readonly borders: Borders;
  private readonly ingress: (readonly Nickname[] | undefined)[];

  /** `states` must include our own. */
  constructor(
    states: ReadonlyMap<NodeId, LinkState>,
    self: NodeId,
    readonly level: Level = 1,
    readonly topology: TopologyId = 0,
  ) {
    this.graph = new Graph(states);
    this.self = this.graph.nodeOf(self);
    this.ingress = new Array(this.graph.size);
    this.paths = new ShortestPaths(this.graph, this.self);
    this.connected = this.graph.isisReachable(this.self);
    this.treesUsed = new Int32Array(this.graph.size);
    this.sameInterestsAs = new Int32Array(this.graph.size);
    const claims: Claim[] = [];
    for (let node = 0, representative = 0; node < this.graph.size; node++) {
      const state = this.graph.state(node);
      const { nicknames, outsideBlocks, treeCounts, treesUsed } = state;
      this.treesUsed[node] = treesUsed.length > 0 ? -1 : (treeCounts?.use ?? 1);
      if (!wantTheSame(state, this.graph.state(representative))) representative = node;
      this.sameInterestsAs[node] = representative;
      // RFC 8397 4.4: a border repeats its blocks as plain nicknames, which it does not hold.
      const proxied = outsideBlocks && mergeRanges(outsideBlocks);
      for (const { nickname, priority, rootPriority } of mergeRecords(nicknames))
        if (isUsableNickname(nickname) && !(proxied && inRanges(proxied, nickname)))
          claims.push({ nickname, priority, rootPriority, node });
    }
    const partitions = level === 1 && this.graph.overloaded[this.self] ? partitionsAround(this.graph, this.paths) : [];
    this.claims = withoutHiddenProxies(claims, this.graph, partitions[0] ?? this.paths);
    for (const claim of this.claims) {
      // Claims come in the order of their IDs, so a later one wins a tie.
      if (this.connected[claim.node] && claim.priority >= (this.holders.get(claim.nickname)?.priority ?? 0))
        this.holders.set(claim.nickname, claim);
    }
    this.borders = new Borders(this, partitions);
    // Most RBridges have one nickname. Filling those in here is faster than `findIngressNicknames` for each.
    for (const { nickname, node } of this.holders.values())
      if (
        this.graph.state(node).nicknames.length === 1 &&
        this.borders.attachedTo(node).length === 0 &&
        !this.borders.proxied.has(nickname)
      )
        this.ingress[node] = [nickname];
  }

  /** RFC 6325 4.3.1 and RFC 7780 5.1.1: every LSP in the database counts, even an unreachable RBridge's. */
  get sz(): number {
    const { states, pseudonode } = this.graph;
    return states.reduce(
      (least, { bufferSize }, node) => (pseudonode[node] ? least : Math.min(least, bufferSize ?? MIN_SZ)),
      0xffff,
    );
  }

  /** RFC 7172 5.1: whether one RBridge maps VLANs to fine-grained labels, and another cannot handle them. */
  get isFglMixed(): boolean {
    const { states, pseudonode } = this.graph;
    const hasEdge = states.some(
      ({ interests }, node) => this.connected[node] && interests.some(({ labels }) => isFineGrained(labels[0])),
    );
    return hasEdge && states.some((_, node) => !pseudonode[node] && !this.isFglSafe(node));
  }

  /** A pseudonode is FGL-safe if every RBridge on its link is. */
  isFglSafe(node: Node): boolean {
    const members = this.graph.pseudonode[node] ? [...this.graph.neighbors(node)] : [node];
    return members.every((member) => ((this.graph.state(member).version ?? 0) & FGL_SAFE) !== 0);
  }

  supportsExtendedHopCount(node: Node): boolean {
    return this.graph.pseudonode[node] === 1 || ((this.graph.state(node).version ?? 0) & EXTENDED_HOP_COUNT) !== 0;
  }

  /** RFC 7780 8.4: the nicknames that an RBridge may put in the Ingress Nickname field. */
  ingressNicknames(node: Node): readonly Nickname[] {
    this.ingress[node] ??= this.findIngressNicknames(node);
    return this.ingress[node];
  }

  private findIngressNicknames(node: Node): Nickname[] {
    const { nicknames, nickFlags } = this.graph.state(node);
    const held = mergeRecords(nicknames)
      .map(({ nickname }) => nickname)
      .filter((nickname) => this.holders.get(nickname)?.node === node && !this.borders.proxied.has(nickname));
    const flagged =
      held.length < 2
        ? []
        : held.filter((each) => nickFlags.some(({ nickname, ingress }) => ingress && nickname === each));
    return (flagged.length > 0 ? flagged : held).concat(this.borders.attachedTo(node));
  }
}
