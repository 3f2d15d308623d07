/** Attaches and runs BPF programs. They attach through netlink, not a BPF link, and so outlive the process. */
import { constants } from 'node:os';
import { attempt, infoOf, libbpf, options } from './libbpf.ts';
import { libc, readString, words, writePointer } from './libc.ts';
import type { Interface } from './links.ts';

const XDP_DRIVER_MODE = 4;
const TC = { ingress: 1, both: 3, replace: 1 };
/** The handle and priority of our tc filters. */
const FILTER = 7780;
/** Frames that a test run returns may have grown by this much. */
const HEADROOM = 256;

export const VERDICTS = ['aborted', 'drop', 'pass', 'tx', 'redirect'] as const;

const hook = ({ index }: Interface, where: number): Buffer => options(24, index, where);

export class BpfProgram {
  constructor(
    readonly name: string,
    readonly fd: number,
  ) {}

  get id(): number {
    return infoOf(this.fd).readUInt32LE(4);
  }

  /** Atomically replaces any XDP program that the interface has. */
  attachXdp({ index, name }: Interface): void {
    attempt(`attaching XDP to ${name}`, () => libbpf.attachXdp(index, this.fd, XDP_DRIVER_MODE, null));
  }

  /** Attaches a tc program. The interface must have a clsact qdisc: see `createHook`. */
  attachIngress(link: Interface): void {
    attempt(`attaching a tc program to ${link.name}`, () =>
      libbpf.attachTc(hook(link, TC.ingress), options(32, this.fd, TC.replace, 0, FILTER, FILTER)),
    );
  }

  /** BPF_PROG_TEST_RUN: runs an XDP program on a frame, and sends nothing. */
  run(frame: Buffer, ingress?: number): { verdict: (typeof VERDICTS)[number]; frame: Buffer } {
    const output = Buffer.alloc(frame.length + HEADROOM);
    const context = words(0, frame.length, 0, ingress ?? 0, 0, 0);
    const run = options(80);
    writePointer(run, 8, frame);
    writePointer(run, 16, output);
    words(frame.length, output.length).copy(run, 24);
    if (ingress) {
      writePointer(run, 32, context);
      run.writeUInt32LE(context.length, 48);
    }
    attempt(`running ${this.name}`, () => libbpf.testRun(this.fd, run));
    return { verdict: VERDICTS[run.readUInt32LE(56)] ?? 'aborted', frame: output.subarray(0, run.readUInt32LE(28)) };
  }
}

export function detachXdp({ index, name }: Interface): void {
  attempt(`detaching XDP from ${name}`, () => libbpf.attachXdp(index, -1, XDP_DRIVER_MODE, null));
}

/** Adds the clsact qdisc, and returns false if it was already there. */
export function createHook(link: Interface): boolean {
  let existed = false;
  attempt(`adding a tc hook to ${link.name}`, () => {
    const result = libbpf.createHook(hook(link, TC.ingress));
    existed = result === -constants.errno.EEXIST;
    return existed ? 0 : result;
  });
  return !existed;
}

/** Whether our filter is on the interface. */
export function hasIngress(link: Interface): boolean {
  return libbpf.queryTc(hook(link, TC.ingress), options(32, 0, 0, 0, FILTER, FILTER)) === 0;
}

/** Does nothing if our filter is not there. */
export function detachIngress(link: Interface, withHook: boolean): void {
  libbpf.detachTc(hook(link, TC.ingress), options(32, 0, 0, 0, FILTER, FILTER));
  if (withHook) libbpf.destroyHook(hook(link, TC.both));
}

/** Returns undefined if the program is gone, or if we lack the capability to open it. */
export function programName(id: number): string | undefined {
  const fd = libbpf.programById(id);
  if (fd < 0) return undefined;
  const name = readString(infoOf(fd).subarray(64, 80));
  libc.close(fd);
  return name;
}
