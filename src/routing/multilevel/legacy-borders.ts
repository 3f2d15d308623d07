/** Finds an area's other borders when RBridges between us pass on no E-L1FS: RFC 8397 4.4, RFC 9183 section 7. */
import { toRanges } from '../../wire/labels.ts';
import type { LinkState } from '../../wire/link-state.ts';
import { Campus } from '../campus.ts';
import { isProxy } from './proxy-nicknames.ts';

/** The area, with the missing E-L1FS data of such borders filled in from their Level 2 LSPs. */
export function withLegacyBorders(area: Campus, level2: Campus): Campus {
  const { graph } = area;
  const found = level2.borders.nodes.flatMap((node): [string, LinkState][] => {
    const id = level2.graph.id(node);
    const state = graph.states[graph.nodeOf(id)];
    const [own, ...others] = state?.nicknames ?? [];
    const proxies = others.filter(isProxy).map(({ nickname }) => nickname);
    if (!state || state.outsideBlocks || proxies.length === 0) return [];
    const { insideBlocks, borderGroups } = level2.graph.state(node);
    const borderNickname = borderGroups.length > 0 ? own?.nickname : undefined;
    return [[id, { ...state, insideBlocks, borderNickname, outsideBlocks: toRanges(proxies) }]];
  });
  if (found.length === 0) return area;
  return new Campus(
    new Map([...graph.ids.map((id, node) => [id, graph.state(node)] as const), ...found]),
    graph.id(area.self),
  );
}
