/** `show database`. */
import type { UpdateProcess } from '../../isis/update-process.ts';
import { formatGroup } from '../../wire/groups.ts';
import { type LspId, systemOf } from '../../wire/ids.ts';
import { formatLabel, formatRanges } from '../../wire/labels.ts';
import { readLinkState, readPurgeOriginator } from '../../wire/link-state.ts';
import { type LspEntry, scopeName } from '../../wire/pdu.ts';
import { chunks } from '../../wire/tlv.ts';
import type { RBridge } from '../rbridge.ts';
import type { RoutingLevel } from '../routing-level.ts';
import { levelOf, Names } from './names.ts';
import type { InLevel, LspRow } from './rows.ts';

/** Yields the rows in batches. The LSDB may change between two batches. */
export function* databaseRows(rbridge: RBridge): Generator<LspRow[]> {
  for (const level of rbridge.levels.all) yield* rowsIn(level, new Names(rbridge));
}

function* rowsIn(level: RoutingLevel, names: Names): Generator<LspRow[]> {
  const { instance } = level;
  const shared = [instance.core, instance.extended];
  const local = instance.circuits.flatMap((circuit) =>
    instance
      .processesOf(circuit)
      .filter((each) => !shared.includes(each))
      .map((process) => ({ process, port: circuit.port.name })),
  );
  for (const { process, port } of [...shared.map((process) => ({ process, port: null })), ...local]) {
    for (const ids of chunks(process.database.ids(), 200))
      yield ids.flatMap((id) => rowOf(process, id, port, names)).map((row) => ({ ...levelOf(level), ...row }));
  }
}

function rowOf(
  { database, scope }: UpdateProcess,
  id: LspId,
  port: string | null,
  names: Names,
): Omit<LspRow, keyof InLevel>[] {
  const lsp = database.get(id);
  if (!lsp) return [];
  const state = readLinkState([lsp]);
  const row = {
    scope: scopeName(scope),
    port,
    ...(database.entry(id) as LspEntry),
    name: names.system(systemOf(id)) + id.slice(-6),
    size: lsp.bytes.length,
    overload: lsp.overload,
    purgedBy: readPurgeOriginator(lsp).map((system) => names.system(system)),
    nicknames: state.nicknames.map(({ nickname }) => nickname),
    nickFlags: state.nickFlags,
    neighbors: state.neighbors.map((reach) => ({ ...reach, name: names.node(reach.id) })),
    interests: state.interests.map((interest) => ({ ...interest, labels: formatRanges([interest.labels]) })),
    topologies: [...(state.topologies ?? [])].map(([id, { overload, attached, neighbors }]) => ({
      id,
      overload,
      attached,
      neighbors: neighbors.map((reach) => ({ ...reach, name: names.node(reach.id) })),
    })),
    listeners: state.listeners.map(({ label, group }) => ({ label: formatLabel(label), group: formatGroup(group) })),
  };
  return [row];
}
