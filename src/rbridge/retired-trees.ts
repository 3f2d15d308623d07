/** Briefly keeps a tree that is no longer calculated, for the floods already on it: RFC 7780 3.2. */

import type { PortSlot, Table, TreeTable } from '../routing/forwarding.ts';
import { MAX_TREES } from '../routing/limits.ts';
import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import type { Nickname } from '../wire/ids.ts';

/** Longer than a change takes to reach every ingress. */
const KEPT_MS = 1000;

export class RetiredTrees {
  private current?: Table;
  private readonly former = new Map<Nickname, { readonly tree: TreeTable; readonly until: number }>();
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    expired: () => void,
  ) {
    this.timer = new Timer(clock, expired);
  }

  /** Returns the table with its recently removed trees added back. */
  extend(table: Table): Table {
    const now = this.clock.now();
    for (const [root, tree] of this.current?.trees ?? [])
      if (!table.trees.has(root)) this.former.set(root, { tree, until: now + KEPT_MS });
    for (const [root, { until }] of this.former) {
      if (
        until <= now ||
        table.trees.has(root) ||
        this.former.size > MAX_TREES ||
        table.overloaded !== this.current?.overloaded
      )
        this.former.delete(root);
    }
    this.current = table;
    this.timer.startAt(Math.min(...[...this.former.values()].map(({ until }) => until)));
    return {
      ...table,
      trees: new Map([...table.trees, ...[...this.former].map(([root, { tree }]) => [root, tree] as const)]),
    };
  }

  /** Takes a removed port out of the trees that are kept, so that no flood reaches the next port in its slot. */
  removePort(slot: PortSlot): void {
    const others = ~(1n << BigInt(slot));
    const without = ({ rpf, floods }: TreeTable): TreeTable => ({
      rpf: new Map([...rpf].filter(([, { port }]) => port !== slot)),
      floods: floods.map((flood) => ({ ...flood, trill: flood.trill & others, native: flood.native & others })),
    });
    for (const [root, { tree, until }] of this.former) this.former.set(root, { tree: without(tree), until });
    this.current &&= {
      ...this.current,
      trees: new Map([...this.current.trees].map(([root, tree]) => [root, without(tree)])),
    };
  }

  stop(): void {
    this.timer.stop();
  }
}
