/**
 * The borders of one level, and the nicknames that they announce for the other: RFC 8397 4.3, RFC 9183 5.1.
 *
 * Unicast goes to the nearest border that announces a nickname. On trees, everyone must attach it to the
 * same one, or RPF checks would disagree: the first in the order of `nodes`, which is also the one that
 * moves floods between the levels.
 */
import { isUsableNickname, type Nickname } from '../wire/ids.ts';
import { expand, mergeRanges, type Range } from '../wire/labels.ts';
import type { Campus } from './campus.ts';
import type { Graph, Node } from './graph.ts';
import { knowsNoBlocks, repeatsNicknames } from './multilevel/proxy-nicknames.ts';
import { ShortestPaths } from './spf.ts';

function isBorder(graph: Graph, node: Node): boolean {
  const { insideBlocks, outsideBlocks, borderNickname, borderGroups } = graph.state(node);
  const announces = Boolean(insideBlocks || outsideBlocks || borderNickname) || borderGroups.length > 0;
  return announces && !graph.overloaded[node] && !graph.pseudonode[node];
}

/**
 * The partitions with a border that the overloaded source of `paths` joins. It belongs to the first: the one that its
 * links of the most topologies lead to, then one with an RBridge that knows no blocks and so expects its floods directly,
 * and then the one whose claim to its nickname would win in Level 2. The borders must rank them as it does, so where
 * E-L1FS may not reach everyone, only what the LSPs show counts.
 */
export function partitionsAround(graph: Graph, paths: ShortestPaths): ShortestPaths[] {
  const repeats = (node: Node): boolean => !graph.overloaded[node] && repeatsNicknames(graph.state(node));
  const borders = paths.order.filter((node) => isBorder(graph, node) || repeats(node));
  const mayBeHidden = borders.some(repeats);
  const claims = (node: Node): number => Number(!mayBeHidden && graph.state(node).insideBlocks !== undefined);
  const parts: ShortestPaths[] = [];
  for (const node of borders.sort((a, b) => claims(b) - claims(a) || b - a))
    if (!parts.some((part) => part.reaches(node))) parts.push(new ShortestPaths(graph, node));
  const topologies = [...(graph.state(paths.source).topologies?.values() ?? [])];
  const score = (part: ShortestPaths): number =>
    topologies.filter(({ neighbors }) => neighbors.some(({ id }) => part.reaches(graph.nodeOf(id)))).length;
  const legacy = ({ order }: ShortestPaths): number =>
    Number(order.some((node) => !graph.overloaded[node] && knowsNoBlocks(graph, node)));
  return parts.sort((a, b) => score(b) - score(a) || legacy(b) - legacy(a));
}

export class Borders {
  /** The data-reachable borders, the DBRB first: by ascending border nickname if `aggregated`, else by descending system ID. */
  readonly nodes: readonly Node[];
  /** RFC 9183 section 8: every border of the area is configured for single nicknames. */
  readonly aggregated: boolean;
  /** The borders that announce each nickname of the other level. Nicknames with the same borders share one array. */
  readonly proxied = new Map<Nickname, readonly Node[]>();
  private readonly otherPartitions: readonly ShortestPaths[];
  /** The paths that decide who is in our partition of the area. */
  private readonly partition: ShortestPaths;
  private readonly attached = new Map<Node, Nickname[]>();

  /**
   * In overload we may be the only link between several `partitions` of an area, each of which gets every flood from
   * Level 2. We belong to the first, and keep only its borders.
   */
  constructor(
    private readonly campus: Campus,
    partitions: readonly ShortestPaths[],
  ) {
    const { graph, paths, level } = campus;
    this.partition = partitions[0] ?? paths;
    this.otherPartitions = partitions.slice(1);
    const found = paths.order.filter((node) => isBorder(graph, node) && this.partition.reaches(node));
    const nicknameOf = (node: Node): Nickname => graph.state(node).borderNickname ?? 0;
    this.aggregated = level === 1 && found.length > 0 && found.every(nicknameOf);
    this.nodes = found.sort((a, b) => (this.aggregated ? nicknameOf(a) - nicknameOf(b) : 0) || b - a);

    for (const node of this.nodes) {
      const extended = new Map<readonly Node[] | undefined, Node[]>();
      for (const nickname of expand(
        mergeRanges(graph.state(node)[level === 1 ? 'outsideBlocks' : 'insideBlocks'] ?? []),
      )) {
        if (this.isHeldHere(nickname) || !isUsableNickname(nickname)) continue;
        const before = this.proxied.get(nickname);
        if (!extended.has(before)) extended.set(before, [...(before ?? []), node]);
        this.proxied.set(nickname, extended.get(before) as Node[]);
        if (!before && !this.attached.get(node)?.push(nickname)) this.attached.set(node, [nickname]);
      }
    }
  }

  /** Whether the campus is multilevel, so that a path may continue beyond this level. */
  get present(): boolean {
    return this.nodes.length > 0 || this.campus.level === 2;
  }

  /** The nicknames of the other level whose floods RPF checks expect from this border. */
  attachedTo(node: Node): readonly Nickname[] {
    return this.attached.get(node) ?? [];
  }

  /** In overload: whether a node is in a partition of the area other than the one that we belong to. */
  inOtherPartition(node: Node): boolean {
    return this.otherPartitions.some((part) => part.reaches(node));
  }

  /** The merged nickname blocks of one kind that the borders announce. */
  blocks(kind: 'insideBlocks' | 'outsideBlocks', test: (block: Range) => boolean = () => true): Range[] {
    return mergeRanges(this.nodes.flatMap((node) => this.campus.graph.state(node)[kind] ?? []).filter(test));
  }

  /** Whether an RBridge is in overload between several partitions of the area, and belongs to another than ours. */
  belongsElsewhere(node: Node): boolean {
    const { graph, paths, self } = this.campus;
    if (!graph.overloaded[node] || graph.neighbors(node).every((next) => paths.reaches(next))) return false;
    return partitionsAround(graph, new ShortestPaths(graph, node))[0]?.reaches(self) === false;
  }

  /**
   * Whether a nickname's holder in this level counts for more than a border's announcement of it. LSPs cross an
   * overloaded RBridge and data does not, so an area's LSDB may list RBridges that data reaches only through Level 2.
   * The overloaded RBridge itself belongs to one partition, and is outside all the others.
   */
  private isHeldHere(nickname: Nickname): boolean {
    const { graph, holders, level, self } = this.campus;
    const node = holders.get(nickname)?.node;
    if (node === undefined) return false;
    return level === 2 || node === self || (this.partition.reaches(node) && !graph.overloaded[node]);
  }
}
