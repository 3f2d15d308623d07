/** A plain RBridge at the edge and one in transit, a border, and one with topologies at each end of Level 2. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { askForRows } from '../../dist/daemon/control-client.js';
import { planOf } from '../../dist/lab/built-in.js';
import { labDown } from '../../dist/lab/down.js';
import { labUp } from '../../dist/lab/up.js';
import { ping, run, step, until } from './steps.js';

const SIZES = ['1472', '8972'];
// Emulation makes a daemon slow to answer.
const slow = { 'hello-interval': '4s' };
const topologies = [{ id: 7, vlans: 70 }];
const level2 = { level: 2, topologies: 7, 'topology-label': 'required' };
const plan = planOf('kernel', {
  rbridges: {
    edge: slow,
    transit: { ...slow, ports: { border: { attach: 'adapted' } } },
    border: { ...slow, ports: { transit: { attach: 'adapted' }, near: { level: 2 } } },
    near: { ...slow, topologies, ports: { border: { level: 2 }, far: level2, h4: { untagged: 70 } } },
    far: { ...slow, topologies, ports: { near: level2, h5: { untagged: 70 } } },
  },
  hosts: ['h1', 'h2', 'h3', 'h4', 'h5'],
  links: 'edge-transit transit-border border-near near-far edge-h1 edge-h2 far-h3 near-h4 far-h5'
    .split(' ')
    .map((link) => ({ between: link.split('-'), mtu: 9000 })),
});

const lab = await labUp(plan, new AbortController().signal, () => {});
const node = (name) => lab.nodes.find((each) => each.name === name);
const inside = (name, ...command) => run('ip', 'netns', 'exec', node(name).namespace, ...command);
const show = (name, command) => askForRows(node(name).socket, { command });

/** Who answered one broadcast, once for each answer. */
async function answersTo(size) {
  const output = await inside('h1', 'ping', '-b', '-c', '2', '-i', '2', '-s', size, '10.0.255.255');
  return [...output.matchAll(/from ([\d.]+): icmp_seq=1 /g)].map(([, address]) => address).sort();
}

try {
  for (const host of ['h2', 'h3', 'h4', 'h5'])
    await inside(host, 'sh', '-c', 'echo 0 >/proc/sys/net/ipv4/icmp_echo_ignore_broadcasts');
  for (const size of SIZES) {
    for (const [what, from, to] of [
      ['between two ports of one RBridge', 'h1', '10.0.0.2'],
      ['through transit and a border', 'h1', '10.0.0.3'],
      ['in topology 7', 'h4', '10.0.0.5'],
    ])
      await step(`a ping of ${size} bytes ${what}`, () => ping(node(from).namespace, to, '-M', 'do', '-s', size));
    await step(`a broadcast of ${size} bytes reaches each host of its VLAN once`, () =>
      until(async () => assert.deepEqual(await answersTo(size), ['10.0.0.2', '10.0.0.3'])),
    );
  }
  await step('TCP crosses the campus between hosts with their offloads on', async () => {
    // The MSS keeps each segment within one buffer.
    const options = ['-R', '-n', '1M', '-M', '1460', '-J'];
    await inside('h3', 'iperf3', '--server', '--one-off', '--daemon');
    await until(async () => {
      const { end } = JSON.parse(await inside('h1', 'iperf3', '-c', '10.0.0.3', ...options));
      assert(end.sum_received.bytes >= 1 << 20);
    });
  });
  await step('those frames crossed a native port and an adapted one', async () => {
    const [ports, counters] = [await show('transit', 'ports'), await show('transit', 'counters')];
    assert.deepEqual(ports.map(({ attach }) => attach).sort(), ['adapted', 'native']);
    for (const { name } of ports) assert(counters.find(({ port }) => port === name).events.transited > 0);
  });
  await step('a snooped report reaches the daemon', async () => {
    await inside('h2', 'ip', 'address', 'add', '239.1.2.3/32', 'dev', 'eth0', 'autojoin');
    await until(async () => assert.match(JSON.stringify(await show('edge', 'groups')), /239\.1\.2\.3/));
  });
} catch (error) {
  for (const { name, log } of lab.nodes.filter(({ log }) => log)) {
    console.log(`${name}:\n${readFileSync(log, 'utf8')}`);
    console.log(JSON.stringify(await show(name, 'counters').catch(({ message }) => message)));
  }
  throw error;
} finally {
  await labDown(lab);
}
