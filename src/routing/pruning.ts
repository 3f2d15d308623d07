/** Which ports want which floods: RFC 6325 4.5.3, RFC 7780 3.3. */
import type { Interest } from '../wire/capabilities.ts';
import { familyOf, type Group, isGroupByMac, type Listener, macOfGroup } from '../wire/groups.ts';
import { type Label, mergeRanges, type Range } from '../wire/labels.ts';
import type { LinkState } from '../wire/link-state.ts';
import type { Flood, FloodClass, PortSet, PortSlot } from './forwarding.ts';
import { MAX_PORTS } from './limits.ts';

/** What those behind one port want: the labels in which they take all of a class, and single groups. */
export interface Receivers extends ByClass<readonly Range[]> {
  readonly port: PortSlot;
  readonly listeners: readonly Listener[];
}

export interface EndStations {
  readonly receivers: readonly Receivers[];
  /** The labels that we are a forwarder for, inhibited or not. */
  readonly labels: readonly Range[];
}

type ByClass<T> = Record<FloodClass, T>;
const CLASSES: readonly FloodClass[] = ['broadcast', 'ipv4', 'ipv6', 'igmp-report', 'mld-report'];

export function byClass<T>(make: (each: FloodClass) => T): ByClass<T> {
  const values = {} as ByClass<T>;
  for (const each of CLASSES) values[each] = make(each);
  return values;
}

/** A quick test of whether two RBridges want the same floods. It may say no for two that do, but never the reverse. */
export function wantTheSame(a: LinkState, b: LinkState): boolean {
  if (a.listeners.length + b.listeners.length > 0 || a.interests.length !== b.interests.length) return false;
  return a.interests.every(({ labels, ipv4Router, ipv6Router }, at) => {
    const other = b.interests[at] as Interest;
    return (
      labels[0] === other.labels[0] &&
      labels[1] === other.labels[1] &&
      ipv4Router === other.ipv4Router &&
      ipv6Router === other.ipv6Router
    );
  });
}

export function receiversBehind(port: PortSlot, states: readonly LinkState[]): Receivers {
  const wanted = {
    port,
    broadcast: [] as Range[],
    ipv4: [] as Range[],
    ipv6: [] as Range[],
    listeners: [] as Listener[],
  };
  const add = (ranges: Range[], range: Range): void => {
    const last = ranges.at(-1);
    if (last?.[0] !== range[0] || last[1] !== range[1]) ranges.push(range);
  };
  for (const { interests, listeners } of states) {
    for (const { labels, ipv4Router, ipv6Router } of interests) {
      add(wanted.broadcast, labels);
      if (ipv4Router) add(wanted.ipv4, labels);
      if (ipv6Router) add(wanted.ipv6, labels);
    }
    if (listeners.length > 0) for (const listener of mostExact(listeners)) wanted.listeners.push(listener);
  }
  return { ...wanted, 'igmp-report': wanted.ipv4, 'mld-report': wanted.ipv6 };
}

/** An RBridge lists a group by its MAC address as well, for those that cannot prune by IP. */
function mostExact(listeners: readonly Listener[]): readonly Listener[] {
  const covered = new Set(
    listeners.filter(({ group }) => !isGroupByMac(group)).map(({ label, group }) => `${label} ${macOfGroup(group)}`),
  );
  return listeners.filter(({ label, group }) => !covered.has(`${label} ${group}`));
}

/** TRILL and native copies side by side in one number, so that they are combined and compared as one. */
const NATIVE_SHIFT = BigInt(MAX_PORTS);
const LEARN = 1n << (2n * NATIVE_SHIFT);
type Copies = bigint;

interface Span extends ByClass<Copies> {
  readonly range: Range;
}

export function calculateFloods(branches: readonly Receivers[], stations: EndStations): Flood[] {
  const receivers: [Copies, Receivers][] = [
    ...branches.map((wanted): [Copies, Receivers] => [1n << BigInt(wanted.port), wanted]),
    ...stations.receivers.map((wanted): [Copies, Receivers] => [1n << (NATIVE_SHIFT + BigInt(wanted.port)), wanted]),
    [LEARN, { port: 0, ...byClass(() => stations.labels), listeners: [] }],
  ];
  const spans = sweep(receivers);
  const floods = spans.flatMap((span) =>
    CLASSES.filter((each) => each === 'broadcast' || span[each] !== span.broadcast).map((each) =>
      floodOf(each, span.range, span[each]),
    ),
  );
  return floods.concat(groupFloods(receivers, spans));
}

function floodOf(floodClass: FloodClass, labels: Range, copies: Copies, group?: Group): Flood {
  const ports = (shifted: bigint): PortSet => BigInt.asUintN(MAX_PORTS, shifted);
  return {
    class: floodClass,
    labels,
    group,
    trill: ports(copies),
    native: ports(copies >> NATIVE_SHIFT),
    learn: copies >= LEARN,
  };
}

/** Cuts the labels into runs within which everyone wants the same. Each port must have its own bit. */
function sweep(receivers: readonly [Copies, Receivers][]): Span[] {
  // Many ports share one array of ranges, which is then walked once for all of them.
  const wanting = new Map<readonly Range[], ByClass<Copies>>();
  for (const [bit, wanted] of receivers) {
    for (const kind of CLASSES) {
      const copies = wanting.get(wanted[kind]) ?? byClass(() => 0n);
      copies[kind] |= bit;
      wanting.set(wanted[kind], copies);
    }
  }
  const toggles = new Map<Label, ByClass<Copies>>();
  for (const [ranges, copies] of wanting) {
    for (const edge of mergeRanges(ranges).flatMap(([first, last]) => [first, last + 1])) {
      const toggle = toggles.get(edge) ?? byClass(() => 0n);
      for (const kind of CLASSES) toggle[kind] ^= copies[kind];
      toggles.set(edge, toggle);
    }
  }
  const edges = [...toggles].sort(([a], [b]) => a - b);
  const spans: Span[] = [];
  let now = byClass(() => 0n);
  for (const [index, [first, toggle]] of edges.entries()) {
    now = byClass((each) => now[each] ^ toggle[each]);
    if (now.broadcast !== 0n) spans.push({ ...now, range: [first, (edges[index + 1]?.[0] as Label) - 1] });
  }
  return spans;
}

function spanOf(spans: readonly Span[], label: Label): Span | undefined {
  let low = 0;
  for (let high = spans.length; low < high; ) {
    const middle = (low + high) >> 1;
    if ((spans[middle] as Span).range[1] < label) low = middle + 1;
    else high = middle;
  }
  const span = spans[low];
  return span && span.range[0] <= label ? span : undefined;
}

function groupFloods(receivers: readonly [Copies, Receivers][], spans: readonly Span[]): Flood[] {
  const wanted = new Map<string, Listener & { copies: Copies }>();
  for (const [bit, { listeners }] of receivers) {
    for (const { label, group } of listeners)
      wanted.set(`${label} ${group}`, { label, group, copies: bit | (wanted.get(`${label} ${group}`)?.copies ?? 0n) });
  }
  return [...wanted.values()].flatMap(({ label, group, copies }) => {
    const family = familyOf(group);
    const span = spanOf(spans, label);
    if (!family || !span) return [];
    const byMac = wanted.get(`${label} ${macOfGroup(group)}`)?.copies ?? 0n;
    const all = span[family] | ((copies | byMac) & span.broadcast);
    return all === span[family] ? [] : [floodOf(family, [label, label], all, group)];
  });
}
