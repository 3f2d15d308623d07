/** The pcapng format: sections, each with its own byte order and interfaces. */
import { printable } from '../../wire/link-state.ts';
import type { Tlv } from '../../wire/tlv.ts';
import type { Input } from './input.ts';
import { BYTE_ORDERS, type ByteOrder, formatTime, type Packet } from './packet.ts';

export const SECTION = 0x0a0d0d0a;
export const INTERFACE = 1;
const OBSOLETE_PACKET = 2;
const SIMPLE_PACKET = 3;
export const ENHANCED_PACKET = 6;
export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;

/** The blocks that we read, and the size of their fixed fields. */
const BLOCKS = new Map([
  [SECTION, 16],
  [INTERFACE, 8],
  [OBSOLETE_PACKET, 20],
  [SIMPLE_PACKET, 4],
  [ENHANCED_PACKET, 20],
]);

export const OPTION = { comment: 1, name: 2, flags: 2, resolution: 9, offset: 14 };
const DIRECTIONS = [null, 'in', 'out', null] as const;
const MAX_INTERFACES = 0x10000;

interface InterfaceDescription {
  readonly name: string;
  readonly linkType: number;
  readonly snapLength: number;
  readonly perSecond: bigint;
  readonly offsetSeconds: bigint;
}

export const padded = (size: number): number => Math.ceil(size / 4) * 4;

function optionsIn(bytes: Buffer, { u16 }: ByteOrder): Tlv[] {
  const options: Tlv[] = [];
  for (let at = 0; at + 4 <= bytes.length && u16(bytes, at) !== 0; at += 4 + padded(u16(bytes, at + 2)))
    options.push({ type: u16(bytes, at), value: bytes.subarray(at + 4, at + 4 + u16(bytes, at + 2)) });
  return options;
}

function option(options: readonly Tlv[], wanted: number, leastSize: number): Buffer | undefined {
  return options.find(({ type, value }) => type === wanted && value.length >= leastSize)?.value;
}

class Section {
  private readonly interfaces: InterfaceDescription[] = [];

  constructor(
    private readonly input: Input,
    readonly order: ByteOrder,
  ) {}

  addInterface(body: Buffer): void {
    const { order, interfaces } = this;
    if (interfaces.length === MAX_INTERFACES) throw this.input.corrupt(`more than ${MAX_INTERFACES} interfaces`);
    const options = optionsIn(body.subarray(8), order);
    const name = option(options, OPTION.name, 1);
    const resolution = option(options, OPTION.resolution, 1)?.[0] ?? 6;
    const offset = option(options, OPTION.offset, 8);
    interfaces.push({
      name: name ? printable(name.subarray(0, 128)) : `#${interfaces.length}`,
      linkType: order.u16(body, 0),
      snapLength: order.u32(body, 4),
      perSecond: (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f),
      offsetSeconds: offset ? order.i64(offset, 0) : 0n,
    });
  }

  packet(number: number, type: number, body: Buffer): Packet {
    const { u16, u32 } = this.order;
    const index = type === SIMPLE_PACKET ? 0 : (type === OBSOLETE_PACKET ? u16 : u32)(body, 0);
    const source = this.interfaces[index];
    if (!source) throw this.input.corrupt(`packet ${number} is from interface ${index}, which was never described`);
    const common = { number, time: null, interface: source.name, direction: null, comments: [] };
    const { linkType } = source;
    if (type === SIMPLE_PACKET) {
      const length = u32(body, 0);
      return {
        ...common,
        linkType,
        length,
        bytes: body.subarray(4, 4 + Math.min(length, source.snapLength || length)),
      };
    }
    const captured = u32(body, 12);
    if (20 + captured > body.length) throw this.input.corrupt(`packet ${number} is longer than its block`);
    const options = optionsIn(body.subarray(20 + padded(captured)), this.order);
    const flags = option(options, OPTION.flags, 4);
    return {
      ...common,
      time: formatTime(source.offsetSeconds, (BigInt(u32(body, 4)) << 32n) + BigInt(u32(body, 8)), source.perSecond),
      direction: DIRECTIONS[flags ? u32(flags, 0) & 3 : 0] ?? null,
      comments: options.filter((each) => each.type === OPTION.comment).map(({ value }) => printable(value)),
      linkType,
      length: u32(body, 16),
      bytes: body.subarray(20, 20 + captured),
    };
  }
}

async function startSection(input: Input): Promise<Section> {
  const head = await input.peek(12);
  if (head.length < 12) await input.take(12, 'a section header');
  const order = BYTE_ORDERS.find(({ u32 }) => u32(head, 8) === BYTE_ORDER_MAGIC);
  if (!order) throw input.corrupt('a section header has no byte-order magic');
  return new Section(input, order);
}

export async function* readPcapng(input: Input): AsyncGenerator<Packet> {
  let section: Section | undefined;
  for (let number = 1; !(await input.atEnd()); ) {
    const start = await input.peek(4);
    if (!section || (start.length === 4 && start.readUInt32BE() === SECTION)) section = await startSection(input);
    const { u16, u32 } = section.order;
    const head = await input.take(8, 'the header of a block');
    const [type, length] = [u32(head, 0), u32(head, 4)];
    const fixed = BLOCKS.get(type);
    const isPacket = fixed !== undefined && type !== SECTION && type !== INTERFACE;
    const what = isPacket ? `packet ${number}` : `a block of type 0x${type.toString(16)}`;
    if (length < 12 + (fixed ?? 0) || length % 4 !== 0) throw input.corrupt(`${what} has the length ${length}`);
    const body = await (fixed === undefined ? input.skip(length - 12, what) : input.take(length - 12, what));
    if (u32(await input.take(4, what), 0) !== length) throw input.corrupt(`the two lengths of ${what} differ`);

    if (!body) continue;
    if (isPacket) yield section.packet(number++, type, body);
    else if (type === INTERFACE) section.addInterface(body);
    else if (u16(body, 4) !== 1) throw new Error(`pcapng version ${u16(body, 4)} is unknown; expected version 1`);
  }
}
