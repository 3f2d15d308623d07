/** How soon an edge port forwards after its link comes up. */
import { check, printTable } from './report.ts';
import { type Stream, total } from './resilience/streams.ts';
import { Traffic } from './resilience/traffic.ts';
import { Testbed } from './testbed.ts';

const LIMIT_MS = 100;
const FLAPS = 9;
const LAB = {
  rbridges: { a: { ports: { h1: { edge: true } } }, b: {} },
  hosts: ['h1', 'h2'],
  links: 'h1-a a-b b-h2'.split(' ').map((pair) => pair.split('-')),
};
const STREAMS: Record<string, Stream> = {
  'unicast from the port': { from: 0, to: 1, perSecond: 1000 },
  'broadcasts to the port': { from: 1, perSecond: 1000 },
};

/** The link is down for long enough that the campus notices, and that time is taken off the loss. */
async function delayAfterLinkUp(testbed: Testbed, traffic: Traffic, stream: Stream): Promise<number> {
  let downMs = 0;
  await traffic.flowing([stream]);
  const tallies = await traffic.during([stream], async () => {
    const since = performance.now();
    testbed.setLink({ node: 'a', port: 'h1' }, 'down');
    await testbed.pause(1500);
    downMs = performance.now() - since;
    testbed.setLink({ node: 'a', port: 'h1' }, 'up');
    await testbed.pause(500);
  });
  return total(tallies, 'lostMs') - downMs;
}

export async function benchEdge(): Promise<void> {
  const rows: { name: string; delays: number[] }[] = [];
  await Testbed.with(LAB, async (testbed) => {
    await testbed.startAll();
    await Traffic.with(testbed, async (traffic) => {
      for (const [name, stream] of Object.entries(STREAMS)) {
        const delays: number[] = [];
        while (delays.length < FLAPS) delays.push(await delayAfterLinkUp(testbed, traffic, stream));
        rows.push({ name, delays: delays.sort((a, b) => a - b) });
      }
    });
  });
  await printTable(rows, [
    ["AFTER AN EDGE PORT'S LINK COMES UP", ({ name }) => name],
    ['MEDIAN', ({ delays }) => `${delays[FLAPS >> 1]?.toFixed(0)} ms`],
    ['WORST', ({ delays }) => `${delays.at(-1)?.toFixed(0)} ms`],
  ]);
  for (const { name, delays } of rows) check(Math.max(...delays) <= LIMIT_MS, `within ${LIMIT_MS} ms: ${name}`);
}
