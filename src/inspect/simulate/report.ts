/** `rbridge simulate`: what a failure changes, and which single failures would partition the campus. */
import type { Progress } from '../../cli/progress.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { CampusGraph } from '../campus/campus-graph.ts';
import { describeLink, findDestination, findLinks, findNodes, findRBridge } from '../campus/lookup.ts';
import { type CampusView, checkTopology, nameOf, type Source, topologiesIn, without } from '../campus/view.ts';
import { cutOff } from './cut-off.ts';
import { type PathReport, pathChanges } from './path-changes.ts';
import { type SinglePointOfFailure, singlePointsOfFailure } from './single-points.ts';
import { type TreeChange, treeChanges } from './tree-changes.ts';

export interface SimulateOptions {
  readonly links: readonly string[];
  readonly nodes: readonly string[];
  readonly topology?: TopologyId;
  readonly from?: string;
  readonly to?: string;
  readonly limit: number;
}

export interface Report {
  readonly title: string;
  readonly topologies: readonly TopologyId[];
  readonly removed: { readonly nodes: readonly string[]; readonly links: readonly string[] };
  /** Each group still reaches its own members. */
  readonly cutOff: readonly { readonly topology: TopologyId; readonly rbridges: readonly string[] }[];
  /** Null if nothing was removed. */
  readonly paths: PathReport | null;
  readonly trees: readonly TreeChange[];
  /** In the campus that remains after the failure. */
  readonly singlePointsOfFailure: readonly SinglePointOfFailure[];
  readonly notes: readonly string[];
}

function multilevelNotes({ databases }: CampusView, failed: boolean): string[] {
  const states = databases.flatMap((database) => (database.level === 2 ? [...database.states.values()] : []));
  return [
    states.length > 0 &&
      'If Level 2 splits, an area with borders in several pieces keeps to one. Timing can decide which, so the outcome may differ.',
    failed &&
      states.some(({ borderGroups }) => borderGroups.length > 0) &&
      'Paths enter a single-nickname area by its nearest borders. Frames may enter by another, behind which their destination was learned.',
  ].filter((note) => note !== false);
}

export function simulate(source: Source, options: SimulateOptions, progress?: Progress): Report {
  const { view, title } = source;
  if (options.topology !== undefined) checkTopology(view, options.topology);
  const topologies = options.topology === undefined ? topologiesIn(view) : [options.topology];
  const nodes = [...new Set(options.nodes.flatMap((text) => findNodes(view, text)))];
  const links = [...new Set(options.links.flatMap((text) => findLinks(source, text)))];
  const from = options.from === undefined ? undefined : findRBridge(view, options.from);
  const to = options.to === undefined ? undefined : findDestination(view, options.to);
  const failed = nodes.length + links.length > 0;
  if (!failed && (from ?? to))
    throw new Error('--from and --to choose among changed paths; remove a link or an RBridge too');
  const gone = nodes.find((id) => id === from || id === to);
  if (gone) throw new Error(`${nameOf(view, gone)} is removed, so no path starts or ends there`);

  const failure = { nodes, links };
  const after = failed ? source.after(failure) : undefined;
  const campusGraphs = after
    ? topologies.map((id) => [new CampusGraph(view, id), new CampusGraph(after, id)] as const)
    : [];
  const left = without(view, source.links, failure);
  const linksLeft = source.links.filter((link) => !links.includes(link));
  return {
    title,
    topologies,
    removed: {
      nodes: [...new Set(nodes.map((id) => nameOf(view, id)))],
      links: links.map((link) => describeLink(source, link)),
    },
    cutOff: campusGraphs.flatMap(([old, now]) =>
      cutOff(view, old.components(), now.components()).map((rbridges) => ({ topology: old.topology, rbridges })),
    ),
    paths: after ? pathChanges(campusGraphs, { from, to, limit: options.limit }, progress) : null,
    trees: campusGraphs.flatMap(([old, now]) => treeChanges(old, now)),
    singlePointsOfFailure: topologies.flatMap((id) => singlePointsOfFailure(source, left, linksLeft, id, progress)),
    notes: [...source.notes, ...(failed ? source.failureNotes : []), ...multilevelNotes(view, failed)],
  };
}
