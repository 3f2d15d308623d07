/** Turns bpf/watch.h on and off, and reads what it reports. */
import type { BpfObject } from '../linux/bpf-object.ts';
import type { PortIndex } from '../routing/forwarding.ts';
import type { MacEntry, MacKey } from './mac-table.ts';

export interface Interest {
  /** Every frame, and not only drops and moves. */
  readonly frames: boolean;
  readonly bytes: number;
}

/** `ns` is on the monotonic clock. */
export type Sighting = { readonly ns: number } & (
  | {
      readonly kind: 'arrived' | 'sent' | 'copy-dropped';
      readonly port: PortIndex;
      readonly length: number;
      readonly bytes: Buffer;
      readonly drop?: { readonly port: PortIndex; readonly reason: string };
    }
  | { readonly kind: 'moved'; readonly key: MacKey; readonly from: MacEntry; readonly to: MacEntry }
);

interface Head {
  readonly ns: number;
  readonly kind: Sighting['kind'];
  readonly length: number;
  readonly port: PortIndex;
  readonly drop_port: PortIndex;
  readonly drop: number;
}

export class Sightings {
  private stopListening?: () => void;

  constructor(
    private readonly object: BpfObject,
    private readonly ports: number,
    private readonly closeExpress: (closed: boolean) => void,
  ) {}

  /** How many found the ring full. */
  get missed(): number {
    return this.object.map<number, { sightings: number }>('missed').get(0)?.sightings ?? 0;
  }

  /** In place of any earlier interest. */
  watch({ frames, bytes }: Interest, receive: (sighting: Sighting) => void): void {
    const { layouts } = this.object;
    const [head, move, reasons] = [
      layouts.struct<Head>('sighting'),
      layouts.struct<Record<'key' | 'from' | 'to', never>>('move'),
      layouts.enumNames('drop_reason'),
    ];
    this.stopListening?.();
    this.stopListening = this.object.map('sightings').listen((record) => {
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
    this.object.map('watch').set(0, { on: true, frames, bytes, ports: this.ports });
    this.closeExpress(true);
  }

  stop(): void {
    if (!this.stopListening) return;
    this.object.map('watch').set(0, {});
    this.closeExpress(false);
    this.stopListening();
    this.stopListening = undefined;
  }
}
