/** A broadcast link: adjacencies, the DRB election and the pseudonode. RFC 7177 sections 3, 4 and 7. */

import { Timer } from '../runtime/timers.ts';
import { HELLO_REDUCTION, type HelloContent, helloPerVlan, writeHello } from '../wire/hello.ts';
import { compareIds, isPseudonode, type Mac, type NodeId, nodeId } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';
import { MIN_SZ } from '../wire/link-state.ts';
import {
  covers,
  NEIGHBOR_RECORD_SIZE,
  NEIGHBORS_PER_TLV,
  splitNeighbors,
  writeNeighborList,
} from '../wire/neighbor-tlv.ts';
import { HEADER_SIZE, type Hello, isCircuitScope, type LanHello, type Scope } from '../wire/pdu.ts';
import { chunks, type Tlv, tlvSize } from '../wire/tlv.ts';
import { type Adjacency, type Candidate, compareCandidates } from './adjacency.ts';
import { Candidacy } from './candidacy.ts';
import type { CircuitCheckpoint } from './checkpoint.ts';
import { Circuit, type CircuitHost, type HelloReason, type HelloRejection, supports } from './circuit.ts';
import { Forwarders } from './forwarders.ts';
import type { Port } from './port.ts';

/** The most adjacencies on one link. Beyond it, those of highest DRB priority are kept: RFC 7177 3.6. */
export const MAX_ADJACENCIES = 250;

/** The room for TLVs in a Hello. RFC 6325 4.4.2 counts the Ethernet header against the limit of 1470 bytes. */
const HELLO_TLV_ROOM = MIN_SZ - 14 - HEADER_SIZE['lan-hello'];
/** The size of a full TRILL Neighbor TLV. */
const NEIGHBOR_TLV_SIZE = 3 + NEIGHBORS_PER_TLV * NEIGHBOR_RECORD_SIZE;

export class LanCircuit extends Circuit {
  readonly p2p = false;
  readonly forwarders: Forwarders;
  readonly candidacy: Candidacy;
  /** The adjacency with the DRB. Absent if this port is the DRB. */
  drb?: Adjacency;
  designatedVlan: Vlan;
  /** Once two adjacencies have been in Report together, a DRB stops bypassing the pseudonode: RFC 7177 section 7. */
  private sawTwoNeighbors = false;
  private suspendedUntil = 0;
  private readonly suspension: Timer;

  constructor(host: CircuitHost, port: Port) {
    super(host, port);
    this.designatedVlan = port.settings.designatedVlan;
    this.candidacy = new Candidacy(this);
    this.forwarders = new Forwarders(this);
    this.suspension = new Timer(host.env.clock, () => this.start());
  }

  get state(): 'down' | 'suspended' | 'drb' | 'not-drb' {
    if (!this.running) return 'down';
    if (this.suspension.running) return 'suspended';
    return this.drb ? 'not-drb' : 'drb';
  }

  get isDrb(): boolean {
    return this.state === 'drb';
  }

  override get candidate(): Candidate {
    return { ...super.candidate, priority: this.candidacy.priority };
  }

  get lanId(): NodeId {
    return this.drb?.lanId ?? nodeId(this.host.systemId, this.port.id);
  }

  private get bypassesPseudonode(): boolean {
    return this.drb ? this.drb.flags.bypassPseudonode : !this.sawTwoNeighbors || this.port.settings.access;
  }

  /** The port has come up: event D1 of RFC 7177. */
  override start(saved?: CircuitCheckpoint): void {
    this.running = true;
    if (!saved) {
      if (this.candidacy.rejoining) this.forwarders.edge.expectRBridge();
      this.candidacy.start();
      this.forwarders.restart();
    }
    super.start(saved);
  }

  override stop(): void {
    this.suspension.stop();
    super.stop();
    this.forwarders.stop();
  }

  override checkpoint(): CircuitCheckpoint {
    return {
      ...super.checkpoint(),
      lan: {
        sawTwoNeighbors: this.sawTwoNeighbors,
        designatedVlan: this.designatedVlan,
        priority: this.candidacy.priority,
        forwarders: this.forwarders.checkpoint(),
      },
    };
  }

  override changed(): void {
    this.forwarders.invalidate();
    super.changed();
  }

  override review(): void {
    this.forwarders.review();
  }

  /** Holds the DRB election again if our own priority is due to change. */
  reviewPriority(): void {
    if (!this.running || !this.candidacy.review() || this.adjacencies.length === 0) return;
    this.adjacenciesChanged();
  }

  /** The neighbour has said that its port has left the link. */
  dropNow(adjacency: Adjacency): void {
    this.raise(adjacency, 'A4');
  }

  /** If the adjacency is with another of our own ports, that port's circuit: RFC 7177 section 9. */
  siblingOf({ system, mac, portId }: Adjacency): LanCircuit | undefined {
    const circuit =
      system === this.host.systemId
        ? this.host.circuits.find(({ port }) => port.id === portId && port.link.mac === mac)
        : undefined;
    return circuit instanceof LanCircuit ? circuit : undefined;
  }

  /** Whether another of our ports is on the same link. Each then depends on the state of the other. */
  get hasSiblings(): boolean {
    return this.adjacencies.some(({ system }) => system === this.host.systemId);
  }

  /** Our ports on this link, this one included, from the highest priority down. */
  portGroup(): LanCircuit[] {
    const siblings = this.adjacencies
      .flatMap((adjacency) => this.siblingOf(adjacency) ?? [])
      .filter((sibling) => sibling.active);
    return [this, ...siblings].sort((a, b) => compareCandidates(b.candidate, a.candidate));
  }

  /** RFC 6325 4.9.1: a DRB's access bit takes the whole link out of the topology. */
  override usable(): Adjacency[] {
    return this.drb?.flags.access && this.bypassesPseudonode ? [] : super.usable();
  }

  pseudonode(): NodeId | undefined {
    return this.bypassesPseudonode || !isPseudonode(this.lanId) ? undefined : this.lanId;
  }

  reported(): NodeId[] {
    const pseudonode = this.pseudonode();
    const usable = this.usable();
    if (!pseudonode) return usable.map(({ system }) => nodeId(system));
    return usable.length > 0 && (!this.drb || this.drb.state === 'report') ? [pseudonode] : [];
  }

  preference(): string {
    return `lan ${this.lanId}`;
  }

  /** Circuit-scope LSP IDs do not identify a port, so only the first of our ports on a link floods them. */
  override floods(scope: Scope): boolean {
    return super.floods(scope) && (!isCircuitScope(scope) || this.portGroup()[0] === this);
  }

  override drbSendsCsnps(scope: Scope): boolean {
    return !this.drb || (supports(this.drb, scope) && !this.drb.flags.access);
  }

  protected override restore(saved: CircuitCheckpoint): void {
    const { sawTwoNeighbors, forwarders, designatedVlan, priority } = saved.lan as Required<CircuitCheckpoint>['lan'];
    this.candidacy.restore(priority);
    Object.assign(this, { sawTwoNeighbors, designatedVlan });
    super.restore(saved);
    this.forwarders.restore(forwarders);
  }

  protected accept(src: Mac, vlan: Vlan, anyHello: Hello, content: HelloContent): HelloRejection | undefined {
    const hello = anyHello as LanHello;
    const sender: Candidate = {
      priority: hello.priority,
      mac: src,
      portId: content.flags.portId,
      system: hello.source,
    };
    if (src === this.port.link.mac) return this.handleDuplicateMac(sender, hello);
    if (!this.active) return undefined;

    // Inhibition holds even for a sender that finds no room in the table.
    this.forwarders.noteClaims(vlan, hello, content, src);
    let adjacency = this.adjacencies.find(
      ({ mac, portId, system }) => mac === src && portId === sender.portId && system === sender.system,
    );
    if (!adjacency && !this.makeRoom(sender)) return 'adjacency-table-full';
    adjacency ??= this.addAdjacency(src, hello, content);
    if (sender.system === this.host.systemId && !this.siblingOf(adjacency)) {
      this.warn(
        'duplicate-system-id',
        { from: src, system: sender.system },
        'another RBridge has our system ID: give each its own state directory or system-id',
      );
    }

    const designated = vlan === this.designatedVlan;
    const wasListed = adjacency.designatedUntil !== 0;

    // RFC 5306 3.2.1: a restarting neighbour's LAN ID and neighbour list may be incomplete, so they are ignored.
    const isRestarting = adjacency.twoWay && content.restart?.request;
    const changed = adjacency.receiveHello(
      isRestarting ? { ...hello, lanId: adjacency.lanId ?? hello.lanId } : hello,
      content,
      designated,
    );
    const lists =
      designated && !isRestarting ? content.neighbors.filter((list) => covers(list, this.port.link.mac)) : [];
    const us = lists.flatMap(({ records }) => records).find(({ mac }) => mac === this.port.link.mac);
    if (lists.length > 0) this.noteRecord(adjacency, us);
    if (designated && !isRestarting && this.isDrb && !this.bypassesPseudonode) this.noteUnheard(adjacency, content);
    this.raise(adjacency, us ? 'A1' : lists.length > 0 ? 'A3' : 'A2');
    if (changed || (designated && !wasListed)) this.adjacenciesChanged();
    if (adjacency === this.drb) this.forwarders.noteAppointments(content);
    return undefined;
  }

  /** Finds the neighbours that are not adjacent to each other, between which the DRB relays floods. */
  private noteUnheard(sender: Adjacency, { neighbors }: HelloContent): void {
    const heard = new Set(
      neighbors.flatMap(({ records }) => records.filter((each) => !each.mtuFailed).map(({ mac }) => mac)),
    );
    // A Hello may list only a range of addresses, and then says nothing of the rest.
    const isUnheard = (mac: Mac): boolean =>
      !heard.has(mac) && (neighbors.some((list) => covers(list, mac)) || sender.unheard.has(mac));
    const unheard = this.adjacencies.map(({ mac }) => mac).filter((mac) => mac !== sender.mac && isUnheard(mac));
    if (unheard.length === sender.unheard.size && unheard.every((mac) => sender.unheard.has(mac))) return;
    sender.unheard = new Set(unheard);
    this.changed();
  }

  /** Elects the DRB (events D2 and D3 of RFC 7177), and adopts its Designated VLAN (4.2.3). */
  protected override adjacenciesChanged(): void {
    super.adjacenciesChanged();
    this.sawTwoNeighbors ||= this.adjacencies.filter(({ state }) => state === 'report').length >= 2;
    const higher = this.adjacencies.filter((adjacency) => compareCandidates(adjacency, this.candidate) > 0);
    const winner = higher.sort(compareCandidates).at(-1);
    if (winner !== this.drb) {
      const former = this.drb;
      this.drb = winner;
      this.forwarders.drbChanged(former);
    }
    const vlan = winner?.flags.designatedVlan || this.port.settings.designatedVlan;
    if (vlan === this.designatedVlan) return;
    this.designatedVlan = vlan;
    if (!this.port.settings.vlans.has(vlan))
      this.warn('designated-vlan', { vlan }, "link not used: the port does not carry the link's Designated VLAN");
    for (const adjacency of this.adjacencies) adjacency.designatedVlanChanged();
  }

  /** Sends full Hellos on the Designated VLAN, and short ones on the other VLANs of RFC 6325 4.4.3. */
  protected sendHellos(reason: HelloReason): void {
    const { forwarders, designatedVlan } = this;
    const shutdown = reason === 'shutdown';
    const content = (vlan: Vlan): HelloContent => ({
      flags: {
        ...this.vlanFlags(vlan),
        ...(forwarders.standingBy && { trunk: true }),
        ...(!this.candidacy.acceptsAppointments && { nickname: 0 }),
        forwarder: !shutdown && forwarders.claims(vlan),
        vlanMapping: forwarders.sawVlanMapping,
        bypassPseudonode: this.isDrb && this.bypassesPseudonode,
      },
      ...this.portContent(HELLO_REDUCTION),
      scopes: this.host.scopes,
      neighbors: [],
    });
    const pduOf = (tlvs: Tlv[]): LanHello => ({
      kind: 'lan-hello',
      ...this.helloHeader(shutdown),
      level: this.host.level,
      priority: this.candidacy.priority,
      lanId: this.lanId,
      tlvs,
    });
    forwarders.review();
    for (const part of this.withNeighbors(
      { ...content(designatedVlan), ...(shutdown ? {} : forwarders.announcements()) },
      shutdown ? [] : this.adjacencies,
    ))
      this.sendAdjacencyPdu(designatedVlan, pduOf(part));
    if (!shutdown) forwarders.reach.send();
    const others = forwarders.helloVlans(reason === 'triggered').filter((vlan) => vlan !== designatedVlan);
    if (others.length === 0) return;
    const helloOn = helloPerVlan(pduOf(writeHello(content(designatedVlan))), this.port.keys.signing);
    for (const vlan of others) this.sendAdjacencyPdu(vlan, helloOn(vlan, !shutdown && forwarders.claims(vlan)));
  }

  /** The TLVs of as many Hellos as it takes to list every neighbour: RFC 7177 8.2.1. */
  private withNeighbors(content: HelloContent, adjacencies: readonly Adjacency[]): Tlv[][] {
    const key = this.port.keys.signing;
    const common = writeHello(content);
    const room = HELLO_TLV_ROOM - tlvSize(key ? [...common, key.blank] : common);
    // If they leave no room for neighbours, the enabled VLANs get a Hello of their own. It is sent last, since a
    // neighbour's checkpoint keeps only our latest Hello.
    if (room < NEIGHBOR_TLV_SIZE && content.enabledVlans)
      return [
        ...this.withNeighbors({ ...content, enabledVlans: undefined }, adjacencies),
        writeHello({ ...content, appointments: undefined, appointedVlans: undefined }),
      ];
    const records = adjacencies
      .filter(({ designatedUntil }) => designatedUntil !== 0)
      .map((adjacency) => this.recordOf(adjacency));
    const lists = splitNeighbors(
      records.sort((a, b) => compareIds(a.mac, b.mac)),
      NEIGHBORS_PER_TLV,
    );
    return chunks(lists, Math.floor(room / NEIGHBOR_TLV_SIZE)).map((some) => [
      ...common,
      ...some.map(writeNeighborList),
    ]);
  }

  /** A Hello came from our own MAC address. The port of lower priority is suspended: RFC 7177 events A0 and D4. */
  private handleDuplicateMac(sender: Candidate, hello: LanHello): HelloRejection | undefined {
    if (compareCandidates(sender, this.candidate) <= 0) return 'own-hello';
    const until = this.host.env.clock.now() + hello.holdingTime * 1000;
    this.suspendedUntil = this.suspension.running ? Math.max(this.suspendedUntil, until) : until;
    this.suspension.startAt(this.suspendedUntil);
    this.warn(
      'suspended',
      { mac: sender.mac, system: sender.system },
      'port suspended: another port on the link has its MAC address',
    );
    this.dropAdjacencies();
    if (this.forwarders.appointed.size > 0) this.changed();
    return undefined;
  }

  private makeRoom(sender: Candidate): boolean {
    if (this.adjacencies.length < MAX_ADJACENCIES) return true;
    const lowest = this.adjacencies.reduce((a, b) => (compareCandidates(a, b) < 0 ? a : b));
    if (compareCandidates(sender, lowest) < 0) return false;
    this.raise(lowest, 'A4');
    return true;
  }
}
