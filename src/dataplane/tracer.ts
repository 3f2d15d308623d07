/** Turns bpf/trace.h on and off, and reads what it reports. */
import type { BpfObject } from '../linux/bpf-object.ts';
import type { MacKey } from '../rbridge/outputs.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { MacEntry } from './mac-table.ts';

export interface TraceFilter {
  /** Whether to report every frame, and not only drops and MAC moves. */
  readonly frames: boolean;
  readonly bytes: number;
}

/** `ns` is on the monotonic clock. */
export type TraceEvent = { readonly ns: number } & (
  | {
      readonly kind: 'arrived' | 'sent' | 'copy-dropped';
      readonly port: PortSlot;
      readonly length: number;
      readonly bytes: Buffer;
      readonly drop?: { readonly port: PortSlot; readonly reason: string };
    }
  | { readonly kind: 'moved'; readonly key: MacKey; readonly from: MacEntry; readonly to: MacEntry }
);

interface Head {
  readonly ns: number;
  readonly kind: TraceEvent['kind'];
  readonly length: number;
  readonly port: PortSlot;
  readonly drop_port: PortSlot;
  readonly drop: number;
}

export class Tracer {
  private stopListening?: () => void;
  private config?: object;
  private slots = 0;

  constructor(
    private readonly object: BpfObject,
    private readonly closeFastPath: (closed: boolean) => void,
  ) {}

  /** How many events found the ring full. */
  get missed(): number {
    return this.object.map<number, { missed: number }>('trace_stats').get(0)?.missed ?? 0;
  }

  /** Starts tracing, replacing any earlier filter. */
  watch({ frames, bytes }: TraceFilter, receive: (event: TraceEvent) => void): void {
    const { layouts } = this.object;
    const [head, move, reasons] = [
      layouts.struct<Head>('trace_event'),
      layouts.struct<Record<'key' | 'from' | 'to', never>>('mac_move'),
      layouts.enumNames('drop_reason'),
    ];
    this.stopListening?.();
    this.stopListening = this.object.map('trace_events').listen((record) => {
      const { ns, kind, length, port, drop, drop_port } = head.read(record, 0);
      if (kind === 'moved') receive({ ns, kind, ...move.read(record, head.size) });
      else
        receive({
          ns,
          kind,
          port,
          length,
          bytes: record.subarray(head.size),
          drop: drop ? { port: drop_port, reason: reasons[drop - 1] as string } : undefined,
        });
    });
    this.config = { on: true, frames, bytes };
    this.setSlots(this.slots);
    this.closeFastPath(true);
  }

  /** Sets how many slots' counters the programs search for a frame's drop reason. */
  setSlots(slots: number): void {
    this.slots = slots;
    if (this.config) this.object.map('trace_config').set(0, { ...this.config, ports: slots });
  }

  stop(): void {
    if (!this.stopListening) return;
    this.object.map('trace_config').set(0, {});
    this.config = undefined;
    this.closeFastPath(false);
    this.stopListening();
    this.stopListening = undefined;
  }
}
