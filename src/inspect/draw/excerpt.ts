/** Drawing part of a campus, and refusing a drawing that is too large to read. */
import type { NodeId } from '../../wire/ids.ts';
import { LevelGraph } from '../campus/level-graph.ts';
import { findNodes } from '../campus/lookup.ts';
import { type CampusView, nameOf } from '../campus/view.ts';
import type { Picture } from './picture.ts';

/** Beyond either, nobody can read the drawing. The largest built-in lab, with 116 RBridges and 1,600 links, fits. */
const MAX_NODES = 300;
const MAX_LINKS = 2000;

function isReadable(nodes: number, links: number): boolean {
  return nodes <= MAX_NODES && links <= MAX_LINKS;
}

function tooLarge(subject: string, nodes: number, links: number, advice: string): Error {
  return new Error(
    `${subject} has ${nodes} RBridges and LANs and ${links} links, too many to read in one drawing\n${advice}, or use --force to draw it anyway`,
  );
}

/** Throws if the whole campus is too large to read. It is quick, since it needs no picture. */
export function checkCampusSize(view: CampusView): void {
  const graphs = view.databases.map((database) => new LevelGraph(database, 0).graph);
  const links = graphs.reduce((sum, { offsets, size }) => sum + (offsets[size] as number) / 2, 0);
  if (isReadable(view.names.size, links)) return;
  const [example] = view.names.values();
  throw tooLarge('the campus', view.names.size, links, `draw a part of it, as in --around ${example} --hops 1`);
}

/** Throws if what `excerptOf` chose is still too large to read. */
export function checkExcerptSize({ nodes, links }: Picture, hops: number): void {
  if (!isReadable(nodes.length, links.length))
    throw tooLarge(
      'that part',
      nodes.length,
      links.length,
      hops > 0 ? `try --hops ${hops - 1}` : 'choose fewer RBridges',
    );
}

/** The nodes within `hops` of `starts`. Crossing a LAN is one hop. */
function nodesAround({ nodes, links }: Picture, starts: readonly NodeId[], hops: number): Set<NodeId> {
  const neighbors = new Map<NodeId, NodeId[]>();
  for (const { ends } of links)
    for (const [near, far] of [ends, [ends[1], ends[0]]] as const)
      if (!neighbors.get(near)?.push(far)) neighbors.set(near, [far]);
  const lans = new Set(nodes.flatMap(({ id, kind }) => (kind === 'lan' ? id : [])));
  const reached = new Set(starts);
  const step = (from: readonly NodeId[]): NodeId[] =>
    from.flatMap((id) => neighbors.get(id) ?? []).filter((id) => !reached.has(id) && reached.add(id));
  for (let hop = 0, frontier = starts; hop < hops && frontier.length > 0; hop++) {
    const next = step(frontier);
    frontier = [...next, ...step(next.filter((id) => lans.has(id)))];
  }
  return reached;
}

export interface ExcerptOptions {
  readonly around: readonly string[];
  readonly hops: number;
  /** Given if a path is highlighted. All of it is then kept. */
  readonly path?: string;
}

/** The part of a picture near some RBridges or LANs, with all links between the nodes in it. */
export function excerptOf(picture: Picture, view: CampusView, { around, hops, path }: ExcerptOptions): Picture {
  const starts = around.flatMap((text) => findNodes(view, text));
  const near = nodesAround(picture, starts, hops);
  const nodes = picture.nodes.filter(({ id, highlighted }) => near.has(id) || (path !== undefined && highlighted));
  const kept = new Set(nodes.map(({ id }) => id));
  const names = [...new Set(starts.map((id) => nameOf(view, id)))].join(' and ');
  const count = (among: Picture['nodes']): number => among.filter(({ kind }) => kind === 'rbridge').length;
  return {
    ...picture,
    title: `${picture.title}: ${count(nodes)} of ${count(picture.nodes)} RBridges, around ${names}`,
    regions: picture.regions.filter(({ name }) => nodes.some(({ regions }) => regions.includes(name))),
    nodes,
    links: picture.links.filter(({ ends }) => ends.every((id) => kept.has(id))),
  };
}
