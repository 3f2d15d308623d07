/** The C library's system calls, made synchronously on the main thread. */
import koffi from 'koffi';
import { SystemError } from './errors.ts';

const library = koffi.load('libc.so.6');

export const libc = {
  socket: library.func('int socket(int, int, int)') as (domain: number, type: number, protocol: number) => number,
  bind: library.func('int bind(int, const void *, uint32_t)') as (
    fd: number,
    address: Buffer,
    length: number,
  ) => number,
  setsockopt: library.func('int setsockopt(int, int, int, const void *, uint32_t)') as (
    fd: number,
    level: number,
    name: number,
    value: Buffer,
    length: number,
  ) => number,
  getsockopt: library.func('int getsockopt(int, int, int, void *, void *)') as (
    fd: number,
    level: number,
    name: number,
    value: Buffer,
    length: Buffer,
  ) => number,
  sendto: library.func('long sendto(int, const void *, size_t, int, const void *, uint32_t)') as (
    fd: number,
    bytes: Buffer,
    length: number,
    flags: number,
    address: Buffer | null,
    addressLength: number,
  ) => number,
  recv: library.func('long recv(int, void *, size_t, int)') as (
    fd: number,
    bytes: Buffer,
    length: number,
    flags: number,
  ) => number,
  recvmsg: library.func('long recvmsg(int, void *, int)') as (fd: number, header: Buffer, flags: number) => number,
  ioctl: library.func('int ioctl(int, unsigned long, void *)') as (
    fd: number,
    request: number,
    argument: Buffer,
  ) => number,
  flock: library.func('int flock(int, int)') as (fd: number, operation: number) => number,
  unshare: library.func('int unshare(int)') as (flags: number) => number,
  setns: library.func('int setns(int, int)') as (fd: number, kind: number) => number,
  sched_setaffinity: library.func('int sched_setaffinity(int, size_t, const void *)') as (
    pid: number,
    size: number,
    mask: Buffer,
  ) => number,
  getpagesize: library.func('int getpagesize()') as () => number,
  dup: library.func('int dup(int)') as (fd: number) => number,
  close: library.func('int close(int)') as (fd: number) => number,
  clock_getres: library.func('int clock_getres(int, void *)') as (clock: number, resolution: Buffer) => number,
  vsnprintf: library.func('int vsnprintf(void *, size_t, const void *, void *)') as (
    text: Buffer,
    size: number,
    format: bigint,
    list: bigint,
  ) => number,
};

export const SOCK_CLOEXEC = 0x80000;
export const SOL_SOCKET = 1;
export const MSG_DONTWAIT = 0x40;
const SO_RCVBUF = 8;
const SO_RCVBUFFORCE = 33;

/** The error of the call just made. */
export function lastError(what: string): SystemError {
  return new SystemError(what, koffi.errno());
}

/** Whether the call just made failed with one of these errors, such as `EINTR`. */
export function failedWith(...names: string[]): boolean {
  const errno = koffi.errno();
  return names.some((name) => koffi.os.errno[name] === errno);
}

/** Returns a call's result, or throws its error if the result is negative. */
export function checked(result: number, what: string): number {
  if (result < 0) throw lastError(what);
  return result;
}

/** 32-bit integers, little-endian like the machines that we run on. */
export function words(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  for (let at = 0; at < values.length; at++) bytes.writeUInt32LE((values[at] as number) >>> 0, 4 * at);
  return bytes;
}

const pointedAt = new WeakMap<Buffer, Buffer[]>();

/** Writes a pointer into a struct. The garbage collector cannot see it, so `pointedAt` keeps the target alive. */
export function writePointer(struct: Buffer, at: number, target: Buffer): Buffer {
  pointedAt.set(struct, [...(pointedAt.get(struct) ?? []), target]);
  struct.writeBigUInt64LE(koffi.address(target), at);
  return struct;
}

export function readString(bytes: Buffer, at = 0): string {
  const end = bytes.indexOf(0, at);
  return bytes.toString('utf8', at, end < 0 ? undefined : end);
}

export function setOption(fd: number, level: number, name: number, value: Buffer, what: string): void {
  checked(libc.setsockopt(fd, level, name, value, value.length), what);
}

/** Goes above the system's usual limit if we have CAP_NET_ADMIN, and otherwise up to that limit. */
export function setReceiveBuffer(fd: number, bytes: number): void {
  if (libc.setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, words(bytes), 4) < 0)
    libc.setsockopt(fd, SOL_SOCKET, SO_RCVBUF, words(bytes), 4);
}

/** Calls back from the event loop while `fd` has data or an error to read. Returns a function that stops. */
export function whenReadable(fd: number, callback: () => void): () => void {
  let open = true;
  const ready = (status: unknown): void => {
    try {
      callback();
    } catch (error) {
      // koffi would swallow an exception thrown in its callback, so throw it from the event loop.
      setImmediate(() => {
        throw error;
      });
    }
    // libuv stops polling at an error, such as the one a packet socket gets when its link goes down.
    if (open && status !== 0) handle.start({ readable: true }, ready);
  };
  const handle = koffi.node.poll(fd, { readable: true }, ready);
  return () => {
    open = false;
    handle.close();
  };
}
