/** `lab up`: builds a lab's network, and starts its daemons. */
import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import writeFileAtomic from 'write-file-atomic';
import { stringify } from 'yaml';
import { ask } from '../daemon/control-client.ts';
import { defaultSocket } from '../daemon/default-paths.ts';
import type { Status } from '../rbridge/views/status.ts';
import { labDown } from './down.ts';
import { buildNetwork, namespaceExists, namespaceOf } from './namespaces.ts';
import type { Plan, PlannedRBridge } from './plan.ts';
import { LABS, type Lab, type LabNode, recordOf, requireRoot } from './registry.ts';

export const EXECUTABLE = fileURLToPath(new URL('../../scripts/rbridge.js', import.meta.url));
const POLL_MS = 250;
const PATIENCE_MS = { base: 60_000, perRBridge: 2000 };

export function describeLab(plan: Plan): Lab {
  const directory = join(LABS, plan.name);
  const node = (name: string, kind: LabNode['kind']): LabNode => ({
    name,
    kind,
    namespace: namespaceOf(plan.name, name),
    ports: plan.links.flatMap(({ hub, ends }) =>
      hub === name
        ? ends.map((_, at) => `p${at + 1}`)
        : ends.filter((end) => end.node === name).map(({ port }) => port),
    ),
  });
  const nodes = [
    ...plan.rbridges.map(({ name }) => ({
      ...node(name, 'rbridge'),
      socket: defaultSocket(namespaceOf(plan.name, name)),
      log: join(directory, `${name}.log`),
    })),
    ...plan.hosts.map(({ name, address }) => ({ ...node(name, 'host'), address })),
    ...plan.links.flatMap(({ hub }) => (hub ? [node(hub, 'hub')] : [])),
  ];
  return { name: plan.name, directory, nodes };
}

/** Leaves nothing behind if it fails or is interrupted. */
export async function labUp(plan: Plan, interrupted: AbortSignal, progress: (step: string) => void): Promise<Lab> {
  requireRoot();
  const lab = describeLab(plan);
  if (existsSync(recordOf(lab.directory)))
    throw new Error(
      `the lab ${lab.name} is already running; remove it with \`rbridge lab down ${lab.name}\`, or give this one a --name`,
    );
  const taken = lab.nodes.find(({ namespace }) => namespaceExists(namespace));
  if (taken) throw new Error(`the network namespace ${taken.namespace} already exists; give the lab another --name`);
  const save = (): void => writeFileAtomic.sync(recordOf(lab.directory), JSON.stringify(lab), { fsync: false });
  mkdirSync(join(lab.directory, 'bin'), { recursive: true });
  save();
  try {
    symlinkSync(EXECUTABLE, join(lab.directory, 'bin', 'rbridge'));
    progress(`Making ${lab.nodes.length} namespaces and ${plan.links.length} links`);
    await buildNetwork(plan, interrupted);
    progress(`Starting ${plan.rbridges.length} RBridges`);
    const daemons = new Map(
      plan.rbridges.map((rbridge, index) => [
        lab.nodes[index] as LabNode,
        startDaemon(lab, lab.nodes[index] as LabNode, rbridge),
      ]),
    );
    save();
    await converge(daemons, interrupted, progress);
    return lab;
  } catch (error) {
    progress('Cleaning up');
    await labDown(lab);
    throw interrupted.aborted ? interrupted.reason : error;
  }
}

function startDaemon(lab: Lab, node: LabNode, { name, source }: PlannedRBridge): ChildProcess {
  const config = join(lab.directory, `${name}.yaml`);
  writeFileSync(config, stringify(source, { schema: 'failsafe' }));
  const log = openSync(node.log as string, 'a');
  const command = [
    process.execPath,
    EXECUTABLE,
    'run',
    '--config',
    config,
    '--socket',
    node.socket as string,
    '--state-dir',
    join(lab.directory, `${name}.state`),
  ];
  const daemon = spawn('ip', ['netns', 'exec', node.namespace, ...command], {
    detached: true,
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  daemon.unref();
  node.pid = daemon.pid;
  return daemon;
}

/** Waits until every RBridge serves its end stations, and none has anything left to calculate. */
async function converge(
  daemons: ReadonlyMap<LabNode, ChildProcess>,
  signal: AbortSignal,
  progress: (step: string) => void,
): Promise<void> {
  const started = performance.now();
  let before = { ready: -1, calculations: '' };
  for (;;) {
    await setTimeout(POLL_MS, undefined, { signal });
    const [dead] = [...daemons].find(([, { exitCode, signalCode }]) => exitCode !== null || signalCode !== null) ?? [];
    if (dead)
      throw new Error(
        `${dead.name} stopped:\n${readFileSync(dead.log as string, 'utf8')
          .trim()
          .split('\n')
          .slice(-10)
          .join('\n')}`,
      );
    const statuses = await Promise.all(
      [...daemons.keys()].map(
        ({ socket }) =>
          ask(socket as string, { command: 'status' }).catch(() => undefined) as Promise<Status | undefined>,
      ),
    );
    const ready = statuses.filter((status) => status && status.uptime >= 2 && status.portsInhibited === 0).length;
    const calculations = statuses.map((status) => status?.calculations).join();
    const elapsed = performance.now() - started;
    if (ready === daemons.size && calculations === before.calculations)
      return progress(`Ready after ${(elapsed / 1000).toFixed(1)} s`);
    if (elapsed > PATIENCE_MS.base + PATIENCE_MS.perRBridge * daemons.size)
      return progress('The campus has not settled, but is left running: see `rbridge show forwarders` in its nodes');
    if (ready !== before.ready) progress(`Waiting for the campus: ${ready} of ${daemons.size} RBridges forwarding`);
    before = { ready, calculations };
  }
}
