/** Real daemons and hosts in network namespaces of our own. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFailed, onTestFinished, vi } from 'vitest';
import { ask, askForRows } from '../../src/daemon/control-client.ts';
import { planOf } from '../../src/lab/built-in.ts';
import { buildNetwork, ip, namespaceOf, removeNamespaces } from '../../src/lab/namespaces.ts';
import { describeLab } from '../../src/lab/up.ts';
import { findInterface } from '../../src/linux/links.ts';
import { PacketSocket } from '../../src/linux/packet-socket.ts';
import { inNamespace } from '../../src/linux/system.ts';
import { labOf } from './campus.ts';
import { native, payload, station } from './frames.ts';

export { inNamespace };

export const RBRIDGE = join(import.meta.dirname, '../../scripts/rbridge.js');

/** Until the check stops throwing. */
export const until = (check) => vi.waitFor(check, { timeout: 45_000, interval: 50 });

export function run(command, args, options = {}) {
  return new Promise((resolve) =>
    execFile(command, args, { timeout: 100_000, ...options }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  );
}

export async function succeeds(running) {
  const result = await running;
  expect(result).toMatchObject({ code: 0 });
  return result.stdout;
}

/** Sends frames on an interface, and keeps those that arrive: by default, the native ones that tests make. */
export function openProbe(
  namespace,
  port = 'eth0',
  wanted = (frame) => frame.subarray(12, 18).includes('\x88\xb6', 0, 'latin1'),
) {
  const frames = [];
  const socket = inNamespace(namespace, () => {
    const { index } = findInterface(port);
    const opened = new PacketSocket(index);
    opened.listen(index, undefined, (frame) => wanted(frame) && frames.push(frame));
    return opened;
  });
  onTestFinished(() => socket.close());
  return {
    frames,
    send: (frame) => socket.send(frame),
    copiesOf: (text) => frames.filter((frame) => frame.includes(`${text}.`)),
  };
}

export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'rbridge-'));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

let count = 0;
export const uniqueName = () => `t${process.pid}-${++count}`;

export class Network {
  daemons = new Map();
  markers = 0;

  /** Builds the namespaces but starts nothing. They go when the test ends. */
  static async build(wiring, settings = {}, mtu = 1500) {
    const lab = typeof wiring === 'string' ? labOf(wiring, settings) : wiring;
    const network = new Network();
    network.plan = planOf(
      uniqueName(),
      typeof wiring === 'string' ? { ...lab, links: lab.links.map((link) => ({ ...link, mtu })) } : lab,
    );
    network.directory = temporaryDirectory();
    onTestFailed(() => console.error([...network.daemons].map(([name, { log }]) => `${name}:\n${log}`).join('\n')));
    onTestFinished(() => network.remove());
    await buildNetwork(network.plan);
    return network;
  }

  static async running(...args) {
    const network = await Network.build(...args);
    for (const { name } of network.plan.rbridges) network.start(name);
    await network.ready();
    return network;
  }

  namespace = (node) => namespaceOf(this.plan.name, node);
  socket = (node) => join(this.directory, `${node}.sock`);
  exec = (node, ...command) => run('ip', ['netns', 'exec', this.namespace(node), ...command]);
  ip = (node, ...commands) => ip(commands, this.namespace(node));
  link = (node, port) => inNamespace(this.namespace(node), () => findInterface(port));
  probe = (node, ...rest) => openProbe(this.namespace(node), ...rest);
  ask = (node, command, args) => ask(this.socket(node), { command, args });
  status = (node) => this.ask(node, 'status');
  show = (node, command) => askForRows(this.socket(node), { command });
  counters = async (node, port) => (await this.show(node, 'counters')).find((row) => row.port === port);
  runArguments = (node) => ['run', '--socket', this.socket(node), '--state-dir', join(this.directory, node)];

  /** With the lab's configuration, unless other arguments are given. */
  start(node, args, executable = RBRIDGE) {
    const config = join(this.directory, `${node}.json`);
    writeFileSync(config, JSON.stringify(this.plan.rbridges.find(({ name }) => name === node).source));
    const child = spawn(
      'ip',
      [
        'netns',
        'exec',
        this.namespace(node),
        executable,
        ...this.runArguments(node),
        ...(args ?? ['--config', config]),
      ],
      { stdio: ['ignore', 'ignore', 'pipe'] },
    );
    const daemon = { child, log: '', closed: once(child, 'close') };
    child.stderr.on('data', (text) => {
      daemon.log += text;
    });
    this.daemons.set(node, daemon);
  }

  /** Gives the exit status. */
  async stop(node, signal = 'SIGTERM') {
    const { child, closed } = this.daemons.get(node);
    child.kill(signal);
    return (await closed)[0];
  }

  /** Every daemon has a nickname, a route to each other in a single level, and no port held back. */
  ready(nodes = [...this.daemons.keys()]) {
    return until(async () => {
      for (const node of nodes) {
        expect((await this.status(node)).portsInhibited).toBe(0);
        const { nickname, sz2, rbridges } = await this.status(node);
        const multilevel = sz2 !== null || (await this.show(node, 'areas'))[0].borders.length > 0;
        if (multilevel) expect([nickname > 0, rbridges > 1]).toEqual([true, true]);
        else
          expect((await this.show(node, 'routes')).filter(({ topology }) => topology === 0)).toHaveLength(nodes.length);
      }
    });
  }

  /** Until no daemon is inhibited, and none has calculated anything between several looks. */
  async quiet() {
    const looks = [];
    await until(async () => {
      const statuses = await Promise.all([...this.daemons.keys()].map(this.status));
      looks.push(
        statuses.map(({ calculations, portsInhibited }) => (portsInhibited ? Number.NaN : calculations)).join(),
      );
      expect(looks.slice(-8).filter((look) => look === looks.at(-1) && !look.includes('NaN'))).toHaveLength(8);
    });
  }

  ping(from, address, ...options) {
    return until(async () =>
      expect(await this.exec(from, 'ping', '-c', '1', '-W', '0.3', ...options, address)).toMatchObject({ code: 0 }),
    );
  }

  /** Sends a few broadcasts, and checks that each receiver gets each exactly once and the sender none. */
  async expectOneCopyEach(sender, receivers, make = (text) => native({ src: station(0x77), body: payload(text) })) {
    // A marker that has gone round shows the campus converged, and then that nothing is still on its way.
    const marker = async () => {
      const text = `marker ${++this.markers}`;
      await until(() => {
        sender.send(make(text));
        for (const probe of receivers) expect(probe.copiesOf(text)).not.toEqual([]);
      });
    };
    await marker();
    const texts = Array.from({ length: 10 }, () => `frame ${++this.markers}`);
    for (const text of texts) sender.send(make(text));
    await marker();
    expect([sender, ...receivers].map((probe) => texts.map((text) => probe.copiesOf(text).length))).toEqual(
      [0, ...receivers.map(() => 1)].map((copies) => texts.map(() => copies)),
    );
  }

  /** The client receives, since only then does iperf3 wait for every byte. */
  async expectTcp(client, server, address) {
    expect((await this.iperf(client, server, address, '-R', '-n', '10M')).sum_received.bytes).toBeGreaterThanOrEqual(
      10 << 20,
    );
  }

  /** Gives iperf3's report of sending a fixed amount. */
  async iperf(from, to, address, ...options) {
    const server = spawn('ip', ['netns', 'exec', this.namespace(to), 'iperf3', '-s', '-1', '--forceflush']);
    try {
      await once(server.stdout, 'data');
      const { stdout } = await this.exec(from, 'iperf3', '-c', address, '-J', ...options);
      expect(JSON.parse(stdout).error).toBeUndefined();
      return JSON.parse(stdout).end;
    } finally {
      server.kill('SIGKILL');
    }
  }

  async remove() {
    for (const { child } of this.daemons.values()) child.kill('SIGCONT');
    await Promise.all([...this.daemons.keys()].map((node) => this.stop(node)));
    await removeNamespaces(describeLab(this.plan).nodes.map(({ namespace }) => namespace));
  }
}
