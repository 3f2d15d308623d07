/** Which RBridge a name, a nickname or a system ID means, and why it cannot be reached. */

import type { Node } from '../../routing/graph.ts';
import { OAM_CAPABLE } from '../../wire/capabilities.ts';
import {
  formatNickname,
  isUsableNickname,
  type Mac,
  type Nickname,
  nodeId,
  type SystemId,
  systemOf,
} from '../../wire/ids.ts';
import { inRanges, type Label } from '../../wire/labels.ts';
import type { LinkState } from '../../wire/link-state.ts';
import { oamAddressOf } from '../../wire/oam.ts';
import { suggest } from '../config/document.ts';
import { readInteger } from '../config/values.ts';
import type { RBridge } from '../rbridge.ts';
import type { Topology } from '../topology.ts';
import { Names } from '../views/names.ts';

export interface Target {
  readonly name: string | null;
  readonly nickname: Nickname;
  /** The egress nickname, which for a single-nickname area is a border's. Its inner address then finds it. */
  readonly via: Nickname;
  readonly address: Mac;
  readonly system?: SystemId;
}

const UNKNOWN_ADDRESS: Mac = '5e:90:00:00:00:00';
const MAX_SUGGESTIONS = 40;

function allTargets({ levels }: RBridge): Target[] {
  const found = new Map<string, Target>();
  for (const { calculation } of levels.base.ribs) {
    const campus = calculation?.campus;
    for (const [node, { name = null }] of campus?.graph.states.entries() ?? []) {
      if (!campus || campus.graph.pseudonode[node]) continue;
      const system = systemOf(campus.graph.id(node));
      const [nickname = 0] = [
        ...campus.ingressNicknames(node),
        ...campus.graph.state(node).nicknames.map((each) => each.nickname),
      ];
      if (!found.get(system)?.nickname)
        found.set(system, { name, nickname, via: nickname, address: oamAddressOf(system), system });
    }
  }
  return [...found.values()];
}

/** Searches the RBridges of our own levels. A nickname is accepted even if we know no holder of it. */
export function findTarget(rbridge: RBridge, text: string): Target | undefined {
  const all = allTargets(rbridge);
  const named = all.filter(({ name, system }) => name === text || system === text.toLowerCase());
  if (named.length > 1)
    throw new Error(
      `${named.length} RBridges are named "${text}"; give a nickname: ${named
        .slice(0, MAX_SUGGESTIONS)
        .map(({ nickname }) => formatNickname(nickname))
        .join(', ')}`,
    );
  const nickname = readInteger(text);
  if (named.length > 0 || nickname === undefined) return named[0];
  if (!isUsableNickname(nickname)) throw new Error(`${text} is not a nickname that an RBridge can hold`);
  const [holder] = rbridge.levels.base.ribs.flatMap(({ calculation }) => {
    const node = calculation?.campus.holders.get(nickname)?.node;
    return calculation && node !== undefined
      ? all.filter(({ system }) => system === systemOf(calculation.campus.graph.id(node)))
      : [];
  });
  return { name: null, address: UNKNOWN_ADDRESS, ...holder, nickname, via: nickname };
}

export function noSuchTarget(rbridge: RBridge, text: string, hint?: string): Error {
  const names = allTargets(rbridge).flatMap(({ name }) => name ?? []);
  const guess = suggest(text, names);
  return new Error(
    [`there is no RBridge "${text}"`, (names.length <= MAX_SUGGESTIONS || guess.endsWith('?')) && guess, hint]
      .filter(Boolean)
      .join('; '),
  );
}

/** Why probes cannot be sent to a target, or undefined if they can. */
export function whyUnreachable({ levels }: RBridge, topology: Topology, { via, system }: Target): string | undefined {
  const views = levels.base.ribs.flatMap(({ calculation }) => {
    const node = system && calculation ? calculation.campus.graph.nodeOf(nodeId(system)) : -1;
    return calculation && node >= 0
      ? [{ campus: calculation.campus, node, state: calculation.campus.graph.state(node) }]
      : [];
  });
  const [view] = views;
  if (via === 0)
    return view?.state.overload ? 'it is in overload, and holds no nickname in this level' : 'it holds no nickname';
  if (topology.ribs.some(({ calculation }) => calculation?.table.routes.has(via)))
    return view && !((view.state.version ?? 0) & OAM_CAPABLE) ? 'it does not support TRILL OAM' : undefined;
  if (!view) return 'no RBridge holds that nickname, and no border leads to it';
  if (!views.some(({ campus, node }) => campus.connected[node]))
    return 'no chain of adjacencies leads to it any more; its last LSP is still in the database';
  if (!views.some(({ campus, node }) => campus.paths.reaches(node)))
    return 'every path to it crosses an RBridge in overload, or a link of the highest cost';
  if (topology.id === 0) return 'another RBridge has taken its nickname';
  return view.state.topologies?.get(topology.id)?.listed
    ? `the links of topology ${topology.id} do not lead to it`
    : `it is not in topology ${topology.id}`;
}

export interface Receiver {
  readonly system: SystemId;
  readonly state: LinkState;
}

/** The other RBridges of our own levels that have end stations in a label. */
export function receiversOf({ ribs }: Topology, label: Label): Receiver[] {
  return ribs.flatMap(({ calculation }) => {
    if (!calculation) return [];
    const { graph, paths, borders } = calculation.campus;
    const serves = (node: Node): boolean =>
      graph
        .state(node)
        .interests.some(
          ({ labels, nickname }) => inRanges([labels], label) && (nickname || !borders.nodes.includes(node)),
        );
    return paths.order
      .slice(1)
      .filter(serves)
      .map((node) => ({ system: systemOf(graph.id(node)), state: graph.state(node) }));
  });
}

/** Why probes cannot be flooded in a label (RFC 7455 3.2.1), or undefined if they can. */
export function whyCannotFlood(rbridge: RBridge, topology: Topology, label: Label): string | undefined {
  const unable = receiversOf(topology, label).find(({ state }) => !((state.version ?? 0) & OAM_CAPABLE));
  return (
    unable &&
    `${new Names(rbridge).system(unable.system)} does not support TRILL OAM, and would give the probe to its end stations`
  );
}
