/** Traffic through each kind of NIC, as an access port and as a trunk, before and after its links go down and up. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { until } from '../steps.js';
import { checkForetold } from './advice.js';
import { a, adjacent, crossing, useTrunk, verified } from './campus.js';
import { accessOf, hostOf, kinds, trunkOf } from './hardware.js';
import { interfacesOf, ip, ipBatch, TAGGED_VLAN } from './network.js';
import { check, wanted } from './results.js';
import { BRIEF_MS, floodBothWays, ping, startInside, tcp } from './traffic.js';

/** QEMU pads short frames on their way into every other NIC. */
const SHOWS_SHORT_FRAMES = ['virtio', 'unmerged'];
const FORGETS_ITS_PROGRAM = ['vmxnet3'];
const HAS_SEVERAL_QUEUES = ['virtio', 'vmxnet3', 'igb'];
const SHORTEST_FRAME = 60;
const PCAP = { header: 24, record: 16, lengthAt: 12 };

/** The length of the ARP packet that `host` gets from `far` when `asker` looks for the other's address. */
async function arpLength(kind, asker) {
  const host = hostOf(kind);
  const { address } = (await interfacesOf('far')).find(({ ifname }) => ifname === 'far');
  const filter = `arp and ether src ${address} and arp[6:2] = ${asker === 'far' ? 1 : 2}`;
  const options = ['-i', accessOf(kind), '-p', '-f', filter, '-c', 1, '-a', 'duration:30', '-P', '-q', '-w', '-'];
  const capture = startInside(host, 'dumpcap', ...options);
  const output = capture.stdout.toArray();
  const ended = once(capture, 'close');
  await until(async () => {
    for (const each of [host, 'far']) await ip(each, 'neighbour flush all');
    await ping(asker, asker === host ? 'far' : host, { mtu: 100, patienceMs: 0 });
    assert.notEqual(capture.exitCode, null);
  }, 20_000).catch(() => capture.kill());
  await ended;
  const file = Buffer.concat(await output);
  assert(file.length > PCAP.header + PCAP.record, 'no ARP packet arrived');
  return file.readUInt32LE(PCAP.header + PCAP.lengthAt);
}

async function checkPadding(kind) {
  const lengths = [await arpLength(kind, 'far'), await arpLength(kind, hostOf(kind))];
  const note = `a flooded ARP has ${lengths[0]} bytes, and a unicast one ${lengths[1]}`;
  assert(Math.min(...lengths) >= SHORTEST_FRAME, note);
  return note;
}

async function checkDownAndUp(kind) {
  const names = [trunkOf(kind), accessOf(kind)];
  const setAll = (state) =>
    ipBatch(
      'a',
      names.map((name) => `link set ${name} ${state}`),
    );
  const [before, logged] = [await a.port(trunkOf(kind)), a.log.length];
  await setAll('down');
  try {
    await until(async () => {
      for (const name of names) assert.equal((await a.port(name)).up, false, `${name} is still shown as up`);
    }, BRIEF_MS);
  } finally {
    await setAll('up');
  }
  const started = performance.now();
  await adjacent([trunkOf(kind)]);
  await crossing(trunkOf(kind), 1500, () => ping(hostOf(kind), 'far'));
  await verified(names);
  const { attach, attachReason } = await a.port(trunkOf(kind));
  assert(attach === before.attach, `it was ${before.attach}, and is now ${attach} (${attachReason})`);
  const cure = /driver is not running.*/.exec(a.log.slice(logged))?.[0];
  if (attach === 'native' && FORGETS_ITS_PROGRAM.includes(kind)) assert(cure, 'the log does not say what was wrong');
  return `forwards again after ${Math.round((performance.now() - started) / 1000)} s${cure ? `, and the log has "${cure}"` : ''}`;
}

/** With `rx-cpus: auto`, a native NIC that has a queue for each CPU has the flows of its trunk shared by them all. */
async function checkRxCpus(kind) {
  const { attach, rxCpus } = await a.port(trunkOf(kind));
  const isShared = attach === 'native' && HAS_SEVERAL_QUEUES.includes(kind);
  assert.deepEqual(rxCpus, isShared ? [0, 1] : []);
  if (!isShared) return 'one CPU';
  const forwarded = async () => {
    const rows = await a.ask('map', { name: 'queue_lengths' });
    return rxCpus.map((cpu) => rows.find(({ key }) => key === cpu)?.value.left ?? 0);
  };
  const before = await forwarded();
  await tcp('near', 'far', 16);
  const shares = (await forwarded()).map((count, cpu) => count - before[cpu]);
  const note = `sixteen flows split ${shares.join(' to ')}`;
  assert(Math.min(...shares) > 50, note);
  return note;
}

/** These sizes change neither the trunks nor the way that the port is attached. */
async function checkNewMtu(kind) {
  const name = accessOf(kind);
  const before = (await a.port(name)).attach;
  for (const mtu of [1400, 1500]) {
    await ip('a', `link set ${name} mtu ${mtu}`);
    await until(async () => assert.equal((await a.port(name)).mtu, mtu), BRIEF_MS);
    await ping(hostOf(kind), 'far', { mtu });
    await verified([name]);
  }
  const { attach, attachReason } = await a.port(name);
  assert(attach === before, `it was ${before}, and is now ${attach} (${attachReason})`);
}

export async function checkForwarding() {
  if (!wanted('ping', 'vlans', 'floods', 'tcp', 'guests', 'rx-cpus', 'padding', 'doctor', 'down-up', 'new-mtu')) return;
  for (const kind of kinds) {
    const host = hostOf(kind);
    await useTrunk(trunkOf(kind));
    await check('ping', kind, () => crossing(trunkOf(kind), 1500, () => ping(host, 'far')));
    await check('vlans', kind, () => ping(host, 'far', { vlan: TAGGED_VLAN, patienceMs: BRIEF_MS }));
    await check('floods', kind, () => crossing(trunkOf(kind), 1500, () => floodBothWays(host, 'far')));
    await check('tcp', kind, () => tcp(host, 'far'));
    // `near` and `far` are adapted at both ends, so their packets reach the trunk from tc.
    await check('guests', kind, () => tcp('near', 'far'));
    await check('rx-cpus', kind, () => checkRxCpus(kind));
    if (SHOWS_SHORT_FRAMES.includes(kind) && (await a.port(accessOf(kind))).attach === 'native')
      await check('padding', kind, () => checkPadding(kind));
    // Only now, since a daemon may need traffic to find that a driver does not run its program.
    await checkForetold(kind);
    await check('down-up', kind, () => checkDownAndUp(kind));
    await check('new-mtu', kind, () => checkNewMtu(kind));
  }
  await useTrunk('spare');
}
