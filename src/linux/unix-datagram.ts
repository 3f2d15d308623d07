/** Sends datagrams to Unix sockets, which Node.js cannot do. */
import { checked, libc, MSG_DONTWAIT, SOCK_CLOEXEC } from './libc.ts';

const AF_UNIX = 1;
const SOCK_DGRAM = 2;

/** The size of `sun_path`. */
export const MAX_SOCKET_NAME_BYTES = 108;

/**
 * `name` is a path, or `@` followed by an abstract name. If the receiver's queue is full, this blocks when `wait` is
 * set, and throws when it is not.
 */
export function sendUnixDatagram(name: string, bytes: Buffer, { wait }: { readonly wait: boolean }): void {
  // An abstract name is all the bytes that the address's length covers, so no terminator follows it.
  const address = Buffer.concat([Buffer.of(AF_UNIX, 0), Buffer.from(name.replace(/^@/, '\0'))]);
  const fd = checked(libc.socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), 'opening a socket');
  try {
    const flags = wait ? 0 : MSG_DONTWAIT;
    checked(libc.sendto(fd, bytes, bytes.length, flags, address, address.length), `sending to ${name}`);
  } finally {
    libc.close(fd);
  }
}
