/** The traffic lost when the forwarder changes for a switch that is cabled to two RBridges. */
import { ask } from '../../src/daemon/control-client.ts';
import { check, printTable } from '../report.ts';
import { Testbed } from '../testbed.ts';
import { type Stream, type Tally, total } from './streams.ts';
import { Traffic } from './traffic.ts';

/** h1 is behind the switch, and a is its forwarder whenever it can be. */
const LAB = {
  rbridges: { a: { ports: { lan1: { 'drb-priority': 100 } } }, b: {}, c: {} },
  hosts: ['h1', 'h2'],
  links: ['a b h1', 'a c', 'b c', 'c h2'].map((ends) => ends.split(' ')),
};
/** Each is measured alone, since frames the other way would teach the switch by themselves. */
const OUT: Stream = { from: 0, to: 1, perSecond: 1000 };
const IN: Stream = { from: 1, to: 0, perSecond: 1000 };
const HOLDING_MS = 3000;
const PLANNED_LIMIT_MS = HOLDING_MS + 1000;
/** Past the longest wait for a new forwarder. */
const AFTERMATH_MS = 2 * HOLDING_MS + 1500;

interface Event {
  readonly name: string;
  readonly planned: boolean;
  readonly act: (testbed: Testbed) => unknown;
}

const overload = (on: boolean) => (testbed: Testbed) => ask(testbed.socket('a'), { command: 'overload', args: { on } });
const cable = (state: 'up' | 'down') => (testbed: Testbed) => testbed.setLink({ node: 'lan1', port: 'p1' }, state);

const EVENTS: readonly Event[] = [
  { name: 'drain', planned: true, act: overload(true) },
  { name: 'return from a drain', planned: true, act: overload(false) },
  { name: 'stop', planned: true, act: (testbed) => testbed.stop('a', 'SIGTERM') },
  { name: 'return from a stop', planned: true, act: (testbed) => testbed.start('a') },
  { name: 'cut', planned: false, act: cable('down') },
  { name: 'return from a cut', planned: true, act: cable('up') },
  { name: 'kill -9, with no restart', planned: false, act: (testbed) => testbed.stop('a', 'SIGKILL') },
];

function measure(stream: Stream): Promise<Tally[]> {
  return Testbed.with(LAB, async (testbed) => {
    await testbed.ip('lan1', 'link set dev hub type bridge ageing_time 30000');
    await testbed.startAll();
    return Traffic.with(testbed, async (traffic) => {
      await traffic.flowing([OUT, IN]);
      const tallies: Tally[] = [];
      for (const { act } of EVENTS) {
        const during = await traffic.during([stream], async () => {
          await act(testbed);
          await testbed.pause(AFTERMATH_MS);
        });
        tallies.push(...during);
      }
      return tallies;
    });
  });
}

export async function benchHandover(): Promise<void> {
  const [out, back] = [await measure(OUT), await measure(IN)];
  const rows = EVENTS.map((event, at) => ({ ...event, tallies: [out[at], back[at]] as [Tally, Tally] }));
  const extra = (tallies: readonly Tally[]): number => total(tallies, 'duplicated') + total(tallies, 'returned');
  await printTable(rows, [
    ['THE FORWARDER OF A SWITCH', ({ name }) => name],
    ['LOST FROM THE SWITCH', ({ tallies }) => `${tallies[0].lostMs.toFixed(0)} ms`],
    ['LOST TOWARDS IT', ({ tallies }) => `${tallies[1].lostMs.toFixed(0)} ms`],
    ['DUPLICATED', ({ tallies }) => extra(tallies)],
  ]);
  for (const { name, planned, tallies } of rows) {
    const limit = planned ? PLANNED_LIMIT_MS : PLANNED_LIMIT_MS + HOLDING_MS;
    const holds = tallies.every(({ lostMs }) => lostMs <= limit) && extra(tallies) === 0;
    check(holds, `at most ${limit / 1000} s lost, and nothing duplicated: ${name}`);
  }
}
