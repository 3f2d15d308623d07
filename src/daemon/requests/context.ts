/** All that requests and metrics need of the daemon. The first three are replaced by a reload, so read them anew each time. */
import type { DataPlane } from '../../dataplane/data-plane.ts';
import type { AddedPort } from '../../rbridge/config/added-ports.ts';
import type { Oam } from '../../rbridge/oam/oam.ts';
import type { RBridge } from '../../rbridge/rbridge.ts';
import type { PortSlot } from '../../routing/forwarding.ts';
import type { DaemonPort } from '../ports/port.ts';
import type { Change } from '../settings.ts';
import type { TraceHub } from '../trace-hub.ts';

export interface Reloaded {
  readonly changes: readonly Change[];
  readonly warnings: readonly string[];
}

export interface DaemonContext {
  readonly rbridge: RBridge;
  readonly plane: DataPlane;
  readonly oam: Oam;
  readonly traceHub: TraceHub;
  readonly startedAt: number;
  /** Whether it took over from a daemon whose programs were still forwarding. */
  readonly graceful: boolean;
  readonly reloads: number;
  /** The ports that have run out of room for addresses, or have filled the table. */
  readonly macProblems: ReadonlyMap<PortSlot, string>;
  portAt(
    slot: PortSlot,
  ):
    | Readonly<
        Pick<
          DaemonPort,
          'slot' | 'spec' | 'link' | 'attachment' | 'waiting' | 'problem' | 'conflict' | 'mtuRefusal' | 'verified'
        >
      >
    | undefined;
  /** Each of these changes nothing if it fails. */
  reload(dryRun: boolean): Promise<Reloaded>;
  addPort(port: AddedPort): Promise<void>;
  /** Gives the port's own name, since it may be asked for by another name of its interface. */
  removePort(name: string): Promise<string>;
}
