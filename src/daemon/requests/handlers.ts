/** What the daemon answers to each request. */

import type { PortCounters } from '../../dataplane/counters.ts';
import { dumpMap, findMap, listMaps } from '../../dataplane/dump.ts';
import { suggest } from '../../rbridge/config/document.ts';
import { areaRows, esadiRows } from '../../rbridge/views/areas.ts';
import { databaseRows } from '../../rbridge/views/database.ts';
import { forwarderRows, groupRows, neighborRows } from '../../rbridge/views/links.ts';
import { nicknameRows, routeRows, rpfRows, treeRows } from '../../rbridge/views/routing.ts';
import type { CounterRow } from '../../rbridge/views/rows.ts';
import { statusOf } from '../../rbridge/views/status.ts';
import { topologyRows } from '../../rbridge/views/topologies.ts';
import { warningsOf } from '../../rbridge/warnings.ts';
import { chunks } from '../../wire/tlv.ts';
import type { Request } from '../control-protocol.ts';
import type { Answer } from '../control-server.ts';
import { type Handler, portNamed, readArguments, requireTopology } from './arguments.ts';
import type { DaemonContext } from './context.ts';
import { explain } from './explain.ts';
import { filterKeys } from './filter.ts';
import { flushMacs, showMacs } from './macs.ts';
import { addPort, attachedPortRows, removePort } from './ports.ts';
import { probe, resolve, verifyTree } from './probes.ts';
import { rawLsps } from './raw-lsps.ts';
import { capture, monitor } from './watch.ts';

const PART_ROWS = 500;
const table = (rows: readonly object[]): Answer => ({ parts: chunks(rows, PART_ROWS) });

/** The rows of the topology that a request names, or of all. */
function byTopology(partsOf: (daemon: DaemonContext) => Iterable<readonly { topology: number }[]>): Handler {
  return (daemon, { topology }) => {
    requireTopology(daemon.rbridge, topology);
    function* filtered(): Generator<object[]> {
      for (const part of partsOf(daemon)) yield part.filter((row) => row.topology === (topology ?? row.topology));
    }
    return { parts: filtered() };
  };
}

/** Reads the counters once, and only if they are asked for. */
function mismatchesIn(plane: DaemonContext['plane']): (port: { slot: number }) => number {
  let bySlot: PortCounters[] | undefined;
  return ({ slot }) => {
    bySlot ??= plane.counters();
    return bySlot[slot]?.drops['topology-mismatch'] ?? 0;
  };
}

const HANDLERS: Record<string, Handler> = {
  status: ({ rbridge, plane, startedAt, graceful, reloads }) => ({
    result: {
      ...statusOf(rbridge, startedAt),
      mapWrites: plane.writeStats.writes,
      pid: process.pid,
      warnings: warningsOf(rbridge, mismatchesIn(plane)),
      graceful,
      reloads,
    },
  }),
  reload: async (daemon, { dryRun }) => ({
    result: { ...(await daemon.reload(dryRun === true)), dryRun: dryRun === true },
  }),
  ports: (daemon) => table(attachedPortRows(daemon)),
  'port-add': addPort,
  'port-remove': removePort,
  neighbors: ({ rbridge }) => table(neighborRows(rbridge)),
  forwarders: ({ rbridge }) => table(forwarderRows(rbridge)),
  areas: ({ rbridge }) => table(areaRows(rbridge)),
  esadi: byTopology(({ rbridge }) => chunks(esadiRows(rbridge), PART_ROWS)),
  groups: ({ rbridge }) => table(groupRows(rbridge)),
  database: ({ rbridge }) => ({ parts: databaseRows(rbridge) }),
  lsps: ({ rbridge }) => ({ parts: rawLsps(rbridge) }),
  nicknames: ({ rbridge }) => table(nicknameRows(rbridge)),
  routes: byTopology(({ rbridge }) => chunks(routeRows(rbridge), PART_ROWS)),
  trees: byTopology(({ rbridge }) => chunks(treeRows(rbridge), PART_ROWS)),
  rpf: byTopology(({ rbridge }) => chunks(rpfRows(rbridge), PART_ROWS)),
  macs: showMacs,
  'flush-macs': flushMacs,
  'clear-counters': ({ rbridge, plane }, args) => {
    const { port: names = rbridge.ports.all.map(({ name }) => name) } = readArguments({ port: filterKeys.port }, args);
    for (const { slot, counters } of names.map((name) => portNamed(rbridge, name))) {
      plane.clearCounters(slot);
      counters.clear();
    }
    return { result: { cleared: names } };
  },
  resolve,
  probe,
  'verify-tree': verifyTree,
  explain,
  monitor,
  capture,
  topologies: byTopology(({ rbridge }) => chunks(topologyRows(rbridge), PART_ROWS)),
  counters: ({ rbridge, plane }) => {
    const bySlot = plane.counters();
    return table(
      rbridge.ports.all.map(
        ({ name, slot, counters }): CounterRow => ({
          port: name,
          ...(bySlot[slot] as PortCounters),
          isis: Object.fromEntries(counters),
        }),
      ),
    );
  },
  maps: ({ plane }) => table(listMaps(plane)),
  map: ({ plane }, { name }) => {
    const map = findMap(plane, String(name));
    if (!map) throw new Error(`there is no map "${name}"; ${suggest(String(name), [...plane.object.maps.keys()])}`);
    return { parts: dumpMap(plane, map) };
  },
  overload: ({ rbridge }, { on }) => {
    if (typeof on !== 'boolean') throw new Error('expected "on" to be true or false');
    rbridge.setOverload(on);
    return { result: { overload: rbridge.overload !== undefined, overloadReason: rbridge.overload ?? null } };
  },
};

export function answer(
  daemon: DaemonContext,
  { command, args }: Request,
  signal: AbortSignal,
): Answer | Promise<Answer> {
  const handler = Object.hasOwn(HANDLERS, command) ? HANDLERS[command] : undefined;
  if (!handler)
    throw new Error(
      `the daemon does not know the request "${command.slice(0, 40)}"; it may be older than this command`,
    );
  return handler(daemon, args ?? {}, signal);
}
