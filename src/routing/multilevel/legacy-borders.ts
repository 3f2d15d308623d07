/** Finds an area's other borders when RBridges between us pass on no E-L1FS: RFC 8397 4.4, RFC 9183 section 7. */
import type { LinkState } from '../../wire/link-state.ts';
import { Campus } from '../campus.ts';
import type { Node } from '../graph.ts';
import { lacksBlocks } from './blocks.ts';
import { repeatedBlocks, repeatsNicknames } from './proxy-nicknames.ts';

/** The area's borders, with those that show themselves only by the nicknames that they repeat. */
export function withHiddenBorders({ borders, graph, paths }: Campus): Node[] {
  const repeats = (node: Node): boolean => repeatsNicknames(graph.state(node));
  return [...new Set([...borders.nodes, ...paths.order.filter(repeats)])];
}

/** The area, with the missing E-L1FS data of such borders filled in from their Level 2 LSPs. */
export function withLegacyBorders(area: Campus, level2: Campus): Campus {
  const { graph } = area;
  const found = level2.borders.nodes.flatMap((node): [string, LinkState][] => {
    const id = level2.graph.id(node);
    const state = graph.states[graph.nodeOf(id)];
    if (!state || state.outsideBlocks) return [];
    const outsideBlocks = repeatedBlocks(state);
    const { insideBlocks, borderGroups, nicknames } = level2.graph.state(node);
    // With nothing outside, it has nothing to repeat. But only a border has one nickname in both levels.
    const inBoth = nicknames.length > 0 && nicknames[0]?.nickname === state.nicknames[0]?.nickname;
    if (outsideBlocks.length === 0 && !(inBoth && lacksBlocks(area))) return [];
    const borderNickname = borderGroups.length > 0 ? state.nicknames[0]?.nickname : undefined;
    return [[id, { ...state, insideBlocks, borderNickname, outsideBlocks }]];
  });
  if (found.length === 0) return area;
  return new Campus(
    new Map([...graph.ids.map((id, node) => [id, graph.state(node)] as const), ...found]),
    graph.id(area.self),
  );
}
