/** Raw Ethernet frames. */
import { ETHERTYPE_CHANNEL } from '../wire/channel.ts';
import { ETHERTYPE_ISIS } from '../wire/ethernet.ts';
import { u16 } from '../wire/tlv.ts';
import { ETHERTYPE_TRILL } from '../wire/trill.ts';
import {
  checked,
  failedWith,
  libc,
  MSG_DONTWAIT,
  SOCK_CLOEXEC,
  SOL_SOCKET,
  setOption,
  setReceiveBuffer,
  whenReadable,
  words,
  writePointer,
} from './libc.ts';

const AF_PACKET = 17;
const SOCK_RAW = 3;
const ETH_P_ALL = 3;
const SOL_PACKET = 263;
const PACKET_STATISTICS = 6;
const PACKET_AUXDATA = 8;
const PACKET_VNET_HDR = 15;
const NEEDS_CHECKSUM = 1;
const PACKET_IGNORE_OUTGOING = 23;
const SO_PRIORITY = 12;
const SO_ATTACH_FILTER = 26;
const VLAN_VALID = 0x10;
const TPID_VALID = 0x40;

const RECEIVE_BUFFER = 4 << 20;
/** Then other ports and the timers get their turn. */
const FRAMES_PER_TURN = 64;

export type SocketFilter = readonly (readonly [code: number, ifTrue: number, ifFalse: number, constant: number])[];

const [LOAD_BYTE, LOAD_HALF, LOAD_WORD, LOAD_LENGTH] = [0x30, 0x28, 0x20, 0x80];
const [AND, JUMP_IF_EQUAL, JUMP_IF_ABOVE, JUMP_IF_SET, RETURN] = [0x54, 0x15, 0x25, 0x45, 0x06];
/** Longer frames that are not IS-IS are data on their way to tc: see bpf/fragments.h. */
const LONGEST_MESSAGE = 3000;
const WHOLE_FRAME = 0x20000;
/** The types of LSPs, CSNPs and PSNPs, in every level and scope. */
const LINK_STATE_TYPES = [10, 11, 12, 18, 20, 24, 25, 26, 27];

/** Frames with a group source address are data on their way to tc: see bpf/pass_up.h. */
const SKIP_DATA: SocketFilter = [
  [LOAD_BYTE, 0, 0, 6],
  [JUMP_IF_SET, 0, 1, 1],
  [RETURN, 0, 0, 0],
];

/** For IS-IS: keeps this much of link-state PDUs and of all others. The kernel has taken out any VLAN tag by now. */
function byPduType(linkState: number, other: number): SocketFilter {
  return [
    [LOAD_BYTE, 0, 0, 14 + 4],
    [AND, 0, 0, 0x1f],
    ...LINK_STATE_TYPES.map((type, at) => [JUMP_IF_EQUAL, LINK_STATE_TYPES.length - at, 0, type] as const),
    [RETURN, 0, 0, other],
    [RETURN, 0, 0, linkState],
  ];
}

/** The TRILL Data and channel messages that XDP passes up, frames to the Bridge Group Address, and of IS-IS what `isis` keeps. */
function controlFrames(isis: SocketFilter): SocketFilter {
  return [
    ...SKIP_DATA,
    [LOAD_HALF, 0, 0, 12],
    [JUMP_IF_EQUAL, 11, 0, ETHERTYPE_ISIS],
    [LOAD_LENGTH, 0, 0, 0],
    [JUMP_IF_ABOVE, 8, 0, LONGEST_MESSAGE],
    [LOAD_HALF, 0, 0, 12],
    [JUMP_IF_EQUAL, 5, 0, ETHERTYPE_TRILL],
    [JUMP_IF_EQUAL, 4, 0, ETHERTYPE_CHANNEL],
    [LOAD_WORD, 0, 0, 0],
    [JUMP_IF_EQUAL, 0, 3, 0x0180c200],
    [LOAD_HALF, 0, 0, 4],
    [JUMP_IF_EQUAL, 0, 1, 0],
    [RETURN, 0, 0, WHOLE_FRAME],
    [RETURN, 0, 0, 0],
    ...isis,
  ];
}

export const CONTROL_FRAMES = controlFrames([[RETURN, 0, 0, WHOLE_FRAME]]);
/** Between them, these two take the same frames. */
export const URGENT_FRAMES = controlFrames(byPduType(0, WHOLE_FRAME));
export const LINK_STATE_FRAMES: SocketFilter = [
  [LOAD_HALF, 0, 0, 12],
  [JUMP_IF_EQUAL, 1, 0, ETHERTYPE_ISIS],
  [RETURN, 0, 0, 0],
  ...byPduType(WHOLE_FRAME, 0),
];

const data = Buffer.alloc(0x10020);
const control = Buffer.alloc(128);
const vector = writePointer(words(0, 0, data.length, 0), 0, data);
/** `struct msghdr`, with one vector. */
const header = writePointer(writePointer(Buffer.concat([words(0, 0, 0, 0, 0, 0, 1)], 56), 16, vector), 32, control);

function linkAddress(ifindex: number, protocol: number): Buffer {
  return Buffer.concat([Buffer.from([AF_PACKET, 0]), u16(protocol), words(ifindex)], 20);
}

function attachFilter(fd: number, filter: SocketFilter, what: string): void {
  const code = words(
    ...filter.flatMap(([op, ifTrue, ifFalse, constant]) => [op | (ifTrue << 16) | (ifFalse << 24), constant]),
  );
  setOption(fd, SOL_SOCKET, SO_ATTACH_FILTER, writePointer(words(filter.length, 0, 0, 0), 8, code), what);
}

/** Reading them resets them. The frames that were dropped count as arrivals too. */
function takeStatistics(fd: number): { arrived: number; dropped: number } {
  const statistics = words(0, 0);
  libc.getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, statistics, words(statistics.length));
  return { arrived: statistics.readUInt32LE(0), dropped: statistics.readUInt32LE(4) };
}

/** Counts the frames that reach the network stack on an interface, apart from guests' data. It is never read, so it is soon full and copies none. */
export class ArrivalCounter {
  private readonly fd: number;

  constructor(ifindex: number) {
    const what = 'setting up a packet socket';
    this.fd = checked(libc.socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), what);
    try {
      setOption(this.fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, words(1), what);
      attachFilter(this.fd, [...SKIP_DATA, [RETURN, 0, 0, WHOLE_FRAME]], what);
      setReceiveBuffer(this.fd, 0);
      checked(libc.bind(this.fd, linkAddress(ifindex, ETH_P_ALL), 20), what);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** How many have arrived since the last call. */
  take(): number {
    return takeStatistics(this.fd).arrived;
  }

  close(): void {
    libc.close(this.fd);
  }
}

/**
 * Whether the kernel refuses a frame whose sender asks for a checksum to be written at this offset. Guests ask in the
 * same way. If it does not, one frame with no addresses is sent on the interface.
 */
export function refusesChecksumAt(ifindex: number, start: number): boolean {
  const what = 'setting up a packet socket';
  const fd = checked(libc.socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), what);
  try {
    setOption(fd, SOL_PACKET, PACKET_VNET_HDR, words(1), what);
    // `struct virtio_net_hdr` takes ten bytes.
    const message = Buffer.alloc(10 + 60);
    message.writeUInt8(NEEDS_CHECKSUM, 0);
    message.writeUInt16LE(start, 6);
    const destination = linkAddress(ifindex, 0);
    return (
      libc.sendto(fd, message, message.length, MSG_DONTWAIT, destination, destination.length) < 0 &&
      failedWith('EINVAL')
    );
  } finally {
    libc.close(fd);
  }
}

export interface ListenOptions {
  /** Another socket, whose waiting frames are read first each time. */
  readonly after?: PacketSocket;
  /** Is told how many frames the kernel dropped because the socket's queue was full. */
  readonly dropped?: (count: number) => void;
}

export class PacketSocket {
  private readonly fd: number;
  private readonly destination: Buffer;
  private stopPolling?: () => void;
  private readSome?: () => void;
  private priority = 0;

  constructor(sendOn: number) {
    this.fd = checked(libc.socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), 'opening a packet socket');
    this.destination = linkAddress(sendOn, 0);
  }

  /** Only a socket for every protocol is given the tags of VLANs that have no interface. */
  listen(
    ifindex: number,
    filter: SocketFilter | undefined,
    receive: (frame: Buffer) => void,
    { after, dropped }: ListenOptions = {},
  ): void {
    const what = 'setting up a packet socket';
    if (filter) attachFilter(this.fd, filter, what);
    for (const option of [PACKET_AUXDATA, PACKET_IGNORE_OUTGOING])
      setOption(this.fd, SOL_PACKET, option, words(1), what);
    setReceiveBuffer(this.fd, RECEIVE_BUFFER);
    checked(libc.bind(this.fd, linkAddress(ifindex, ETH_P_ALL), 20), what);
    this.readSome = () => {
      for (let left = FRAMES_PER_TURN; left > 0; left--) {
        const frame = this.stopPolling && this.read();
        if (!frame) return;
        receive(frame);
      }
      // The queue can have overflowed only if it held more than a turn's worth.
      const count = this.stopPolling ? takeStatistics(this.fd).dropped : 0;
      if (count > 0) dropped?.(count);
    };
    this.stopPolling = whenReadable(this.fd, () => {
      after?.readSome?.();
      this.readSome?.();
    });
  }

  /** Says whether the kernel took the frame. */
  send(frame: Buffer, priority = 0): boolean {
    if (priority !== this.priority) libc.setsockopt(this.fd, SOL_SOCKET, SO_PRIORITY, words(priority), 4);
    this.priority = priority;
    return libc.sendto(this.fd, frame, frame.length, MSG_DONTWAIT, this.destination, this.destination.length) >= 0;
  }

  /** Sends on another interface than the socket's own. */
  sendOn(ifindex: number, frame: Buffer): boolean {
    const destination = linkAddress(ifindex, frame.readUInt16BE(12));
    return libc.sendto(this.fd, frame, frame.length, MSG_DONTWAIT, destination, destination.length) >= 0;
  }

  close(): void {
    this.stopPolling?.();
    this.stopPolling = undefined;
    libc.close(this.fd);
  }

  /** The next frame as it was on the wire, with its tag put back. */
  private read(): Buffer | undefined {
    header.writeUInt32LE(control.length, 40);
    const length = libc.recvmsg(this.fd, header, MSG_DONTWAIT);
    if (length < 0) return undefined;
    const status = header.readUInt32LE(40) >= 36 ? control.readUInt32LE(16) : 0;
    if (!(status & VLAN_VALID)) return Buffer.from(data.subarray(0, length));
    const tag = u16(status & TPID_VALID ? control.readUInt16LE(34) : 0x8100, control.readUInt16LE(32));
    return Buffer.concat([data.subarray(0, 12), tag, data.subarray(12, length)]);
  }
}
