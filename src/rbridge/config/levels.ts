/** The IS-IS instances that a configuration's ports ask for, and whether they can work. */
import { MAX_TABLES } from '../../routing/limits.ts';
import type { Level } from '../../wire/pdu.ts';
import type { Complain } from './document.ts';
import type { PortOptions } from './port.ts';

export interface LevelConfig {
  readonly level: Level;
  readonly area?: string;
}

/** The areas, and then Level 2. A border between named areas runs Level 2 even with no port in it. */
export function planLevels(ports: readonly PortOptions[], complain: Complain): LevelConfig[] {
  const names = [...new Set(ports.filter(({ levels }) => levels.includes(1)).map(({ area }) => area))];
  const named = names.filter(Boolean);
  if (!ports.some(({ levels }) => levels.includes(2)) && named.length < 2) return [{ level: 1, area: named[0] }];
  if (names.length >= MAX_TABLES)
    complain(['ports'], `expected at most ${MAX_TABLES - 1} areas, found ${names.length}`);
  return [...names.map((area): LevelConfig => ({ level: 1, area })), { level: 2 }];
}

/** Whether a port takes part in `level`, which is one of `all`. With a single level, every port does. */
export function isPortOf(port: PortOptions, { level, area }: LevelConfig, all: readonly LevelConfig[]): boolean {
  return all.length === 1 || (port.levels.includes(level) && (level === 2 || port.area === area));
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
