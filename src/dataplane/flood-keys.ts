/** The longest-prefix keys that cover one flood entry: `struct flood_key` in bpf/maps/floods.h. */
import type { Layouts } from '../linux/layout.ts';
import type { Flood } from '../routing/forwarding.ts';
import { isGroupByMac, macOfGroup } from '../wire/groups.ts';
import type { Range } from '../wire/labels.ts';

export interface FloodMatch {
  readonly prefix: number;
  readonly label: number;
  readonly group_mac_tail?: number;
  readonly group?: string;
}

/** A range as aligned blocks, each with the number of low bits that vary within it. */
export function alignedBlocks([first, last]: Range): [start: number, freeBits: number][] {
  const blocks: [number, number][] = [];
  for (let start = first; start <= last; ) {
    let bits = 0;
    while (start % 2 ** (bits + 1) === 0 && start + 2 ** (bits + 1) - 1 <= last) bits++;
    blocks.push([start, bits]);
    start += 2 ** bits;
  }
  return blocks;
}

/** The longest-prefix keys (`struct label_key`) that cover a range of labels. */
export function labelKeys(table: number, labels: Range): object[] {
  return alignedBlocks(labels).map(([label, freeBits]) => ({ prefix: 64 - freeBits, table, label }));
}

export function floodMatcher(layouts: Layouts): (flood: Flood) => FloodMatch[] {
  const bitsBefore = (offset: number): number => 8 * (offset - layouts.offsetOf('flood_key', 'table'));
  const throughLabel = bitsBefore(layouts.offsetOf('flood_key', 'group_mac_tail'));
  const throughMac = bitsBefore(layouts.offsetOf('flood_key', 'group'));
  const whole = bitsBefore(layouts.struct('flood_key').size);
  return ({ labels, group }) => {
    if (!group) return alignedBlocks(labels).map(([label, freeBits]) => ({ prefix: throughLabel - freeBits, label }));
    const byMac = {
      prefix: throughMac,
      label: labels[0],
      group_mac_tail: Number.parseInt(macOfGroup(group).slice(4), 16),
    };
    return [
      isGroupByMac(group)
        ? byMac
        : { ...byMac, prefix: whole, group: group.length === 8 ? `ffff${group}`.padStart(32, '0') : group },
    ];
  };
}
