/** Watches the spanning tree of a bridged LAN without taking part in it: RFC 6325 4.9.3. */

import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { type Bpdu, type RootBridge, TOPOLOGY_CHANGE_BPDU } from '../wire/bpdu.ts';
import { BRIDGE_GROUP } from '../wire/ethernet.ts';
import type { Mac } from '../wire/ids.ts';
import { type Port, PRIORITY } from './port.ts';

/** The range of Max Age in IEEE 802.1D. */
const MAX_AGE_MS = { least: 6000, most: 40_000 };
/** A bridge that never acknowledges gets this many Topology Change Notifications, one for each BPDU it sends. */
const MAX_TCNS = 10;

export class SpanningTreeWatch {
  private last?: RootBridge;
  private tcnsLeft = 0;
  private readonly ageing: Timer;

  constructor(
    clock: Clock,
    private readonly port: Port,
    private readonly changed: () => void,
  ) {
    this.ageing = new Timer(clock, changed);
  }

  /** The root bridge, while BPDUs keep coming. */
  get root(): Mac | undefined {
    return this.ageing.running ? this.last?.mac : undefined;
  }

  /** Returns whether the root bridge changed. The first one seen on a link is not a change. */
  receive({ root, maxAgeMs, acknowledgesChange }: Bpdu): boolean {
    const moved = this.last !== undefined && (root.mac !== this.last.mac || root.priority !== this.last.priority);
    if (moved || !this.ageing.running) this.changed();
    this.last = root;
    this.ageing.start(Math.min(MAX_AGE_MS.most, Math.max(MAX_AGE_MS.least, maxAgeMs)));
    if (acknowledgesChange) this.tcnsLeft = 0;
    this.notify();
    return moved;
  }

  /** RFC 6325 4.9.3.3: sends a Topology Change Notification, so that bridges forget the stations learned from us. */
  announceChange(): void {
    this.tcnsLeft = this.root ? MAX_TCNS : 0;
    this.notify();
  }

  stop(): void {
    this.last = undefined;
    this.tcnsLeft = 0;
    this.ageing.stop();
  }

  private notify(): void {
    if (this.tcnsLeft === 0) return;
    this.tcnsLeft--;
    this.port.send(
      { dst: BRIDGE_GROUP, type: TOPOLOGY_CHANGE_BPDU.length, payload: TOPOLOGY_CHANGE_BPDU },
      PRIORITY.linkState,
    );
  }
}
