/** The campus according to the LSDB of one running daemon. */
import type { RawLspsRow } from '../../daemon/requests/raw-lsps.ts';
import { isPseudonode, type NodeId, nodeId, nodeOf, systemOf } from '../../wire/ids.ts';
import { hasFragmentZero, type LinkState, readLinkState } from '../../wire/link-state.ts';
import { decodePdu, type Lsp } from '../../wire/pdu.ts';
import { LevelGraph } from './level-graph.ts';
import { findRemoteAreas } from './remote-areas.ts';
import {
  type CampusLink,
  type CampusView,
  connectedTo,
  countRBridges,
  edgeKey,
  type LevelDatabase,
  nameOf,
  type Source,
  topologiesIn,
  without,
} from './view.ts';

/** The rows have each level's own LSPs in order, and then those of its flooding scope. */
function statesIn(rows: readonly RawLspsRow[]): Map<NodeId, LinkState> {
  const fragments = new Map<NodeId, Lsp[]>();
  for (const text of rows.flatMap(({ lsps }) => lsps)) {
    const lsp = decodePdu(Buffer.from(text, 'base64'));
    if (lsp.kind !== 'lsp') throw new Error('the daemon sent an LSP that cannot be read');
    const source = typeof lsp.scope === 'string' ? nodeOf(lsp.id) : nodeId(systemOf(lsp.id));
    if (!fragments.get(source)?.push(lsp)) fragments.set(source, [lsp]);
  }
  const complete = [...fragments].filter(([, lsps]) => hasFragmentZero(lsps));
  return new Map(complete.map(([source, lsps]) => [source, readLinkState(lsps)]));
}

/** RBridges that share a host name get their system IDs too. A LAN has its DRB's name and its number. */
function namesIn(databases: readonly LevelDatabase[]): Map<NodeId, string> {
  const states = databases.flatMap((database) => [...database.states]);
  const given = new Map(states.flatMap(([id, { name }]) => (name && !isPseudonode(id) ? [[id, name]] : [])));
  const uses = new Map<string, number>();
  for (const name of given.values()) uses.set(name, (uses.get(name) ?? 0) + 1);
  return new Map(
    states.map(([id]) => {
      const name = given.get(nodeId(systemOf(id)));
      const unique = !name ? systemOf(id) : uses.get(name) === 1 ? name : `${name}@${systemOf(id)}`;
      return [id, isPseudonode(id) ? unique + id.slice(-3) : unique];
    }),
  );
}

function linksIn(view: CampusView): CampusLink[] {
  const links = new Map<string, CampusLink>();
  for (const topology of topologiesIn(view)) {
    for (const database of view.databases) {
      const levelGraph = new LevelGraph(database, topology);
      for (const edge of levelGraph.edges()) {
        const ends = [levelGraph.graph.id(edge.ends[0]), levelGraph.graph.id(edge.ends[1])] as const;
        const link = links.get(ends.join()) ?? { ends, ports: [], edges: new Set() };
        link.edges.add(edgeKey(database, topology, ...ends));
        links.set(ends.join(), link);
      }
    }
  }
  return [...links.values()];
}

export function liveSource(rows: readonly RawLspsRow[]): Source {
  const self = nodeId(rows[0]?.self ?? '');
  const levels = [...new Map(rows.map((row) => [row.table, row])).values()].flatMap(({ table, level, area }) => {
    const all = statesIn(rows.filter((row) => row.table === table));
    const name = level === 2 ? 'Level 2' : area ? `area ${area}` : 'Level 1';
    return all.has(self) ? [{ name, level, all, states: connectedTo(self, all) }] : [];
  });
  if (levels.length === 0) throw new Error('the daemon has no LSP of its own yet; try again in a moment');
  const populated = levels.filter(({ states }) => countRBridges(states) > 1);
  const databases = populated.length > 0 ? populated : levels.slice(0, 1);
  const names = namesIn(databases);
  const view = { databases, names, remoteAreas: findRemoteAreas(databases, self, names) };
  // Listed on demand, so that a campus too large to draw is refused without the wait.
  let links: CampusLink[] | undefined;
  const allLinks = (): CampusLink[] => {
    links ??= linksIn(view);
    return links;
  };
  const stale = new Set(
    levels.flatMap(({ all }) => [...all.keys()].filter((id) => !isPseudonode(id) && !names.has(id))),
  );
  const notes = [
    'A database reports parallel links as one, so a link here may be several cables.',
    view.remoteAreas.length > 0 &&
      `This database does not show the inside of ${view.remoteAreas.map(({ name }) => name).join(', or ')}. Ask an RBridge there.`,
    stale.size > 0 && `RBridges that still have LSPs but cannot be reached are left out: there are ${stale.size}.`,
    rows.some(({ full }) => full) && 'The database is full, so part of the campus is missing.',
  ];
  return {
    title: `The campus as ${nameOf(view, self)} sees it`,
    view,
    get links() {
      return allLinks();
    },
    notes: notes.filter((note) => note !== false),
    failureNotes:
      databases.length + view.remoteAreas.length > 1
        ? [
            'Borders are taken to announce what they do now. If they or the roots in Level 2 change, the trees in areas may differ.',
          ]
        : [],
    after: (failure) => without(view, allLinks(), failure),
  };
}
