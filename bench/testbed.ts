/** A lab whose processes are our children, so that each can be killed, started again and watched. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once, setMaxListeners } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { ask, askForRows } from '../src/daemon/control-client.ts';
import { planOf } from '../src/lab/built-in.ts';
import { buildNetwork, ip, namespaceOf, removeNamespaces } from '../src/lab/namespaces.ts';
import type { End, Plan, PlannedRBridge } from '../src/lab/plan.ts';
import { describeLab, EXECUTABLE } from '../src/lab/up.ts';
import { changeInterface, findInterface, type Interface } from '../src/linux/links.ts';
import { inNamespace } from '../src/linux/system.ts';
import type { Status } from '../src/rbridge/views/status.ts';

const POLL_MS = 200;
const PATIENCE_MS = 90_000;
const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

export type DaemonStatus = Status & { readonly pid: number; readonly graceful: boolean; readonly reloads: number };

export class Testbed {
  private static made = 0;
  readonly directory = mkdtempSync(join(tmpdir(), 'rbridge-'));
  private readonly children = new Map<string, ChildProcess>();
  private readonly failure = new AbortController();
  /** The RBridges whose programs outlive their daemons. */
  private readonly orphans = new Set<string>();

  /** Fails if a process ends by itself, and leaves nothing behind. */
  static async with<T>(lab: object, use: (testbed: Testbed) => Promise<T>): Promise<T> {
    const testbed = new Testbed(planOf(`bench${process.pid}-${Testbed.made++}`, lab));
    const interrupt = (signal: string): void => testbed.failure.abort(new Error(`stopped by ${signal}`));
    for (const signal of SIGNALS) process.on(signal, interrupt);
    try {
      await buildNetwork(testbed.plan, testbed.failure.signal);
      const result = await use(testbed);
      testbed.failure.signal.throwIfAborted();
      return result;
    } catch (error) {
      throw testbed.failure.signal.reason ?? error;
    } finally {
      await testbed.remove();
      for (const signal of SIGNALS) process.off(signal, interrupt);
    }
  }

  private constructor(readonly plan: Plan) {
    setMaxListeners(0, this.failure.signal);
  }

  namespace(node: string): string {
    return namespaceOf(this.plan.name, node);
  }

  ip(node: string, ...commands: string[]): Promise<string> {
    return ip(commands, this.namespace(node));
  }

  /** The other end loses or regains its carrier. No process is started for it, which would compete with the daemons. */
  setLink({ node, port }: End, state: 'up' | 'down'): void {
    inNamespace(this.namespace(node), () => changeInterface(findInterface(port) as Interface, { up: state === 'up' }));
  }

  launch(name: string, node: string, command: readonly string[]): void {
    const file = join(this.directory, `${name}.log`);
    const log = openSync(file, 'a');
    const child = spawn('ip', ['netns', 'exec', this.namespace(node), ...command], { stdio: ['ignore', log, log] });
    closeSync(log);
    this.children.set(name, child);
    child.on('exit', (code, signal) => {
      this.children.delete(name);
      if (child.killed) return;
      const lastWords = readFileSync(file, 'utf8').trim().split('\n').slice(-20).join('\n');
      this.failure.abort(new Error(`${name} ended by itself (${signal ?? code}):\n${lastWords}`));
    });
  }

  logOf(name: string): string {
    return readFileSync(join(this.directory, `${name}.log`), 'utf8');
  }

  /** For a signal that does not end the process. */
  signal(name: string, signal: NodeJS.Signals): void {
    process.kill(this.children.get(name)?.pid as number, signal);
  }

  async end(name: string, signal: NodeJS.Signals): Promise<void> {
    const child = this.children.get(name);
    if (child?.kill(signal)) await once(child, 'exit');
  }

  /** Writes the lab's configuration for an RBridge, with these changes, and gives the file's path. */
  private configure(node: string, changes: object = {}): string {
    const file = join(this.directory, `${node}.json`);
    writeFileSync(file, JSON.stringify({ ...this.planned(node).source, ...changes }));
    return file;
  }

  /** With changes to the lab's configuration. An `unconfigured` daemon is given the names of its ports and nothing else. */
  start(node: string, how: object | 'unconfigured' = {}, nodeFlags: readonly string[] = []): void {
    const places = ['--socket', this.socket(node), '--state-dir', join(this.directory, `${node}.state`)];
    const settings =
      how !== 'unconfigured'
        ? ['--config', this.configure(node, how)]
        : this.planned(node).config.ports.map(({ name }) => name);
    this.launch(node, node, [process.execPath, ...nodeFlags, EXECUTABLE, 'run', ...places, ...settings]);
  }

  async startAll(how?: 'unconfigured'): Promise<void> {
    for (const { name } of this.plan.rbridges) this.start(name, how);
    await this.settle();
  }

  stop(node: string, signal: 'SIGKILL' | 'SIGUSR2' | 'SIGTERM'): Promise<void> {
    if (signal !== 'SIGTERM') this.orphans.add(node);
    return this.end(node, signal);
  }

  async reload(node: string, changes: object): Promise<void> {
    const before = await this.inCharge(node);
    this.configure(node, changes);
    process.kill(before.pid, 'SIGHUP');
    await this.until(`${node} to reload`, async () => (await this.inCharge(node)).reloads > before.reloads);
  }

  /** Nothing if the daemon does not answer. */
  status(node: string): Promise<DaemonStatus | undefined> {
    return ask(this.socket(node), { command: 'status' }).catch(() => undefined) as Promise<DaemonStatus | undefined>;
  }

  show<Row>(node: string, command: string): Promise<Row[]> {
    return askForRows(this.socket(node), { command });
  }

  pause(ms: number): Promise<void> {
    return setTimeout(Math.max(0, ms), undefined, { signal: this.failure.signal });
  }

  async until(what: string, holds: () => Promise<boolean>): Promise<void> {
    for (const started = performance.now(); !(await holds()); await this.pause(POLL_MS))
      if (performance.now() - started > PATIENCE_MS) throw new Error(`waited ${PATIENCE_MS / 1000} s for ${what}`);
  }

  /** Until the daemon has its own programs on the ports. */
  async inCharge(node: string): Promise<DaemonStatus> {
    let status: DaemonStatus | undefined;
    await this.until(`${node} to take charge`, async () => {
      status = await this.status(node);
      return status?.restarting === false;
    });
    return status as DaemonStatus;
  }

  /** Until every RBridge reaches all the others, serves its end stations and has stopped calculating. */
  settle(): Promise<void> {
    const { rbridges } = this.plan;
    const isSettled = (status?: DaemonStatus): boolean =>
      status?.rbridges === rbridges.length &&
      status.nickname > 0 &&
      status.portsInhibited === 0 &&
      !status.restarting &&
      status.backoff === 'quiet';
    return this.until('the campus to settle', async () =>
      (await Promise.all(rbridges.map(({ name }) => this.status(name)))).every(isSettled),
    );
  }

  private planned(node: string): PlannedRBridge {
    return this.plan.rbridges.find(({ name }) => name === node) as PlannedRBridge;
  }

  socket(node: string): string {
    return join(this.directory, `${node}.sock`);
  }

  private async remove(): Promise<void> {
    const failed = this.failure.signal.aborted;
    const dead = [...this.orphans].filter((node) => failed || !this.children.has(node));
    this.failure.abort();
    await Promise.all([...this.children.keys()].map((name) => this.end(name, 'SIGTERM')));
    for (const node of dead) {
      const command = ['netns', 'exec', this.namespace(node), process.execPath, EXECUTABLE, 'detach'];
      await once(spawn('ip', command, { stdio: 'ignore' }), 'exit');
    }
    await removeNamespaces(describeLab(this.plan).nodes.map(({ namespace }) => namespace));
    rmSync(this.directory, { recursive: true });
  }
}
