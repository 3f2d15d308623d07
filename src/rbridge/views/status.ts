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
  /** The ports that still hold back from end stations for some VLAN. */
  readonly portsInhibited: number;
  readonly neighbors: number;
  /** Those that data can reach, this one included. */
  readonly rbridges: number;
  readonly trees: number;
  readonly lsps: number;
  readonly sz: number;
  readonly calculations: number;
  readonly lastCalculationMs: number;
}

export function statusOf(rbridge: RBridge): Status {
  const { instance, calculation, nicknames, portStates, calculations } = rbridge;
  const { campus, trees = [] } = calculation ?? {};
  return {
    name: rbridge.config.name ?? null,
    systemId: rbridge.systemId,
    nickname: nicknames.held[0] ?? 0,
    nicknames: nicknames.held,
    overload: rbridge.overload !== undefined,
    overloadReason: rbridge.overload ?? null,
    uptime: Math.floor((rbridge.env.clock.now() - rbridge.startedAt) / 1000),
    ports: rbridge.ports.length,
    portsUp: rbridge.ports.filter(({ up }) => up).length,
    portsInhibited: portStates.filter(({ vlans }) =>
      [...vlans.values()].some(({ state }) => state === 'inhibited' || state === 'learning'),
    ).length,
    neighbors: new Set(portStates.flatMap(({ neighbors }) => neighbors.map(({ system }) => system))).size,
    rbridges: campus?.paths.order.filter((node) => !campus.graph.pseudonode[node]).length ?? 1,
    trees: trees.length,
    lsps: instance.core.database.size,
    sz: instance.sz(),
    calculations: calculations.count,
    lastCalculationMs: Math.round(calculations.lastMs * 100) / 100,
  };
}
