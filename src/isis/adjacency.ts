/** One neighbouring port, and the state machine of RFC 7177 section 3. */

import type { Clock } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { AUTHENTICATION } from '../wire/authentication.ts';
import type { HelloContent, VlanFlags } from '../wire/hello.ts';
import { compareIds, type Mac, type NodeId, type SystemId } from '../wire/ids.ts';
import { LAST_VLAN, type Range, toRanges, type Vlan } from '../wire/labels.ts';
import { encodePdu, type Hello } from '../wire/pdu.ts';
import { type Labelling, labellingOf, type TopologyId } from '../wire/topologies.ts';
import type { AdjacencyCheckpoint } from './checkpoint.ts';
import type { MtuTest } from './mtu-test.ts';

export type AdjacencyState = 'down' | 'detect' | '2-way' | 'report';
/** RFC 7177 3.3. */
export type AdjacencyEvent = 'A1' | 'A2' | 'A3' | 'A4' | 'A5' | 'A6' | 'A7' | 'A8';

/** RFC 7177 table 2. A missing cell leaves the state as it is. */
const TRANSITIONS: Record<AdjacencyEvent, Partial<Record<AdjacencyState, AdjacencyState>>> = {
  A1: { down: '2-way', detect: '2-way' },
  A2: { down: 'detect' },
  A3: { down: 'detect', '2-way': 'detect', report: 'detect' },
  A4: { detect: 'down', '2-way': 'down', report: 'down' },
  A5: { '2-way': 'detect', report: 'detect' },
  A6: { '2-way': 'report' },
  A7: { report: '2-way' },
  A8: { detect: 'down', '2-way': 'down', report: 'down' },
};

export function nextState(state: AdjacencyState, event: AdjacencyEvent): AdjacencyState {
  return TRANSITIONS[event][state] ?? state;
}

/** If the holding timer fires this late, the daemon was stalled. It then gets GRACE_MS to read any queued Hello. */
const STALLED_MS = 50;
const GRACE_MS = 300;

export const ALL_VLANS: Range = [1, LAST_VLAN];

/** What the DRB election compares. */
export interface Candidate {
  readonly priority: number;
  readonly mac: Mac;
  readonly portId: number;
  readonly system: SystemId;
}

/** Positive if `a` wins the DRB election: RFC 7177 4.2.1. */
export function compareCandidates(a: Candidate, b: Candidate): number {
  return a.priority - b.priority || compareIds(a.mac, b.mac) || a.portId - b.portId || compareIds(a.system, b.system);
}

export class Adjacency implements Candidate {
  state: AdjacencyState = 'down';
  since = 0;
  readonly system: SystemId;
  readonly portId: number;
  priority = 0;
  flags: VlanFlags;
  lanId?: NodeId;
  /** The neighbour's Extended Local Circuit ID, on a point-to-point link. */
  circuitId = 0;
  scopes: readonly number[] = [];
  enabledVlans?: readonly Vlan[];
  topologies: readonly TopologyId[] = [];
  labelling: Labelling = 'none';
  offersOomf = false;
  /** The neighbour's Hellos say that its own MTU test towards us has failed. */
  reportsMtuFailure = false;
  /** Kept by the DRB: our other neighbours on the link that its Hellos omit, or flag as failed. */
  unheard: ReadonlySet<Mac> = new Set();
  offersBfd = false;
  /** Its Hellos carry an Authentication TLV. */
  authenticates = false;
  /** Its Hellos carry a Restart TLV, so it can help us through a graceful restart. */
  canRestart = false;
  /** Its last Hello had the Restart Request bit: RFC 5306 3.2.1. */
  restarting = false;
  /** Its last Hello had the Suppress Adjacency Advertisement bit: RFC 5306 3.2.2. */
  suppressed = false;
  /** Whether we offered it the OOMF service before a graceful restart. The offer stands until the restart ends. */
  usedOurOomf = false;
  holdingMs = 0;
  mtuTest?: MtuTest;
  /** When the holding timers expire, for Hellos on the Designated VLAN and on any other. Zero if not running. */
  designatedUntil = 0;
  private otherUntil = 0;
  /** The Hello fields that matter to the circuit, joined so that a change is easy to detect. */
  private summary = '';
  private inGracePeriod = false;
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    readonly mac: Mac,
    private hello: Hello,
    content: HelloContent,
    private readonly raise: (event: AdjacencyEvent) => void,
  ) {
    this.system = hello.source;
    this.portId = content.flags.portId;
    this.flags = content.flags;
    this.timer = new Timer(clock, (lateByMs) => this.expire(lateByMs));
  }

  /** Whether it is in 2-Way or Report, the states in which LSPs are exchanged: RFC 7177 3.2. */
  get twoWay(): boolean {
    return this.state === '2-way' || this.state === 'report';
  }

  /** The VLANs in which its port may serve end stations. Without the optional Enabled-VLANs sub-TLV, that is all. */
  get possibleVlans(): Range[] {
    if (this.flags.trunk) return [];
    return this.enabledVlans ? toRanges(this.enabledVlans) : [ALL_VLANS];
  }

  get holdsUntil(): number {
    return Math.max(this.designatedUntil, this.otherUntil);
  }

  /** Records a Hello from this neighbour. Returns true if anything but the holding timers changed. */
  receiveHello(hello: Hello, content: HelloContent, onDesignatedVlan: boolean): boolean {
    this.holdingMs = hello.holdingTime * 1000;
    // RFC 5306 3.2.1: only the first Restart Request refreshes the holding timer.
    const until = this.restarting && content.restart?.request ? this.holdsUntil : this.clock.now() + this.holdingMs;
    if (onDesignatedVlan) this.designatedUntil = until;
    else this.otherUntil = until;
    this.inGracePeriod = false;
    this.startHoldingTimer();

    if (hello.kind === 'lan-hello') {
      this.priority = hello.priority;
      this.lanId = hello.lanId;
    }
    if (onDesignatedVlan) this.hello = hello;
    this.authenticates = hello.tlvs.some(({ type }) => type === AUTHENTICATION);
    this.flags = content.flags;
    // A neighbour may leave the optional TLVs out of its Hellos on other VLANs.
    if (onDesignatedVlan || this.designatedUntil === 0) this.readOptionalTlvs(content);
    const { nickname, designatedVlan, access, trunk, bypassPseudonode, vlanMapping } = content.flags;
    const summary = [
      this.priority,
      this.lanId,
      this.circuitId,
      nickname,
      designatedVlan,
      access,
      trunk,
      bypassPseudonode,
      vlanMapping,
      this.scopes,
      this.labelling,
      this.topologies,
      this.offersBfd,
      this.authenticates,
      this.suppressed,
    ].join();
    const vlansChanged = content.enabledVlans !== undefined && !sameItems(content.enabledVlans, this.enabledVlans);
    if (vlansChanged) this.enabledVlans = [...new Set(content.enabledVlans)];
    const changed = vlansChanged || summary !== this.summary;
    this.summary = summary;
    return changed;
  }

  checkpoint(usesOurOomf: boolean): AdjacencyCheckpoint {
    const { mac, state, offersOomf, mtuTest } = this;
    return {
      mac,
      state,
      offersOomf,
      usesOurOomf,
      failedUs: this.reportsMtuFailure,
      hello: encodePdu(this.hello).toString('base64'),
      designated: this.designatedUntil !== 0,
      ageMs: Math.round(this.clock.now() - this.since),
      mtu: mtuTest && { verdict: mtuTest.result, tested: mtuTest.tested, limit: mtuTest.limit },
    };
  }

  /** RFC 7177 4.2.3: the adjacency falls back to Detect until a Hello arrives on the new Designated VLAN. */
  designatedVlanChanged(): void {
    this.otherUntil = this.holdsUntil;
    this.designatedUntil = 0;
    this.startHoldingTimer();
    this.raise('A5');
  }

  /** If a Hello comes after all, it counts as a change, so that we answer it at once. */
  holdAtMost(ms: number): void {
    this.summary = '';
    const limit = this.clock.now() + ms;
    this.designatedUntil = Math.min(this.designatedUntil, limit);
    this.otherUntil = Math.min(this.otherUntil, limit);
    this.startHoldingTimer();
  }

  stop(): void {
    this.timer.stop();
    this.mtuTest?.stop();
  }

  private readOptionalTlvs(content: HelloContent): void {
    this.offersBfd = content.bfd ?? false;
    this.canRestart = content.restart !== undefined;
    this.suppressed = content.restart?.suppress ?? false;
    this.scopes = content.scopes;
    this.topologies = content.topologies ?? [];
    this.labelling = labellingOf(content.portCapabilities);
    this.circuitId = content.threeWay?.circuitId ?? 0;
  }

  private startHoldingTimer(): void {
    this.timer.startAt(this.designatedUntil || this.otherUntil);
  }

  private expire(lateByMs: number): void {
    if (lateByMs > STALLED_MS && !this.inGracePeriod) {
      this.inGracePeriod = true;
      this.timer.start(GRACE_MS);
    } else if (this.designatedUntil !== 0 && this.otherUntil > Math.max(this.designatedUntil, this.clock.now())) {
      this.designatedUntil = 0;
      this.startHoldingTimer();
      this.raise('A5');
    } else {
      this.raise('A4');
    }
  }
}

function sameItems(a: readonly number[], b: readonly number[] = []): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}
