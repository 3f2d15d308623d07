/** A cable of two taps, for a native port whose driver is not a veth's. This process carries the frames. */
import { closeSync, constants, openSync, readSync, writeSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { libc, whenReadable } from '../../src/linux/libc.ts';
import { inNamespace } from './network.ts';

const TUNSETIFF = 0x400454ca;
const TAP_WITHOUT_HEADER = 0x1002;

function openTap(name) {
  const fd = openSync('/dev/net/tun', constants.O_RDWR | constants.O_NONBLOCK);
  const request = Buffer.alloc(40);
  request.write(name);
  request.writeUInt16LE(TAP_WITHOUT_HEADER, 16);
  if (libc.ioctl(fd, TUNSETIFF, request) < 0) throw new Error(`cannot make the tap ${name}`);
  return fd;
}

/** Replaces the lab's veth between two RBridges. */
export async function cableWithTaps(net, one, other) {
  await net.ip(one, `link delete dev ${other}`);
  const ends = [
    inNamespace(net.namespace(one), () => openTap(other)),
    inNamespace(net.namespace(other), () => openTap(one)),
  ];
  const frame = Buffer.alloc(2048);
  for (const [at, fd] of ends.entries()) {
    const stop = whenReadable(fd, () => {
      try {
        for (;;) writeSync(ends[1 - at], frame, 0, readSync(fd, frame));
      } catch {
        // There is no more to read, or the other end is down.
      }
    });
    onTestFinished(() => [stop(), closeSync(fd)]);
  }
}
