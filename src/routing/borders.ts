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
import type { Node } from './graph.ts';
import { ShortestPaths } from './spf.ts';

export class Borders {
  /** Those that data can reach: by border nickname upwards in a single-nickname area, else by system ID downwards. */
  readonly nodes: readonly Node[];
  /** RFC 9183 section 8: every border of the area is configured for single nicknames. */
  readonly aggregated: boolean;
  /** Who announces each nickname that nobody here holds. Nicknames with the same announcers share one array. */
  readonly proxied = new Map<Nickname, readonly Node[]>();
  private readonly otherParts: ShortestPaths[] = [];
  private readonly attached = new Map<Node, Nickname[]>();

  constructor(private readonly campus: Campus) {
    const { graph, paths, level, holders } = campus;
    const reachable = paths.order.filter((node) => {
      const { insideBlocks, outsideBlocks, borderNickname, borderGroups } = graph.state(node);
      return (
        !graph.overloaded[node] &&
        !graph.pseudonode[node] &&
        (insideBlocks || outsideBlocks || borderNickname || borderGroups.length > 0)
      );
    });
    const found = level === 1 && graph.overloaded[campus.self] ? this.keepOnePart(reachable) : reachable;
    const nicknameOf = (node: Node): Nickname => graph.state(node).borderNickname ?? 0;
    this.aggregated = level === 1 && found.length > 0 && found.every(nicknameOf);
    this.nodes = found.sort((a, b) => (this.aggregated ? nicknameOf(a) - nicknameOf(b) : 0) || b - a);

    for (const node of this.nodes) {
      const extended = new Map<readonly Node[] | undefined, Node[]>();
      for (const nickname of expand(
        mergeRanges(graph.state(node)[level === 1 ? 'outsideBlocks' : 'insideBlocks'] ?? []),
      )) {
        if (holders.has(nickname) || !isUsableNickname(nickname)) continue;
        const before = this.proxied.get(nickname);
        if (!extended.has(before)) extended.set(before, [...(before ?? []), node]);
        this.proxied.set(nickname, extended.get(before) as Node[]);
        if (!before && !this.attached.get(node)?.push(nickname)) this.attached.set(node, [nickname]);
      }
    }
  }

  /** Whether frames may have further to go than this level shows. */
  get present(): boolean {
    return this.nodes.length > 0 || this.campus.level === 2;
  }

  attachedTo(node: Node): readonly Nickname[] {
    return this.attached.get(node) ?? [];
  }

  /** Whether a node is in a part of the area that we take no floods from. */
  shuns(node: Node): boolean {
    return this.otherParts.some((part) => part.reaches(node));
  }

  /** All that the borders announce of one kind. */
  blocks(kind: 'insideBlocks' | 'outsideBlocks', test: (block: Range) => boolean = () => true): Range[] {
    return mergeRanges(this.nodes.flatMap((node) => this.campus.graph.state(node)[kind] ?? []).filter(test));
  }

  /**
   * In overload we may be all that joins several parts of an area, each of which gets every flood from
   * Level 2. We side with the one that would win our nickname there.
   */
  private keepOnePart(borders: Node[]): Node[] {
    const { graph } = this.campus;
    const claims = (node: Node): number => Number(graph.state(node).insideBlocks !== undefined);
    for (const node of borders.sort((a, b) => claims(b) - claims(a) || b - a)) {
      if (!this.shuns(node)) this.otherParts.push(new ShortestPaths(graph, node));
    }
    const ours = this.otherParts.shift();
    return borders.filter((node) => ours?.reaches(node));
  }
}
