/** A port's BFD sessions: one for each neighbouring port that offers BFD, whatever its levels. RFC 7177 section 6. */
import type { ChannelMessage } from '../../wire/channel.ts';
import type { Mac } from '../../wire/ids.ts';
import type { Adjacency } from '../adjacency.ts';
import type { Circuit } from '../circuit.ts';
import type { Port } from '../port.ts';
import { BfdPeer } from './peer.ts';
import type { BfdSession } from './session.ts';

export class BfdPeers {
  private readonly peers = new Map<Mac, BfdPeer>();

  constructor(private readonly port: Port) {}

  sessionWith({ mac }: Adjacency): BfdSession | undefined {
    return this.peers.get(mac)?.session;
  }

  /** Starts and ends sessions to suit the adjacencies. */
  review(): void {
    if (!this.port.settings.bfd) return;
    const wanted = new Map<Mac, [Circuit, Adjacency]>();
    for (const circuit of this.port.circuits)
      for (const adjacency of circuit.adjacencies)
        if (adjacency.offersBfd && adjacency.twoWay && circuit.isPeer(adjacency))
          wanted.set(adjacency.mac, [circuit, adjacency]);
    for (const mac of this.peers.keys()) if (!wanted.has(mac)) this.end(mac);
    for (const [mac, [circuit, adjacency]] of wanted) {
      const peer = this.peers.get(mac) ?? new BfdPeer(circuit, adjacency, () => this.changed(mac));
      this.peers.set(mac, Object.assign(peer, { circuit, adjacency }));
    }
  }

  /** A restarting neighbour has lost its end of the session. A repeated request may mean a second restart. */
  noteRestart({ mac }: Adjacency, firstRequest: boolean): void {
    const peer = this.peers.get(mac);
    if (peer && firstRequest) this.replaceSession(mac, peer);
    else peer?.allowRestart();
  }

  receive(src: Mac, message: ChannelMessage, hopCount: number): void {
    this.port.count(this.peers.get(src)?.receive(message, hopCount) ? 'bfd-received' : 'rejected-bfd');
  }

  /**
   * Prepares for the silence of a restart or a reload. A session whose detection time outlasts it stays up, so the
   * neighbour's Echo packets go on testing the link. Any other goes AdminDown, and a new session replaces it.
   */
  pause(): void {
    for (const [mac, peer] of this.peers) {
      if (peer.session.prepareForSilence(1000 * peer.circuit.host.holdingTime)) continue;
      peer.session.adminDown();
      this.replaceSession(mac, peer);
    }
  }

  private replaceSession(mac: Mac, previous: BfdPeer): void {
    previous.session.stop();
    this.peers.set(mac, new BfdPeer(previous.circuit, previous.adjacency, () => this.changed(mac), previous));
  }

  private end(mac: Mac): void {
    this.peers.get(mac)?.session.stop();
    this.peers.delete(mac);
  }

  private changed(mac: Mac): void {
    const { circuit, adjacency, session } = this.peers.get(mac) as BfdPeer;
    const fields = { port: this.port.name, neighbor: circuit.nameOf(adjacency) };
    if (!session.passes) circuit.host.env.log.warn(fields, 'BFD found the link to be down');
    for (const each of this.port.circuits)
      for (const other of each.adjacencies) if (other.mac === mac) each.tests.review(other);
  }
}
