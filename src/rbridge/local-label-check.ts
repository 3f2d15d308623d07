/** Warns when the borders of an area disagree on its area-local labels, since one of them then lets a label out. */
import type { Campus } from '../routing/campus.ts';
import { localLabelConflicts } from '../routing/multilevel/local-labels.ts';
import type { AreaRole } from '../routing/multilevel/role.ts';
import type { Environment } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { formatRanges, type Range } from '../wire/labels.ts';

/** Borders also differ for a moment whenever a label comes into use. */
const SETTLE_MS = 2000;

export class LocalLabelCheck {
  conflicts: { border: string; labels: string }[] = [];
  private readonly timer: Timer;

  constructor({ clock, log }: Environment, area: string | undefined) {
    this.timer = new Timer(clock, () => {
      for (const conflict of this.conflicts)
        log.warn(
          { area, ...conflict },
          'borders of the area disagree on which labels are area-local: set area-local-vlans and area-local-labels alike on all',
        );
    });
  }

  review(campus: Campus, role: AreaRole | undefined, localLabels: readonly Range[]): void {
    const { graph } = campus;
    const found = (role ? localLabelConflicts(campus, role, localLabels) : []).map(({ node, labels }) => ({
      border: graph.state(node).name ?? graph.id(node),
      labels: formatRanges(labels),
    }));
    if (JSON.stringify(found) === JSON.stringify(this.conflicts)) return;
    this.conflicts = found;
    this.timer.start(SETTLE_MS);
  }

  stop(): void {
    this.timer.stop();
  }
}
