/** Warns when a port has reached its `mac-limit`, and when the MAC table is full, naming whoever has filled it. */
import type { DataPlane } from '../dataplane/data-plane.ts';
import type { MacSurvey } from '../rbridge/outputs.ts';
import type { RBridge } from '../rbridge/rbridge.ts';
import { Names } from '../rbridge/views/names.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import { LogRateLimiter } from '../runtime/timers.ts';

export class MacAlarms {
  /** What each port has to do with a lack of room for addresses, as of the last sweep. */
  problems: ReadonlyMap<PortSlot, string> = new Map();
  private readonly logLimiter: LogRateLimiter;

  constructor(
    private readonly plane: DataPlane,
    private readonly rbridge: RBridge,
  ) {
    this.logLimiter = new LogRateLimiter(rbridge.env.clock);
  }

  /** It must come after the survey of `SourceRules`, whose counts it uses. */
  survey(): MacSurvey {
    // A port is given by its slot, and another RBridge by the negative of its nickname.
    const counts = new Map<number, number>();
    return {
      add: ({ nickname, port, removed }) => {
        const source = nickname ? -nickname : port;
        if (!removed) counts.set(source, (counts.get(source) ?? 0) + 1);
      },
      end: () => {
        const problems = new Map<PortSlot, string>();
        this.checkLimits(problems);
        this.checkTable(counts, problems);
        this.problems = problems;
      },
    };
  }

  private checkLimits(problems: Map<PortSlot, string>): void {
    const { sourceRules } = this.plane;
    for (const [slot, learned] of sourceRules.learned) {
      const limit = sourceRules.limitOf(slot) as number;
      if (learned < limit || !sourceRules.refusedLately(slot)) continue;
      problems.set(slot, `it has reached its mac-limit of ${limit}, and drops frames from further addresses`);
      this.warn(`limit ${slot}`, { port: this.rbridge.ports.at(slot)?.name }, problems.get(slot) as string);
    }
  }

  private checkTable(counts: ReadonlyMap<number, number>, problems: Map<PortSlot, string>): void {
    const { macTableSize } = this.rbridge.config;
    if ([...counts.values()].reduce((sum, count) => sum + count, 0) < macTableSize) return;
    const [source, count] = [...counts].reduce((most, each) => (each[1] > most[1] ? each : most));
    const full = `the MAC table is full, so unicast to new addresses is flooded: ${count} of its ${macTableSize} entries are`;
    if (source < 0) {
      const rbridge = new Names(this.rbridge).nickname(-source);
      this.warn('full', { rbridge }, `${full} behind ${rbridge}; set mac-limit on its ports, or raise mac-table-size`);
      return;
    }
    const port = this.rbridge.ports.at(source)?.name;
    problems.set(source, `${full} on ${port}; set mac-limit on it, or raise mac-table-size`);
    this.warn('full', { port }, problems.get(source) as string);
  }

  private warn(topic: string, fields: object, message: string): void {
    if (this.logLimiter.allows(topic)) this.rbridge.env.log.warn(fields, message);
  }
}
