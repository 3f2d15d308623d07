/** Netlink messages and attributes. */
import { SystemError } from './errors.ts';
import { KeptSocket } from './kept-socket.ts';
import {
  checked,
  failedWith,
  lastError,
  libc,
  MSG_DONTWAIT,
  readString,
  SOCK_CLOEXEC,
  setReceiveBuffer,
  whenReadable,
  words,
} from './libc.ts';

export const NETLINK_ROUTE = 0;
export const NETLINK_GENERIC = 16;
export const NLM_F_DUMP = 0x300;
export const NLM_F_CREATE = 0x400;
export const NLM_F_CREATE_NEW = 0x600;

const AF_NETLINK = 16;
const SOCK_RAW = 3;
const SOL_NETLINK = 270;
const NETLINK_CAP_ACK = 10;
const NETLINK_EXT_ACK = 11;
const NETLINK_GET_STRICT_CHK = 12;
const REQUEST_AND_ACK = 0x5;
const NLMSG_ERROR = 2;
const NLMSG_DONE = 3;
const ERROR_TEXT = 1;
const HEADER = 16;

export interface Message {
  readonly type: number;
  readonly body: Buffer;
}

const aligned = (length: number): number => (length + 3) & ~3;
const scratch = Buffer.alloc(1 << 16);

export function attribute(type: number, ...parts: (Buffer | string)[]): Buffer {
  const value = Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(`${part}\0`) : part)));
  return Buffer.concat([words((type << 16) | (4 + value.length)), value], aligned(4 + value.length));
}

/** A message has dozens of attributes and few are wanted, so a value is cut out only when it is asked for. */
export class Attributes {
  /** By type. */
  private readonly offsets: (number | undefined)[] = [];

  constructor(
    private readonly bytes: Buffer,
    from: number,
  ) {
    for (let at = from, end = bytes.length - 4; at <= end; ) {
      const length = (bytes[at] as number) | ((bytes[at + 1] as number) << 8);
      this.offsets[(bytes[at + 2] as number) | (((bytes[at + 3] as number) & 0x3f) << 8)] = at;
      at += length < 4 ? 4 : (length + 3) & ~3;
    }
  }

  has(type: number): boolean {
    return this.offsets[type] !== undefined;
  }

  get(type: number): Buffer | undefined {
    const at = this.offsets[type];
    return at === undefined ? undefined : this.bytes.subarray(at + 4, at + this.bytes.readUInt16LE(at));
  }

  u32(type: number): number | undefined {
    const at = this.offsets[type];
    return at === undefined ? undefined : this.bytes.readUInt32LE(at + 4);
  }

  text(type: number): string | undefined {
    const at = this.offsets[type];
    return at === undefined ? undefined : readString(this.bytes, at + 4);
  }
}

const NOTHING = Buffer.alloc(0);

export function readAttributes(bytes: Buffer = NOTHING, from = 0): Attributes {
  return new Attributes(bytes, from);
}

function readMessages(length: number): Message[] {
  const bytes = Buffer.from(scratch.subarray(0, length));
  const messages: Message[] = [];
  for (let at = 0; at + HEADER <= length; at += aligned(Math.max(HEADER, bytes.readUInt32LE(at)))) {
    messages.push({ type: bytes.readUInt16LE(at + 4), body: bytes.subarray(at + HEADER, at + bytes.readUInt32LE(at)) });
  }
  return messages;
}

function open(protocol: number): number {
  return checked(libc.socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, protocol), 'opening a netlink socket');
}

function requestSocket(protocol: number, options: readonly number[]): KeptSocket {
  return new KeptSocket(() => {
    const fd = open(protocol);
    for (const option of [NETLINK_CAP_ACK, NETLINK_EXT_ACK, ...options])
      libc.setsockopt(fd, SOL_NETLINK, option, words(1), 4);
    return fd;
  });
}

const SOCKETS = {
  route: requestSocket(NETLINK_ROUTE, []),
  strict: requestSocket(NETLINK_ROUTE, [NETLINK_GET_STRICT_CHK]),
  generic: requestSocket(NETLINK_GENERIC, []),
};

/**
 * Sends one request and returns the replies. `what` starts the message of any error. Route netlink applies the filters
 * of a dump only if it is `strict`.
 */
export function request(
  protocol: typeof NETLINK_ROUTE | typeof NETLINK_GENERIC,
  type: number,
  flags: number,
  body: Buffer[],
  what: string,
  { strict = false } = {},
): Message[] {
  const socket = protocol === NETLINK_GENERIC ? SOCKETS.generic : SOCKETS[strict ? 'strict' : 'route'];
  const { fd } = socket;
  const bytes = Buffer.concat([words(0, ((flags | REQUEST_AND_ACK) << 16) | type, 1, 0), ...body]);
  bytes.writeUInt32LE(bytes.length);
  checked(libc.sendto(fd, bytes, bytes.length, 0, null, 0), what);
  const replies: Message[] = [];
  for (;;) {
    const length = libc.recv(fd, scratch, scratch.length, 0);
    if (length < 0 && !failedWith('EINTR')) {
      const error = lastError(what);
      // The rest of this answer must not be taken for the next one.
      socket.close();
      throw error;
    }
    for (const message of readMessages(Math.max(0, length))) {
      if (message.type === NLMSG_ERROR || message.type === NLMSG_DONE)
        return repliesOrThrow(message.body, replies, what);
      replies.push(message);
    }
  }
}

function repliesOrThrow(status: Buffer, replies: Message[], what: string): Message[] {
  const errno = -status.readInt32LE(0);
  if (errno === 0) return replies;
  throw new SystemError(what, errno, readAttributes(status, 4 + HEADER).text(ERROR_TEXT));
}

/** Reports route netlink events, or undefined if some were lost. Returns a function that unsubscribes. */
export function subscribe(groups: number, report: (messages: Message[] | undefined) => void): () => void {
  const fd = open(NETLINK_ROUTE);
  setReceiveBuffer(fd, 1 << 20);
  checked(libc.bind(fd, words(AF_NETLINK, 0, groups), 12), 'subscribing to link events');
  const stop = whenReadable(fd, () => {
    const messages: Message[] = [];
    let length = 0;
    while (length >= 0 && messages.length < 256) {
      messages.push(...readMessages(length));
      length = messages.length < 256 ? libc.recv(fd, scratch, scratch.length, MSG_DONTWAIT) : 0;
    }
    report(length < 0 && failedWith('ENOBUFS') ? undefined : messages);
  });
  return () => {
    stop();
    libc.close(fd);
  };
}
