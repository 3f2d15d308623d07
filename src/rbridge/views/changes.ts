/** The adjacency, nickname and tree changes of `monitor`, found by comparing two snapshots. */
import { createHash } from 'node:crypto';
import type { RBridge } from '../rbridge.ts';
import { neighborRows } from './links.ts';
import { Names, placeOf, shownRibs } from './names.ts';
import type { MonitorEvent } from './reports.ts';
import { nicknameRows } from './routing.ts';

/** For each adjacency, nickname and tree: the fields that identify it in an event, and its state. */
export type Snapshot = ReadonlyMap<string, { readonly subject: object; readonly state: string }>;

export function snapshotOf(rbridge: RBridge, types: readonly string[]): Snapshot {
  const found = new Map<string, { subject: object; state: string }>();
  const names = new Names(rbridge);
  for (const { level, area, port, name, mac, state } of types.includes('adjacency') ? neighborRows(rbridge) : [])
    found.set(`adjacency ${level} ${port} ${mac}`, { subject: { type: 'adjacency', level, area, port, name }, state });
  for (const { level, area, nickname, name, systemId, state } of types.includes('nickname')
    ? nicknameRows(rbridge)
    : [])
    found.set(`nickname ${level} ${area} ${nickname} ${systemId}`, {
      subject: { type: 'nickname', level, area, nickname, name },
      state,
    });
  for (const rib of types.includes('tree') ? shownRibs(rbridge) : []) {
    const graph = rib.calculation?.campus.graph;
    for (const { number, root, branches, parent } of rib.calculation?.trees ?? []) {
      if (!graph) continue;
      // The digest reveals a distant change that leaves our own branches as they were.
      const shape = createHash('sha256')
        .update([...parent].map((above, node) => (above < 0 ? '' : `${graph.id(node)} ${graph.id(above)}`)).join(''))
        .digest('hex');
      const ours = branches.map(({ neighbor, port }) => `${names.node(graph.id(neighbor))} on ${names.port(port)}`);
      found.set(`tree ${rib.topology} ${rib.index} ${root.nickname}`, {
        subject: { type: 'tree', ...placeOf(rib), root: root.nickname, name: names.node(graph.id(root.node)) },
        state: `number ${number}, shape ${shape.slice(0, 6)}, ${ours.sort().join(', ') || 'no branches'}`,
      });
    }
  }
  return found;
}

export function changesSince(before: Snapshot, now: Snapshot, time: string): MonitorEvent[] {
  return [...new Set([...before.keys(), ...now.keys()])].flatMap((key) => {
    const [earlier, later] = [before.get(key), now.get(key)];
    return earlier?.state === later?.state
      ? []
      : [
          {
            time,
            ...(later ?? earlier)?.subject,
            from: earlier?.state ?? null,
            to: later?.state ?? null,
          } as MonitorEvent,
        ];
  });
}
