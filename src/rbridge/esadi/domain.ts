/** ESADI within one level and topology: which RBridges take part in which labels, and the addresses that they announce (RFC 7357). */

import type { Keyring } from '../../isis/keyring.ts';
import { PRIORITY } from '../../isis/port.ts';
import type { Environment } from '../../runtime/environment.ts';
import type { Reachable } from '../../wire/esadi.ts';
import { ETHERTYPE_ISIS } from '../../wire/ethernet.ts';
import { type Nickname, type SystemId, systemOf } from '../../wire/ids.ts';
import { inRanges, type Label, mergeRanges, type Range } from '../../wire/labels.ts';
import { decodePdu, E_L1CS } from '../../wire/pdu.ts';
import { u16 } from '../../wire/tlv.ts';
import type { EsadiStation } from '../outputs.ts';
import type { PortTable } from '../port-table.ts';
import type { Rib } from '../rib.ts';
import { type DataSender, floodInLevel } from '../send-data.ts';
import { EsadiInstance } from './instance.ts';

/** Limits over all labels, which bound the memory that received packets can take. */
const MAX_INSTANCES = 4096;
const MAX_LSPS = 16_384;

/** An announcement of an address. It is second-hand if a border makes it on behalf of a leaf. */
type Claim = EsadiStation & { readonly secondHand: number };

interface Participant {
  readonly system: SystemId;
  readonly nickname: Nickname;
  readonly cost: number;
  readonly labels: readonly Range[];
}

export class EsadiDomain {
  /** A label's instance is created when we first announce or receive something in it. */
  readonly instances = new Map<Label, EsadiInstance>();
  /** The labels in which we take part. */
  labels: readonly Range[] = [];
  /** Packets that failed authentication. */
  rejected = 0;
  private participants: Participant[] = [];
  private readonly systemId: SystemId;

  constructor(
    private readonly env: Environment,
    private readonly rib: Rib,
    private readonly ports: PortTable,
    private readonly sendData: DataSender,
    private readonly keys: Keyring,
    private readonly changed: () => void,
  ) {
    this.systemId = rib.level.instance.systemId;
  }

  /** Reads the participants from the LSPs (section 2.2). Our own labels are read from our LSP in the same way. */
  review(): void {
    if (!this.rib.calculation) return;
    const { campus } = this.rib.calculation;
    const { graph, paths, self } = campus;
    const labelsOf = (node: number): Range[] =>
      mergeRanges(
        graph
          .state(node)
          .interests.filter(({ esadi }) => esadi)
          .map(({ labels }) => labels),
      );
    const before = JSON.stringify(this.participants);
    this.labels = labelsOf(self);
    for (const [label, instance] of this.instances)
      if (!inRanges(this.labels, label) && this.instances.delete(label)) instance.leave();

    this.participants = (this.labels.length > 0 ? paths.order.slice(1) : [])
      .map((node) => ({
        system: systemOf(graph.id(node)),
        nickname: campus.ingressNicknames(node)[0] ?? 0,
        cost: paths.distance[node] as number,
        labels: labelsOf(node),
      }))
      .filter(({ labels }) => labels.length > 0);
    for (const [label, instance] of this.instances) instance.setNeighbors(this.neighborsIn(label));
    if (before !== JSON.stringify(this.participants)) this.changed();
  }

  /** Sets all the addresses that we announce, by label. */
  announce(stations: ReadonlyMap<Label, readonly Reachable[]>): void {
    for (const label of new Set([...this.instances.keys(), ...stations.keys()]))
      this.instanceOf(label)?.announce(stations.get(label) ?? []);
  }

  /** Takes an ESADI PDU, from its IS-IS header on. */
  receive(label: Label, bytes: Buffer): void {
    const pdu = decodePdu(bytes);
    if (!('scope' in pdu) || pdu.scope !== E_L1CS) return;
    if (this.keys.check(pdu, bytes)) {
      this.rejected++;
      return;
    }
    const instance = this.instanceOf(label);
    const isNew = pdu.kind === 'lsp' && !instance?.process.database.get(pdu.id);
    if (!isNew || [...this.instances.values()].reduce((sum, { process }) => sum + process.database.size, 0) < MAX_LSPS)
      instance?.receive(pdu);
  }

  /**
   * The best claim to each address (section 5.3): the most confident, then first-hand, then the nearest. The last
   * bytes of the address and of our system ID break a tie.
   */
  *stations(): Generator<EsadiStation> {
    const { index: table, topology } = this.rib;
    const routes = this.rib.calculation?.table.routes;
    for (const [label, instance] of this.instances) {
      const claims = new Map<string, Claim[]>();
      for (const { system, nickname: own } of this.participants.filter(({ labels }) => inRanges(labels, label))) {
        for (const { mac, nickname, confidence } of instance.announcedBy(system)) {
          const station = {
            mac,
            label,
            topology,
            table,
            confidence,
            nickname: nickname || own,
            secondHand: Number(nickname !== 0 && nickname !== own),
          };
          if (routes?.get(station.nickname)?.hops.length && !claims.get(mac)?.push(station)) claims.set(mac, [station]);
        }
      }
      const worse = (a: Claim, b: Claim): number =>
        b.confidence - a.confidence ||
        a.secondHand - b.secondHand ||
        (routes?.get(a.nickname)?.cost ?? 0) - (routes?.get(b.nickname)?.cost ?? 0);
      for (const [mac, rivals] of claims) {
        const best = rivals
          .sort((a, b) => worse(a, b) || a.nickname - b.nickname)
          .filter((each) => worse(each, rivals[0] as Claim) === 0);
        yield best[
          (Number.parseInt(mac.slice(-2), 16) + Number.parseInt(this.systemId.slice(-2), 16)) % best.length
        ] as EsadiStation;
      }
    }
  }

  stop(): void {
    for (const instance of this.instances.values()) instance.stop();
  }

  /** New neighbours exchange their LSPs, and nobody can send any without a nickname. */
  private neighborsIn(label: Label): SystemId[] {
    return (this.rib.calculation?.table.nickname ? this.participants : [])
      .filter(({ labels, nickname }) => nickname !== 0 && inRanges(labels, label))
      .map(({ system }) => system)
      .sort();
  }

  private instanceOf(label: Label): EsadiInstance | undefined {
    if (!this.instances.has(label) && inRanges(this.labels, label) && this.instances.size < MAX_INSTANCES) {
      const instance = new EsadiInstance({
        env: this.env,
        systemId: this.systemId,
        keys: this.keys,
        changed: this.changed,
        send: (pdu) => this.send(label, pdu),
      });
      this.instances.set(label, instance);
      instance.announce([]);
      instance.setNeighbors(this.neighborsIn(label));
    }
    return this.instances.get(label);
  }

  private send(label: Label, pdu: Buffer): void {
    const packet = { label, priority: PRIORITY.otherScope, payload: Buffer.concat([u16(ETHERTYPE_ISIS), pdu]) };
    for (const slot of floodInLevel(this.rib, this.sendData, packet)) this.ports.at(slot)?.count('esadi-sent');
  }
}
