/** The settings of one port. */
import type { z } from 'zod';
import { DEFAULT_PACING } from '../../isis/flood-pacer.ts';
import type { PortSettings } from '../../isis/port.ts';
import { MAX_ALLOWED_MACS } from '../../routing/limits.ts';
import type { Mac } from '../../wire/ids.ts';
import { expand, formatLabel, LAST_VLAN, type Label, type Vlan } from '../../wire/labels.ts';
import { UNUSABLE_COST } from '../../wire/link-state.ts';
import { type Complain, complaints, mapping } from './document.ts';
import type { HostPortConfig } from './host-ports.ts';
import {
  cpuChoice,
  duration,
  fineGrainedLabel,
  flag,
  hostName,
  integer,
  listOf,
  oneOf,
  orAuto,
  rangeSet,
  stationMac,
  topologyIds,
  vlan,
  vlanOrNone,
  vlanSet,
} from './values.ts';

export type AttachMode = 'auto' | 'native' | 'adapted';

export type RxCpus = 'auto' | 'none' | 'all' | readonly number[];

/** A port's configuration keys, with the defaults filled in. */
export interface PortOptions extends Omit<PortSettings, 'name'> {
  readonly levels: readonly number[];
  readonly area?: string;
  readonly attach: AttachMode;
  /** The CPUs that share the TRILL Data that arrives here. */
  readonly rxCpus: RxCpus;
  /** Set in the headers of the frames that enter here: RFC 7780 10.1 and 10.2.2. */
  readonly color: boolean;
  readonly extendedColor: number;
  /** Gets all IP multicast, whatever snooping finds: RFC 4541 2.1.1 and 2.1.2. */
  readonly multicastRouter: boolean;
  /** The most addresses that may be learned on the port. An address counts once in each VLAN. */
  readonly macLimit?: number;
  /** The only source addresses that it takes. Any, if absent. */
  readonly allowedMacs?: readonly Mac[];
  /** Its end stations cannot reach those on this RBridge's other isolated ports. */
  readonly isolated: boolean;
}

export type PortKind =
  /** An interface that the user has named. */
  | { readonly kind: 'interface' }
  /** An interface that was taken because its name matches a pattern. */
  | { readonly kind: 'pattern'; readonly pattern: string }
  /** An interface that we make, through which the server joins the campus. */
  | { readonly kind: 'host'; readonly host: HostPortConfig };

export type PortConfig = PortOptions & PortKind & { readonly name: string };

/** The keys that say something about a port's end stations. */
const STATION_KEYS = ['edge', 'mac-limit', 'allowed-macs', 'isolated'] as const;

const keys = mapping({
  disabled: flag.default(false),
  p2p: flag.default(false),
  access: flag.default(false),
  edge: flag.optional(),
  'forwarder-handover': flag.default(true),
  'mac-limit': integer(1, 1 << 24).optional(),
  'allowed-macs': listOf(stationMac).optional(),
  isolated: flag.default(false),
  trunk: flag.default(false),
  cost: orAuto(integer(1, UNUSABLE_COST).optional()),
  level: rangeSet(1, 2, '1, 2 or [1, 2]').default([[1, 1]]),
  area: hostName.optional(),
  topologies: topologyIds.default([]),
  'topology-label': oneOf('none', 'capable', 'required').default('capable'),
  attach: oneOf('auto', 'native', 'adapted').default('auto'),
  'rx-cpus': cpuChoice.default('auto'),
  vlans: vlanSet.optional(),
  untagged: vlanOrNone.optional(),
  fgl: listOf(mapping({ vlan, label: fineGrainedLabel })).default([]),
  'drb-priority': integer(0, 127).default(64),
  'designated-vlan': vlan.optional(),
  'announcing-vlans': vlanSet.optional(),
  'spread-vlans': flag.default(true),
  'root-change-inhibition': duration('0s', '30s').default(30_000),
  'mtu-test': flag.default(true),
  'mtu-tries': integer(1, 255).default(3),
  'lsp-burst': integer(1, 1000).default(DEFAULT_PACING.lspBurst),
  'lsp-interval': duration('1ms', '10s').default(DEFAULT_PACING.lspIntervalMs),
  'lsp-retransmit-interval': duration('100ms', '60s').default(DEFAULT_PACING.lspRetransmitMs),
  'port-shutdown-repeat': integer(1, 3).default(2),
  'port-shutdown-delay': duration('0s', '1s').default(20),
  bfd: flag.default(false),
  'bfd-interval': duration('10ms', '10s').default(30),
  'bfd-multiplier': integer(2, 255).default(3),
  color: flag.default(false),
  'extended-color': integer(0, 3).default(0),
  'multicast-router': flag.default(false),
});

export const portSchema: z.ZodType<PortOptions> = keys.transform((given, context) => {
  const complain = complaints(context);
  const fgl = readMappings(given.fgl, complain);
  // Naming a VLAN anywhere on a port enables it there.
  const named = [given.untagged, given['designated-vlan'], ...fgl.keys()].filter((each): each is Vlan => Boolean(each));
  const vlans = new Set([...(given.vlans ?? (given.untagged ? [] : [1])), ...named].sort((a, b) => a - b));
  const [lowest] = vlans;
  if (lowest === undefined) complain(['vlans'], 'expected at least one VLAN');
  const levels = [...expand(given.level)];
  if (levels.length === 0) complain(['level'], 'expected 1, 2 or [1, 2]');
  if (given.area && !levels.includes(1))
    complain(['area'], 'areas are in Level 1, and this port is only in Level 2; use "level: [1, 2]" for both');
  for (const key of STATION_KEYS)
    if (given[key] && (given.trunk || given.p2p))
      complain([key], `this is about end stations, and a ${given.trunk ? 'trunk' : 'p2p'} port serves none`);
  if ((given['allowed-macs']?.length ?? 0) > MAX_ALLOWED_MACS)
    complain(['allowed-macs'], `expected at most ${MAX_ALLOWED_MACS} addresses`);
  // Here, `all` means all of the port's VLANs.
  const announcing = given['announcing-vlans']?.size === LAST_VLAN ? undefined : given['announcing-vlans'];
  const stray = [...(announcing ?? [])].find((each) => !vlans.has(each));
  if (stray) complain(['announcing-vlans'], `VLAN ${stray} is not one of the port's VLANs`);
  return {
    disabled: given.disabled,
    p2p: given.p2p,
    access: given.access,
    edge: given.edge,
    forwarderHandover: given['forwarder-handover'],
    macLimit: given['mac-limit'],
    allowedMacs: given['allowed-macs'] && [...new Set(given['allowed-macs'])],
    isolated: given.isolated,
    trunk: given.trunk,
    cost: given.cost,
    levels,
    area: given.area,
    topologies: [...new Set([0, ...expand(given.topologies)])],
    topologyLabel: given['topology-label'],
    attach: given.attach,
    rxCpus: given['rx-cpus'],
    vlans,
    untagged: given.untagged ?? (vlans.has(1) ? 1 : 0),
    fgl,
    drbPriority: given['drb-priority'],
    designatedVlan: given['designated-vlan'] ?? lowest ?? 1,
    announcingVlans: announcing ?? vlans,
    spreadVlans: given['spread-vlans'],
    rootChangeInhibitionMs: given['root-change-inhibition'],
    mtuTest: given['mtu-test'],
    mtuTries: given['mtu-tries'],
    lspBurst: given['lsp-burst'],
    lspIntervalMs: given['lsp-interval'],
    lspRetransmitMs: given['lsp-retransmit-interval'],
    portShutdownRepeat: given['port-shutdown-repeat'],
    portShutdownDelayMs: given['port-shutdown-delay'],
    bfd: given.bfd,
    bfdIntervalMs: given['bfd-interval'],
    bfdMultiplier: given['bfd-multiplier'],
    color: given.color,
    extendedColor: given['extended-color'],
    multicastRouter: given['multicast-router'],
  };
});

/** One to one, so that a frame leaving the campus has just one VLAN to take. */
function readMappings(given: readonly { vlan: Vlan; label: Label }[], complain: Complain): Map<Vlan, Label> {
  const mappings = new Map<Vlan, Label>();
  const labels = new Set<Label>();
  for (const [index, { vlan, label }] of given.entries()) {
    if (mappings.has(vlan)) complain(['fgl', index, 'vlan'], `VLAN ${vlan} is mapped twice on this port`);
    if (labels.has(label)) complain(['fgl', index, 'label'], `${formatLabel(label)} already has a VLAN on this port`);
    mappings.set(vlan, label);
    labels.add(label);
  }
  return mappings;
}
