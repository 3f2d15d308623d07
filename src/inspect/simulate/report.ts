/** `rbridge simulate`: what a failure changes or, with none, which single one would cut someone off. */
import type { TopologyId } from '../../wire/topologies.ts';
import { Fabric } from '../campus/fabric.ts';
import { describeLink, findDestination, findLinks, findNodes, findRBridge } from '../campus/lookup.ts';
import { checkTopology, nameOf, type Source, type Survey, topologiesIn, without } from '../campus/survey.ts';
import { cutOff } from './cut-off.ts';
import { type PathReport, pathChanges } from './path-changes.ts';
import { type TreeChange, treeChanges } from './tree-changes.ts';
import { type WeakPoint, weakPoints } from './weak-points.ts';

export interface Question {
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
  /** In what is left. */
  readonly singlePointsOfFailure: readonly WeakPoint[];
  readonly notes: readonly string[];
}

function multilevelNotes({ regions }: Survey, failed: boolean): string[] {
  const states = regions.flatMap((region) => (region.level === 2 ? [...region.states.values()] : []));
  return [
    states.length > 0 &&
      'If Level 2 splits, an area with borders in several pieces keeps to one. Timing can decide which, so the outcome may differ.',
    failed &&
      states.some(({ borderGroups }) => borderGroups.length > 0) &&
      'Paths enter a single-nickname area by its nearest borders. Frames may enter by another, behind which their destination was learned.',
  ].filter((note) => note !== false);
}

export function simulate(source: Source, question: Question): Report {
  const { survey, title } = source;
  if (question.topology !== undefined) checkTopology(survey, question.topology);
  const topologies = question.topology === undefined ? topologiesIn(survey) : [question.topology];
  const nodes = [...new Set(question.nodes.flatMap((text) => findNodes(survey, text)))];
  const links = [...new Set(question.links.flatMap((text) => findLinks(source, text)))];
  const from = question.from === undefined ? undefined : findRBridge(survey, question.from);
  const to = question.to === undefined ? undefined : findDestination(survey, question.to);
  const failed = nodes.length + links.length > 0;
  if (!failed && (from ?? to))
    throw new Error('--from and --to choose among changed paths; remove a link or an RBridge too');
  const gone = nodes.find((id) => id === from || id === to);
  if (gone) throw new Error(`${nameOf(survey, gone)} is removed, so no path starts or ends there`);

  const failure = { nodes, links };
  const after = failed ? source.after(failure) : undefined;
  const fabrics = after ? topologies.map((id) => [new Fabric(survey, id), new Fabric(after, id)] as const) : [];
  const left = without(survey, source.links, failure);
  const linksLeft = source.links.filter((link) => !links.includes(link));
  return {
    title,
    topologies,
    removed: {
      nodes: [...new Set(nodes.map((id) => nameOf(survey, id)))],
      links: links.map((link) => describeLink(source, link)),
    },
    cutOff: fabrics.flatMap(([old, now]) =>
      cutOff(survey, old.islands(), now.islands()).map((rbridges) => ({ topology: old.topology, rbridges })),
    ),
    paths: after ? pathChanges(fabrics, { from, to, limit: question.limit }) : null,
    trees: fabrics.flatMap(([old, now]) => treeChanges(old, now)),
    singlePointsOfFailure: topologies.flatMap((id) => weakPoints(source, left, linksLeft, id)),
    notes: [...source.notes, ...(failed ? source.failureNotes : []), ...multilevelNotes(survey, failed)],
  };
}
