/** What goes wrong in a soak, and when. It follows from the seed alone. */
import type { End } from '../../src/lab/plan.ts';

const STEP_MS = 500;
/** So that two cores can start daemons as fast as they are stopped. */
const MOST_ABSENT = 2;
const START_MS = 2000;

/** A quick restart is within the holding time of 3 s, and a late one after the lease has run out. */
const STOPS = [
  { name: 'kills with a quick restart', signal: 'SIGKILL', forMs: 0 },
  { name: 'kills with a late restart', signal: 'SIGKILL', forMs: 5000 },
  { name: 'planned restarts', signal: 'SIGUSR2', forMs: 0 },
  { name: 'clean stops', signal: 'SIGTERM', forMs: 1000 },
] as const;

export type Mishap = { readonly name: string; readonly atMs: number; readonly forMs: number } & (
  | { readonly kind: 'cut'; readonly end: End }
  | { readonly kind: 'stop'; readonly node: string; readonly signal: (typeof STOPS)[number]['signal'] }
  | { readonly kind: 'reload'; readonly node: string }
);

export interface Targets {
  readonly links: readonly (readonly End[])[];
  /** The RBridges that may be stopped or reloaded. */
  readonly nodes: readonly string[];
}

export function planMishaps({ links, nodes }: Targets, lengthMs: number, random: () => number): Mishap[] {
  const pick = <T>(items: readonly T[]): T => items[Math.floor(random() * items.length)] as T;
  const mishaps: Mishap[] = [];
  for (let atMs = 0; atMs < lengthMs; atMs += STEP_MS) {
    const absent = mishaps.flatMap((mishap) =>
      mishap.kind === 'stop' && mishap.atMs + mishap.forMs + START_MS > atMs ? [mishap.node] : [],
    );
    const node = pick(nodes.filter((each) => !absent.includes(each)));
    const roll = random();
    if (roll < 0.25 && absent.length < MOST_ABSENT) mishaps.push({ kind: 'stop', atMs, node, ...pick(STOPS) });
    else if (roll < 0.4) mishaps.push({ kind: 'reload', name: 'reloads', atMs, forMs: 0, node });
    else mishaps.push({ kind: 'cut', name: 'link cuts', atMs, forMs: 5000 * random() ** 2, end: pick(pick(links)) });
  }
  return mishaps;
}
