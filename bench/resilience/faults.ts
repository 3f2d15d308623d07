/** The faults that a soak test injects, and when. They depend only on the seed. */
import type { End } from '../../src/lab/plan.ts';

const STEP_MS = 500;
/** Few daemons are down at once, so that two cores can start them as fast as they are stopped. */
const MOST_ABSENT = 2;
const START_MS = 2000;

/** A quick restart is within the holding time of 3 s, and a late one after the lease has run out. */
const STOPS = [
  { name: 'kills with a quick restart', signal: 'SIGKILL', forMs: 0 },
  { name: 'kills with a late restart', signal: 'SIGKILL', forMs: 5000 },
  { name: 'planned restarts', signal: 'SIGUSR2', forMs: 0 },
  { name: 'clean stops', signal: 'SIGTERM', forMs: 1000 },
] as const;

export type InjectedFault = { readonly name: string; readonly atMs: number; readonly forMs: number } & (
  | { readonly kind: 'cut'; readonly end: End }
  | { readonly kind: 'stop'; readonly node: string; readonly signal: (typeof STOPS)[number]['signal'] }
  | { readonly kind: 'reload'; readonly node: string }
);

export interface Targets {
  readonly links: readonly (readonly End[])[];
  /** The RBridges that may be stopped or reloaded. */
  readonly nodes: readonly string[];
}

export function planFaults({ links, nodes }: Targets, lengthMs: number, random: () => number): InjectedFault[] {
  const pick = <T>(items: readonly T[]): T => items[Math.floor(random() * items.length)] as T;
  const faults: InjectedFault[] = [];
  for (let atMs = 0; atMs < lengthMs; atMs += STEP_MS) {
    const absent = faults.flatMap((fault) =>
      fault.kind === 'stop' && fault.atMs + fault.forMs + START_MS > atMs ? [fault.node] : [],
    );
    const node = pick(nodes.filter((each) => !absent.includes(each)));
    const roll = random();
    if (roll < 0.25 && absent.length < MOST_ABSENT) faults.push({ kind: 'stop', atMs, node, ...pick(STOPS) });
    else if (roll < 0.4) faults.push({ kind: 'reload', name: 'reloads', atMs, forMs: 0, node });
    else faults.push({ kind: 'cut', name: 'link cuts', atMs, forMs: 5000 * random() ** 2, end: pick(pick(links)) });
  }
  return faults;
}
