/** The IS-IS instances that a configuration's ports ask for, and whether they can work. */
import type { PortSlot } from '../../routing/forwarding.ts';
import { MAX_TABLES } from '../../routing/limits.ts';
import type { Level } from '../../wire/pdu.ts';
import type { Complain } from './document.ts';
import type { PortConfig } from './port.ts';

export interface LevelConfig {
  readonly level: Level;
  readonly area?: string;
  readonly ports: readonly PortSlot[];
}

/** The areas, and then Level 2. A border between named areas runs Level 2 even with no port in it. */
export function planLevels(ports: readonly PortConfig[], complain: Complain): LevelConfig[] {
  const where = (test: (port: PortConfig) => boolean): PortSlot[] =>
    ports.flatMap((port, index) => (test(port) ? [index] : []));
  const level2 = where(({ levels }) => levels.includes(2));
  const names = [...new Set(ports.filter(({ levels }) => levels.includes(1)).map(({ area }) => area))];
  const named = names.filter(Boolean);
  if (level2.length === 0 && named.length < 2) return [{ level: 1, area: named[0], ports: where(() => true) }];
  if (names.length >= MAX_TABLES)
    complain(['ports'], `expected at most ${MAX_TABLES - 1} areas, found ${names.length}`);
  const areas = names.map(
    (area): LevelConfig => ({ level: 1, area, ports: where((port) => port.levels.includes(1) && port.area === area) }),
  );
  return [...areas, { level: 2, ports: level2 }];
}

/** `given` says which of a border's keys the file has. */
export function checkBorderKeys(
  levels: readonly LevelConfig[],
  given: Readonly<Record<string, boolean>>,
  complain: Complain,
): void {
  const missing = [1, 2].find((wanted) => !levels.some(({ level }) => level === wanted));
  for (const [key, present] of Object.entries(given)) {
    if (present && missing)
      complain([key], `only a border can use this, and no port is in Level ${missing}; set "level: ${missing}" on one`);
  }
}
