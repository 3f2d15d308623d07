/** Hosts' MTUs are raised to 9000 while the daemons run, and the daemons must raise their trunks. */
import assert from 'node:assert/strict';
import { createInterface } from 'node:readline';
import { until } from '../steps.js';
import { a, adjacent, b, crossing, RECOVERY_MS, trunks, useTrunk, verified } from './campus.js';
import { accessOf, emulatedMtuOf, hostOf, kinds, trunkOf } from './hardware.js';
import { HOST_PORT, interfacesOf, ip } from './network.js';
import { check, record, wanted } from './results.js';
import { BRIEF_MS, floodBothWays, ping, startInside, tcp } from './traffic.js';

const JUMBO = 9000;
const TRILL_OVERHEAD = 40;
/** Tried after a failure, to say what does work. The last fits in one XDP buffer. */
const SMALLER = [1500, 3400];

const interfaceAt = async (namespace, name) => (await interfacesOf(namespace)).find(({ ifname }) => ifname === name);

/** Raises the port of a host on a veth, and waits for the trunks to follow as far as their devices allow. */
async function raise(rbridge, host) {
  for (const namespace of [host, rbridge.name]) await ip(namespace, `link set ${host} mtu ${JUMBO}`);
  await until(async () => {
    const ours = (await interfacesOf(rbridge.name)).filter(({ ifname }) => kinds.map(trunkOf).includes(ifname));
    for (const { mtu, max_mtu } of ours) assert(mtu >= Math.min(JUMBO + TRILL_OVERHEAD, max_mtu));
  }, 4 * RECOVERY_MS).catch(() => {
    // The check of each kind says which was left behind.
  });
  await adjacent(trunks).catch(() => {});
}

/** From the lines of `ip monitor link`: the trunks whose MTU changed while another was still down from its own change. */
function changedTooSoon(lines, mtus) {
  const recovering = new Set();
  const found = [];
  for (const line of lines) {
    const [, name, flags, mtu] = /^\d+: ([^:@]+)\S* <(.*?)> mtu (\d+)/.exec(line) ?? [];
    if (!mtus.has(name)) continue;
    if (flags.includes('LOWER_UP')) recovering.delete(name);
    if (Number(mtu) === mtus.get(name)) continue;
    mtus.set(name, Number(mtu));
    const others = [...recovering].filter((other) => other !== name);
    if (others.length > 0) found.push(`${name} was changed with ${others.join(' and ')} still down`);
    if (!flags.includes('LOWER_UP')) recovering.add(name);
  }
  return found;
}

async function raiseAndWatch() {
  await adjacent(trunks).catch(() => {});
  const lines = [];
  const monitor = startInside('a', 'timeout', 300, 'ip', '-oneline', 'monitor', 'link');
  createInterface(monitor.stdout).on('line', (line) => lines.push(line));
  const mtus = new Map((await interfacesOf('a')).map(({ ifname, mtu }) => [ifname, mtu]));
  for (const name of mtus.keys()) if (!trunks.includes(name)) mtus.delete(name);
  const program = async () => (await interfaceAt('a', 'narrow')).xdp?.prog.id;
  const programBefore = await program();
  const events = await a.watchAdjacencies((seen) => raise(a, 'near').then(() => seen)).finally(() => monitor.kill());
  await check('mtu-in-turn', 'all trunks', () => {
    const early = changedTooSoon(lines, mtus);
    assert(early.length === 0, early.join('; '));
    const down = new Set();
    let most = 0;
    for (const { port, to } of events) {
      if (to === 'report') down.delete(port);
      else most = Math.max(most, down.add(port).size);
    }
    return `at most ${most} at once had no adjacency`;
  });
  await check('mtu-in-turn', 'a trunk that cannot be raised', async () => {
    await until(async () => assert.match((await a.port('narrow')).problem, /9040/), RECOVERY_MS);
    assert((await program()) === programBefore, 'its program was attached again');
  });
}

/** Pings, floods and TCP that fill `mtu`. It records the largest size that got an answer in a row of the table. */
async function carry(row, kind, host, mtu) {
  try {
    await ping(host, 'far', { mtu });
  } catch (error) {
    for (const smaller of SMALLER)
      await ping(host, 'far', { mtu: smaller, patienceMs: 0 }).then(
        () => record(row, kind, smaller),
        () => {},
      );
    throw error;
  }
  record(row, kind, mtu);
  await floodBothWays(host, 'far', mtu);
  return `${mtu} bytes, TCP at ${await tcp(host, 'far')}`;
}

async function checkTrunk(kind) {
  const name = trunkOf(kind);
  const allowed = Math.min(JUMBO, (await interfaceAt('a', name)).max_mtu - TRILL_OVERHEAD);
  const mtu = Math.min(allowed, emulatedMtuOf(kind) - TRILL_OVERHEAD);
  await useTrunk(name);
  for (const host of ['near', 'far']) await ip(host, `link set ${host} mtu ${mtu}`);
  let note;
  try {
    await crossing(name, mtu, async () => {
      note = await carry('largest on a trunk', kind, 'near', mtu);
    });
  } finally {
    record('trunk at 9000', kind, (await a.port(name)).attach);
  }
  const { attach, attachReason, problem } = await a.port(name);
  await verified([name]);
  if (allowed < JUMBO) assert.match(problem ?? 'no problem', /MTU/);
  return `${note}, ${attach} (${attachReason})`;
}

async function checkAccessPort(kind) {
  const name = accessOf(kind);
  const mtu = Math.min(JUMBO, emulatedMtuOf(kind));
  await ip(hostOf(kind), `link set ${name} mtu ${mtu}`);
  const raisePort = () => ip('a', `link set ${name} mtu ${JUMBO}`);
  // A driver that refuses the size while it has a program tells only the user, who must then adapt the port.
  await raisePort().catch(async () => {
    await a.reload({ ports: { ...a.config.ports, [name]: { ...a.config.ports[name], attach: 'adapted' } } });
    await until(raisePort, BRIEF_MS);
  });
  const note = await carry('largest on access', kind, hostOf(kind), mtu);
  const { attach, attachReason } = await a.port(name);
  return `${note}, ${attach} (${attachReason})`;
}

export async function checkJumboFrames() {
  if (!wanted('mtu-in-turn', 'jumbo', 'jumbo-access')) return;
  await raiseAndWatch();
  await raise(b, 'far');
  for (const kind of kinds) await check('jumbo', kind, () => checkTrunk(kind));
  await useTrunk('spare');
  await ip('far', `link set far mtu ${JUMBO}`);
  for (const kind of kinds) await check('jumbo-access', kind, () => checkAccessPort(kind));
  await check('jumbo-access', 'a host port', async () => {
    await ip('a', `link set ${HOST_PORT} mtu ${JUMBO}`);
    return carry('largest on access', 'other', 'a', JUMBO);
  });
}
