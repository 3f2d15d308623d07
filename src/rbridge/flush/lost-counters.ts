/**
 * The Appointed Forwarder Status Lost Counters that a border announces in one level, for the labels in use beyond it.
 * A change makes every RBridge in that level age out, within the forward delay, what it learned through the border
 * (RFC 7780 section 11). This works with RBridges that do not implement Address Flush, and survives lost messages.
 */
import { intersectRanges, type Range, subtractRanges } from '../../wire/labels.ts';

/** Labels, and the value that their counter has. The counter of a label that is in no group is zero. */
export type CounterGroup = readonly [labels: readonly Range[], count: number];

/** Each range is a record in our LSP. Past this many, one counter serves all labels again. */
const MAX_RANGES = 32;
const EVERY_LABEL: readonly Range[] = [[0, Number.MAX_SAFE_INTEGER]];

export class LostCounters {
  /** In order of their counts. */
  groups: readonly CounterGroup[] = [];

  /** Gives these labels a count that none has had. */
  raise(labels: readonly Range[]): void {
    const count = (this.groups.at(-1)?.[1] ?? 0) + 1;
    const groups = this.groups
      .map(([older, value]): CounterGroup => [subtractRanges(older, labels), value])
      .filter(([left]) => left.length > 0)
      .concat([[labels, count]]);
    this.groups = groups.flatMap(([ranges]) => ranges).length > MAX_RANGES ? [[EVERY_LABEL, count]] : groups;
  }

  /** Divides labels by their counts. */
  split(labels: readonly Range[]): CounterGroup[] {
    const raised = this.groups.flatMap(([ranges]) => ranges);
    return [
      [subtractRanges(labels, raised), 0],
      ...this.groups.map(([ranges, count]): CounterGroup => [intersectRanges(labels, ranges), count]),
    ];
  }
}
