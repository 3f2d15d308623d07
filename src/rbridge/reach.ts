/** What this RBridge reaches, which decides whether it should serve a LAN that it shares: see isis/reach.ts. */
import { BEYOND_COUNTING, type CampusReach } from '../isis/reach.ts';
import type { Campus } from '../routing/campus.ts';
import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { nodeId, type SystemId } from '../wire/ids.ts';
import type { Rib } from './rib.ts';

export class Reach implements CampusReach {
  count = 0;
  private campuses: readonly Campus[] = [];
  private readonly settling: Timer;

  /** `settleMs` is how long the others may take to calculate their routes to a new nickname. */
  constructor(
    clock: Clock,
    public ready: boolean,
    private readonly settleMs: number,
    private readonly changed: () => void,
  ) {
    this.settling = new Timer(clock, () => {
      this.ready = true;
      changed();
    });
  }

  includes(system: SystemId): boolean {
    return this.campuses.some(({ graph, paths }) => paths.reaches(graph.nodeOf(nodeId(system))));
  }

  /** To be called when new tables are in place. `canIngress` says that they have a nickname and the whole LSDB behind them. */
  review(ribs: readonly Rib[], canIngress: boolean): void {
    const before = this.count;
    this.campuses = ribs.flatMap(({ calculation }) => calculation?.campus ?? []);
    this.count = Math.max(...this.campuses.map(countIn));
    if (canIngress && !this.ready) this.settling.within(this.settleMs);
    if (this.count !== before) this.changed();
  }

  stop(): void {
    this.settling.stop();
  }
}

function countIn({ graph, paths, borders }: Campus): number {
  const count = paths.order.reduce((sum, node) => sum + (graph.pseudonode[node] ? 0 : 1), 0);
  return count > 1 && borders.present ? BEYOND_COUNTING : Math.min(count, BEYOND_COUNTING - 1);
}
