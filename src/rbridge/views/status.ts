/** `show status`. */
import type { Nickname, SystemId } from '../../wire/ids.ts';
import type { RBridge } from '../rbridge.ts';

export interface Status {
  readonly name: string | null;
  readonly systemId: SystemId;
  /** Zero until we have one. */
  readonly nickname: Nickname;
  readonly nicknames: readonly Nickname[];
  readonly overload: boolean;
  readonly overloadReason: string | null;
  readonly uptime: number;
  readonly ports: number;
  readonly portsUp: number;
  /** The number of ports that are inhibited for some VLAN. */
  readonly portsInhibited: number;
  readonly neighbors: number;
  /** The number of data-reachable RBridges in our own levels, this one included. */
  readonly rbridges: number;
  readonly trees: number;
  readonly lsps: number;
  readonly sz: number;
  /** The Sz of Level 2. */
  readonly sz2: number | null;
  readonly border: boolean;
  /** The programs of a former daemon still forward, while we gather the link state. */
  readonly restarting: boolean;
  /** The key that signs our PDUs. */
  readonly key: number | null;
  /** The state of the SPF back-off: RFC 8405. */
  readonly backoff: string;
  readonly calculations: number;
  readonly lastCalculationMs: number;
}

export function statusOf(rbridge: RBridge, startedAt = rbridge.startedAt): Status {
  const { levels, nicknames, calculations } = rbridge;
  const portStates = rbridge.portStates.filter((state) => state !== undefined);
  const { ribs, areas, home, level2 } = levels.base;
  const calculated = ribs
    .filter((rib) => rib.role || rib === home || rib === level2)
    .flatMap(({ calculation }) => calculation ?? []);
  const reached = calculated.flatMap(({ campus: { paths, graph } }) =>
    paths.order.filter((node) => !graph.pseudonode[node]).map((node) => graph.id(node)),
  );
  return {
    name: rbridge.config.name ?? null,
    systemId: rbridge.systemId,
    nickname: nicknames.held[0] ?? 0,
    nicknames: nicknames.held,
    overload: rbridge.overload !== undefined,
    overloadReason: rbridge.overload ?? null,
    uptime: Math.floor((rbridge.env.clock.now() - startedAt) / 1000),
    ports: rbridge.ports.all.length,
    portsUp: rbridge.ports.all.filter(({ up }) => up).length,
    portsInhibited: portStates.filter(({ vlans }) =>
      [...vlans.values()].some(({ state }) => state === 'inhibited' || state === 'learning'),
    ).length,
    neighbors: new Set(portStates.flatMap(({ neighbors }) => neighbors.map(({ system }) => system))).size,
    rbridges: new Set(reached).size || 1,
    trees: calculated.reduce((sum, { trees }) => sum + trees.length, 0),
    lsps: levels.all.reduce((sum, { instance }) => sum + instance.core.database.size, 0),
    sz: (areas[0] ?? home).level.instance.sz(),
    sz2: level2?.level.instance.sz() ?? null,
    border: areas.some(({ role }) => role),
    restarting: rbridge.restarting,
    key: rbridge.keys.signing?.id ?? null,
    backoff: rbridge.cycle.recalculation.state,
    calculations: calculations.count,
    lastCalculationMs: Math.round(calculations.lastMs * 100) / 100,
  };
}
