/** Runs frames through the programs with BPF_PROG_TEST_RUN, which sends nothing. */

import type { BpfObject } from '../linux/bpf-object.ts';
import { encode } from '../linux/layout.ts';
import { type PortSet, type PortSlot, portsIn } from '../routing/forwarding.ts';
import { ETHERTYPE_FLOOD_META } from './constants.ts';
import { readCounters } from './counters.ts';

export interface Outcome {
  readonly verdict: string;
  readonly flooded: boolean;
  readonly out: readonly (readonly [PortSlot, Buffer])[];
  /** The counters that rose. */
  readonly events: readonly (readonly [PortSlot, string])[];
  readonly drops: readonly (readonly [PortSlot, string])[];
}

interface FloodMeta {
  readonly copies: Record<'trill' | 'level2' | 'native', PortSet> & Record<'unicast_egress' | 'unicast_port', number>;
}

/**
 * Runs one frame. The programs must have no fanouts, so that a flood comes back with its metadata. The outcome is
 * read from the counters, so no other frame may pass meanwhile.
 */
export function runFrame(object: BpfObject, slots: number, ifindex: number, frame: Buffer): Outcome {
  const before = readCounters(object, slots);
  const { verdict, frame: result } = object.program('rb_receive').run(frame, ifindex);
  const flooded =
    verdict === 'redirect' && result.readUInt16BE(12) === ETHERTYPE_FLOOD_META && result.readUIntBE(6, 6) === 0;
  const copies = flooded ? replicate(object, result) : [];
  const after = readCounters(object, slots);
  const risen = (kind: 'events' | 'drops'): [PortSlot, string][] =>
    after.flatMap((now, port) =>
      Object.keys(now[kind]).flatMap((name): [PortSlot, string][] =>
        now[kind][name] === before[port]?.[kind][name] ? [] : [[port, name]],
      ),
    );
  const events = risen('events');
  const sent = verdict === 'redirect' && !flooded ? events.filter(([, name]) => name === 'tx-frames') : [];
  return {
    verdict,
    flooded,
    events,
    drops: risen('drops'),
    out: [...copies, ...sent.map(([port]) => [port, result] as const)],
  };
}

/** Makes the copies that rb_replicate would. A test run of that tc program would really send them. */
function replicate(object: BpfObject, frame: Buffer): [PortSlot, Buffer][] {
  const layout = object.layouts.struct<FloodMeta>('flood_meta');
  const meta = layout.read(frame, 0);
  const { trill, level2, native, unicast_egress, unicast_port } = meta.copies;
  return [trill, level2, unicast_egress ? 1n << BigInt(unicast_port) : 0n, native].flatMap((set, copy_kind) =>
    portsIn(set).flatMap((copy_port): [PortSlot, Buffer][] => {
      const request = Buffer.concat([
        encode<object>(layout, { ...meta, copy_port, copy_kind }),
        frame.subarray(layout.size),
      ]);
      const { verdict, frame: copy } = object.program('rb_replica').run(request);
      return verdict === 'redirect' ? [[copy_port, copy]] : [];
    }),
  );
}
