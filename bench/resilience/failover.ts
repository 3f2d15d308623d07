/** The traffic lost when a link of a square fails, beside FRR. From a to d, one way is by b and the other by c. */
import { readFileSync } from 'node:fs';
import { inNamespace } from '../../src/linux/system.ts';
import type { NeighborRow } from '../../src/rbridge/views/rows.ts';
import type { Mac } from '../../src/wire/ids.ts';
import { check, median, printTable } from '../report.ts';
import { Testbed } from '../testbed.ts';
import { fetchFrr, GATEWAY, startFrr } from './frr.ts';
import { type Stream, type Tally, total } from './streams.ts';
import { Traffic } from './traffic.ts';

const BFD_LIMIT_MS = 200;
const PER_SECOND = 2000;
/** Longer than the SPF and LSP back-off of rbridge and of FRR, so that both are idle before each cut. */
const REST_MS = 1500;

type Via = 'b' | 'c';

interface Failure {
  readonly name: string;
  readonly equalCosts?: boolean;
  /** The link from b to d has BFD, and a bridge in the middle. */
  readonly bridged?: boolean;
  set(testbed: Testbed, via: Via, state: 'up' | 'down'): unknown;
}

const FAR_LINK: Failure = {
  name: 'far link, carrier lost',
  set: (testbed, via, state) => testbed.setLink({ node: 'd', port: via }, state),
};
const NEAR_LINK: Failure = {
  name: 'one of two equal next hops',
  equalCosts: true,
  set: (testbed, via, state) => testbed.setLink({ node: via, port: 'a' }, state),
};
const SILENT: Failure = {
  name: 'far link, silent, with BFD',
  bridged: true,
  set: (testbed, _via, state) => testbed.ip('middle', `link set dev p1 ${state === 'up' ? 'master hub' : 'nomaster'}`),
};

interface Contender {
  readonly name: string;
  readonly gateway?: Mac;
  start(testbed: Testbed): Promise<void>;
  ready(testbed: Testbed, failure: Failure): Promise<void>;
}

const RBRIDGE: Contender = {
  name: 'rbridge',
  start: (testbed) => testbed.startAll(),
  async ready(testbed, { bridged }) {
    for (const node of bridged ? 'bd' : '')
      await testbed.until('BFD to come up', async () =>
        (await testbed.show<NeighborRow>(node, 'neighbors')).some(({ bfd }) => bfd?.state === 'up'),
      );
    await testbed.settle();
  },
};
const FRR: Contender = {
  name: 'FRR isisd',
  gateway: GATEWAY,
  start: startFrr,
  ready: (testbed) => testbed.pause(REST_MS),
};

interface Outcome {
  readonly failure: Failure;
  readonly contender: Contender;
  readonly cutMs: number[];
  readonly repairMs: number[];
  /** The floods lost at each repair. FRR carries none. */
  readonly repairFloodMs: number[];
  duplicated: number;
}

/** The tree's root is a, so that floods cross the link that fails too. */
function square({ equalCosts, bridged = false }: Failure): object {
  const [short, long] = [{ cost: 10 }, { cost: equalCosts ? 10 : 20 }];
  const far = { ...short, bfd: bridged, trunk: true };
  return {
    rbridges: {
      a: { 'tree-root-priority': 0x9000, ports: { b: short, c: long } },
      b: { ports: { a: short, d: far } },
      c: { ports: { a: long, d: long } },
      d: { ports: { b: far, c: long } },
    },
    hosts: ['h1', 'h2', 'h3', 'h4'],
    links: [
      ...'a-b a-c c-d a-h1 d-h2 b-h3 c-h4'.split(' ').map((pair) => pair.split('-')),
      { between: ['b:d', 'd:b'], hub: bridged, name: 'middle' },
    ],
  };
}

/** The first stream times a cut. At a repair, all are timed. */
function streamsOf({ gateway }: Contender): Stream[] {
  const unicast = [
    { from: 0, to: 1, perSecond: PER_SECOND, gateway },
    { from: 1, to: 0, perSecond: PER_SECOND / 4, gateway },
  ];
  return gateway ? unicast : [...unicast, ...[0, 1].map((from) => ({ from, perSecond: PER_SECOND / 4 }))];
}

function framesFromA(testbed: Testbed, via: Via): number {
  const counters = inNamespace(testbed.namespace(via), () => readFileSync('/proc/thread-self/net/dev', 'utf8'));
  return Number(/^ *a: *\d+ +(\d+)/m.exec(counters)?.[1]);
}

/** Waits until the timed stream arrives whole by one of these ways, and says which. */
async function pathInUse(testbed: Testbed, traffic: Traffic, timed: Stream, ways: readonly Via[]): Promise<Via> {
  let found: Via | undefined;
  await testbed.until('the traffic to take a shortest path', async () => {
    const before = ways.map((via) => framesFromA(testbed, via));
    const [{ sent, lost }] = (await traffic.sample([timed])) as [Tally];
    found = ways.find((via, index) => framesFromA(testbed, via) - (before[index] as number) >= sent);
    return lost === 0 && found !== undefined;
  });
  return found as Via;
}

function measure(failure: Failure, contender: Contender, cuts: number): Promise<Outcome> {
  const outcome: Outcome = { failure, contender, cutMs: [], repairMs: [], repairFloodMs: [], duplicated: 0 };
  const streams = streamsOf(contender);
  return Testbed.with(square(failure), async (testbed) => {
    await contender.start(testbed);
    return Traffic.with(testbed, async (traffic) => {
      const time = async (action: () => Promise<void>): Promise<number[]> => {
        const tallies = await traffic.during(streams, action);
        outcome.duplicated += total(tallies, 'duplicated') + total(tallies, 'returned');
        return tallies.map(({ lostMs }) => lostMs);
      };
      await traffic.flowing(streams);
      await contender.ready(testbed, failure);
      while (outcome.cutMs.length < cuts) {
        const via = await pathInUse(testbed, traffic, streams[0] as Stream, failure.equalCosts ? ['b', 'c'] : ['b']);
        const change = async (state: 'up' | 'down'): Promise<void> => {
          await failure.set(testbed, via, state);
          await testbed.pause(REST_MS);
          if (state === 'up') await contender.ready(testbed, failure);
        };
        const [cutMs = 0] = await time(() => change('down'));
        const [there = 0, back = 0, ...floods] = await time(() => change('up'));
        outcome.cutMs.push(cutMs);
        outcome.repairMs.push(Math.max(there, back));
        outcome.repairFloodMs.push(...floods);
      }
      return outcome;
    });
  });
}

export async function benchFailover({ cuts }: { readonly cuts: number }): Promise<void> {
  fetchFrr();
  const ours = await measure(FAR_LINK, RBRIDGE, cuts);
  const theirs = await measure(FAR_LINK, FRR, cuts);
  const near = await measure(NEAR_LINK, RBRIDGE, cuts);
  const silent = await measure(SILENT, RBRIDGE, cuts);
  const ms = (value: number): string => `${value.toFixed(1)} ms`;
  await printTable(
    [ours, theirs, near, silent],
    [
      [`TRAFFIC LOST IN ${cuts} CUTS`, ({ failure }) => failure.name],
      ['SWITCH', ({ contender }) => contender.name],
      ['MEDIAN', ({ cutMs }) => ms(median(cutMs))],
      ['WORST', ({ cutMs }) => ms(Math.max(...cutMs))],
      ['WORST REPAIR', ({ repairMs }) => ms(Math.max(...repairMs))],
      ['ITS FLOODS', ({ repairFloodMs }) => (repairFloodMs.length > 0 ? ms(Math.max(...repairFloodMs)) : '-')],
      ['DUPLICATES', ({ duplicated }) => duplicated],
    ],
  );
  for (const { failure, cutMs, repairMs, duplicated } of [ours, near, silent]) {
    check(duplicated === 0, `${failure.name}: no frame is duplicated`);
    check(Math.max(...repairMs) === 0, `${failure.name}: the repair loses no unicast`);
    check(Math.max(...cutMs) < REST_MS, `${failure.name}: the traffic flows again before the repair`);
  }
  check(median(ours.cutMs) <= median(theirs.cutMs) / 2, 'we lose at most half of what FRR does');
  check(Math.max(...silent.cutMs) <= BFD_LIMIT_MS, `a silent cut heals within ${BFD_LIMIT_MS} ms`);
}
