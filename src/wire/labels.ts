/** VLANs, fine-grained labels (RFC 7172), and sets of them. */
import type { Cursor } from './cursor.ts';

export type Vlan = number;
/** A VLAN ID, or `FINE_GRAINED` plus a 24-bit label. */
export type Label = number;
/** Both ends are included. */
export type Range = readonly [first: number, last: number];

export const FINE_GRAINED = 0x1000000;
export const LAST_VLAN: Vlan = 4094;

export const ALL_LABELS: readonly Range[] = [
  [1, LAST_VLAN],
  [FINE_GRAINED, 2 * FINE_GRAINED - 1],
];

export function isVlan(vlan: number): boolean {
  return vlan >= 1 && vlan <= LAST_VLAN;
}

export function isFineGrained(label: Label): boolean {
  return label >= FINE_GRAINED;
}

export function formatLabel(label: Label): string {
  return isFineGrained(label) ? `fgl:0x${(label - FINE_GRAINED).toString(16).padStart(6, '0')}` : String(label);
}

export function toRanges(values: Iterable<number>): Range[] {
  const runs: [number, number][] = [];
  let run: [number, number] | undefined;
  // Values mostly come in order, and then there are few runs left to sort.
  for (const value of values) {
    if (run && value === run[1] + 1) run[1] = value;
    else {
      run = [value, value];
      runs.push(run);
    }
  }
  return mergeRanges(runs);
}

/** The same numbers as the fewest ranges, in order. */
export function mergeRanges(ranges: readonly Range[]): Range[] {
  const merged: [number, number][] = [];
  for (const [first, last] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

/** What is in `ranges` but not in `without`. */
export function subtractRanges(ranges: readonly Range[], without: readonly Range[]): Range[] {
  const holes = mergeRanges(without);
  const left: Range[] = [];
  let at = 0;
  for (let [first, last] of mergeRanges(ranges)) {
    for (let hole = holes[at]; hole && hole[0] <= last; hole = holes[++at]) {
      if (hole[0] > first) left.push([first, hole[0] - 1]);
      first = Math.max(first, hole[1] + 1);
      if (hole[1] > last) break;
    }
    if (first <= last) left.push([first, last]);
  }
  return left;
}

export function intersectRanges(a: readonly Range[], b: readonly Range[]): Range[] {
  return subtractRanges(a, subtractRanges(a, b));
}

export function sizeOf(ranges: readonly Range[]): number {
  return ranges.reduce((sum, [first, last]) => sum + last - first + 1, 0);
}

export function* expand(ranges: Iterable<Range>): Generator<number> {
  for (const [first, last] of ranges) for (let value = first; value <= last; value++) yield value;
}

/** Whether a value is in ranges that are merged and in order. */
export function inRanges(ranges: readonly Range[], value: number): boolean {
  let low = 0;
  let high = ranges.length - 1;
  while (low <= high) {
    const middle = (low + high) >> 1;
    const [first, last] = ranges[middle] as Range;
    if (value < first) high = middle - 1;
    else if (value > last) low = middle + 1;
    else return true;
  }
  return false;
}

/** `1,10-20` */
export function formatRanges(ranges: readonly Range[]): string {
  return ranges
    .map(([first, last]) => (first === last ? formatLabel(first) : `${formatLabel(first)}-${formatLabel(last)}`))
    .join(',');
}

export function decodeFineGrained(value: Cursor): Label {
  return FINE_GRAINED + value.uint(3);
}

export function decodeVlanRange(value: Cursor): Range {
  return [value.id12(), value.id12()];
}

export function decodeLabelRange(value: Cursor): Range {
  return [decodeFineGrained(value), decodeFineGrained(value)];
}

/** The valid labels of a received range, if it has any. RFC 7176 2.2.3 and 2.3.6 trim VLANs 0 and 0xFFF. */
export function validPart([first, last]: Range): Range | undefined {
  const [lowest, highest] = ALL_LABELS[Number(isFineGrained(first))] as Range;
  const valid: Range = [Math.max(lowest, first), Math.min(highest, last)];
  return valid[0] <= valid[1] ? valid : undefined;
}

/** The numbers whose bits are set; the first byte's high bit stands for `first`. */
export function readBitmap(first: number, bits: Uint8Array): number[] {
  const values: number[] = [];
  bits.forEach((byte, index) => {
    for (let bit = 0; byte !== 0 && bit < 8; bit++) if (byte & (0x80 >> bit)) values.push(first + index * 8 + bit);
  });
  return values;
}

/** The rest of a value, which holds at least a starting VLAN, for `readVlanBitmap`. */
export function takeVlanBitmap(value: Cursor): Buffer {
  return value.take(Math.max(2, value.left));
}

/** A starting VLAN and a bitmap, as RFC 7176 2.2.2 lays them out. */
export function readVlanBitmap(bytes: Buffer): Vlan[] {
  if (bytes.length < 3) return [];
  return readBitmap(bytes.readUInt16BE(0) & 0xfff, bytes.subarray(2, 2 + 512)).filter(isVlan);
}

/** As few such bitmaps as hold the VLANs, none with more than `maxBytes` bytes of bits. */
export function writeVlanBitmaps(vlans: Iterable<Vlan>, maxBytes: number): Buffer[] {
  const runs: Vlan[][] = [];
  for (const vlan of [...vlans].sort((a, b) => a - b)) {
    const run = runs.at(-1);
    // A gap of more than eight empty bytes costs more than the headers of a new bitmap.
    if (run && vlan - (run[0] as Vlan) < maxBytes * 8 && vlan - (run.at(-1) as Vlan) < 80) run.push(vlan);
    else runs.push([vlan]);
  }
  return runs.map((run) => {
    const first = run[0] as Vlan;
    const bytes = Buffer.alloc(3 + (((run.at(-1) as Vlan) - first) >> 3));
    bytes.writeUInt16BE(first);
    for (const vlan of run) (bytes[2 + ((vlan - first) >> 3)] as number) |= 0x80 >> ((vlan - first) & 7);
    return bytes;
  });
}
