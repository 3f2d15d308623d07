/** Netlink messages and attributes. */
import { SystemError } from './errors.ts';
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

export function readAttributes(bytes: Buffer = Buffer.alloc(0)): Map<number, Buffer> {
  const attributes = new Map<number, Buffer>();
  for (let at = 0; at + 4 <= bytes.length; at += aligned(Math.max(4, bytes.readUInt16LE(at)))) {
    attributes.set(bytes.readUInt16LE(at + 2) & 0x3fff, bytes.subarray(at + 4, at + bytes.readUInt16LE(at)));
  }
  return attributes;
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

/**
 * Sends one request and returns the replies. `what` starts the message of any error. The kernel applies the filters
 * of a dump only if it is `strict`.
 */
export function request(
  protocol: number,
  type: number,
  flags: number,
  body: Buffer[],
  what: string,
  { strict = false } = {},
): Message[] {
  const fd = open(protocol);
  try {
    for (const option of [NETLINK_CAP_ACK, NETLINK_EXT_ACK]) libc.setsockopt(fd, SOL_NETLINK, option, words(1), 4);
    if (strict) libc.setsockopt(fd, SOL_NETLINK, NETLINK_GET_STRICT_CHK, words(1), 4);
    const payload = Buffer.concat(body);
    const bytes = Buffer.concat([
      words(HEADER + payload.length, ((flags | REQUEST_AND_ACK) << 16) | type, 1, 0),
      payload,
    ]);
    checked(libc.sendto(fd, bytes, bytes.length, 0, null, 0), what);
    const replies: Message[] = [];
    for (;;) {
      const length = libc.recv(fd, scratch, scratch.length, 0);
      if (length < 0 && !failedWith('EINTR')) throw lastError(what);
      for (const message of readMessages(Math.max(0, length))) {
        if (message.type === NLMSG_ERROR || message.type === NLMSG_DONE)
          return repliesOrThrow(message.body, replies, what);
        replies.push(message);
      }
    }
  } finally {
    libc.close(fd);
  }
}

function repliesOrThrow(status: Buffer, replies: Message[], what: string): Message[] {
  const errno = -status.readInt32LE(0);
  if (errno === 0) return replies;
  const text = readAttributes(status.subarray(4 + HEADER)).get(ERROR_TEXT);
  throw new SystemError(what, errno, text && readString(text));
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
