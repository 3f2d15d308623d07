/** A point-to-point link: RFC 7177 section 3, with the three-way handshake of RFC 5303. */
import { type HelloContent, type ThreeWay, writeHello } from '../wire/hello.ts';
import { type Mac, type NodeId, nodeId } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';
import { type Hello, isCircuitScope } from '../wire/pdu.ts';
import type { Adjacency } from './adjacency.ts';
import { Circuit, type HelloReason, type HelloRejection } from './circuit.ts';

export class P2pCircuit extends Circuit {
  readonly p2p = true;
  readonly isDrb = false;

  get state(): 'up' | 'down' {
    return this.running ? 'up' : 'down';
  }

  get designatedVlan(): Vlan {
    return this.port.settings.designatedVlan;
  }

  pseudonode(): undefined {
    return undefined;
  }

  reported(): NodeId[] {
    return this.usable().map(({ system }) => nodeId(system));
  }

  /** Point-to-point links rank above LANs, and among themselves by the circuit ID at the higher system ID's end. */
  preference({ system, circuitId }: Adjacency): string {
    return `p2p ${(system > this.host.systemId ? circuitId : this.port.id).toString(16).padStart(8, '0')}`;
  }

  protected accept(src: Mac, vlan: Vlan, hello: Hello, content: HelloContent): HelloRejection | undefined {
    const { threeWay } = content;
    if (vlan !== this.designatedVlan) return 'wrong-vlan';
    if (!threeWay) return 'no-three-way';
    if (hello.source === this.host.systemId) return 'own-hello';

    // RFC 5306 3.2.1: the three-way state of a restarting neighbour is ignored.
    const [current] = this.adjacencies;
    if (content.restart?.request && current?.twoWay && current.system === hello.source && current.mac === src) {
      if (current.receiveHello(hello, content, true)) this.adjacenciesChanged();
      return undefined;
    }

    // The link holds one neighbour, so a different one replaces it.
    const known = this.adjacencies.find(
      ({ mac, system, circuitId }) => mac === src && system === hello.source && circuitId === threeWay.circuitId,
    );
    if (!known) this.dropAdjacencies();
    const adjacency = known ?? this.addAdjacency(src, hello, content);
    if (adjacency.receiveHello(hello, content, true)) this.adjacenciesChanged();
    this.noteRecord(
      adjacency,
      content.neighbors.flatMap(({ records }) => records).find(({ mac }) => mac === this.port.link.mac),
    );

    // RFC 5303 3.2: a neighbour that is still Up from before our cold start must go Down, or it would not resend LSPs.
    const namesUs = threeWay.neighbor?.system === this.host.systemId && threeWay.neighbor.circuitId === this.port.id;
    if (!known && threeWay.state === 'up') this.send({ state: 'down', circuitId: this.port.id }, false);
    this.raise(adjacency, namesUs && threeWay.state !== 'down' && (known || threeWay.state !== 'up') ? 'A1' : 'A3');
    if (threeWay.state !== 'up') this.helloSoon();
    return undefined;
  }

  protected sendHellos(reason: HelloReason): void {
    const [adjacency] = reason === 'shutdown' ? [] : this.adjacencies;
    const neighbor = adjacency && { system: adjacency.system, circuitId: adjacency.circuitId };
    const state = adjacency?.twoWay ? 'up' : 'initializing';
    this.send({ state: adjacency ? state : 'down', circuitId: this.port.id, neighbor }, reason === 'shutdown');
  }

  /** RFC 8397 4.1: one Hello serves both levels. The first level that has an adjacency sends it. */
  private send(threeWay: ThreeWay, shutdown: boolean): void {
    const { circuits } = this.port;
    if (this !== (circuits.find(({ adjacencies }) => adjacencies.length > 0) ?? circuits[0])) return;
    const circuitType = circuits.reduce((levels, { host }) => levels | host.level, 0);
    // Only a Neighbor TLV can offer the OOMF service, so one is sent for as long as that is needed.
    const records = this.adjacencies
      .filter(
        ({ system, usedOurOomf }) => (usedOurOomf && this.host.restarting) || this.host.linkStateOf(system)?.overload,
      )
      .map((adjacency) => this.recordOf(adjacency));
    const tlvs = writeHello({
      flags: this.vlanFlags(this.designatedVlan),
      ...this.portContent(0),
      scopes: circuits.flatMap(({ host }) => host.scopes).filter((scope) => !isCircuitScope(scope)),
      neighbors: records.length > 0 ? [{ smallest: true, largest: true, records }] : [],
      threeWay,
    });
    this.sendAdjacencyPdu(this.designatedVlan, {
      kind: 'p2p-hello',
      ...this.helloHeader(shutdown),
      circuitType,
      circuitId: this.port.id,
      tlvs,
    });
  }
}
