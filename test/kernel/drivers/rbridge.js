/** A daemon in a namespace, driven through its file and its control socket. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { until } from '../steps.js';

const EXECUTABLE = fileURLToPath(new URL('../../../scripts/rbridge.js', import.meta.url));
/** The CLI's own client gives up sooner than an emulated daemon can load its programs. */
const ANSWER_WAIT_MS = 120_000;
const START_WAIT_MS = 400_000;

export class RBridge {
  constructor(name, config) {
    this.name = name;
    this.config = { name, ...config };
    this.path = `/run/drivers-${name}`;
  }

  get log() {
    return readFileSync(`${this.path}.log`, 'utf8');
  }

  async start() {
    const log = openSync(`${this.path}.log`, 'a');
    const options = ['--socket', `${this.path}.sock`, '--state-dir', `${this.path}.state`];
    this.process = this.#spawn(['run', ...options], ['ignore', log, log]);
    closeSync(log);
    await until(async () => this.#running && assert.equal((await this.ask('status')).restarting, false), START_WAIT_MS);
    assert(this.#running, `${this.name} did not start`);
  }

  async stop(signal = 'SIGTERM') {
    if (!this.#running) return;
    this.process.kill(signal);
    await once(this.process, 'exit', { signal: AbortSignal.timeout(ANSWER_WAIT_MS) });
  }

  /** Applies `config`, with these keys changed. */
  async reload(changes = {}) {
    Object.assign(this.config, changes);
    this.#writeConfig();
    await this.ask('reload');
    await until(async () => assert.equal((await this.ask('status')).restarting, false));
  }

  async doctor(...morePorts) {
    const { stdout } = this.#spawn(['doctor', '--json', ...morePorts], ['ignore', 'pipe', 'ignore']);
    return JSON.parse((await stdout.toArray()).join('')).findings;
  }

  async port(name) {
    return (await this.ask('ports')).find((row) => row.name === name);
  }

  /** Gives the result of a request, or its rows. */
  async ask(command, args) {
    const socket = this.#send(command, args);
    socket.setTimeout(ANSWER_WAIT_MS, () => socket.destroy(new Error(`${this.name} does not answer`)));
    const rows = [];
    try {
      await once(socket, 'connect');
      for await (const line of createInterface(socket)) {
        const reply = JSON.parse(line);
        if ('error' in reply) throw new Error(reply.error);
        if ('result' in reply) return reply.result ?? rows;
        rows.push(...reply.rows);
      }
      throw new Error(`${this.name} did not finish its answer`);
    } finally {
      socket.destroy();
    }
  }

  /** Runs `action` with a list that grows by each change of an adjacency. */
  async watchAdjacencies(action) {
    const events = [];
    const socket = this.#send('monitor', { type: ['adjacency'] });
    createInterface(socket)
      .on('line', (line) => events.push(...(JSON.parse(line).rows ?? [])))
      .on('error', () => {});
    try {
      // Requests are taken in turn, so the watch has begun by the time of this answer.
      await this.ask('status');
      return await action(events);
    } finally {
      socket.destroy();
    }
  }

  get #running() {
    return this.process?.exitCode === null && this.process.signalCode === null;
  }

  #send(command, args) {
    const socket = connect(`${this.path}.sock`);
    socket.write(`${JSON.stringify({ command, args })}\n`);
    return socket;
  }

  #writeConfig() {
    writeFileSync(`${this.path}.json`, JSON.stringify(this.config));
  }

  #spawn(args, stdio) {
    this.#writeConfig();
    const command = [process.execPath, EXECUTABLE, ...args, '--config', `${this.path}.json`];
    // `ip netns exec` would hide the bpffs.
    return spawn('nsenter', [`--net=/run/netns/${this.name}`, ...command], { stdio });
  }
}
