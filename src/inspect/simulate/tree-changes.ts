/** How the distribution trees differ after a failure. */
import type { Nickname } from '../../wire/ids.ts';
import type { Level } from '../../wire/pdu.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { Fabric } from '../campus/fabric.ts';
import { byName, nameOf } from '../campus/survey.ts';
import { treesOf } from '../campus/trees.ts';

interface Branch {
  readonly parent: string;
  readonly child: string;
}

interface NamedTree {
  readonly topology: TopologyId;
  readonly level: Level;
  readonly region: string;
  readonly number: number;
  readonly nickname: Nickname;
  /** The root or, for an area's share of a global tree, the border that it grows from. */
  readonly root: string;
}

export interface TreeChange extends NamedTree {
  readonly change: 'gone' | 'new' | 'changed';
  /** The number decides among equal-cost parents. */
  readonly formerNumber: number | null;
  readonly linksLost: readonly Branch[];
  readonly linksGained: readonly Branch[];
}

function namedTrees(fabric: Fabric): Map<string, NamedTree & { links: Branch[] }> {
  const { survey, topology } = fabric;
  return new Map(
    treesOf(fabric).map(({ layer: { region }, number, nickname, top, links }) => [
      `${region.name} ${top} ${nickname}`,
      {
        ...{ topology, level: region.level, region: region.name, number, nickname, root: nameOf(survey, top) },
        links: links
          .map(([parent, child]) => ({ parent: nameOf(survey, parent), child: nameOf(survey, child) }))
          .sort((a, b) => byName(a.child, b.child)),
      },
    ]),
  );
}

/** A link that only changes direction is still on the tree. */
function missingFrom(others: readonly Branch[], links: readonly Branch[]): Branch[] {
  const key = ({ parent, child }: Branch): string => [parent, child].sort().join('\n');
  const known = new Set(others.map(key));
  return links.filter((link) => !known.has(key(link)));
}

export function treeChanges(old: Fabric, now: Fabric): TreeChange[] {
  const [before, after] = [namedTrees(old), namedTrees(now)];
  return [...new Map([...before, ...after])].flatMap(([key, { links: _, ...tree }]): TreeChange[] => {
    const [was, is] = [before.get(key), after.get(key)];
    const linksLost = missingFrom(is?.links ?? [], was?.links ?? []);
    const linksGained = missingFrom(was?.links ?? [], is?.links ?? []);
    if (was?.number === is?.number && linksLost.length + linksGained.length === 0) return [];
    const change = !is ? 'gone' : was ? 'changed' : 'new';
    return [{ ...tree, change, formerNumber: was?.number ?? null, linksLost, linksGained }];
  });
}
