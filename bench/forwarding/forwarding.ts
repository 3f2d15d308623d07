/** What a frame costs: docs/performance.md gives the method. */
import { bareXdp, labelled, linuxBridge, rbridgeWith, throughBorders, vxlanBridge } from './contenders.ts';
import { CROSSINGS, type Figure, type Row, row, runContest, type Schedule } from './contest.ts';
import { type Contender, CPUS, type Load, type Rig } from './rig.ts';

const LENGTHS = { short: 3, long: 11 };
const STATIONS = 100_000;

export function benchForwarding(): Promise<void> {
  return runContest(prepare);
}

async function prepare(rig: Rig, schedule: Schedule): Promise<Row[]> {
  const chains = async (contender: Contender): Promise<(load?: Partial<Load>) => { three: Figure; hop: Figure }> => {
    const [short, long] = [
      await rig.buildChain(contender, LENGTHS.short),
      await rig.buildChain(contender, LENGTHS.long),
    ];
    return (load) => {
      const [three, eleven] = [schedule(short, load), schedule(long, load)];
      return { three, hop: () => (eleven() - three()) / (LENGTHS.long - LENGTHS.short) };
    };
  };
  const star = async (contender: Contender): Promise<Figure> =>
    schedule(await rig.buildChain(contender, 1, { sinks: 3 }));
  const withLargeTable = async (contender: Contender): Promise<Figure> => {
    const chain = await rig.buildChain(contender, LENGTHS.short);
    await chain.time({ crossings: 10 * STATIONS, stations: STATIONS });
    if ((chain.learned?.() ?? STATIONS) < 0.99 * STATIONS)
      throw new Error(`${contender.name} learned only ${chain.learned?.()} addresses`);
    return schedule(chain, { stations: STATIONS });
  };
  const scaling = async (name: string, contender: Contender): Promise<Row> => {
    const chain = await rig.buildChain(contender, LENGTHS.short, { queues: CPUS });
    const [one, two] = [1, 2].map((cores) => schedule(chain, { cores, crossings: 20 * CROSSINGS })) as [Figure, Figure];
    return { work: `three switches on two cores, ${name}`, ours: two, peer: 'one core', theirs: one, by: 'rate' };
  };

  const rbridge = rbridgeWith();
  const [bareChains, ourChains] = [await chains(bareXdp), await chains(rbridge)];
  const [bare, ours, bridge] = [bareChains(), ourChains(), (await chains(linuxBridge))()];
  const oursApart = ourChains({ apart: true });
  const [plainFour, borderFour] = [
    schedule(await rig.buildChain(rbridge, 4)),
    schedule(await rig.buildChain(throughBorders, 4)),
  ];
  const [flood, largeTable] = [await star(rbridge), await withLargeTable(rbridge)];
  return [
    row('transit hop', ours.hop, bareXdp.name, bare.hop, 'cost'),
    row('transit hop', ours.hop, linuxBridge.name, bridge.hop, 'rate'),
    row(
      'transit behind a dispatcher',
      (await chains(rbridgeWith(undefined, { dispatched: true })))().hop,
      'plain transit',
      ours.hop,
      'cost',
    ),
    row('transit hop, frames apart', oursApart.hop, bareXdp.name, bareChains({ apart: true }).hop, 'cost'),
    row('transit hop, frames apart', oursApart.hop, linuxBridge.name, bridge.hop, 'rate'),
    row(
      'three switches',
      ours.three,
      vxlanBridge.name,
      schedule(await rig.buildChain(vxlanBridge, LENGTHS.short)),
      'rate',
    ),
    row('three switches', ours.three, linuxBridge.name, bridge.three, 'rate'),
    row('flood to four ports', flood, bareXdp.name, await star(bareXdp), 'cost'),
    row('flood to four ports', flood, linuxBridge.name, await star(linuxBridge), 'rate'),
    row('border rewrite', () => ours.hop() + (borderFour() - plainFour()) / 2, 'plain transit', ours.hop, 'cost'),
    row('labelled transit, required', (await chains(labelled('required')))().hop, 'plain transit', ours.hop, 'cost'),
    row('labelled transit, capable', (await chains(labelled('capable')))().hop, 'plain transit', ours.hop, 'cost'),
    row(`three switches, ${STATIONS} addresses`, largeTable, '2 addresses', ours.three, 'cost'),
    row(
      `three switches, ${STATIONS} addresses`,
      largeTable,
      linuxBridge.name,
      await withLargeTable(linuxBridge),
      'rate',
    ),
    ...(CPUS > 1 ? [await scaling('rbridge', rbridge), await scaling(bareXdp.name, bareXdp)] : []),
  ];
}
