/** After a restart, our LSPs and the forwarding tables stay as they were until the link state is back: RFC 5306 3.4. */

import type { Instance } from '../isis/instance.ts';
import { LanCircuit } from '../isis/lan-circuit.ts';
import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';

const LOOK_MS = 2;
/** What has not come after this long a silence is not going to: it may have expired, or have a key that we lack. */
const QUIET_MS = 1000;
/** T2. */
const LIMIT_MS = 60_000;

export class GracefulRestart {
  private readonly timer: Timer;
  private readonly startedAt: number;

  /** With `whole` databases there is nothing to wait for. */
  constructor(
    private readonly clock: Clock,
    private readonly instances: readonly Instance[],
    private readonly whole: boolean,
    done: () => void,
  ) {
    this.startedAt = clock.now();
    this.timer = new Timer(clock, () => (this.isOver() ? done() : this.timer.start(LOOK_MS)));
    this.timer.start(0);
  }

  stop(): void {
    this.timer.stop();
  }

  private isOver(): boolean {
    const now = this.clock.now();
    const circuits = this.instances.flatMap((instance) => instance.circuits);
    const processes = this.instances.flatMap(({ core, extended }) => [core, extended]);
    // The old tables know nothing of a new inhibition, and could make a loop.
    const inhibited = circuits.some(
      (circuit) => circuit instanceof LanCircuit && circuit.forwarders.forwardsInhibitedVlan,
    );
    if (this.whole || inhibited || now - this.startedAt > LIMIT_MS) return true;
    if (circuits.some(({ restart }) => restart.requesting)) return false;
    return (
      processes.every(({ synchronized }) => synchronized) ||
      now - Math.max(this.startedAt, ...processes.map(({ busyAt }) => busyAt)) > QUIET_MS
    );
  }
}
