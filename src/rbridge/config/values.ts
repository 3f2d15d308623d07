/** The kinds of value that files hold. YAML hands each over as text, so `1e3` or `0200.0000` stays as typed. */

import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { isGroupMac } from '../../wire/ethernet.ts';
import { formatNickname, LAST_NICKNAME, readMac, readSystemId } from '../../wire/ids.ts';
import { expand, FINE_GRAINED, LAST_VLAN, mergeRanges, type Range, type Vlan } from '../../wire/labels.ts';
import { LAST_TOPOLOGY } from '../../wire/topologies.ts';

/** `read` gives nothing for text that is not what `expected` describes. Full-width digits and the like are made plain, unless `verbatim`. */
export function scalar<T>(expected: string, read: (text: string) => T | undefined, verbatim = false): z.ZodType<T> {
  return z.unknown().transform((input, context) => {
    const value = typeof input === 'string' ? read((verbatim ? input : input.normalize('NFKC')).trim()) : undefined;
    if (value !== undefined) return value;
    context.addIssue({ code: 'custom', message: `expected ${expected}, found ${describe(input)}` });
    return z.NEVER;
  });
}

export function describe(input: unknown): string {
  if (typeof input === 'string') return JSON.stringify(input.length > 60 ? `${input.slice(0, 60)}…` : input);
  if (input === undefined) return 'nothing';
  return Array.isArray(input) ? 'a list' : 'a mapping';
}

function isWord(input: unknown, words: readonly string[]): boolean {
  return typeof input === 'string' && words.includes(input.trim().toLowerCase());
}

/** A lone item stands for a list of one, and `none` for an empty list, unless it is a valid item. */
export function listOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.preprocess((input) => {
    if (Array.isArray(input)) return input;
    return isWord(input, ['none']) && !item.safeParse(input).success ? [] : [input];
  }, z.array(item));
}

/** Takes `none`, `off` and the like to mean that the key is not given. */
export function orOff<T>(schema: z.ZodType<T>): z.ZodType<T> {
  return z.preprocess((input) => (isWord(input, ['none', 'off', 'no', 'false']) ? undefined : input), schema);
}

/** Takes `auto` to mean that the key is not given. */
export function orAuto<T>(schema: z.ZodType<T>): z.ZodType<T> {
  return z.preprocess((input) => (isWord(input, ['auto']) ? undefined : input), schema);
}

export function readInteger(text: string): number | undefined {
  // Some programs write every number in JSON with a decimal point. `1.000` is not taken, since it may mean a thousand.
  return /^(0x[0-9a-f]+|\d+(\.0)?)$/i.test(text) ? Number(text) : undefined;
}

function within(least: number, most: number, value: number | undefined): number | undefined {
  return value !== undefined && value >= least && value <= most ? value : undefined;
}

export function integer(
  least: number,
  most: number,
  expected = `a whole number from ${least} to ${most}`,
): z.ZodType<number> {
  return scalar(expected, (text) => within(least, most, readInteger(text)));
}

export function oneOf<const T extends string>(...choices: T[]): z.ZodType<T> {
  return scalar(`${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`, (text) =>
    choices.find((choice) => choice === text.toLowerCase()),
  );
}

const TIME_UNITS: readonly [spellings: RegExp, milliseconds: number][] = [
  [/^(ms|(msec|millisec|millisecond)s?)$/, 1],
  [/^(s|(sec|second)s?)$/, 1000],
  [/^(m|(min|minute)s?)$/, 60_000],
  [/^(h|(hr|hour)s?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
];

/** In milliseconds, from text such as `1.5s`, `5 minutes` or `1m30s`. A bare number is seconds. */
export function readDuration(text: string): number | undefined {
  let rest = /^[\d.]+$/.test(text) ? `${text}s` : text.toLowerCase();
  let total = 0;
  do {
    const [part = '', amount, unit = ''] = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)\s*/.exec(rest) ?? [];
    const [, scale] = TIME_UNITS.find(([spellings]) => spellings.test(unit)) ?? [];
    if (!scale) return undefined;
    total += Number(amount) * scale;
    rest = rest.slice(part.length);
  } while (rest);
  return Math.round(total);
}

export function duration(least: string, most: string): z.ZodType<number> {
  return scalar(`a time from ${least} to ${most} (without a unit, a number is seconds)`, (text) =>
    within(readDuration(least) as number, readDuration(most) as number, readDuration(text)),
  );
}

/** Six bytes, whole or in equal groups between colons, dashes or dots. */
function readSixBytes(text: string): Buffer | undefined {
  const groups = text.split(/[:.-]/);
  const digits = groups.map((group) => (groups.length === 6 && group ? group.padStart(2, '0') : group));
  const even = digits.every(({ length }) => length * groups.length === 12);
  return even && /^[0-9a-f]{12}$/i.test(digits.join('')) ? Buffer.from(digits.join(''), 'hex') : undefined;
}

function readRanges(text: string, least: number, most: number): Range[] | undefined {
  if (isWord(text, ['all', 'any'])) return [[least, most]];
  const ranges: Range[] = [];
  for (const part of text
    .replace(/\s+/g, ' ')
    .replace(/ ?(?:[-–—−]|\.\.|to) ?/gi, '-')
    .split(/[\s,;]+/)
    .filter(Boolean)) {
    const [first = -1, last = first, ...rest] = part.split('-').map((number) => readInteger(number) ?? -1);
    if (rest.length > 0 || first < least || last > most || first > last) return undefined;
    ranges.push([first, last]);
  }
  return ranges.length > 0 ? ranges : undefined;
}

/** A number, a list, text with ranges, or `all`. */
export function rangeSet(least: number, most: number, expected: string): z.ZodType<Range[]> {
  return listOf(scalar(expected, (text) => readRanges(text, least, most))).transform((lists) =>
    mergeRanges(lists.flat()),
  );
}

const FLAGS = new Map([
  ['true', true],
  ['yes', true],
  ['on', true],
  ['false', false],
  ['no', false],
  ['off', false],
]);

export const flag = scalar('true or false', (text) => FLAGS.get(text.toLowerCase()));
export const nickname = integer(1, LAST_NICKNAME, `a nickname from 0x0001 to ${formatNickname(LAST_NICKNAME)}`);
export const topologyId = integer(0, LAST_TOPOLOGY, `a topology ID from 1 to ${LAST_TOPOLOGY}`);
export const topologyIds = rangeSet(0, LAST_TOPOLOGY, `topology IDs from 0 to ${LAST_TOPOLOGY}, such as 7,10-12`);
export const vlan = integer(1, LAST_VLAN, `a VLAN from 1 to ${LAST_VLAN}`);
export const vlanOrNone = scalar(`a VLAN from 1 to ${LAST_VLAN}, or none`, (text) =>
  text.toLowerCase() === 'none' ? 0 : within(1, LAST_VLAN, readInteger(text)),
);
export const vlanRanges = rangeSet(1, LAST_VLAN, `VLANs from 1 to ${LAST_VLAN}, such as 1,10-20`);
const LAST_CPU = 8191;
const cpuList = rangeSet(0, LAST_CPU, 'auto, none, all or the numbers of CPUs, such as 0-3,8');
export const cpuChoice = z.unknown().transform((input, context) => {
  const word = (['auto', 'all'] as const).find((each) => isWord(input, [each]));
  if (word) return word;
  const { data, error } = isWord(input, ['off', 'no', 'false']) ? { data: [] } : cpuList.safeParse(input);
  if (data) return data.length > 0 ? [...expand(data)] : 'none';
  context.addIssue({ code: 'custom', message: error?.issues[0]?.message });
  return z.NEVER;
});
export const vlanSet = vlanRanges.transform((ranges) => new Set<Vlan>(expand(ranges)));
export const labelRanges = rangeSet(
  0,
  FINE_GRAINED - 1,
  'fine-grained labels from 0 to 0xFFFFFF, such as 0x100-0x1ff',
).transform((ranges) => ranges.map(([first, last]): Range => [FINE_GRAINED + first, FINE_GRAINED + last]));
export const fineGrainedLabel = integer(0, FINE_GRAINED - 1, 'a fine-grained label from 0 to 0xFFFFFF').transform(
  (label) => FINE_GRAINED + label,
);

/** A flag also takes one as `show` prints it. */
export const labelAsShown = z.preprocess(
  (input) => (typeof input === 'string' ? input.replace(/^fgl:/, '') : input),
  fineGrainedLabel,
);

export const systemId = scalar('a system ID such as 0200.0000.0002', (text) => {
  const bytes = readSixBytes(text);
  return bytes?.some(Boolean) ? readSystemId(bytes) : undefined;
});

export const stationMac = scalar('a unicast MAC address such as 02:00:00:00:00:01', (text) => {
  const bytes = readSixBytes(text);
  return bytes?.some(Boolean) && !isGroupMac(readMac(bytes)) ? readMac(bytes) : undefined;
});

export const anyMac = scalar('a MAC address such as 02:00:00:00:00:01', (text) => {
  const bytes = readSixBytes(text);
  return bytes && readMac(bytes);
});

/** ipaddr.js alone would also take IPv4's old forms, such as `10.1` and `010.0.0.1`. */
export function isIpAddress(text: string): boolean {
  return ipaddr.IPv4.isValidFourPartDecimal(text) || (ipaddr.IPv6.isValid(text) && !text.includes('%'));
}

export const addressWithPrefix = scalar('an address with its prefix length, such as 10.0.0.1/24', (text) => {
  const [address = '', length = ''] = text.split('/');
  return isIpAddress(address) && ipaddr.isValidCIDR(text) ? `${address.toLowerCase()}/${Number(length)}` : undefined;
});

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** A port alone is on the loopback address. */
export const endpoint = scalar(
  'an address and a port, such as 127.0.0.1:9464 or [::]:9464',
  (text): Endpoint | undefined => {
    const [, address = '127.0.0.1', digits = ''] = /^(?:\[?(.+?)\]?:)?(\d+)$/.exec(text) ?? [];
    const [host, port] = [
      address.toLowerCase() === 'localhost' ? '127.0.0.1' : address,
      within(1, 0xffff, Number(digits)),
    ];
    // A link-local IPv6 address names its interface after a percent sign.
    const withoutZone = host.includes(':') ? host.replace(/%[\w.:-]+$/, '') : host;
    return port && isIpAddress(withoutZone) ? { host, port } : undefined;
  },
);

export const hostName = scalar(
  'a name of 1 to 255 bytes of visible text, saved as UTF-8',
  (text) => (text !== '' && Buffer.byteLength(text) <= 255 && !/[\p{Cc}\uFFFD]/u.test(text) ? text : undefined),
  true,
);

export const INTERFACE_NAME = 'an interface name of 1 to 15 characters, without spaces, slashes or colons';

export function isInterfaceName(text: string, maxBytes = 15): boolean {
  return /^[^\s/:\p{C}\uFFFD]+$/u.test(text) && Buffer.byteLength(text) <= maxBytes && !/^\.\.?$/.test(text);
}

export const interfaceName = scalar(INTERFACE_NAME, (text) => (isInterfaceName(text) ? text : undefined));
