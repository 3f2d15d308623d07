/** `monitor` and `capture`. */
import { MAX_TRACE_BYTES } from '../../dataplane/constants.ts';
import type { DataPlane } from '../../dataplane/data-plane.ts';
import type { MacEntry } from '../../dataplane/mac-table.ts';
import { QUERY_BYTES } from '../../dataplane/queries.ts';
import type { TraceEvent } from '../../dataplane/tracer.ts';
import { exclusionOf } from '../../isis/link-topologies.ts';
import { suggest } from '../../rbridge/config/document.ts';
import { flag, integer, listOf, oneOf } from '../../rbridge/config/values.ts';
import type { RBridgePort } from '../../rbridge/port-table.ts';
import { changesSince, type Snapshot, snapshotOf } from '../../rbridge/views/changes.ts';
import { frameRow } from '../../rbridge/views/frames.ts';
import { Names } from '../../rbridge/views/names.ts';
import type { CapturedFrame, MonitorEvent } from '../../rbridge/views/reports.ts';
import { readEthernet } from '../../wire/ethernet.ts';
import { formatLabel } from '../../wire/labels.ts';
import { u16 } from '../../wire/tlv.ts';
import type { TopologyId } from '../../wire/topologies.ts';
import { ETHERTYPE_TRILL, type InnerFrame, readTrill, type TrillPacket } from '../../wire/trill.ts';
import { type Handler, readArguments, text } from './arguments.ts';
import type { DaemonContext } from './context.ts';
import { Filter, filterKeys } from './filter.ts';
import { Stream, wallClock } from './stream.ts';

/** Enough for every header that a filter reads. */
const HEADER_BYTES = 128;
const TYPES = ['drop', 'mac', 'adjacency', 'nickname', 'tree'] as const;

type FrameEvent = Exclude<TraceEvent, { kind: 'moved' }>;

function takes({ rbridge, plane }: DaemonContext, filter: Filter, { bytes, port, drop }: FrameEvent): boolean {
  const names = new Names(rbridge);
  if (!filter.takesPort(names.port(port), drop ? names.port(drop.port) : null)) return false;
  const outer = filter.readsFrames ? readEthernet(bytes) : undefined;
  const at = rbridge.ports.at(port);
  if (!outer || !at) return !filter.readsFrames;
  const packet = outer.type === ETHERTYPE_TRILL ? readTrill(outer.payload) : undefined;
  const inner = packet ?? {
    ...outer,
    label: at.labelOf(outer.tag?.vlan || at.settings.untagged),
    priority: outer.tag?.priority ?? 0,
    payload: Buffer.concat([u16(outer.type), outer.payload]),
  };
  const topology = filter.topology === undefined ? 0 : topologyOf(plane, at, inner, packet);
  return filter.takesFrame(frameRow(bytes, names), { label: inner.label, topology });
}

/** The topology that the programs give a frame. TRILL Data without a label follows the rules of the topologies that its link is in. */
function topologyOf({ queries }: DataPlane, port: RBridgePort, frame: InnerFrame, packet?: TrillPacket): TopologyId {
  if (!packet) return queries.classify(frame, undefined, port.slot);
  if (packet.topology !== undefined || port.settings.topologyLabel === 'required') return packet.topology ?? 0;
  return queries.classify(
    frame,
    port.settings.topologies.filter((id) => !exclusionOf(port, id)),
  );
}

/** How much of each frame a filter needs. A topology may depend on what follows IPv6 extension headers. */
function bytesFor(filter: Filter): number {
  return filter.topology === undefined ? HEADER_BYTES : QUERY_BYTES;
}

export const capture: Handler = async (daemon, args, gone) => {
  const { snaplen, direction, drops, ...rest } = readArguments(
    {
      ...filterKeys,
      snaplen: integer(14, MAX_TRACE_BYTES).default(MAX_TRACE_BYTES),
      direction: oneOf('in', 'out').optional(),
      drops: flag.default(false),
    },
    args,
  );
  const [filter, timeOf] = [await Filter.of(daemon, rest), wallClock()];
  const stream = new Stream<CapturedFrame | { missed: number }>(daemon.traceHub, (missed) => ({ missed }));
  const rowOf = (event: FrameEvent): CapturedFrame | undefined => {
    const { kind, ns, port, length, bytes, drop } = event;
    const way = kind === 'sent' ? 'out' : 'in';
    if (kind === 'copy-dropped' || (direction ?? way) !== way || (drops && !drop) || !takes(daemon, filter, event))
      return undefined;
    return {
      time: timeOf(ns),
      port: new Names(daemon.rbridge).port(port),
      direction: way,
      length,
      data: bytes.toString('base64', 0, snaplen),
      drop: drop?.reason ?? null,
    };
  };
  daemon.traceHub.add(
    {
      filter: { frames: !drops, bytes: Math.max(snaplen, bytesFor(filter)) },
      onEvent: (event) => event.kind === 'moved' || stream.push(() => rowOf(event)),
    },
    gone,
  );
  return { parts: stream.parts(gone) };
};

export const monitor: Handler = async (daemon, args, gone) => {
  const { type, reason, ...rest } = readArguments(
    { ...filterKeys, type: listOf(oneOf(...TYPES)).optional(), reason: listOf(text).optional() },
    args,
  );
  const reasons = daemon.plane.object.layouts.enumNames('drop_reason');
  const unknown = reason?.find((each) => !reasons.includes(each));
  if (unknown) throw new Error(`there is no drop reason "${unknown.slice(0, 40)}"; ${suggest(unknown, reasons)}`);
  const types: readonly string[] = type ?? (reason ? ['drop'] : TYPES);
  const [filter, timeOf] = [await Filter.of(daemon, rest), wallClock()];
  const stream = new Stream<MonitorEvent>(daemon.traceHub, (count) => ({
    time: new Date().toISOString(),
    type: 'missed',
    count,
  }));

  const eventOf = (event: TraceEvent): MonitorEvent | undefined => {
    const { rbridge } = daemon;
    const [names, time] = [new Names(rbridge), new Date(timeOf(event.ns) / 1000).toISOString()];
    if (event.kind === 'moved')
      return takesMove(names, filter, event)
        ? {
            time,
            type: 'mac',
            ...event.key,
            label: formatLabel(event.key.label),
            from: placeOf(names, event.from),
            to: placeOf(names, event.to),
          }
        : undefined;
    const { drop, kind, port, bytes } = event;
    if (!drop || (reason && !reason.includes(drop.reason)) || !takes(daemon, filter, event)) return undefined;
    return {
      time,
      type: 'drop',
      port: names.port(drop.port),
      reason: drop.reason,
      arrivedOn: kind === 'arrived' ? names.port(port) : null,
      frame: frameRow(bytes, names),
    };
  };
  let before: Snapshot = snapshotOf(daemon.rbridge, types);
  daemon.traceHub.add(
    {
      filter: types.includes('drop') || types.includes('mac') ? { frames: false, bytes: bytesFor(filter) } : undefined,
      onEvent: (event) =>
        (event.kind === 'moved' ? types.includes('mac') : event.drop && types.includes('drop')) &&
        stream.push(() => eventOf(event)),
      changed: () => {
        if (daemon.rbridge.restarting) return;
        const now = snapshotOf(daemon.rbridge, types);
        for (const event of changesSince(before, now, new Date().toISOString()))
          stream.push(() => (takesChange(filter, event) ? event : undefined));
        before = now;
      },
    },
    gone,
  );
  return { parts: stream.parts(gone) };
};

function placeOf(names: Names, { nickname, port }: MacEntry): string {
  return nickname ? names.nickname(nickname) : `port ${names.port(port)}`;
}

function takesMove(names: Names, filter: Filter, { key, from, to }: Extract<TraceEvent, { kind: 'moved' }>): boolean {
  const { mac = key.mac, topology = key.topology, rbridge } = filter;
  const ends = [from, to];
  return (
    mac === key.mac &&
    filter.takesLabel(key.label) &&
    topology === key.topology &&
    (!rbridge || ends.some(({ nickname }) => nickname === rbridge.nickname)) &&
    filter.takesPort(...ends.map(({ nickname, port }) => (nickname ? null : names.port(port))))
  );
}

/** A filter on something that an event does not have leaves it out. Adjacencies and nicknames serve every topology. */
function takesChange(filter: Filter, event: MonitorEvent): boolean {
  const { name, port = null, topology = filter.topology } = event as { name: string; port?: string; topology?: number };
  return (
    !filter.mac &&
    !filter.readsLabels &&
    filter.takesPort(port) &&
    (filter.topology ?? topology) === topology &&
    (!filter.rbridge || filter.rbridge.name === name)
  );
}
