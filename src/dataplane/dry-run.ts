/** Runs frames through the programs with BPF_PROG_TEST_RUN, which sends nothing. */
import type { BpfObject } from '../linux/bpf-object.ts';
import { encode } from '../linux/layout.ts';
import { type PortSet, type PortSlot, portsIn } from '../routing/forwarding.ts';
import { readCounters } from './counters.ts';

const ETHERTYPE_NOTE = 0x88b5;

export interface Outcome {
  readonly verdict: string;
  readonly flooded: boolean;
  readonly out: readonly (readonly [PortSlot, Buffer])[];
  /** The counters that rose. */
  readonly events: readonly (readonly [PortSlot, string])[];
  readonly drops: readonly (readonly [PortSlot, string])[];
}

interface Note {
  readonly copies: Record<'trill' | 'level2' | 'native', PortSet> & Record<'unicast_egress' | 'unicast_port', number>;
}

/** The programs must have no fanouts, so that a flood comes back with its note. No other frames may be counted meanwhile. */
export function runFrame(object: BpfObject, ports: number, ifindex: number, frame: Buffer): Outcome {
  const before = readCounters(object, ports);
  const { verdict, frame: result } = object.program('rb_receive').run(frame, ifindex);
  const flooded = verdict === 'redirect' && result.readUInt16BE(12) === ETHERTYPE_NOTE && result.readUIntBE(6, 6) === 0;
  const copies = flooded ? replicate(object, result) : [];
  const after = readCounters(object, ports);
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

/** What rb_replicate does in tc, which cannot be test-run without sending. */
function replicate(object: BpfObject, noted: Buffer): [PortSlot, Buffer][] {
  const layout = object.layouts.struct<Note>('flood_meta');
  const note = layout.read(noted, 0);
  const { trill, level2, native, unicast_egress, unicast_port } = note.copies;
  return [trill, level2, unicast_egress ? 1n << BigInt(unicast_port) : 0n, native].flatMap((set, copy_kind) =>
    portsIn(set).flatMap((copy_port): [PortSlot, Buffer][] => {
      const request = Buffer.concat([
        encode<object>(layout, { ...note, copy_port, copy_kind }),
        noted.subarray(layout.size),
      ]);
      const { verdict, frame } = object.program('rb_replica').run(request);
      return verdict === 'redirect' ? [[copy_port, frame]] : [];
    }),
  );
}
