/** An RBridge port as IS-IS sees it: its settings, its link, and VLAN tagging of what it sends. */

import { ETHERTYPE_ISIS, type EthernetFrame, writeEthernet } from '../wire/ethernet.ts';
import type { Mac } from '../wire/ids.ts';
import type { Label, Vlan } from '../wire/labels.ts';
import { UNUSABLE_COST } from '../wire/link-state.ts';
import { encodePdu, type Lsp, type Pdu } from '../wire/pdu.ts';
import type { Labelling, TopologyId } from '../wire/topologies.ts';
import { ETHERTYPE_TRILL, type TrillPacket, writeTrill } from '../wire/trill.ts';
import { AuthFailures } from './auth-failures.ts';
import { BfdPeers } from './bfd/peers.ts';
import type { Circuit } from './circuit.ts';
import type { FloodPacing } from './flood-pacer.ts';
import type { Keyring } from './keyring.ts';

export interface PortSettings extends FloodPacing {
  readonly name: string;
  /** The four mode bits of RFC 7780 section 6. */
  readonly disabled: boolean;
  readonly p2p: boolean;
  readonly access: boolean;
  readonly trunk: boolean;
  /** Only end stations are expected here, so the port forwards at once. Off if absent. */
  readonly edge?: boolean;
  /** Whether it exchanges handover messages with the other RBridges on its LAN. */
  readonly forwarderHandover: boolean;
  readonly cost?: number;
  readonly drbPriority: number;
  readonly vlans: ReadonlySet<Vlan>;
  /** Zero if every frame is tagged. */
  readonly untagged: Vlan;
  /** The Desired Designated VLAN. */
  readonly designatedVlan: Vlan;
  readonly announcingVlans: ReadonlySet<Vlan>;
  readonly fgl: ReadonlyMap<Vlan, Label>;
  /** Includes topology zero. Empty if the RBridge has no topologies configured, and then no labels are sent. */
  readonly topologies: readonly TopologyId[];
  readonly topologyLabel: Labelling;
  readonly spreadVlans: boolean;
  readonly rootChangeInhibitionMs: number;
  readonly mtuTest: boolean;
  readonly mtuTries: number;
  /** PShutdownRepeat and PShutdownDelay: RFC 8139 6.6. */
  readonly portShutdownRepeat: number;
  readonly portShutdownDelayMs: number;
  readonly bfd: boolean;
  readonly bfdIntervalMs: number;
  readonly bfdMultiplier: number;
}

export interface LinkStatus {
  readonly up: boolean;
  readonly mac: Mac;
  readonly mtu: number;
  /** In Mbit/s. */
  readonly speed?: number;
}

/** The 802.1Q priority of each kind of PDU: RFC 7780 8.2. */
export const PRIORITY = { adjacency: 7, linkState: 6, circuitScope: 5, otherScope: 4 } as const;

/** Assumed, in Mbit/s, for a link that reports no speed. */
const UNKNOWN_SPEED = 1000;

export function servesEndStations({ disabled, p2p, trunk }: PortSettings): boolean {
  return !disabled && !p2p && !trunk;
}

export function carriesTrill({ disabled, access }: PortSettings): boolean {
  return !disabled && !access;
}

export class Port<Settings extends PortSettings = PortSettings> {
  link: LinkStatus = { up: false, mac: '00:00:00:00:00:00', mtu: 0 };
  readonly counters = new Map<string, number>();
  /** One for each level that it runs, Level 1 first. The first serves end stations. */
  readonly circuits: Circuit[] = [];
  readonly bfd: BfdPeers = new BfdPeers(this);
  readonly authFailures = new AuthFailures();

  /**
   * `slot` is the port's number in the data plane. `id` is its number on the wire: the Port ID, the circuit ID and the
   * pseudonode number, counting from 1. Neither changes while other ports come and go.
   */
  constructor(
    readonly slot: number,
    readonly id: number,
    readonly settings: Settings,
    readonly keys: Keyring,
    readonly transmit: (frame: Buffer, priority: number) => void,
  ) {}

  get name(): string {
    return this.settings.name;
  }

  get up(): boolean {
    return this.link.up && !this.settings.disabled;
  }

  /** RFC 6325 4.2.4.4: twenty trillion divided by the bit rate. */
  get cost(): number {
    return (
      this.settings.cost ??
      Math.min(UNUSABLE_COST - 1, Math.max(1, Math.floor(20_000_000 / (this.link.speed ?? UNKNOWN_SPEED))))
    );
  }

  /** The circuit whose Designated VLAN carries TRILL Data. */
  get dataCircuit(): Circuit {
    return (this.circuits.find((circuit) => circuit.usable().length > 0) ?? this.circuits[0]) as Circuit;
  }

  labelOf(vlan: Vlan): Label {
    return this.settings.fgl.get(vlan) ?? vlan;
  }

  /** The frame's VLAN, if the port carries it. */
  vlanOf({ tag }: EthernetFrame): Vlan | undefined {
    const vlan = tag?.vlan || this.settings.untagged;
    return this.settings.vlans.has(vlan) ? vlan : undefined;
  }

  /** Encodes, signs and sends a PDU. An LSP is passed as bytes, since its originator has already signed it. */
  sendPdu(vlan: Vlan, dst: Mac, pdu: Exclude<Pdu, Lsp> | Buffer, priority: number): void {
    if (!this.settings.vlans.has(vlan)) return;
    this.count('pdus-sent');
    this.sendIn(
      vlan,
      { dst, type: ETHERTYPE_ISIS, payload: Buffer.isBuffer(pdu) ? pdu : encodePdu(pdu, this.keys.signing) },
      priority,
    );
  }

  sendTrill(vlan: Vlan, dst: Mac, packet: TrillPacket): void {
    this.sendIn(vlan, { dst, type: ETHERTYPE_TRILL, payload: writeTrill(packet) }, packet.priority);
  }

  send({ dst, tag, type, payload }: Omit<EthernetFrame, 'src'>, priority: number): void {
    if (this.up) this.transmit(writeEthernet({ dst, src: this.link.mac, tag, type, payload }), priority);
  }

  /** Increments a counter. `name` must come from a small fixed set, since counters are never removed. */
  count(name: string, amount = 1): void {
    this.counters.set(name, (this.counters.get(name) ?? 0) + amount);
  }

  private sendIn(vlan: Vlan, { dst, type, payload }: Omit<EthernetFrame, 'src'>, priority: number): void {
    const tag = vlan === this.settings.untagged ? undefined : { vlan, priority };
    this.send({ dst, tag, type, payload }, priority);
  }
}
