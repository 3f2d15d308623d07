/** This process's capabilities, network namespace, CPU and file locks, and the kernel's tick rate. */
import { closeSync, constants, openSync, readFileSync } from 'node:fs';
import { KeptSocket } from './kept-socket.ts';
import { checked, failedWith, lastError, libc, SOCK_CLOEXEC, SOL_SOCKET, words } from './libc.ts';

const CLOCK_MONOTONIC_COARSE = 6;
const LOCK_EXCLUSIVE_NOW = 2 | 4;
const CLONE_NEWNET = 0x40000000;
const SO_NETNS_COOKIE = 71;
const CAPABILITIES = { CAP_NET_ADMIN: 12n, CAP_NET_RAW: 13n, CAP_PERFMON: 38n, CAP_BPF: 39n };
const CAP_SYS_ADMIN = 21n;

/** The kernel's HZ. The coarse clock advances once a tick, so its resolution gives the rate. */
export function ticksPerSecond(): number {
  const resolution = Buffer.alloc(16);
  checked(libc.clock_getres(CLOCK_MONOTONIC_COARSE, resolution), 'reading the tick rate');
  return Math.round(1e9 / resolution.readUInt32LE(8));
}

/** Locks a file or directory until the returned descriptor is closed. Returns undefined if it is already locked. */
export function tryLock(path: string, flags: number = constants.O_RDONLY): number | undefined {
  const fd = openSync(path, flags, 0o600);
  if (libc.flock(fd, LOCK_EXCLUSIVE_NOW) === 0) return fd;
  const error = failedWith('EWOULDBLOCK', 'EAGAIN') ? undefined : lastError(`locking ${path}`);
  closeSync(fd);
  if (error) throw error;
  return undefined;
}

const anySocket = new KeptSocket(() => checked(libc.socket(1, 2 | SOCK_CLOEXEC, 0), 'opening a socket'));
let bootId: string | undefined;

/** Identifies our network namespace. Unlike the namespace's inode number, this value is never reused. */
export function namespaceCookie(): string {
  const cookie = Buffer.alloc(8);
  checked(
    libc.getsockopt(anySocket.fd, SOL_SOCKET, SO_NETNS_COOKIE, cookie, words(8)),
    'identifying the network namespace',
  );
  bootId ??= readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').slice(0, 8);
  return `${bootId}-${cookie.readBigUInt64LE()}`;
}

/** Moves this thread, and the processes that it starts, to an empty network namespace that ends with them. */
export function enterNewNamespace(): void {
  KeptSocket.closeAll();
  checked(libc.unshare(CLONE_NEWNET), 'making a network namespace');
}

/** Runs the callback in one of iproute2's network namespaces. Sockets made there stay there. */
export function inNamespace<T>(name: string, callback: () => T): T {
  const target = openSync(`/run/netns/${name}`, 'r');
  const original = openSync('/proc/thread-self/ns/net', 'r');
  try {
    KeptSocket.closeAll();
    checked(libc.setns(target, CLONE_NEWNET), `entering the network namespace ${name}`);
    return callback();
  } finally {
    KeptSocket.closeAll();
    libc.setns(original, CLONE_NEWNET);
    for (const fd of [original, target]) closeSync(fd);
  }
}

export function pinToCpu(cpu: number): void {
  checked(
    libc.sched_setaffinity(0, 128, Buffer.alloc(128).fill(1 << (cpu & 7), cpu >> 3, (cpu >> 3) + 1)),
    `moving to CPU ${cpu}`,
  );
}

function hasCapability(capability: bigint): boolean {
  const effective = BigInt(`0x${/^CapEff:\s*(\w+)/m.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] ?? 0}`);
  return ((effective >> capability) & 1n) === 1n;
}

/** Whether we may open a BPF map or program by its ID. */
export function mayOpenById(): boolean {
  return hasCapability(CAP_SYS_ADMIN);
}

export function missingCapabilities(): string[] {
  // CAP_SYS_ADMIN includes CAP_PERFMON and CAP_BPF, which were split from it.
  return Object.entries(CAPABILITIES).flatMap(([name, bit]) =>
    hasCapability(bit) || (bit > CAP_SYS_ADMIN && hasCapability(CAP_SYS_ADMIN)) ? [] : [name],
  );
}
