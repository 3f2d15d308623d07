/** Finds the RBridge, LAN or link that the user gave by name, nickname or system ID. */
import { suggest } from '../../rbridge/config/document.ts';
import { readInteger } from '../../rbridge/config/values.ts';
import { Campus } from '../../routing/campus.ts';
import { formatNickname, isPseudonode, type Nickname, type NodeId, systemOf } from '../../wire/ids.ts';
import { inRanges } from '../../wire/labels.ts';
import { byName, type CampusLink, type CampusView, type LevelDatabase, nameOf, type Source } from './view.ts';

const SUGGESTED = 40;
const HOLDERS = new WeakMap<LevelDatabase, ReadonlyMap<Nickname, NodeId>>();

/** Who holds each nickname. The level must not be partitioned. */
export function holdersIn(database: LevelDatabase): ReadonlyMap<Nickname, NodeId> {
  const [member] = database.states.keys();
  if (member && !HOLDERS.has(database)) {
    const { holders, graph } = new Campus(database.states, member, database.level);
    HOLDERS.set(database, new Map([...holders].map(([nickname, { node }]) => [nickname, graph.id(node)])));
  }
  return HOLDERS.get(database) ?? new Map();
}

function matching(view: CampusView, text: string): NodeId[] {
  const { names, databases } = view;
  const named = [...names].filter(
    ([id, name]) =>
      name === text || (!isPseudonode(id) && (systemOf(id) === text.toLowerCase() || name.startsWith(`${text}@`))),
  );
  if (named.length > 0) return named.map(([id]) => id);
  const nickname = readInteger(text) ?? 0;
  return [...new Set(databases.flatMap((database) => holdersIn(database).get(nickname) ?? []))];
}

/** An RBridge, or a LAN, which has a pseudonode in each of its levels. */
export function findNodes(view: CampusView, text: string): NodeId[] {
  const found = matching(view, text);
  const names = [...new Set(found.map((id) => nameOf(view, id)))].sort(byName);
  if (names.length > 1) throw new Error(`"${text}" could be ${names.join(' or ')}; give one of those names`);
  if (names.length === 1) return found;
  const nickname = readInteger(text);
  const remote = view.remoteAreas.find(({ nicknames }) => inRanges(nicknames, nickname ?? 0));
  if (nickname !== undefined && remote)
    throw new Error(`${formatNickname(nickname)} is in ${remote.name}, which this database does not show`);
  if (nickname !== undefined) throw new Error(`no RBridge has the nickname ${formatNickname(nickname)}`);
  const known = [...new Set(view.names.values())].sort(byName);
  const hint = suggest(text, known);
  const hints = [
    (known.length <= SUGGESTED || hint.endsWith('?')) && hint,
    view.remoteAreas.length > 0 && 'names beyond the borders are not in this database',
  ];
  throw new Error([`there is no RBridge "${text}"`, ...hints].filter(Boolean).join('; '));
}

export function findRBridge(view: CampusView, text: string): NodeId {
  const id = findNodes(view, text)[0] as NodeId;
  if (isPseudonode(id)) throw new Error(`${text} is a LAN; expected an RBridge`);
  return id;
}

/** The end of a path, which may be beyond the borders. */
export function findDestination(view: CampusView, text: string): NodeId {
  const remote = view.remoteAreas.find(({ nicknames }) => inRanges(nicknames, readInteger(text) ?? 0));
  return remote && matching(view, text).length === 0 ? remote.name : findRBridge(view, text);
}

export function splitPair(text: string, expected = 'two RBridges, such as rb1,rb2'): [string, string] {
  const [first, second, ...rest] = text.split(',').map((part) => part.trim());
  if (!first || !second || rest.length > 0) throw new Error(`"${text}": expected ${expected}`);
  return [first, second];
}

/** `A,B` is every link between two nodes, and `A:PORT` the one on a lab's port. */
export function findLinks({ view, links }: Source, text: string): CampusLink[] {
  const [, node, port] = /^([^,]+):([^,]+)$/.exec(text) ?? [];
  if (node && port) {
    if (links.some(({ ports }) => ports.length === 0))
      throw new Error(`"${text}": a live database names no ports; give the link's two ends, such as rb1,rb2`);
    const id = findRBridge(view, node);
    const portOf = ({ ends, ports }: CampusLink): string | undefined => ports[ends.indexOf(id)];
    const found = links.filter((link) => portOf(link) === port);
    const known = [...new Set(links.flatMap((link) => portOf(link) ?? []))];
    if (found.length > 0) return found;
    throw new Error(
      `${node} has no link to an RBridge on a port "${port}"${known.length > 0 ? `; ${suggest(port, known)}` : ''}`,
    );
  }
  const pair = splitPair(text, 'the two ends of a link, such as rb1,rb2, or one port, such as rb1:eth1');
  const [here = [], there = []] = pair.map((end) => findNodes(view, end));
  const farEnd = ({ ends: [a, b] }: CampusLink): NodeId[] => (here.includes(a) ? [b] : here.includes(b) ? [a] : []);
  const found = links.filter((link) => farEnd(link).some((id) => there.includes(id)));
  if (found.length > 0) return found;
  const neighbors = [...new Set(links.flatMap(farEnd).map((id) => nameOf(view, id)))].sort(byName);
  throw new Error(
    `no link joins ${pair[0]} and ${pair[1]}; ${pair[0]} has links to ${neighbors.join(', ') || 'nothing'}`,
  );
}

/** A link's name, in the form that `findLinks` accepts. */
export function describeLink({ view, links }: Source, link: CampusLink): string {
  const [a, b] = link.ends.map((id) => nameOf(view, id));
  const parallel = links.some((other) => other !== link && other.ends.every((id) => link.ends.includes(id)));
  return parallel ? `${a}:${link.ports[0]}` : `${a},${b}`;
}
