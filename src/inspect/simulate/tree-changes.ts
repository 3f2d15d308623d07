/** How the distribution trees differ after a failure. */
import type { Nickname } from '../../wire/ids.ts';
import type { Level } from '../../wire/pdu.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import type { CampusGraph } from '../campus/campus-graph.ts';
import { treesOf } from '../campus/trees.ts';
import { byName, nameOf } from '../campus/view.ts';

interface TreeLink {
  readonly parent: string;
  readonly child: string;
}

interface NamedTree {
  readonly topology: TopologyId;
  readonly level: Level;
  readonly region: string;
  readonly number: number;
  readonly nickname: Nickname;
  /** The root or, for an area's share of a global tree, the border at its top. */
  readonly root: string;
}

export interface TreeChange extends NamedTree {
  readonly change: 'gone' | 'new' | 'changed';
  /** A tree's number chooses among equal-cost parents, so a new number can change its links. */
  readonly formerNumber: number | null;
  readonly linksLost: readonly TreeLink[];
  readonly linksGained: readonly TreeLink[];
}

function namedTrees(campusGraph: CampusGraph): Map<string, NamedTree & { links: TreeLink[] }> {
  const { view, topology } = campusGraph;
  return new Map(
    treesOf(campusGraph).map(({ levelGraph: { database }, number, nickname, top, links }) => [
      `${database.name} ${top} ${nickname}`,
      {
        ...{ topology, level: database.level, region: database.name, number, nickname, root: nameOf(view, top) },
        links: links
          .map(([parent, child]) => ({ parent: nameOf(view, parent), child: nameOf(view, child) }))
          .sort((a, b) => byName(a.child, b.child)),
      },
    ]),
  );
}

/** A link that only changes direction is still on the tree. */
function missingFrom(others: readonly TreeLink[], links: readonly TreeLink[]): TreeLink[] {
  const key = ({ parent, child }: TreeLink): string => [parent, child].sort().join('\n');
  const known = new Set(others.map(key));
  return links.filter((link) => !known.has(key(link)));
}

export function treeChanges(old: CampusGraph, now: CampusGraph): TreeChange[] {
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
