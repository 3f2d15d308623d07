/** Tells the neighbours of a port that has failed, by Port-Shutdown messages through the rest of the campus: RFC 8139 6.3. */
import { neighborsToNotify } from '../isis/port-shutdown.ts';
import type { TableIndex } from '../routing/forwarding.ts';
import { Timer } from '../runtime/timers.ts';
import type { Nickname } from '../wire/ids.ts';
import { writePortShutdown } from '../wire/port-shutdown.ts';
import type { RBridgePort } from './port-table.ts';
import type { RBridge } from './rbridge.ts';

/** The route to a neighbour often left by the failed port, so a message waits up to `mostMs` for a new one. */
const ROUTE_WAIT = { retryMs: 10, mostMs: 1000 };

export class PortFailures {
  /** One for each neighbour that is still to be told. */
  private readonly timers = new Map<Timer, RBridgePort>();

  constructor(private readonly rbridge: RBridge) {}

  /** Call it when a port's link has gone down, while its adjacencies still stand. */
  announce(port: RBridgePort): void {
    for (const { index, instance } of this.rbridge.levels.all) {
      const neighbors = port.circuits.filter(({ host }) => host === instance).flatMap(neighborsToNotify);
      for (const nickname of new Set(neighbors.map(({ flags }) => flags.nickname))) this.notify(port, index, nickname);
    }
  }

  /** Call it when a port's link is back, since a late copy would end its new adjacencies. */
  cancel(port: RBridgePort): void {
    for (const [timer, { id }] of this.timers) {
      if (id !== port.id) continue;
      timer.stop();
      this.timers.delete(timer);
    }
  }

  stop(): void {
    for (const port of this.timers.values()) this.cancel(port);
  }

  private notify(port: RBridgePort, table: TableIndex, neighbor: Nickname): void {
    const { clock } = this.rbridge.env;
    const giveUpAt = clock.now() + ROUTE_WAIT.mostMs;
    let copiesLeft = port.settings.portShutdownRepeat;
    const timer: Timer = new Timer(clock, () => {
      const sent = this.send(port, table, neighbor);
      if (sent) copiesLeft--;
      if (sent ? copiesLeft === 0 : clock.now() > giveUpAt) this.timers.delete(timer);
      else timer.start(sent ? port.settings.portShutdownDelayMs : ROUTE_WAIT.retryMs);
    });
    this.timers.set(timer, port);
    timer.start(0);
  }

  /** Returns false if there is no route. */
  private send(port: RBridgePort, table: TableIndex, egress: Nickname): boolean {
    const { forwarding, nicknames, ports, sendData, systemId: system } = this.rbridge;
    const hop = forwarding[0]?.tables[table]?.routes.get(egress)?.hops.find((each) => ports.at(each.port)?.up);
    const [ingress] = nicknames.held;
    if (!hop || !ingress) return false;
    const packet = writePortShutdown({ system, ingress, egress, portIds: [port.id], multiHop: true });
    return sendData(hop.port, hop.mac, packet, 0);
  }
}
