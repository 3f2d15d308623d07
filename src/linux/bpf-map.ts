/** One BPF map, with typed keys and values. */
import { constants } from 'node:os';
import koffi from 'koffi';
import { SystemError } from './errors.ts';
import { encode, type Layout } from './layout.ts';
import { attempt, infoOf, libbpf } from './libbpf.ts';
import { checked, lastError, libc, whenReadable, words } from './libc.ts';

const TYPE_NAMES: Record<number, string> = {
  1: 'hash',
  2: 'array',
  6: 'percpu-array',
  11: 'lpm-trie',
  12: 'array-of-maps',
  14: 'devmap',
  16: 'cpumap',
  27: 'ringbuf',
};
const DEVMAP = 14;
const BPF_NOEXIST = 1;
const BPF_EXIST = 2;
const BATCH = 1024;

export class BpfMap<Key = unknown, Value = unknown> {
  readonly type: string;
  readonly id: number;
  readonly capacity: number;
  /** How many values each key has: one for each CPU in a per-CPU map, and otherwise one. */
  private readonly copies: number;
  private readonly stride: number;

  constructor(
    readonly name: string,
    public fd: number,
    readonly key: Layout<Key>,
    readonly value: Layout<Value>,
  ) {
    const info = infoOf(fd);
    this.type = TYPE_NAMES[info.readUInt32LE(0)] ?? `type ${info.readUInt32LE(0)}`;
    this.id = info.readUInt32LE(4);
    this.capacity = info.readUInt32LE(16);
    this.copies = this.type === 'percpu-array' ? libbpf.possibleCpus() : 1;
    this.stride = this.type === 'percpu-array' ? (value.size + 7) & ~7 : value.size;
  }

  /** Creates a devmap that belongs to no BPF object. The caller must `close` it. */
  static createDevmap<Key, Value>(
    name: string,
    key: Layout<Key>,
    value: Layout<Value>,
    capacity: number,
  ): BpfMap<Key, Value> {
    const fd = attempt('creating a devmap', () => libbpf.createMap(DEVMAP, name, key.size, value.size, capacity, null));
    return new BpfMap(name, fd, key, value);
  }

  /** Closes our descriptor. Do not call it on a map of a `BpfObject`, which closes its own. */
  close(): void {
    if (this.fd >= 0) closeMap(this.fd);
    this.fd = -1;
  }

  /** Gives the map a path in bpffs, which keeps it alive and lets `openPinnedMap` find it. */
  pin(path: string): void {
    attempt(`pinning ${path}`, () => libbpf.pin(this.fd, path));
  }

  /** An array's entries are always there, and count as absent while they are zero. */
  private get isArray(): boolean {
    return this.type === 'array' || this.type === 'percpu-array';
  }

  get(key: Key): Value | undefined {
    return this.getAll(key)[0];
  }

  /** One value for each CPU. */
  getAll(key: Key): Value[] {
    return this.getBytes(key).map((bytes) => this.value.read(bytes, 0));
  }

  /** The same, but not decoded. */
  getBytes(key: Key): Buffer[] {
    const { copies, stride } = this;
    const bytes = Buffer.allocUnsafe(copies * stride);
    if (libbpf.lookup(this.fd, encode(this.key, key), bytes) < 0) return [];
    return Array.from({ length: copies }, (_, cpu) => bytes.subarray(cpu * stride, (cpu + 1) * stride));
  }

  /** In a per-CPU map, the other CPUs get zeros. */
  set(key: Key, value: Value): void {
    const bytes = encode(this.value, value);
    this.store(key, this.copies > 1 ? Buffer.concat([bytes], this.copies * this.stride) : bytes);
  }

  /** One value for each CPU. */
  setAll(key: Key, values: readonly Value[]): void {
    this.store(key, Buffer.concat(values.map((value) => Buffer.concat([encode(this.value, value)], this.stride))));
  }

  /** Does nothing if there is such an entry, or no room. */
  add(key: Key, value: Value): void {
    libbpf.update(this.fd, encode(this.key, key), encode(this.value, value), BPF_NOEXIST);
  }

  /** Does nothing if the entry has gone. */
  replace(key: Key, value: Value): void {
    libbpf.update(this.fd, encode(this.key, key), encode(this.value, value), BPF_EXIST);
  }

  /**
   * Like `set` for each entry, but in one system call. That matters most for a map of maps, where the kernel waits for
   * an RCU grace period after every call. If an entry is refused, this throws, and those before it have been written.
   */
  setMany(entries: readonly (readonly [Key, Value])[]): void {
    if (entries.length === 0) return;
    const valueSize = this.copies * this.stride;
    const keys = Buffer.alloc(entries.length * this.key.size);
    const values = Buffer.alloc(entries.length * valueSize);
    entries.forEach(([key, value], index) => {
      this.key.write(key, keys, index * this.key.size);
      this.value.write(value, values, index * valueSize);
    });
    // Some types of map have no batch operations. Writing one by one serves those, and finds any entry that is refused.
    if (libbpf.updateBatch(this.fd, keys, values, words(entries.length), null) < 0)
      for (const [key, value] of entries) this.set(key, value);
  }

  delete(key: Key): void {
    if (this.isArray) this.store(key, Buffer.alloc(this.copies * this.stride));
    else libbpf.delete(this.fd, encode(this.key, key));
  }

  /** Every entry, a batch at a time, each with one value for each CPU. The map may change meanwhile. */
  *batches(): Generator<[Key, Value[]][]> {
    if (this.type === 'hash' || this.isArray) yield* this.readBatches();
    else if (this.type !== 'ringbuf') yield* this.walkKeys();
  }

  /** Calls `receive` with each record of a ring buffer. Returns a function that stops listening. */
  listen(receive: (record: Buffer) => void): () => void {
    let left = 0;
    const callback = koffi.register((_context: null, record: bigint, size: number): number => {
      receive(Buffer.from(new Uint8Array(koffi.view(record, size))));
      // A negative result ends the round, so that a storm cannot keep the event loop here.
      return --left > 0 ? 0 : -1;
    }, RECORD_CALLBACK);
    const ring = libbpf.newRing(this.fd, callback, null, null);
    if (!ring) throw lastError(`reading ${this.name}`);
    const stop = whenReadable(this.fd, () => {
      left = 64;
      libbpf.consumeRing(ring);
    });
    return () => {
      stop();
      libbpf.freeRing(ring);
      koffi.unregister(callback);
    };
  }

  private store(key: Key, value: Buffer): void {
    attempt(`writing to the map ${this.name}`, () => libbpf.update(this.fd, encode(this.key, key), value, 0));
  }

  private readValues(bytes: Buffer, at: number): Value[] {
    return Array.from({ length: this.copies }, (_, cpu) => this.value.read(bytes, at + cpu * this.stride));
  }

  private *readBatches(): Generator<[Key, Value[]][]> {
    const size = this.copies * this.stride;
    const zero = Buffer.alloc(size);
    const [keys, values, position] = [
      Buffer.alloc(BATCH * this.key.size),
      Buffer.alloc(Math.min(BATCH, this.capacity) * size),
      Buffer.alloc(Math.max(8, this.key.size)),
    ];
    for (let from: Buffer | null = null, result = 0; result === 0; from = position) {
      const count = words(Math.min(BATCH, this.capacity));
      result = libbpf.lookupBatch(this.fd, from, position, keys, values, count, null);
      if (result < 0 && result !== -constants.errno.ENOENT)
        throw new SystemError(`reading the map ${this.name}`, -result);
      const entries: [Key, Value[]][] = [];
      for (let index = 0; index < count.readUInt32LE(); index++) {
        if (!this.isArray || zero.compare(values, index * size, (index + 1) * size) !== 0)
          entries.push([this.key.read(keys, index * this.key.size), this.readValues(values, index * size)]);
      }
      yield entries;
    }
  }

  private *walkKeys(): Generator<[Key, Value[]][]> {
    const key = Buffer.alloc(this.key.size);
    const value = Buffer.alloc(this.stride);
    let entries: [Key, Value[]][] = [];
    // The kernel restarts the walk if the current key is deleted, so the loop needs a limit.
    for (let seen = 0; seen < this.capacity && libbpf.nextKey(this.fd, seen > 0 ? key : null, key) === 0; seen++) {
      if (libbpf.lookup(this.fd, key, value) === 0) entries.push([this.key.read(key, 0), this.readValues(value, 0)]);
      if (entries.length < BATCH) continue;
      yield entries;
      entries = [];
    }
    yield entries;
  }
}

/** How many values each key of a per-CPU map has. */
export function possibleCpus(): number {
  return libbpf.possibleCpus();
}

/** Returns a descriptor for `closeMap`, or undefined if the map is gone or we lack CAP_SYS_ADMIN. */
export function openMapById(id: number): number | undefined {
  const fd = libbpf.mapById(id);
  return fd < 0 ? undefined : fd;
}

/** Returns a descriptor for `closeMap`, or undefined if nothing that we may open is pinned there. */
export function openPinnedMap(path: string): number | undefined {
  const fd = libbpf.openPinned(path);
  return fd < 0 ? undefined : fd;
}

/** Returns a second descriptor, which keeps the map alive until `closeMap` even if its `BpfObject` is closed. */
export function duplicateMap({ fd, name }: Pick<BpfMap, 'fd' | 'name'>): number {
  return checked(libc.dup(fd), `duplicating the map ${name}`);
}

export function closeMap(fd: number): void {
  libc.close(fd);
}

const RECORD_CALLBACK = koffi.pointer(koffi.proto('int', ['void *', 'void *', 'size_t']));
