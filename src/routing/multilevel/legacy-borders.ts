/** Finds an area's other borders when RBridges between us pass on no E-L1FS: RFC 8397 4.4, RFC 9183 section 7. */
import type { NicknameRecord } from '../../wire/capabilities.ts';
import { toRanges } from '../../wire/labels.ts';
import type { LinkState } from '../../wire/link-state.ts';
import { Campus } from '../campus.ts';

/** The priorities with which borders repeat outside nicknames for RBridges that know no blocks. */
export const PROXY_PRIORITY = { designated: 0xff, other: 0xfe };

export const isProxy = ({ priority, rootPriority }: NicknameRecord): boolean =>
  priority >= PROXY_PRIORITY.other && rootPriority === 0;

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
