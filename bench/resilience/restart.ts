/** The frames lost when an unconfigured daemon is killed and started again. */
import { check, printTable } from '../report.ts';
import { Testbed } from '../testbed.ts';
import { type Stream, type Tally, total } from './streams.ts';
import { Traffic } from './traffic.ts';

const LAB = {
  rbridges: [...'abc'],
  hosts: ['h1', 'h2'],
  links: 'h1-a a-b b-c c-h2'.split(' ').map((pair) => pair.split('-')),
};
const VICTIMS = { transit: 'b', edge: 'a' };
const STREAMS: Stream[] = [
  { from: 0, to: 1, perSecond: 1000 },
  { from: 1, to: 0, perSecond: 1000 },
  { from: 0, perSecond: 100 },
  { from: 1, perSecond: 100 },
];
/** Past the holding time, when anything that the dead daemon had kept alive would run out. */
const AFTERMATH_MS = 4000;

interface Outcome {
  readonly role: string;
  readonly absentMs: number;
  readonly tallies: readonly Tally[];
}

async function killAndRestart(testbed: Testbed, traffic: Traffic, role: string, node: string): Promise<Outcome> {
  let absentMs = 0;
  await traffic.flowing(STREAMS);
  const tallies = await traffic.during(STREAMS, async () => {
    const killedAt = performance.now();
    await testbed.stop(node, 'SIGKILL');
    testbed.start(node, 'unconfigured');
    await testbed.inCharge(node);
    absentMs = performance.now() - killedAt;
    await testbed.pause(AFTERMATH_MS);
  });
  return { role, absentMs, tallies };
}

export async function benchRestart(): Promise<void> {
  const outcomes: Outcome[] = [];
  await Testbed.with(LAB, async (testbed) => {
    await testbed.startAll('unconfigured');
    await Traffic.with(testbed, async (traffic) => {
      for (const [role, node] of Object.entries(VICTIMS))
        outcomes.push(await killAndRestart(testbed, traffic, role, node));
    });
  });
  const extra = (tallies: readonly Tally[]): number => total(tallies, 'duplicated') + total(tallies, 'returned');
  await printTable(outcomes, [
    ['KILL -9 AND RESTART', ({ role }) => role],
    ['IN CHARGE AFTER', ({ absentMs }) => `${(absentMs / 1000).toFixed(1)} s`],
    ['FRAMES SENT', ({ tallies }) => total(tallies, 'sent')],
    ['LOST', ({ tallies }) => total(tallies, 'lost')],
    ['DUPLICATED', ({ tallies }) => extra(tallies)],
  ]);
  for (const { role, tallies } of outcomes)
    check(total(tallies, 'lost') + extra(tallies) === 0, `restarting the ${role} daemon loses and duplicates nothing`);
}
