/** Loaded copies of virtual-time.c. Verifying one takes longer than a whole seed, so they are emptied and used again. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { machine } from 'node:os';
import { fileURLToPath } from 'node:url';
import { libbpf } from '../../src/linux/libbpf.ts';
import { ticksPerSecond } from '../../src/linux/system.ts';
import { emptyMap, real, undo, written } from '../support/written-keys.ts';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));
const SOURCE = `${ROOT}test/mixed/virtual-time.c`;
const OBJECT = `${ROOT}test/build/virtual-time.bpf.o`;
const TICKS_PER_MS = ticksPerSecond() / 1000;
const DEVMAP_CAPACITY = 512;

export function compile() {
  const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = [
    SOURCE,
    `${ROOT}dist/constants.h`,
    ...readdirSync(`${ROOT}bpf`, { recursive: true }).map((name) => `${ROOT}bpf/${name}`),
  ];
  if (sources.every((path) => changedAt(path) < changedAt(OBJECT))) return;
  mkdirSync(`${ROOT}test/build`, { recursive: true });
  const flags = `-O2 -g -Wall -Werror -target bpf -mcpu=v3 -I/usr/include/${machine()}-linux-gnu`.split(' ');
  execFileSync('clang', [...flags, '-c', SOURCE, '-o', `${OBJECT}.${process.pid}`]);
  renameSync(`${OBJECT}.${process.pid}`, OBJECT);
}

function withLibbpf(replacements, action) {
  const before = { ...libbpf };
  Object.assign(libbpf, replacements);
  try {
    return action();
  } finally {
    Object.assign(libbpf, before);
  }
}

/** `struct harness`, which all the programs share. */
const harness = { fd: undefined, key: Buffer.alloc(4), value: Buffer.alloc(24), ticks: -1, startMs: 0, latestMs: 0 };

/** A new simulation's time zero comes well after all that the programs have seen. */
export function restartClock() {
  harness.startMs = 1000 * Math.ceil(harness.latestMs / 1000 + 10);
}

export function setClock(simulatedMs) {
  const ms = harness.startMs + simulatedMs;
  const ticks = Math.floor(ms * TICKS_PER_MS);
  if (ticks === harness.ticks || harness.fd === undefined) return;
  Object.assign(harness, { ticks, latestMs: Math.max(ms, harness.latestMs) });
  harness.value.writeBigUInt64LE(BigInt(ticks), 0);
  harness.value.writeBigUInt64LE(BigInt(Math.floor(ticks / TICKS_PER_MS)) * 1_000_000n, 8);
  real.update(harness.fd, harness.key, harness.value, 0);
}

export function lastRedirectKey() {
  real.lookup(harness.fd, harness.key, harness.value);
  return harness.value.readUInt32LE(16);
}

/** One loaded object, with its devmaps for floods and the reader of its ring. */
export class Programs {
  fanouts = [];

  /** `load` takes the option that shares a map. */
  constructor(load) {
    compile();
    this.object = withLibbpf({ open: () => real.open(OBJECT, null) }, () =>
      load({ reuse: ({ name }) => (name === 'harness' ? harness.fd : undefined) }),
    );
    harness.fd ??= this.object.map('harness').fd;
    for (const { name, fd } of this.object.maps.values()) if (name !== 'harness') written.set(fd, new Set());
    this.takeRecords = this.readRingOnDemand(this.object.map('snoop_queue'));
  }

  /** Runs something that makes the devmaps. After the first time it gets the same ones, since replacing them is slow. */
  keepingFanouts(action) {
    let next = 0;
    const createMap = (type, name, keySize, valueSize) => {
      this.fanouts[next] ??= real.createMap(type, name, keySize, valueSize, DEVMAP_CAPACITY, null);
      written.set(this.fanouts[next], new Set());
      return this.fanouts[next++];
    };
    const made = withLibbpf({ createMap }, action);
    this.object.map('fanouts').setMany = () => {};
    return made;
  }

  /** The interfaces that a devmap lists, by key, as the kernel has them. */
  devicesIn(fd) {
    const value = Buffer.alloc(8);
    const keys = [...(written.get(fd) ?? [])].map((key) => Buffer.from(key, 'latin1'));
    return new Map(
      keys.flatMap((key) => (real.lookup(fd, key, value) === 0 ? [[key.readUInt32LE(), value.readUInt32LE()]] : [])),
    );
  }

  empty() {
    this.takeRecords();
    for (const fd of this.fanouts) undo(fd, (key) => real.delete(fd, key));
    for (const map of this.object.maps.values())
      if (map.type !== 'array-of-maps' && map.name !== 'harness') emptyMap(map);
  }

  /** The daemon waits for the event loop to report records. Here `deliverRecords` hands them to the same listener. */
  readRingOnDemand(map) {
    const records = [];
    let ring = null;
    const newRing = (...given) => {
      ring = real.newRing(...given);
      return ring;
    };
    this.stopReading = withLibbpf({ newRing }, () => map.listen((record) => records.push(record)));
    map.listen = (listener) => {
      this.listener = listener;
    };
    return () => {
      while (real.consumeRing(ring) !== 0);
      return records.splice(0);
    };
  }

  deliverRecords() {
    for (const record of this.takeRecords()) this.listener(record);
  }
}

export class Pool {
  idle = new Map();

  take(shape, load) {
    return this.idle.get(shape)?.pop() ?? Object.assign(new Programs(load), { shape });
  }

  give(programs) {
    programs.empty();
    this.idle.set(programs.shape, [...(this.idle.get(programs.shape) ?? []), programs]);
  }
}
