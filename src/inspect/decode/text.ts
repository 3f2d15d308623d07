/** Decoded packets as text: a line for each layer, TLV and record. Text from the wire was escaped when it was read. */
import { formatNickname, systemOf } from '../../wire/ids.ts';
import type { Packet } from '../capture/packet.ts';
import type { Fields, Value } from './fields.ts';
import type { CaptureNames } from './names.ts';

export interface Decoded extends Omit<Packet, 'bytes'> {
  readonly captured: number;
  readonly layers: readonly Fields[];
}

const NICKNAME_KEY = /^(nicknames?|root|ingress|egress)$/;
const HEX_DIGITS: Record<string, number> = {
  ethertype: 4,
  checksum: 4,
  rootPriority: 4,
  firstNickname: 4,
  lastNickname: 4,
  flagsWord: 8,
  dsap: 2,
  ssap: 2,
};
const ISIS_ID = /^([0-9a-f]{4}\.){2}[0-9a-f]{4}/;
const CHILDREN = ['records', 'tlvs', 'layers'];
const HEADINGS = ['layer', 'pdu', 'pduType', 'scope', 'message', 'tlv', 'type', 'problem'];

const named = (text: string, name?: string): string => (name ? `${text}(${name})` : text);

function valueText(key: string, value: Value, names: CaptureNames): string {
  if (Array.isArray(value)) return value.map((item) => valueText(key, item, names)).join();
  if (typeof value === 'number') {
    if (NICKNAME_KEY.test(key)) return named(formatNickname(value), names.nameOfNickname(value));
    const digits = HEX_DIGITS[key];
    return digits ? `0x${value.toString(16).toUpperCase().padStart(digits, '0')}` : String(value);
  }
  const text = String(value);
  if (key === 'name' || /[\s"]/.test(text)) return `"${text.replaceAll('"', '\\"')}"`;
  return ISIS_ID.test(text) ? named(text, names.nameOfSystem(systemOf(text))) : text;
}

/** A flag is shown by its name alone, and only if it is set. */
function pairs(fields: Fields, keys: readonly string[], names: CaptureNames): string[] {
  return keys.flatMap((key) => {
    const value = fields[key];
    const name = key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    if (value === undefined || (value === false && key !== 'ok') || (Array.isArray(value) && value.length === 0))
      return [];
    return value === true && key !== 'ok' ? name : `${name}=${valueText(key, value, names)}`;
  });
}

function titleOf({ layer, scope, pdu, message, tlv, type }: Fields): string {
  return tlv ? `${tlv} (${type})` : [layer, scope, pdu, message].filter(Boolean).join(' ');
}

const problemOf = ({ problem }: Fields): string => (problem ? `[${problem}]` : '');
const joined = (parts: readonly (string | null | false)[], gap: string): string => parts.filter(Boolean).join(gap);

function* linesOf(items: readonly Fields[], indent: string, names: CaptureNames): Generator<string> {
  for (let at = 0; at < items.length; at++) {
    const fields = items[at] as Fields;
    const shown = { ...fields };
    for (; fields.tlv === 'Padding' && items[at + 1]?.tlv === 'Padding'; at++)
      shown.length = (shown.length as number) + (items[at + 1]?.length as number);
    const hidden = [...HEADINGS, ...CHILDREN, fields.tlv && fields.tlv !== 'Padding' && 'length'];
    const keys = Object.keys(fields).filter((key) => !hidden.includes(key) || (key === 'pduType' && fields.hex));
    yield indent + joined([titleOf(fields), pairs(shown, keys, names).join(' '), problemOf(fields)], '  ');
    for (const key of CHILDREN) yield* linesOf((fields[key] ?? []) as Fields[], `${indent}  `, names);
  }
}

function heading({ number, time, interface: name, direction, length, captured }: Decoded): string {
  const size = captured < length ? `${captured} of ${length} bytes` : `${length} bytes`;
  return joined([String(number), time, joined([name, direction], ' '), size], '  ');
}

export function fullText(packet: Decoded, names: CaptureNames): string {
  const comments = packet.comments.map((comment) => `  # ${comment}`);
  return `${[heading(packet), ...comments, ...linesOf(packet.layers, '  ', names)].join('\n')}\n\n`;
}

const BRIEF_KEYS = 'ingress egress hopCount multiDestination vlan label topology id source destination'
  .concat(' prober responder sequence purge state transaction sourcePort destinationPort sender target')
  .split(' ');

export function briefText(packet: Decoded, names: CaptureNames): string {
  const { layers, comments } = packet;
  const telling = layers.filter(
    ({ layer, problem }) => problem || layers.at(-1)?.layer === 'Data' || (layer !== 'Ethernet' && layer !== 'LLC'),
  );
  const summaries = telling.map((fields) =>
    joined([titleOf(fields), ...pairs(fields, BRIEF_KEYS, names), problemOf(fields)], ' '),
  );
  return `${joined([heading(packet), summaries.join(' / '), ...comments.map((comment) => `# ${comment}`)], '  ')}\n`;
}
